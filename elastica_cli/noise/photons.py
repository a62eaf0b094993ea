"""Photon noise in a blurred image: its variance is gain · (brightness − black).

Blur leaves the finest frequencies to the noise, even on a star. So every pixel is a sample, and the few
bright ones of a night sky are enough, where a search for flat blocks would see the sky alone.
"""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.filters import box_mean, gaussian_mean

# About this many pixels are sampled at most, in strips of this many rows.
_MOST_SAMPLES = 600_000
_STRIP = 32
# The samples are sorted by brightness into this many bins. One with fewer samples is left out.
_BINS = 12
_LEAST_IN_BIN = 60
# Noise is evidently of photons if, over this many bins or more, its variance grows by this factor,
_LEAST_BINS = 4
_LEAST_GROWTH = 3.0
# along a line that misses by less than this on average, in the logarithm.
_MOST_MISFIT = 0.2
# No pixel has more than this many times the weight of one of the mean brightness.
_MOST_WEIGHT = 8.0


class Photons(NamedTuple):
    """The noise level function of photon noise, on the scale where black is 0 and white is 1."""

    gain: float
    # The brightness at which the variance would vanish.
    black: float
    # The brightness of the pixels with the most weight. Darker ones count no more than they do.
    dim: float
    # The image itself shows this noise level function.
    evident: bool

    @property
    def sigma(self) -> float:
        """The standard deviation at the brightness `dim`."""
        return float(np.sqrt(self.gain * (self.dim - self.black)))

    def variance(self, planes: Planes) -> Array:
        """Return the variance of each pixel, as (rows, columns), as a multiple of that at `dim`."""
        # Weights from single pixels would favour those that noise has darkened, and so lose light.
        light = gaussian_mean(planes.mean(axis=0), 2.0)
        return (np.maximum(light, self.dim) - self.black) / (self.dim - self.black)


class _Bins(NamedTuple):
    """For each range of brightness: its mean brightness, the noise's variance, and the number of samples."""

    levels: Array
    variances: Array
    counts: Array


def measure_photons(planes: Planes, ignore: Array, zero: float, slack: float = 0) -> Photons | None:
    """Measure the noise level function outside `ignore`. Return None if there is no noise to see.

    If none is evident, the result is a line through `zero`. An evident line may miss by `slack` times the
    variance's growth, both as logarithms.
    """
    light, noise = _samples(planes, ignore)
    bins = _binned(light, noise)
    if not len(bins.levels):
        return None
    darkest = bins.levels[0]
    line = _evident_line(bins, slack)
    if line is None:
        black = min(zero, darkest - np.sqrt(bins.variances[0]))
        gain = np.average(bins.variances / (bins.levels - black), weights=bins.counts)
    else:
        gain, offset = line
        black = min(-offset / gain, darkest - bins.variances[0] / gain / 2)
    mean = max(float(light.mean(dtype=np.float64)), darkest)
    dim = max(float(quantile(light, 0.1)), black + (mean - black) / _MOST_WEIGHT)
    return Photons(float(gain), float(black), float(dim), evident=line is not None)


def _evident_line(bins: _Bins, slack: float) -> tuple[float, float] | None:
    """Return the slope and offset of the variance against brightness, if it clearly grows along a line."""
    if len(bins.levels) < _LEAST_BINS:
        return None
    fitted = bins.variances
    # Each bin's error is in proportion to its variance, so the weights are found by iteration.
    for _ in range(3):
        weights = np.sqrt(np.minimum(bins.counts, 1000)) / fitted
        gain, offset = np.polyfit(bins.levels, bins.variances, 1, w=weights)
        fitted = np.maximum(gain * bins.levels + offset, bins.variances.min() / 2)
    misfit = np.abs(np.log(bins.variances / fitted)).mean()
    growth = fitted[-1] / fitted[0]
    if growth > _LEAST_GROWTH and misfit < max(_MOST_MISFIT, slack * np.log(growth)):
        return gain, offset
    return None


def _samples(planes: Planes, ignore: Array) -> tuple[Array, Array]:
    """Return the mean of many squares of 5×5 pixels, and their finest pattern, which is one pixel's noise."""
    lights: list[Array] = [np.empty(0, np.float32)]
    noises: list[Array] = [np.empty(0, np.float32)]
    spacing = _STRIP * math.ceil(planes.size / _MOST_SAMPLES)
    for top in range(0, planes.shape[1] - 4, spacing):
        strip = np.s_[..., top : top + _STRIP + 4, :]
        # The fourth difference in both directions has a norm of 70.
        noise = np.diff(np.diff(planes[strip], 4, axis=1), 4, axis=2) / 70
        if noise.size:
            light = box_mean(planes[strip], 2)[:, 2:-2, 2:-2]
            usable = ~grow(ignore[strip], 2)[:, 2:-2, 2:-2]
            lights.append(light[usable])
            noises.append(noise[usable])
    return np.concatenate(lights), np.concatenate(noises)


def _binned(light: Array, noise: Array) -> _Bins:
    """Sort the samples by brightness, and return the bins that have enough of them and show noise."""
    if len(light) <= 2 * _LEAST_IN_BIN:
        return _Bins(np.empty(0), np.empty(0), np.empty(0))
    ranks = [_LEAST_IN_BIN, -_LEAST_IN_BIN]
    low, high = np.partition(light, ranks)[ranks]
    # The bins are narrow in the dark, where the variance changes most in proportion.
    bin_of_sample = np.digitize(light, low + (high - low) * (np.arange(1, _BINS) / _BINS) ** 2)
    order = np.argsort(bin_of_sample.astype(np.uint8), kind="stable")
    rows = []
    for members in np.split(order, np.cumsum(np.bincount(bin_of_sample))):
        if len(members) < _LEAST_IN_BIN:
            continue
        squares = noise[members].astype(np.float64) ** 2
        # The cap keeps edges out, and takes half a percent from Gaussian noise.
        variance = np.minimum(squares, 20 * median(squares)).mean()
        if variance > 1e-14:
            rows.append((light[members].mean(dtype=np.float64), variance, len(members)))
    return _Bins(*np.array(rows).reshape(-1, 3).T)
