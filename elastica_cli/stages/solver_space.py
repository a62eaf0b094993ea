"""The values that the solver works on: the planes themselves, their logarithm, or opponent colours."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.colour import mix, opponent

# Keeps the logarithm of black finite: one 8-bit level.
DARK = np.float32(1 / 255)


def log_deviation(sigma: float) -> float:
    """The deviation of the logarithm of gamma-distributed speckle whose own deviation is `sigma`."""
    return math.sqrt(sigma**2 + sigma**4 / 2)


def log_bias(sigma: float) -> float:
    """The factor by which averaging the logarithm of such speckle darkens a picture."""
    return math.exp(sigma**2 / 2 + sigma**4 / 12)


class Space:
    def __init__(self, channels: int, hardness: Array | None = None, log: bool = False) -> None:
        """`hardness` selects opponent colours, and says how much harder than the first each is smoothed.

        The regulariser grows in proportion to the values and the data term with their square, so a
        channel that is scaled down is smoothed harder by the same weights.
        """
        self.matrix = np.eye(channels) if hardness is None else opponent(channels) / hardness[:, None]
        self.inverse, self.log = np.linalg.inv(self.matrix), log

    def enter(self, planes: Planes) -> Planes:
        return np.ascontiguousarray(
            mix(self.matrix, np.log(np.maximum(planes, 0) + DARK) if self.log else planes)
        )

    def leave(self, u: Planes) -> Planes:
        planes = mix(self.inverse, u)
        return np.exp(planes) - DARK if self.log else planes
