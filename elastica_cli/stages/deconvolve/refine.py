"""Bringing texture back after deblurring, with the solver's result as the pilot."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.blur import Blur
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.dct import DCT, SIDE
from elastica_cli.stages.deconvolve.evidence import Evidence
from elastica_cli.stages.patches.denoising import FIRST, SECOND
from elastica_cli.stages.patches.groups import STRIDE, Grouping, group_filter


class Pass(NamedTuple):
    damping: float  # The Tikhonov weight, as a multiple of σ.
    variance: float  # A factor on the noise that the filter is told of.
    grouping: Grouping
    chroma: bool = True


_FIRST, _SECOND = Pass(0.39, 1.8, FIRST._replace(faith=0.9)), Pass(0.55, 1.0, SECOND)
PASSES = {
    "fast": (_FIRST._replace(chroma=False),),
    "normal": (_FIRST, _SECOND),
    "best": (_FIRST, _SECOND),
}


def refine_deblurred(
    seen: Evidence,
    blur: Blur,
    u: Planes,
    sigma: float,
    contrast: float,
    effort: str,
    progress: Callable[[float], None],
) -> Planes:
    """In each pass, sharpen what u leaves unexplained, and filter the coloured noise that this lets in.

    `sigma` is the noise of the surest pixels, as it would be in a picture of ordinary contrast.
    """
    colours, usual = opponent(len(u)), seen.usual_precision
    observed, u = mix(colours / contrast, seen.planes), mix(colours / contrast, u).copy()
    sigma, power, gain = sigma / math.sqrt(usual), np.abs(blur.transfer) ** 2, None
    if seen.precision.min() < 1:
        gain = blur.extend(usual / seen.precision[None])[0, ::STRIDE, ::STRIDE]
    for index, (damping, variance, grouping, chroma) in enumerate(PASSES[effort]):
        progress(index / len(PASSES[effort]))
        pilot = u if chroma else u[:1]
        damped = 1 / (power + np.float32(damping * sigma))
        unexplained = blur.embed(seen.trust * (observed[: len(pilot)] - blur.apply(pilot)))
        sharp = pilot + blur.canvas(blur.spectrum(unexplained) * (blur.transfer.conj() * damped))
        spectrum = variance * sigma**2 * in_blocks(power * damped**2, blur.canvas_shape)
        pilot[:] = group_filter(sharp, pilot, np.tile(spectrum, (len(pilot), 1, 1)), grouping, gain)
    return mix(contrast * colours.T, u)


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
