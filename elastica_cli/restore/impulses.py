"""Finding salt and pepper, without mistaking areas that are truly black or white for it."""

import math
from dataclasses import dataclass

import numpy as np

from elastica_cli.arrays import Array, Planes

# A pixel this far from the median of its neighbours stands out.
_STANDS_OUT = 0.3
_SAMPLES = 40_000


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
    """True where a channel has the picture's darkest or lightest value, and too few pixels nearby have too."""
    bad = np.zeros(planes.shape, bool)
    for value in {planes.min(), planes.max()}:
        for plane, found in zip(planes, bad, strict=True):
            alike = plane == value
            near, wider = (_neighbours(alike, radius) for radius in (1, 2))
            # Impulses fall independently, so they are as common far from their like as anywhere.
            alone = near == 0
            rate = np.count_nonzero(alike & alone) / max(np.count_nonzero(alone), 1)
            if rate:
                found |= alike & ((near < _too_many(8, rate, 0.02)) | (wider < _too_many(24, rate, 1e-5)))
    return bad


def _neighbours(marked: Array, radius: int) -> Array:
    """How many other pixels within `radius` are marked."""
    rows, columns = marked.shape
    padded = np.pad(marked, radius, "reflect").view(np.uint8)
    tall = sum(padded[k : k + rows] for k in range(2 * radius + 1))
    return sum(np.asarray(tall)[:, k : k + columns] for k in range(2 * radius + 1)) - marked.view(np.uint8)


def _too_many(trials: int, rate: float, chance: float) -> int:
    """The least count that independent impulses reach with no more than `chance`."""
    tail = 1.0
    for count in range(trials):
        if tail <= chance:
            return count
        tail -= math.comb(trials, count) * rate**count * (1 - rate) ** (trials - count)
    return trials
