"""The stage that brings texture back, with the solver's result as its pilot. One form a task."""

from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.data import Blurred
from elastica_cli.restore.rules import DeblurRule, DenoiseRule, InpaintRule
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.dct import DCT, FREQUENCY, SIDE
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.patches.groups import STRIDE, Rule, group_filter

Progress = Callable[[float], None]


def after_denoising(
    noisy: Planes, pilot: Planes, noise: Noise, rule: DenoiseRule, progress: Progress
) -> Planes:
    """Filter the noisy picture twice: steered by the pilot, and then by that first result."""
    colours = opponent(len(noisy))
    gain = noise.gain_at(pilot[:, ::STRIDE, ::STRIDE])
    noisy = mix(colours, noisy)
    first, second = _passes(rule)
    progress(0.0)
    pilot = group_filter(noisy, mix(colours, pilot), noise.spectrum, first, gain)
    progress(0.4)
    return mix(colours.T, group_filter(noisy, pilot, noise.spectrum, second, gain))


def after_inpainting(u: Planes, holes: Array, scale: float, rule: InpaintRule, progress: Progress) -> Planes:
    """Filter again and again, ever more gently, and put the known pixels back each time.

    What the filter takes from the known pixels is fed back to it, which carries their texture into the holes.
    """
    colours = opponent(len(u))
    known, pushed, owed = u, u, np.zeros_like(u)
    shape = np.tile(((1 + FREQUENCY) / 5) ** rule.tilt, (len(u), 1, 1))
    for index, sigma in enumerate(scale * np.geomspace(rule.first_sigma, rule.last_sigma, rule.passes)):
        progress(index / rule.passes)
        filtered = group_filter(
            mix(colours, pushed), mix(colours, u), sigma**2 * shape, Rule(8, rule.crowding)
        )
        filtered = mix(colours.T, filtered)
        before, u = u, np.where(holes, filtered, known)
        owed = rule.memory * owed + (u - filtered)
        pushed = u + rule.feedback * owed + rule.momentum * (u - before)
    return u


def after_deblurring(
    data: Blurred, u: Planes, sigma: float, rule: DeblurRule, passes: DenoiseRule, progress: Progress
) -> Planes:
    """Twice: sharpen what u leaves unexplained, and filter the coloured noise that this lets in."""
    colours, blur = opponent(len(u)), data.blur
    first, second = _passes(passes)
    for done, damping, variance, grouping in (
        (0.0, rule.first_damping, rule.first_variance, first._replace(faith=rule.faith)),
        (0.5, rule.second_damping, 1.0, second),
    ):
        progress(done)
        inverse = blur.transfer.conj() / (np.abs(blur.transfer) ** 2 + np.float32(damping * sigma))
        sharp = u + blur.canvas(blur.spectrum(blur.embed(data.observed - blur.apply(u))) * inverse)
        spectrum = variance * sigma**2 * in_blocks(np.abs(inverse) ** 2, blur.canvas_shape)
        filtered = group_filter(
            mix(colours, sharp), mix(colours, u), np.tile(spectrum, (len(u), 1, 1)), grouping
        )
        u = mix(colours.T, filtered)
    return u


def in_blocks(power: Array, shape: tuple[int, ...]) -> Array:
    """A power spectrum laid out as `rfft2` does, as each coefficient of an 8×8 DCT sees it."""
    down, across = (
        np.abs(DCT @ np.exp(-2j * np.pi * np.outer(np.arange(SIDE), cycles))) ** 2 + 1e-12
        for cycles in (np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1]))
    )
    across[:, 1:] *= 2  # `rfft2` leaves out the mirror half.
    # Not a BLAS product, whose sums depend on its number of threads.
    seen = np.einsum("kj,lj->kl", np.einsum("ki,ij->kj", down, power), across)
    return seen / np.outer(down.sum(axis=1), across.sum(axis=1))


def _passes(rule: DenoiseRule) -> tuple[Rule, Rule]:
    first = Rule(8, rule.first_crowding, rule.faith, rule.trust, rule.doubt, rule.detail)
    return first, Rule(16, rule.second_crowding)
