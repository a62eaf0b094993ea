"""Bringing texture back after deblurring, with the solver's result as the pilot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.data import Blurred
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.dct import DCT, SIDE
from elastica_cli.stages.patches.denoising import FIRST, SECOND
from elastica_cli.stages.patches.groups import group_filter


class Rule(NamedTuple):
    # The Tikhonov weights of the two passes, as multiples of σ.
    first_damping: float = 0.39
    second_damping: float = 0.55
    first_variance: float = 1.8
    faith: float = 0.9


RULE = Rule()


def refine_deblurred(data: Blurred, u: Planes, sigma: float, progress: Callable[[float], None]) -> Planes:
    """Twice: sharpen what u leaves unexplained, and filter the coloured noise that this lets in."""
    colours, blur = opponent(len(u)), data.blur
    for done, damping, variance, grouping in (
        (0.0, RULE.first_damping, RULE.first_variance, FIRST._replace(faith=RULE.faith)),
        (0.5, RULE.second_damping, 1.0, SECOND),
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
