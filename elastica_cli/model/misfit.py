"""The squared misfit between two images, which a log measures at every iteration."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.jit.decorators import summing_kernel


def squared_misfit(u: Planes, observed: Planes, weight: Array, window: Window) -> float:
    """Return Σ weight (u − observed)² over a window, in float64. `weight` is (rows, columns)."""
    top, bottom, _ = window[0].indices(u.shape[1])
    left, right, _ = window[1].indices(u.shape[2])
    u, observed, weight = (np.require(each, requirements=["C", "W"]) for each in (u, observed, weight))
    return _sum(u, observed, weight, top, bottom, left, right)


@summing_kernel
def _sum(u: Planes, observed: Planes, weight: Array, top: int, bottom: int, left: int, right: int) -> float:
    total = 0.0
    for channel in range(len(u)):
        for row in range(top, bottom):
            values = u[channel, row, left:right]
            targets = observed[channel, row, left:right]
            weights = weight[row, left:right]
            for column in range(len(values)):
                misfit = np.float64(values[column]) - targets[column]
                total += weights[column] * misfit * misfit
    return total
