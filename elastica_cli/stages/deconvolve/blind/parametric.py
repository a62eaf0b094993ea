"""The likeliest Gaussian, disc and straight streak, each from a scan of its whole range."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage, special

from elastica_cli.core.arrays import Array
from elastica_cli.model.psf import named
from elastica_cli.stages.deconvolve.blind.likelihood import Likelihood

# The deviation of a sharp photograph's own edges, which is not blur, and the least that can be seen.
_NATURAL, _LEAST_DEVIATION = 0.7, 0.55
_LEAST_RADIUS, _LEAST_LENGTH = 1.5, 3.0
_DIPS = 8  # Of the cepstrum, that are tried as streaks.


def likeliest_gaussian(likelihood: Likelihood, most: float) -> Array:
    """`most` bounds the deviation of the picture's edges, which the spectrum tells only loosely."""

    def ratio(sigma: float) -> float:
        return likelihood.ratio_of(np.exp(-((2 * math.pi * sigma * likelihood.radius) ** 2)), 1e-4)

    sigma = min(_scan(ratio, min(most / 3, 1), most, 1.2), most)
    return named(f"gaussian:{math.sqrt(max(sigma**2 - _NATURAL**2, _LEAST_DEVIATION**2)):.2f}")


def likeliest_disc(likelihood: Likelihood, widest: int) -> Array:
    def ratio(radius: float) -> float:
        phase = 2 * math.pi * radius * likelihood.radius
        return likelihood.ratio_of((2 * special.j1(phase) / phase) ** 2)

    return named(f"disk:{_scan(ratio, _LEAST_RADIUS, max(widest / 2, _LEAST_RADIUS), 1.06):.2f}")


def likeliest_streak(likelihood: Likelihood, widest: int) -> Array:
    """The cepstrum scans all lengths and angles at once, and its deepest dips are refined."""

    def ratio(end: tuple[float, float]) -> float:
        return likelihood.ratio_of(np.sinc(end[0] * likelihood.down + end[1] * likelihood.across) ** 2)

    down, across = np.mgrid[-widest : widest + 1, : widest + 1]
    cepstrum, length = likelihood.cepstrum().take(down[:, 0], 0, mode="wrap"), np.hypot(down, across)
    cepstrum = cepstrum.take(across[0], 1, mode="wrap")
    dips = (cepstrum == ndimage.minimum_filter(cepstrum, 3)) & (length >= _LEAST_LENGTH) & (length <= widest)
    deepest = np.argsort(np.where(dips, cepstrum, np.inf), axis=None, kind="stable")[:_DIPS]
    end = max(zip(down.flat[deepest].tolist(), across.flat[deepest].tolist(), strict=True), key=ratio)
    for step in (0.7, 0.35, 0.15):
        end = max(itertools.product(*((own, own - step, own + step) for own in end)), key=ratio)
    return named(f"motion:{max(math.hypot(*end), 1):.2f},{math.degrees(math.atan2(-end[0], end[1])):.2f}")


def _scan(ratio: Callable[[float], float], least: float, most: float, factor: float) -> float:
    """The best of the sizes that are `factor` apart, and then of finer steps around it."""
    best = max((least * factor**step for step in range(int(math.log(most / least, factor)) + 2)), key=ratio)
    return max((best * factor ** (step / 5) for step in range(-3, 4)), key=ratio)
