"""Finding salt and pepper, without mistaking areas that are truly black or white for it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.noise.windows import sampled_windows

# A pixel this far from the median of its neighbours stands out.
_STANDS_OUT = 0.3
_SAMPLES = 20_000
# As shares of the range: how far paper is from ink, and how far a value must be to look different.
_OPPOSITE, _APART = 0.6, 0.2
# Between these rates, salt says how much pepper to expect, and pepper how much salt.
_LEAST_USUAL, _MOST_USUAL = 1e-3, 0.25


@dataclass(frozen=True)
class Outliers:
    """The shares of pixels that stand out, at the darkest or lightest value and between the two."""

    extreme: float
    between: float

    @property
    def salt_and_pepper(self) -> bool:
        return self.extreme > 0.001 + 2 * self.between

    @property
    def random_valued(self) -> bool:
        return self.between > 0.002 + 3 * self.extreme


def count_outliers(planes: Planes) -> Outliers:
    """Measured on an even sample of the pixels."""
    _, rows, columns = planes.shape
    if min(rows, columns) < 3:
        return Outliers(0.0, 0.0)
    windows = sampled_windows(planes, _SAMPLES).reshape(-1, 9)
    own = windows[:, 4]
    stands_out = np.abs(own - np.sort(windows, axis=1)[:, 4]) > _STANDS_OUT
    extreme = (own == windows.min()) | (own == windows.max())
    return Outliers(float((stands_out & extreme).mean()), float((stands_out & ~extreme).mean()))


def find_salt_and_pepper(planes: Planes, values: Collection[float], ignore: Array | None = None) -> Array:
    """True where a channel has one of `values`, outside areas and lines of it."""
    bad, span = np.zeros(planes.shape, bool), np.ptp(planes)
    known = np.ones(planes.shape[1:], bool) if ignore is None else ~ignore
    for plane, found in zip(planes, bad, strict=True):
        rates = {value: _rate((plane == value) & known, known) for value in values}
        usual = min([_MOST_USUAL, *(rate for rate in rates.values() if rate > _LEAST_USUAL)])
        for value, rate in rates.items():
            if rate:
                loose = _scattered(
                    (plane == value) & known, _amid_others(plane, value, _OPPOSITE * span), rate
                )
                # Far more salt than pepper is mostly clipped lights, or gaps in letters. The rest stands out.
                found |= loose & _amid_others(plane, value, _APART * span) if rate > 2 * usual else loose
    return bad


def _amid_others(plane: Array, value: float, distance: float) -> Array:
    """True where most neighbours are this far from `value`."""
    return _neighbours((plane > value + distance) | (plane < value - distance), 1, 1) >= 5


def _rate(alike: Array, known: Array) -> float:
    """Impulses fall independently, so they are as common far from their like as anywhere."""
    alone = known & (_neighbours(alike, 1, 1) == 0)
    return np.count_nonzero(alike & alone) / (np.count_nonzero(alone) or 1)


def _scattered(alike: Array, on_paper: Array, rate: float) -> Array:
    def crowded(down: int, across: int, chance: float) -> Array:
        others = (2 * down + 1) * (2 * across + 1) - 1
        return _neighbours(alike, down, across) >= _too_many(others, rate, chance)

    area = crowded(1, 1, 0.02) & crowded(2, 2, 1e-5)
    row = crowded(0, 7, 1e-6) & (_neighbours(alike, 0, 2) >= 2)
    column = crowded(7, 0, 1e-6) & (_neighbours(alike, 2, 0) >= 2)
    loose = alike & ~(area | row | column)
    # On a page, strokes and full stops have a few like neighbours, far more often than chance gives impulses.
    like = _neighbours(alike, 1, 1)
    for count in (1, 2, 3):
        places = on_paper & (like == count)
        if np.count_nonzero(places & loose) > 2 * rate * np.count_nonzero(places) + 3:
            loose &= ~places
    return loose


def _neighbours(marked: Array, down: int, across: int) -> Array:
    """How many other pixels are marked, up to `down` rows and `across` columns away."""
    rows, columns = marked.shape
    padded = np.pad(marked, [(down, down), (across, across)]).view(np.uint8)
    tall = reduce(np.add, (padded[k : k + rows] for k in range(2 * down + 1)))
    return reduce(np.add, (tall[:, k : k + columns] for k in range(2 * across + 1))) - marked.view(np.uint8)


def _too_many(trials: int, rate: float, chance: float) -> int:
    """The least count that independent impulses reach with no more than `chance`."""
    tail = 1.0
    for count in range(trials):
        if tail <= chance:
            return count
        tail -= math.comb(trials, count) * rate**count * (1 - rate) ** (trials - count)
    return trials
