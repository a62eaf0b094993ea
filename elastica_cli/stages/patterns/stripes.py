"""A sensor's column offsets. For its row offsets, swap the axes.

An offset runs the whole height, so each of four bands of rows shows the same steps from column to column. A
scene's do not agree, or are few, as at a door frame, or repeat, as in a fence.
"""

import math
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.colour import mix, opponent
from elastica_cli.stages.noise.windows import box_mean

_BANDS, _LEAST_SIDE, _TONES = 4, 32, 8
_PAIRS = list(combinations(range(_BANDS), 2))
# The test looks at this many rows of each band, and this many columns. The estimate uses more rows.
_TEST_ROWS, _TEST_COLUMNS, _MOST_ROWS = 64, 1024, 256
# Every two bands must agree by this many deviations of a sign test. If the bands are independent, so are
# three of those pairs, and a false alarm comes less than once in a million pictures.
_AGREEMENT = 2.6
# The test counts this share of the columns, those with the smallest steps, so that edges cannot carry it.
_QUIET = 0.7
# The 90th percentile of the steps over their median. It is 2.4 for a Gaussian, and 3.3 for a Laplacian.
_TAILS = (1.7, 4.0)
# Amplifiers take turns along a row, and their number divides this one.
_READOUT = 16
# A step of more deviations than this is an edge of the scene.
_EDGE = 3.0
# Offsets have a broad spectrum. What is this many times its usual power belongs to the scene.
_BROAD = 3.0


class Stripes(NamedTuple):
    offsets: Array  # (channels, columns)
    # A tone curve, clipping or an uneven gain makes them depend on the brightness: their factor at some
    # values.
    values: Array
    factors: Array

    def subtract(self, first: int, *, out: Planes) -> None:
        """From a part of the picture that begins at column `first`."""
        for plane, offsets in zip(out, self.offsets[:, first : first + out.shape[2]], strict=True):
            for top in range(0, len(plane), _MOST_ROWS):
                rows = plane[top : top + _MOST_ROWS]
                factors = np.interp(rows - offsets, self.values, self.factors).astype(np.float32)
                for end in 0, 1:  # A burnt-out area shows no stripes, and must not get their opposite.
                    burnt = (rows[:, 1:] == end) & (rows[:, :-1] == end)
                    factors[:, 1:][burnt] = factors[:, :-1][burnt] = 0
                rows -= offsets * factors


def has_stripes(planes: Planes) -> bool:
    """Whether the bands share their steps, and what they share looks random."""
    if min(planes.shape[1:]) < _LEAST_SIDE:
        return False
    first = max(planes.shape[2] - _TEST_COLUMNS, 0) // 2
    bands = _bands(planes[:, :, first : first + _TEST_COLUMNS], _TEST_ROWS).mean(axis=0)
    # Steps over two columns are blind to a colour mosaic.
    steps = np.sort((bands[..., 2:] - bands[..., :-2]).swapaxes(1, 2))
    steps = steps[..., bands.shape[1] // 4 : -bands.shape[1] // 4].mean(axis=2)
    steps -= _running_median(steps, 17, "reflect")  # The scene's shading.
    sizes = np.abs(steps).sum(axis=0)
    signs = np.sign(steps[:, sizes <= np.quantile(sizes, _QUIET)])
    if any(signs[a] @ signs[b] <= _AGREEMENT * math.sqrt(signs.shape[1]) for a, b in _PAIRS):
        return False
    return _looks_random(np.median(steps, axis=0), bands)


def _looks_random(steps: Array, bands: Array) -> bool:
    """Whether the steps fit a Gaussian process with a smooth spectrum, as bars, rules and slats do not."""
    usual, large = np.quantile(np.abs(steps), [0.5, 0.9])
    power = np.abs(np.fft.rfft(np.clip(steps, -2 * large, 2 * large) * np.hanning(len(steps)) ** 0.5)) ** 2
    smooth = np.minimum(power, 10 * _running_median(power, 17, "reflect"))
    if not _TAILS[0] * usual < large < _TAILS[1] * usual or smooth.sum() < 0.7 * power.sum():
        return False
    profile = bands.mean(axis=(0, 1))
    offsets = profile - box_mean(profile[None], 16)[0]
    offsets -= _readout(offsets)
    if offsets.std() < 0.5 * np.std(bands - profile):
        return True
    # With no stronger scene behind them they must also be white, unlike a curtain's folds, and take many
    # values, unlike a bar code. Kurtosis less the squared skewness is 1 for two values, and 3 for a Gaussian.
    quarters, scores = [np.median(own) for own in np.array_split(power, 4)], offsets / offsets.std()
    return bool(quarters[2] > 0.4 * max(quarters) and np.mean(scores**4) - np.mean(scores**3) ** 2 > 2)


def column_stripes(planes: Planes, only_readout: bool = False) -> Stripes | None:
    """By a Wiener filter on the columns' profile, in opponent colours. None if the picture is too small."""
    if min(planes.shape[1:]) < _LEAST_SIDE // 2:
        return None
    bands, colours = _bands(planes, _MOST_ROWS), opponent(len(planes))
    offsets = colours.T @ np.array([_offsets(_steps(own), only_readout) for own in mix(colours, bands)])
    return Stripes(offsets.astype(np.float32), *_factors(bands.mean(axis=0), offsets.mean(axis=0)))


def _factors(rows: Array, offsets: Array) -> tuple[Array, Array]:
    """In each range of brightness, the slope of the picture's steps against those of the offsets."""
    rows = rows[:, :: rows.size // 500_000 + 1]
    steps, expected = np.diff(rows), np.broadcast_to(np.diff(offsets), np.diff(rows).shape)
    tones = (rows - offsets)[..., 1:] - (steps - expected) / 2
    limit = 3 * expected.std() + 3 * np.median(np.abs(steps - expected))
    edges, values, factors = np.quantile(tones[:, ::4], np.linspace(0, 1, _TONES + 1)), [], []
    for low, high in pairwise(edges):
        own = (tones >= low) & (tones <= high) & (np.abs(steps) <= limit)
        values.append(tones[own].mean() if own.any() else low)
        factors.append((steps[own] @ expected[own] + 1e-20) / (expected[own] @ expected[own] + 1e-20))
    return np.array(values), np.clip(np.array(factors) / max(np.mean(factors), 1e-6), 0, 2)


def _steps(bands: Array) -> Array:
    """The mean step between columns in each band, and then in all. Calm places show it best."""
    steps = np.diff(bands)
    activity = box_mean((steps - np.median(steps, axis=(0, 1))) ** 2, 2)
    weights = (1 + activity / (3 * np.quantile(activity[:, ::3, ::3], 0.2) + 1e-20)) ** -4 + 1e-12
    weights[box_mean(np.abs(np.sign(steps)), 2) < 0.01] = 1e-12  # A burnt-out area shows nothing.
    sums, totals = (weights * steps).sum(axis=1), weights.sum(axis=1)
    return np.vstack([sums / totals, sums.sum(axis=0) / totals.sum(axis=0)]).astype(float)


def _offsets(steps: Array, only_readout: bool) -> Array:
    """`steps` is (bands + 1, columns − 1)."""

    def summed(steps: Array) -> Array:
        return np.cumsum(np.insert(steps, 0, 0, axis=-1), axis=-1)

    readout = _readout(np.median(steps, axis=0))
    if only_readout:
        return summed(readout) - summed(readout).mean()
    steps = steps - readout
    # A median keeps the scene's edges, and drops a single bad column.
    edges = np.diff(_running_median(summed(steps[-1]), 5, "edge"))
    deviation = max(np.std(steps[-1] - edges), 1.48 * np.median(np.abs(steps[-1])))
    profiles = summed(steps * (np.abs(edges) <= _EDGE * deviation))
    *spectra, mean = np.fft.rfft(np.hstack([profiles, profiles[:, ::-1]]))
    count, window = len(mean), np.hanning(17)
    tilt = np.sin(np.linspace(0, np.pi / 2, count)) ** 2  # The scene's slope must not leak upwards.

    def smoothed(power: Array) -> Array:
        above, below = (
            np.convolve(np.pad(own, 8, "reflect"), window, "valid") for own in (power * tilt, tilt)
        )
        return above / below

    shared = smoothed(np.median([(spectra[a] * spectra[b].conj()).real for a, b in _PAIRS], axis=0))
    # The median of a squared Gaussian is 0.45 of its mean. Wide stripes have their power lower down.
    usual = max(
        np.median(np.abs(mean[count // 8 :]) ** 2) / 0.45, shared[count // 16 : count // 4].mean() / 2
    )
    sensors = (shared < _BROAD * usual) | (np.arange(count) > count / 3)
    gain = np.clip(np.where(sensors, shared, usual) / (smoothed(np.abs(mean) ** 2) + 1e-30), 0, 1)
    offsets = np.fft.irfft(gain * mean)[: count - 1] + summed(readout)
    return offsets - offsets.mean()


def _readout(steps: Array) -> Array:
    """The part of the steps that repeats with the amplifiers. A narrow picture has too few repeats."""
    columns = steps.shape[-1]
    period = _READOUT if columns > 8 * _READOUT else 2
    repeats = np.sort(
        steps[..., : columns - columns % period].reshape(*steps.shape[:-1], -1, period), axis=-2
    )
    turn = repeats[..., 2:-2, :].mean(axis=-2)
    return (turn - turn.mean(axis=-1, keepdims=True))[..., np.arange(columns) % period]


def _bands(planes: Planes, rows: int) -> Array:
    """Up to so many rows of each band, as (channels, bands, rows, columns)."""
    height = planes.shape[1] // _BANDS
    return planes[
        :, height * np.arange(_BANDS)[:, None] + np.linspace(0, height - 1, min(rows, height)).astype(int)
    ]


def _running_median(values: Array, width: int, border: Literal["edge", "reflect"]) -> Array:
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(width // 2,) * 2], border)
    return np.sort(np.lib.stride_tricks.sliding_window_view(padded, width, axis=-1))[..., width // 2]
