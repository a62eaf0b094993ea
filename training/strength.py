"""Fit the strength that gives the best result, by denoising simulated pictures at several."""

from dataclasses import replace
from typing import Any

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.restore.approach import Approach
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.estimate import estimate_noise
from elastica_cli.restore.pipeline import restore
from elastica_cli.restore.request import Request
from elastica_cli.restore.scene import Scene
from elastica_cli.settings.settings import Settings
from elastica_cli.stages.noise import network
from elastica_cli.stages.noise.network import STRENGTHS
from training.damage import damaged_scene

# Beyond this PSNR a picture is as good as perfect. A loss against the input counts this many times more.
_PERFECT, _HARM = 50, 2.0
_HIDDEN = 16


def untrained(context: int, seed: int) -> dict[str, Array]:
    """Weights that give a strength of 1."""
    hidden = np.random.default_rng(seed).normal(0, 0.3 / np.sqrt(context), (context, _HIDDEN))
    weights = {"strength_hidden": hidden, "strength_hidden_bias": np.zeros(_HIDDEN)}
    return {
        name: np.float32(own)
        for name, own in (
            weights | {"strength": np.zeros((_HIDDEN, 1)), "strength_bias": np.zeros(1)}
        ).items()
    }


def trials(weights: network.Weights, seed: int, count: int) -> tuple[Array, Array]:
    """For pictures in which noise is found: the estimator's context, and the gain in dB at each strength."""
    network.fitted_weights().update(weights)  # type: ignore[attr-defined]
    random, contexts, gains = np.random.default_rng(seed), [], []
    while len(gains) < count:
        damaged = damaged_scene(random, 112)
        if damaged.impulses.any() or "float" in damaged.traits:
            continue
        request = Request(
            "denoise",
            np.moveaxis(damaged.seen, 0, 2),
            Settings(range=(0, 1), pattern="none"),
            keeps_history=False,
        )
        scene = Scene.of(request, Approach.of(request.settings))
        noise = estimate_noise(damaged.seen, scene, Journal(), out=damaged.seen.copy())
        if len(noise.estimates) != 1 or not noise.sigma:
            continue
        clean = np.moveaxis(np.clip(damaged.clean, 0, 1) if damaged.step else damaged.clean, 0, 2)
        images = [request.image]
        with threads.limit(1):
            for strength in STRENGTHS:
                model = replace(noise, groups=[replace(noise.groups[0], strength=strength)], estimates=[])
                images.append(restore(replace(request, noise=model)).image)
        errors = np.array([np.mean((image - clean)[~damaged.margin] ** 2) for image in images])
        decibels = -10 * np.log10(errors + 10 ** (-_PERFECT / 10))
        contexts.append(noise.estimates[0].context)
        gains.append(decibels[1:] - decibels[0])
    return np.array(contexts), np.array(gains)


def fit_strength(contexts: Array, gains: Array, seed: int) -> dict[str, Any]:
    """Maximise the mean gain, on a cubic through each picture's trials."""
    import jax
    import jax.numpy as jnp
    import optax

    logs, weights = np.log(STRENGTHS), untrained(contexts.shape[1], seed)
    cubics = np.polyfit(logs, (gains + _HARM * np.minimum(gains, 0)).T, 3)
    optimiser = optax.adamw(optax.cosine_decay_schedule(3e-3, 600), weight_decay=1.0)

    def loss(own: Any) -> Any:
        chosen = network.log_strength(own, contexts, jnp)
        # It changes nothing where the gain is flat.
        return jnp.mean(0.05 * chosen**2 - sum(row * chosen**power for power, row in enumerate(cubics[::-1])))

    @jax.jit
    def step(own: Any, state: Any) -> tuple[Any, Any]:
        change, state = optimiser.update(jax.grad(loss)(own), state, own)
        return optax.apply_updates(own, change), state

    state = optimiser.init(weights)
    for _ in range(600):
        weights, state = step(weights, state)
    return weights
