"""Impulses: values that are simply wrong, such as salt and pepper, hot and dead pixels, and fireflies.

A quick score picks the values that stand out, and the network then judges each of those.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.quantiles import quantile
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import kernel
from elastica_cli.noise import network
from elastica_cli.noise.fitted import Estimate
from elastica_cli.noise.impulse_features import value_features
from elastica_cli.noise.windows import sampled_windows

# A pixel stands out if it is this fraction of the range away from the median of its neighbours.
_STANDS_OUT = 0.3
# Outliers are counted among about this many values.
_SAMPLES = 20_000
# A firefly is cut at this many times the brightest pair of neighbours.
_BRIGHTEST_FIREFLY = 7
# The network judges this many values for each impulse that is expected.
_SUSPECTS_PER_IMPULSE = 4
# It judges this many more in any case, but no more than this fraction of a small image.
_EXTRA_SUSPECTS = 1000
_EXTRA_FRACTION = 0.01
# The user's word that there are impulses is worth this much in log odds.
_TOLD_ODDS = 1.0
# Salt or pepper that stays costs more than a sound value that is filled in. This is that, in log odds.
_STUCK_ODDS = 0.7
# Among many impulses of any value, a sound value that is replaced takes wrong ones from its neighbours.
# So the log odds must be higher, by this many times their fraction. It is empirical.
_CROWDING_ODDS = 4.0
# If this fraction of the black, or of the white, values are impulses, all of them are.
_NEARLY_ALL = 0.98
# The network judges this many values at a time, which bounds its memory.
_BATCH = 4096
# From this many suspects on, they are judged by samples: one value in so many, of a batch of this size.
_MANY_SUSPECTS = 50_000
_SAMPLE_STRIDE = 32
_ALIKE = 8192
# A line is sought this many pixels each way, with this rate of false alarms.
_LINE_REACH = 12
_LINE_FALSE_ALARMS = 1e-5

# It says whether each of some places holds an impulse.
Judge = Callable[[Array], Array]


@dataclass(frozen=True)
class Outliers:
    """The fractions of the pixels that stand out: at the darkest or lightest value, and between the two."""

    extreme: float
    between: float

    @property
    def salt_and_pepper(self) -> bool:
        """Whether many pixels stand out, and most of those are black or white."""
        return self.extreme > 0.001 + 2 * self.between


def count_outliers(planes: Planes) -> Outliers:
    """Count the pixels that stand out from their neighbours, in an even sample of the image."""
    if min(planes.shape[1:]) < 3:
        return Outliers(0.0, 0.0)
    windows = sampled_windows(planes, _SAMPLES).reshape(-1, 9)
    values = windows[:, 4]
    medians = np.sort(windows, axis=1)[:, 4]
    stands_out = np.abs(values - medians) > _STANDS_OUT
    extreme = (values == windows.min()) | (values == windows.max())
    return Outliers(float((stands_out & extreme).mean()), float((stands_out & ~extreme).mean()))


def capped(planes: Planes) -> Planes:
    """Cut off single values far above all others, so that one firefly does not dwarf the rest.

    If there are none, `planes` itself is returned.
    """
    lowest = planes.min()
    brightest_pair = max(
        np.minimum(planes[:, 1:], planes[:, :-1]).max(initial=lowest),
        np.minimum(planes[..., 1:], planes[..., :-1]).max(initial=lowest),
    )
    cap = lowest + _BRIGHTEST_FIREFLY * (brightest_pair - lowest)
    if lowest < cap < planes.max():
        return np.minimum(planes, cap)
    return planes


def find_impulses(planes: Planes, estimate: Estimate, told: bool = False) -> list[tuple[int, Array, Array]]:
    """Return, for each channel of the estimate's group, its number and its impulses' rows and columns.

    If the user has `told` that there are impulses, the network's doubt about that does not count.
    """
    channels = estimate.group.channels
    search = _Search(estimate, told)
    # In two tones, nothing but its place tells a speck from a dot of the drawing.
    has_two_tones = estimate.scale.step >= 0.99 * (estimate.scale.highest - estimate.scale.lowest)
    if estimate.traits["print"] > 0.5 and not told and (search.probability < 0.5 or has_two_tones):
        return []  # The dots are the drawing.
    group = planes if len(channels) == len(planes) else planes[channels]
    if estimate.in_grey:
        rows, columns = search.run(group.mean(axis=0, keepdims=True), 0)
        return [(channel, rows, columns) for channel in channels]
    found = threads.parallel_map(lambda index: search.run(group, index), range(len(group)))
    return [(channel, rows, columns) for channel, (rows, columns) in zip(channels, found, strict=True)]


class _Search:
    """The search for the impulses that an estimate expects. Places are indices into a flattened plane."""

    def __init__(self, estimate: Estimate, told: bool) -> None:
        self.estimate = estimate
        stuck = estimate.traits["stuck"]
        # The probability that there are impulses, and that there are black or white ones.
        self.probability = estimate.traits["impulses"]
        overruled = told and self.probability < 0.5
        if overruled:
            self.probability = 0.5
        self.stuck_probability = self.probability * stuck

        # The log odds from which a black or white value is an impulse. Where impulses are unlikely, the few
        # oddest of many values would pass for them by chance.
        self.extreme_threshold = -_TOLD_ODDS if overruled else _doubt(self.probability)
        self.extreme_threshold += _CROWDING_ODDS * estimate.impulse_share * (1 - stuck)
        # The same goes for the values between, where all impulses seem to be black or white.
        self.between_threshold = self.extreme_threshold + _doubt(1 - stuck)
        if stuck > 0.5:
            self.extreme_threshold -= _TOLD_ODDS if told else _STUCK_ODDS * self.stuck_probability

    def run(self, group: Planes, channel: int) -> tuple[Array, Array]:
        """Return the rows and columns of the impulses in one channel of a group."""
        plane = group[channel]
        scores = peak_scores(plane, math.sqrt(self.estimate.scale.variance))
        suspects = self._suspects(plane, scores)
        judge = partial(self._verdicts, group, channel)
        if len(suspects) < _MANY_SUSPECTS:
            places = _confirmed(suspects, judge)
        else:
            confirmed = [
                _confirmed_by_samples(each, scores, judge) for each in self._by_class(suspects, plane)
            ]
            places = np.sort(np.concatenate(confirmed))
        if self.stuck_probability > 0.5:
            places = self._with_touching_impulses(plane, places)
        rows, columns = np.divmod(places, plane.shape[1])
        isolated = ~_on_a_line(plane, rows, columns)
        return rows[isolated], columns[isolated]

    def _is_extreme(self, values: Array) -> Array:
        return (values <= self.estimate.scale.lowest) | (values >= self.estimate.scale.highest)

    def _suspects(self, plane: Array, scores: Array) -> Array:
        """Return the places that stand out most: some more than there are expected to be impulses."""
        fraction = _SUSPECTS_PER_IMPULSE * self.probability * self.estimate.impulse_share
        fraction += min(_EXTRA_FRACTION, _EXTRA_SUSPECTS / plane.size)
        count = min(int(plane.size * fraction) + 1, plane.size)
        # About 300 suspects are enough to place the threshold. An odd stride meets all columns.
        stride = count // 300 | 1
        suspects = scores > quantile(scores.ravel()[::stride], 1 - count / plane.size)
        if self.stuck_probability > 0.1:
            # Salt beside salt does not stand out.
            suspects |= self._is_extreme(plane) & (scores > 0)
        return np.flatnonzero(suspects)

    def _by_class(self, suspects: Array, plane: Array) -> list[Array]:
        """Return the black suspects, the white ones and those between."""
        values = plane.take(suspects)
        is_extreme = self._is_extreme(values)
        is_black = values <= self.estimate.scale.lowest
        return [suspects[is_black], suspects[is_extreme & ~is_black], suspects[~is_extreme]]

    def _verdicts(self, group: Planes, channel: int, places: Array) -> Array:
        """Return whether the network takes each of these values for an impulse."""
        plane = group[channel]
        rows, columns = np.divmod(places, plane.shape[1])
        features = value_features(group, channel, rows, columns, self.estimate.scale)
        odds = network.impulse_logits(network.fitted_weights(), features, self.estimate.context)
        extreme = self._is_extreme(plane.take(places))
        return odds > np.where(extreme, self.extreme_threshold, self.between_threshold)

    def _with_touching_impulses(self, plane: Array, places: Array) -> Array:
        """If the scene has next to no black, or white, the rest are impulses that fell side by side."""
        for end in self.estimate.scale.lowest, self.estimate.scale.highest:
            at_end = plane == end
            if np.count_nonzero(at_end.flat[places]) > _NEARLY_ALL * np.count_nonzero(at_end):
                at_end.flat[places] = True
                places = np.flatnonzero(at_end)
        return places


def _confirmed(suspects: Array, judge: Judge) -> Array:
    """Return those of the suspects that are impulses."""
    batches = [suspects[first : first + _BATCH] for first in range(0, len(suspects), _BATCH)]
    return np.concatenate([suspects[:0], *(batch[judge(batch)] for batch in batches)])


def _confirmed_by_samples(suspects: Array, scores: Array, judge: Judge) -> Array:
    """Do the same sooner, for suspects of one class, in batches of falling score.

    The first batch is judged whole, since a few impulses would all be there. If it has none, nor has the
    rest. Those of a later batch are much alike, so where a sample is unanimous, the rest take its verdict.
    """
    if len(suspects) <= _BATCH:
        return _confirmed(suspects, judge)
    ranks = -scores.take(suspects)
    highest = np.argpartition(ranks, _BATCH)[:_BATCH]
    confirmed = [_confirmed(suspects[highest], judge)]
    if not len(confirmed[0]):
        return confirmed[0]

    ranks[highest] = -np.inf
    ordered = suspects[np.argsort(ranks)]
    for first in range(_BATCH, len(ordered), _ALIKE):
        batch = ordered[first : first + _ALIKE]
        verdicts = judge(batch[::_SAMPLE_STRIDE])
        if verdicts.all():
            confirmed.append(batch)
        elif verdicts.any():
            confirmed.append(_confirmed(batch, judge))
    return np.concatenate(confirmed)


def peak_scores(plane: Array, floor: float) -> Array:
    """Return each pixel's distance to the second nearest of its eight neighbours, over their range + `floor`.

    It is a rank-ordered difference (Garnett and others, 2005), and zero only amid equal values.
    """
    scores = np.empty(plane.shape, np.float32)
    padded = np.pad(plane.astype(np.float32, copy=False), 1, "reflect")
    _fill_peak_scores(padded, np.float32(floor), scores)
    return scores


@kernel
def _fill_peak_scores(padded: Array, floor: np.float32, scores: Array) -> None:
    for i in range(len(scores)):
        up = padded[i]
        row = padded[i + 1]
        down = padded[i + 2]
        out = scores[i]
        for j in range(len(out)):
            nearest = np.float32(np.inf)
            second = np.float32(np.inf)
            low = row[j]
            high = row[j]
            ring = up[j], up[j + 1], up[j + 2], row[j], row[j + 2], down[j], down[j + 1], down[j + 2]
            for neighbour in ring:
                distance = abs(neighbour - row[j + 1])
                second = min(second, max(nearest, distance))
                nearest = min(nearest, distance)
                low = min(low, neighbour)
                high = max(high, neighbour)
            out[j] = (second + np.float32(0.01) * (high - low)) / (np.float32(0.3) * (high - low) + floor)


def _doubt(probability: float) -> float:
    """Return half the log odds against something that is improbable, and otherwise zero."""
    return max(math.log((1 - probability + 1e-9) / (probability + 1e-9)) / 2, 0)


def _on_a_line(plane: Array, rows: Array, columns: Array) -> Array:
    """Return which of these values recur along their row or column more often than impulses do by chance."""
    most_by_chance = _most_impulses_in_line(min(len(rows) / plane.size, 0.5))
    steps = np.delete(np.arange(-_LINE_REACH, _LINE_REACH + 1), _LINE_REACH)
    places = rows * plane.shape[1] + columns
    on_line = np.zeros(len(rows), bool)

    def recurrences(chosen: Array | slice, steps: Array, axis: int) -> Array:
        stride = plane.shape[1] if axis == 0 else 1
        starts = places[chosen]
        positions = (rows, columns)[axis][chosen]
        values = plane.take(starts)
        counts = np.zeros(len(starts), np.uint8)
        for step in steps:
            is_inside = (positions >= -step) & (positions < plane.shape[axis] - step)
            counts += is_inside & (plane.take(starts + step * stride, mode="clip") == values)
        return counts

    for axis in 0, 1:
        # A speck between two letters is in line with both, but touches neither.
        touching = np.flatnonzero(recurrences(slice(None), steps[np.abs(steps) <= 2], axis) >= 2)
        on_line[touching] |= recurrences(touching, steps, axis) > most_by_chance
    return on_line


def _most_impulses_in_line(fraction: float) -> int:
    """Return how many of the pixels in reach along a line can be impulses by chance: half, or more."""
    trials = 2 * _LINE_REACH
    binomial = [
        math.comb(trials, hits) * fraction**hits * (1 - fraction) ** (trials - hits)
        for hits in range(trials + 1)
    ]
    return max(int(np.searchsorted(np.cumsum(binomial), 1 - _LINE_FALSE_ALARMS)), _LINE_REACH)
