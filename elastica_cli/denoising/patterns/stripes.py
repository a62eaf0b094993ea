"""A sensor's column offsets. For its row offsets, swap the axes.

An offset runs the whole height, so each of four bands of rows shows the same steps from column to column.
The steps of a scene do not agree, or are few, as at a door frame, or repeat, as in a fence.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import opponent
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.denoising.patterns.offsets import offsets_from_steps, smoothed
from elastica_cli.filters import box_mean, mix

# The thresholds in this module are empirical, unless they say otherwise.

_BANDS = 4
# A smaller image has too few steps to test.
_LEAST_SIDE = 32
# The test looks at this many rows of each band, and this many columns, which bounds its cost.
_TEST_ROWS = 64
_TEST_COLUMNS = 1024
# The estimate uses this many rows of each band.
_ESTIMATE_ROWS = 256
# The bands' steps must correlate by this over the root of their number, within the bounds below.
# Bands that are independent reach about a tenth of it.
_AGREEMENT = 7.2
_LEAST_CORRELATION = 0.25
_MOST_CORRELATION = 0.75
# Even the two bands that agree least must reach this fraction of it, since a wall may fill the other three.
_WEAKEST_PAIR = 0.5
# Steps are clipped at this quantile of their size before they are correlated, so that edges cannot carry it.
_CLIPPED_QUANTILE = 0.6
# Bounds on the steps' 92nd percentile over their 70th. It is 1.7 for a Gaussian, and 2.1 for a Laplacian.
# Bars of one contrast give less, and a few door frames more.
_LIGHTEST_TAILS = 1.35
_HEAVIEST_TAILS = 3.2
# Steps repeat if they correlate by this much with those that lie at least `_LEAST_PERIOD` columns on.
_REPEAT_CORRELATION = 0.35
# In a narrow image, chance gives up to this over the root of their number.
_CHANCE_REPEAT = 5.5
# At shorter distances, wide stripes correlate too. A shorter period shows at its multiples.
_LEAST_PERIOD = 8
# Amplifiers take turns along a row, and their number divides this one.
_READOUT_PERIOD = 16
# How busy the scene is at a pixel is measured up to this many pixels around it.
_ACTIVITY_REACH = 2
# A column that shows nothing still needs a mean.
_LEAST_WEIGHT = 1e-12
# The scene adds to a mean step this many times the variance that the bands' disagreement shows.
_SHARED_SCENE = 1.5
# The offsets' strength is measured in this many ranges of brightness.
_TONES = 8


class Stripes(NamedTuple):
    """An offset for each column, whose strength may depend on the brightness."""

    # (channels, columns)
    offsets: Array
    # Some rising values of the brightness, and the factor on the offsets at each.
    # A tone curve, clipping or an uneven gain makes the factors differ.
    tones: Array
    factors: Array

    def subtract(self, first: int, *, out: Planes) -> None:
        """Subtract the stripes in place from a part of the image that begins at column `first`."""
        for plane, offsets in zip(out, self.offsets[:, first : first + out.shape[2]], strict=True):
            # A few rows at a time, which bounds the memory.
            for top in range(0, len(plane), _ESTIMATE_ROWS):
                rows = plane[top : top + _ESTIMATE_ROWS]
                factors = np.interp(rows - offsets, self.tones, self.factors).astype(np.float32)
                # A clipped area shows no stripes, and must not get their opposite.
                for limit in (0, 1):
                    clipped_pair = (rows[:, 1:] == limit) & (rows[:, :-1] == limit)
                    factors[:, 1:][clipped_pair] = 0
                    factors[:, :-1][clipped_pair] = 0
                rows -= offsets * factors


class _Steps(NamedTuple):
    """Weighted means of the steps between columns. Calm areas show the offsets best, and weigh most."""

    # (bands, steps): the mean in each band, and the sum of its weights.
    means: Array
    weights: Array
    # (steps,): the variance that noise and texture leave in the mean of all bands.
    noise: Array


def stripe_evidence(planes: Planes) -> float:
    """How clearly the bands of (channels, rows, columns) share random steps. From 1 on, there are stripes."""
    if min(planes.shape[1:]) < _LEAST_SIDE:
        return 0.0
    bands = _test_bands(planes)
    # Steps over two columns are blind to a colour mosaic.
    steps = _mean_steps(bands[..., 2:] - bands[..., :-2]).means
    steps -= _running_median(steps, 17)  # The scene's shading.
    # Within wide stripes many of those are zero, but few of the steps over four columns.
    if not _steps_are_bell_shaped(steps) and not _steps_are_bell_shaped(steps[:, 2:] + steps[:, :-2]):
        return 0.0
    limit = quantile(np.abs(median(steps, axis=0)), _CLIPPED_QUANTILE)
    clipped = np.clip(steps, -limit, limit)
    return 0.0 if _steps_repeat(clipped) else _agreement(clipped)


def _test_bands(planes: Planes) -> Array:
    """A sample of the brightness, as (bands, rows, columns)."""
    first = max(planes.shape[2] - _TEST_COLUMNS, 0) // 2
    return _bands(planes[:, :, first : first + _TEST_COLUMNS], _TEST_ROWS).mean(axis=0)


def _steps_repeat(steps: Array) -> bool:
    """Whether the steps that the bands share come again further on, as those of bars, rules and slats do."""
    shared = median(steps, axis=0)
    count = len(shared)
    products = np.correlate(shared, shared, "full")[count - 1 :]
    limit = max(_REPEAT_CORRELATION, _CHANCE_REPEAT / math.sqrt(count))
    return bool(products[_LEAST_PERIOD : count // 2].max() > limit * products[0])


def _steps_are_bell_shaped(steps: Array) -> bool:
    """Whether the steps that the bands share are distributed about as a Gaussian is."""
    usual, large = quantile(np.abs(median(steps, axis=0)), [0.7, 0.92])
    return bool(_LIGHTEST_TAILS * usual < large < _HEAVIEST_TAILS * usual)


def _agreement(steps: Array) -> float:
    """The correlation between the bands' steps, as a fraction of that which shows stripes."""
    unit_vectors = steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-30)
    correlations = (unit_vectors @ unit_vectors.T)[np.triu_indices(_BANDS, 1)]
    needed = np.clip(_AGREEMENT / math.sqrt(steps.shape[1]), _LEAST_CORRELATION, _MOST_CORRELATION)
    return float(min(correlations.mean(), correlations.min() / _WEAKEST_PAIR) / needed)


def are_white_noise(planes: Planes) -> bool:
    """Whether the columns' means are white, unlike a curtain's folds, and many-valued, unlike a bar code."""
    profile = _test_bands(planes).mean(axis=(0, 1))
    profile -= box_mean(profile[None], 16)[0]  # The scene's shading.
    profile -= _readout_pattern(profile)
    scores = profile / (profile.std() + 1e-30)
    steps = scores[2:] - scores[:-2]
    power = np.abs(np.fft.rfft(steps * np.hanning(len(steps)) ** 0.5)) ** 2
    quarters = [median(quarter) for quarter in np.array_split(power, 4)]
    is_white = quarters[2] > 0.4 * max(quarters)
    # Kurtosis less the squared skewness is 1 for two values, and 3 for a Gaussian.
    has_many_values = np.mean(scores**4) - np.mean(scores**3) ** 2 > 2
    return bool(is_white and has_many_values)


def column_stripes(planes: Planes, only_readout: bool = False) -> Stripes | None:
    """Estimate the column offsets of (channels, rows, columns). Returns None if the image is too small.

    They are estimated in opponent colours. With `only_readout`, they are only the part
    that repeats with the sensor's amplifiers.
    """
    if min(planes.shape[1:]) < _LEAST_SIDE // 2:
        return None
    bands = _bands(planes, _ESTIMATE_ROWS)
    colours = opponent(len(planes))
    opponent_offsets = [_offsets(channel, only_readout) for channel in mix(colours, bands)]
    offsets = colours.T @ np.array(opponent_offsets)
    tones, factors = _strength_by_tone(bands.mean(axis=0), offsets.mean(axis=0))
    return Stripes(offsets.astype(np.float32), tones, factors)


def _strength_by_tone(bands: Array, offsets: Array) -> tuple[Array, Array]:
    """The mean of each range of brightness, and there the slope of the image's steps against the offsets'."""
    bands = bands[:, :: bands.size // 500_000 + 1]
    steps = np.diff(bands)
    expected = np.broadcast_to(np.diff(offsets), steps.shape)
    brightness = (bands - offsets)[..., 1:] - (steps - expected) / 2
    is_no_edge = np.abs(steps) <= 3 * expected.std() + 3 * median(np.abs(steps - expected))

    tones = []
    slopes = []
    for low, high in pairwise(quantile(brightness[:, ::4], np.linspace(0, 1, _TONES + 1))):
        chosen = (brightness >= low) & (brightness <= high) & is_no_edge
        tones.append(brightness[chosen].mean() if chosen.any() else low)
        covariance = steps[chosen] @ expected[chosen]
        variance = expected[chosen] @ expected[chosen]
        slopes.append((covariance + 1e-20) / (variance + 1e-20))
    factors = np.array(slopes) / max(np.mean(slopes), 1e-6)
    return np.array(tones), np.clip(factors, 0, 2)


def _mean_steps(steps: Array) -> _Steps:
    """Average the steps of (bands, rows, steps) down each band."""
    usual = median(steps[:, ::3].reshape(-1, steps.shape[2]), axis=0)
    activity = box_mean((steps - usual) ** 2, _ACTIVITY_REACH)
    calm = 3 * quantile(activity[:, ::3, ::3], 0.2) + 1e-20
    weights = np.square(np.square(calm / (calm + activity))) + _LEAST_WEIGHT
    weights[_is_constant(steps)] = _LEAST_WEIGHT  # A clipped area shows nothing.
    totals = weights.sum(axis=1, dtype=float)
    means = (weights * steps).sum(axis=1) / totals
    fractions = weights / totals.sum(axis=0).astype(np.float32)
    return _Steps(means, totals, (fractions**2 * activity).sum(axis=(0, 1), dtype=float))


def _is_constant(steps: Array) -> Array:
    """Whether all steps are zero in the square around each of (bands, rows, steps)."""
    return ~grow(steps != 0, _ACTIVITY_REACH)


def _offsets(bands: Array, only_readout: bool) -> Array:
    """The offsets of one channel, from its (bands, rows, columns)."""
    steps = _mean_steps(np.diff(bands))
    readout_steps = _readout_pattern(median(steps.means, axis=0))
    readout = np.cumsum(np.insert(readout_steps, 0, 0))
    readout -= readout.mean()
    if only_readout:
        return readout
    overall = np.average(steps.means, axis=0, weights=steps.weights)
    disagreement = np.average((steps.means - overall) ** 2, axis=0, weights=steps.weights) / (_BANDS - 1)
    variances = _SHARED_SCENE * smoothed(disagreement, 1) + steps.noise
    return readout + offsets_from_steps(overall - readout_steps, variances)


def _readout_pattern(values: Array) -> Array:
    """The part of a row of values that repeats with the amplifiers."""
    columns = len(values)
    # A narrow image has too few repeats to show more than odd and even columns.
    period = _READOUT_PERIOD if columns > 8 * _READOUT_PERIOD else 2
    repeats = values[: columns - columns % period].reshape(-1, period)
    trimmed_mean = np.sort(repeats, axis=0)[2:-2].mean(axis=0)
    return (trimmed_mean - trimmed_mean.mean())[np.arange(columns) % period]


def _bands(planes: Planes, most_rows: int) -> Array:
    """Evenly spaced rows of each band, as (channels, bands, rows, columns)."""
    height = planes.shape[1] // _BANDS
    rows_in_band = np.linspace(0, height - 1, min(most_rows, height)).astype(int)
    return np.ascontiguousarray(planes[:, height * np.arange(_BANDS)[:, None] + rows_in_band])


def _running_median(values: Array, width: int) -> Array:
    """The median of an odd number of neighbours along the last axis, with mirrored ends."""
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, margins, "reflect"), width, axis=-1)
    return np.sort(windows)[..., width // 2]
