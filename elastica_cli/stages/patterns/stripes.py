"""A sensor's column offsets. For its row offsets, swap the axes.

An offset runs the whole height, so each of four bands of rows shows the same steps from column to column. A
scene's do not agree, or are few, as at a door frame, or repeat, as in a fence.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.colour import mix, opponent

_BANDS, _LEAST_SIDE, _TONES = 4, 32, 8
_PAIRS = list(combinations(range(_BANDS), 2))
# The test looks at this many rows of each band, and this many columns. The estimate uses more rows.
_TEST_ROWS, _TEST_COLUMNS, _MOST_ROWS = 48, 1024, 256
# Every two bands must agree by this many deviations of each sign test. If the bands are independent, so are
# three of those pairs, and a false alarm comes less than once in a million pictures.
_BY_COLUMN, _BY_FREQUENCY = 2.5, 1.5
# A step of more deviations than this is an edge of the scene.
_EDGE = 4.0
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
    """Two sign tests between every two bands of rows: most columns must agree, and most frequencies."""
    if min(planes.shape[1:]) < _LEAST_SIDE:
        return False
    first = max(planes.shape[2] - _TEST_COLUMNS, 0) // 2
    steps = np.median(
        np.diff(_bands(planes[:, :, first : first + _TEST_COLUMNS], _TEST_ROWS).mean(axis=0)), axis=1
    )
    bends = np.diff(steps)
    spectra = np.fft.rfft(bends * np.hanning(bends.shape[1]) ** 0.5)
    # Neighbouring entries are not independent, which makes their sum vary half as much again.
    return all(
        np.sign((own[a] * own[b].conj()).real).sum() > deviations * np.sqrt(1.5 * own.shape[1])
        for own, deviations in ((bends, _BY_COLUMN), (spectra, _BY_FREQUENCY))
        for a, b in _PAIRS
    )


def column_stripes(planes: Planes) -> Stripes | None:
    """By a Wiener filter on the columns' profile, in opponent colours. None if the picture is too small."""
    if min(planes.shape[1:]) < _LEAST_SIDE // 2:
        return None
    bands, colours = _bands(planes, _MOST_ROWS), opponent(len(planes))
    offsets = colours.T @ np.array([_offsets(_mode(np.diff(own), 1)) for own in mix(colours, bands)])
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


def _offsets(steps: Array) -> Array:
    """`steps` is (bands, columns − 1)."""
    middle = np.median(steps, axis=0)
    deviation = 1.48 * np.median(np.abs(middle - np.median(middle)))
    steps = np.where(np.abs(middle) > _EDGE * deviation, 0, steps)
    # Calm bands show the steps best.
    errors = np.median(np.abs(steps - np.median(steps, axis=0)), axis=1) ** 2 + 1e-4 * deviation**2 + 1e-30
    steps = np.clip(steps, middle - deviation, middle + deviation) * (steps != 0)
    profiles = np.cumsum(np.pad(steps, [(0, 0), (1, 0)]), axis=1)
    spectra = np.fft.rfft(np.hstack([profiles, profiles[:, ::-1]]))
    mean = np.average(spectra, axis=0, weights=1 / np.sqrt(errors))
    shared = _smoothed(np.mean([(spectra[a] * spectra[b].conj()).real for a, b in _PAIRS], axis=0), 15)
    # The median of a squared Gaussian is 0.45 of its mean.
    usual = np.median(np.abs(mean[len(mean) // 8 :]) ** 2) / 0.45
    power = _smoothed(np.abs(mean) ** 2, 15) + 1e-30
    # Amplifiers take turns every few columns, so the finest peaks are the sensor's as well.
    sensors = (shared < _BROAD * usual) | (np.arange(len(mean)) > len(mean) / 3)
    gain = np.clip(np.where(sensors, shared, usual) / power, 0, 1)
    gain[0] = 0
    return np.fft.irfft(gain * mean)[: profiles.shape[1]]


def _bands(planes: Planes, rows: int) -> Array:
    """Up to so many rows of each band, as (channels, bands, rows, columns)."""
    height = planes.shape[1] // _BANDS
    return planes[
        :, height * np.arange(_BANDS)[:, None] + np.linspace(0, height - 1, min(rows, height)).astype(int)
    ]


def _mode(steps: Array, axis: int) -> Array:
    """The mean of the steps near the median. It is finer than whole numbers, and edges do not sway it."""
    centre = np.median(steps, axis=axis, keepdims=True)
    distance = np.abs(steps - centre)
    width = 2.5 * np.median(distance) + 0.5 * distance.mean() + 1e-12
    for _ in range(2):
        weights = 1 / (1 + ((steps - centre) / width) ** 2) ** 2
        centre = np.sum(weights * steps, axis, keepdims=True) / weights.sum(axis, keepdims=True)
    return centre.squeeze(axis)


def _smoothed(values: Array, width: int) -> Array:
    window = np.hanning(width + 2)
    return np.convolve(np.pad(values, width // 2 + 1, "reflect"), window / window.sum(), "valid")
