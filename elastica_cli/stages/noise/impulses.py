"""Finding salt and pepper, without mistaking areas that are truly black or white for it."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from elastica_cli.core.arrays import Array, Planes

# A pixel this far from the median of its neighbours stands out.
_STANDS_OUT = 0.3
_SAMPLES = 20_000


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
    step = math.ceil(math.sqrt(planes.size / _SAMPLES))
    windows = np.lib.stride_tricks.sliding_window_view(planes, (3, 3), axis=(1, 2))[:, ::step, ::step]
    windows = windows.reshape(-1, 9)
    own = windows[:, 4]
    stands_out = np.abs(own - np.sort(windows, axis=1)[:, 4]) > _STANDS_OUT
    extreme = (own == windows.min()) | (own == windows.max())
    return Outliers(float((stands_out & extreme).mean()), float((stands_out & ~extreme).mean()))


def find_salt_and_pepper(planes: Planes) -> Array:
    """True where a channel has the picture's darkest or lightest value, outside areas and lines of it."""
    bad = np.zeros(planes.shape, bool)
    for value in {planes.min(), planes.max()}:
        for plane, found in zip(planes, bad, strict=True):
            found |= _scattered(plane == value)
    return bad


def _scattered(alike: Array) -> Array:
    # Impulses fall independently, so they are as common far from their like as anywhere.
    alone = _neighbours(alike, 1, 1) == 0
    rate = np.count_nonzero(alike & alone) / (np.count_nonzero(alone) or 1)
    if not rate:
        return np.zeros_like(alike)

    def crowded(down: int, across: int, chance: float) -> Array:
        others = (2 * down + 1) * (2 * across + 1) - 1
        return _neighbours(alike, down, across) >= _too_many(others, float(rate), chance)

    area = crowded(1, 1, 0.02) & crowded(2, 2, 1e-5)
    row = crowded(0, 7, 1e-6) & (_neighbours(alike, 0, 2) >= 2)
    column = crowded(7, 0, 1e-6) & (_neighbours(alike, 2, 0) >= 2)
    return alike & ~(area | row | column)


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
