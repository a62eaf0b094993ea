"""Whether two pages of a stack show much the same thing, with much the same noise."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.features import FINE, coefficients, spread_corners
from elastica_cli.stages.noise.windows import SHRINK, shrunk

# The least correlation of their content, and the greatest ratio of their noise's deviations.
_ALIKE, _SAME_NOISE = 0.5, 1.4


class Glimpse(NamedTuple):
    small: Array
    # Of the finest frequencies in an ordinary block.
    variance: float

    @classmethod
    def of(cls, planes: Planes) -> "Glimpse":
        grey = planes.mean(axis=0)
        blocks = np.lib.stride_tricks.sliding_window_view(grey, (SIDE, SIDE))[
            *spread_corners(grey.shape, 400).T
        ]
        powers = (coefficients(blocks) ** 2 @ FINE[:, 4:]).mean(axis=1)
        return cls(shrunk(shrunk(grey[None])), float(np.median(powers[powers > 0])) if powers.any() else 0.0)

    def matches(self, other: "Glimpse") -> bool:
        low, high = sorted((self.variance, other.variance))
        # Pages that show only noise match too. If it is correlated, shrinking leaves several times its share.
        allowed = (1 - _ALIKE) * (self.small.var() + other.small.var()) + 16 * high / SHRINK**4
        return bool(high <= _SAME_NOISE**2 * low and np.var(self.small - other.small) <= allowed)
