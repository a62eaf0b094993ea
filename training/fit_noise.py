"""Fit the noise estimator on simulated damage, and write its weights into the package.

make fit PHOTOS=folder
"""

import argparse
import multiprocessing
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from elastica_cli.noise import network
from elastica_cli.noise.features import KNOTS
from elastica_cli.noise.network import BANDS, FORMS, HEADS, SCALARS, TRAITS, Prediction
from training.examples import BLOCKS, CELLS, Example, examples
from training.photographs import Photographs

# The examples in a step, and in a chunk that one process simulates at a time.
BATCH = 48
CHUNK = 1000
# This fraction of the steps, the first, see only so many blocks of each example. That is quicker, and makes
# it harder to learn the examples by heart.
_EARLY_FRACTION = 0.8
_EARLY_BLOCKS = 72
# The widths of a block's code, of a group's brief, and of the whole image's context.
_CODE = 48
_BRIEF = 24
_CONTEXT = 128
# These traits describe the noise, and so have no answer where there is none.
_TRAITS_OF_NOISE = ("white", "uneven", "unequal", "clipped")
# To find noise in a clean image costs this many times as much as to miss noise that is plain to see.
_FALSE_ALARM_COST = 1.25
# To miss noise costs less, down to a tenth, if less than this fraction of its power could be removed.
_PLAINLY_VISIBLE = 0.5


class _Layer(NamedTuple):
    inputs: int
    outputs: int
    # The width of the context that the layer also reads.
    context: int = 0
    # A factor on its initial weights. The answers start small.
    gain: float = 1.0


def _layers(block_features: int, value_features: int) -> dict[str, _Layer]:
    layers = {
        "input": _Layer(block_features, 64),
        "encode": _Layer(64, _CODE),
        "first_attention": _Layer(_CODE, HEADS),
        "revise": _Layer(_CODE, _CODE, _CODE),
        "attention": _Layer(_CODE, HEADS),
        "summary": _Layer(2 * _CODE + _BRIEF * (KNOTS + 2), _CONTEXT),
        "context": _Layer(_CONTEXT, _CONTEXT),
        "output": _Layer(_CONTEXT, SCALARS + 2 * BANDS + len(FORMS) + len(TRAITS), gain=0.1),
        "value": _Layer(value_features, 64, _CONTEXT),
        "value_hidden": _Layer(64, 32),
        "impulse": _Layer(32, 1),
    }
    for group in "tone", "cell", "channel":
        layers[f"{group}_brief"] = _Layer(_CODE, _BRIEF, _CODE)
        layers[f"{group}_hidden"] = _Layer(_CODE, _CODE, _CONTEXT)
        layers[group] = _Layer(_CODE, 1, gain=0.1)
    return layers


def initial_weights(random: np.random.Generator, block_features: int, value_features: int) -> network.Weights:
    """Return random weights for so many features of a block and of a single value."""
    weights = {"knot": np.zeros((KNOTS, _CODE))}
    for name, layer in _layers(block_features, value_features).items():
        deviation = layer.gain / np.sqrt(layer.inputs + layer.context)
        weights[name] = random.normal(0, deviation, (layer.inputs, layer.outputs))
        weights[f"{name}_bias"] = np.zeros(layer.outputs)
        if layer.context:
            weights[f"{name}_context"] = random.normal(0, deviation, (layer.context, layer.outputs))
    return {name: np.float32(value) for name, value in weights.items()}


def losses(weights: network.Weights, batch: Example) -> dict[str, Any]:
    """Return the terms of the loss by name. Their sum is minimised."""
    batch = {name: value.astype(jnp.float32) for name, value in batch.items()}
    prediction = network.predict(weights, batch["features"], batch["members"], CELLS**2, jnp)
    traits = dict(zip(TRAITS, batch["traits"].T, strict=True))
    logits = network.impulse_logits(weights, batch["values"], prediction.context, jnp)
    of_values = optax.sigmoid_binary_cross_entropy(logits, batch["is_impulse"])
    percentage = _distance(prediction.impulse_percentage - batch["impulse_percentage"])
    return {
        **_variance_losses(prediction, batch, traits),
        **_decision_losses(prediction, batch, traits),
        "percentage": 0.2 * (batch["percentage_counts"] * percentage).mean(),
        "impulses": 8 * of_values.mean(),
    }


def _distance(error: Any) -> Any:
    """Nearly the absolute value, whose best guess is the median: white noise, if that is likely."""
    return jnp.sqrt(error**2 + 0.03**2)


def _variance_losses(prediction: Prediction, batch: Example, traits: dict[str, Any]) -> dict[str, Any]:
    noisy = traits["noisy"]
    level_error = prediction.level - batch["level"]
    # The filter is told the sum of the level and a factor, so that sum is what must be right.
    bands = _distance(level_error[:, None, None] + prediction.spectrum - batch["spectrum"])
    tones = _distance(level_error[:, None] + prediction.by_tone - batch["by_tone"]) * batch["tone_counts"]
    cells = _distance(prediction.by_cell - batch["by_cell"]) * batch["cell_counts"]
    channels = _distance(prediction.by_channel - batch["by_channel"]) * batch["channel_counts"]
    # The negative log likelihood of a Laplace distribution.
    spread = jax.lax.stop_gradient(_distance(level_error)) * jnp.exp(-prediction.spread) + prediction.spread
    # Where texture and noise look alike, this pulls the level down, and so keeps the scene.
    texture_taken = jnp.maximum(prediction.level - batch["faint_level"], 0)
    return {
        "level": (noisy * _distance(level_error)).mean(),
        "texture": 0.3 * ((1 - noisy) * texture_taken).mean(),
        "spread": 0.05 * (noisy * spread).mean(),
        "spectrum": 1.5 * (noisy * bands.mean(axis=(1, 2))).mean(),
        "tones": (noisy * tones.mean(axis=1)).mean(),
        "cells": 3 * (noisy * traits["uneven"] * cells.mean(axis=1)).mean(),
        "channels": (noisy * traits["unequal"] * channels.mean(axis=1)).mean(),
    }


def _decision_losses(prediction: Prediction, batch: Example, traits: dict[str, Any]) -> dict[str, Any]:
    noisy = traits["noisy"]
    entropies = optax.sigmoid_binary_cross_entropy(prediction.traits, batch["traits"])
    of_traits = dict(zip(TRAITS, entropies.T, strict=True))
    for name in _TRAITS_OF_NOISE:
        of_traits[name] *= noisy
    # Most examples have noise. Without these costs, a scene whose texture would hide any noise would be
    # called noisy for that reason alone.
    cost_of_miss = jnp.clip(batch["visibility"] / _PLAINLY_VISIBLE, 0.1, 1)
    of_noisy = of_traits.pop("noisy") * jnp.where(noisy, cost_of_miss, _FALSE_ALARM_COST)
    of_impulses = of_traits.pop("impulses") + of_traits.pop("stuck")
    return {
        "form": 0.15 * (noisy * optax.softmax_cross_entropy(prediction.forms, batch["form"])).mean(),
        "noisy": 1.5 * of_noisy.mean(),
        "impulse_traits": 0.6 * of_impulses.mean(),
        "traits": 0.2 * sum(of_traits.values()).mean(),
    }


def _batch(random: np.random.Generator, data: Example, blocks: int) -> Example:
    """Draw examples that are not held out, each with a run of so many of its blocks."""
    chosen = random.integers(CHUNK, len(data["level"]), BATCH)
    batch = {name: array[chosen] for name, array in data.items()}
    # Any run of a sample's blocks covers the scene evenly.
    first = random.integers(BLOCKS - blocks + 1)
    batch["features"] = batch["features"][:, first : first + blocks]
    batch["members"] = batch["members"][:, :, first : first + blocks]
    return batch


def fit(data: Example, steps: int, seed: int) -> network.Weights:
    """Fit the weights, and print the losses of the first chunk, which is held out, ten times on the way."""
    random = np.random.default_rng(seed)
    weights = initial_weights(random, data["features"].shape[-1], data["values"].shape[-1])
    rate = optax.warmup_cosine_decay_schedule(0, 4e-3, steps // 30, steps, 1e-5)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1), optax.contrib.muon(rate, weight_decay=0.1, consistent_rms=0.2)
    )
    state = optimiser.init(weights)

    gradient_of = jax.jit(jax.grad(lambda trial, batch: sum(losses(trial, batch).values())))

    @jax.jit
    def descend(weights: Any, state: Any, gradient: Any) -> tuple[Any, Any]:
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state

    held_out = {name: array[:CHUNK] for name, array in data.items()}
    measure = jax.jit(losses)
    for done in range(1, steps + 1):
        blocks = _EARLY_BLOCKS if done < _EARLY_FRACTION * steps else BLOCKS
        weights, state = descend(weights, state, gradient_of(weights, _batch(random, data, blocks)))
        if done % (steps // 10) == 0:
            terms = [f"{name} {value:.3f}" for name, value in measure(weights, held_out).items()]
            print(done, *terms, flush=True)
    return weights


def simulate(count: int, seed: int, photographs: Photographs) -> Example:
    """Simulate `count` examples on all cores. The result does not depend on how many cores there are."""
    tasks = [(seed, range(first, first + CHUNK), photographs) for first in range(0, count, CHUNK)]
    with multiprocessing.get_context("spawn").Pool() as pool:
        chunks = pool.starmap(examples, tasks)
    # Each array leaves its chunk as it is joined, so that the examples are not held twice.
    return {name: np.concatenate([chunk.pop(name) for chunk in chunks]) for name in list(chunks[0])}


def save(weights: network.Weights, path: Path) -> None:
    """Write the weights in half precision."""
    np.savez(path, **{name: np.asarray(value, np.float16) for name, value in weights.items()})


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of clean photographs, as PNG or JPEG")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=32_000)
    parser.add_argument("--steps", type=int, default=13_000)
    parser.add_argument("--output", type=Path, default=network.WEIGHTS)
    arguments = parser.parse_args()
    photographs = Photographs.in_folder(arguments.photos)
    if not photographs.paths:
        parser.error(
            f"{arguments.photos} holds no PNG or JPEG file. docs/how-it-works.md says where to get some."
        )
    data = simulate(arguments.examples, arguments.seed, photographs)
    save(fit(data, arguments.steps, arguments.seed), arguments.output)


if __name__ == "__main__":
    main()
