"""The squared misfit of two images, in double precision and with the same bits on any number of threads."""

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import summing_kernel


def squared_misfit(u: Planes, observed: Planes, weight: Array, window: Window = WHOLE) -> float:
    """Return Σ weight (u − observed)² over a window. `weight` is (rows, columns)."""
    rows = range(u.shape[1])[window[0]]
    columns = range(u.shape[2])[window[1]]
    u, observed, weight = (np.require(each, requirements=["C", "W"]) for each in (u, observed, weight))
    sums = np.zeros(u.shape[:2])

    def sum_band(band: tuple[int, int]) -> None:
        top, bottom = band
        _row_sums(
            u, observed, weight, rows.start + top, rows.start + bottom, columns.start, columns.stop, sums
        )

    threads.parallel_map(sum_band, threads.bands(len(rows), len(columns)))
    return float(sums.sum())


@summing_kernel
def _row_sums(
    u: Planes, observed: Planes, weight: Array, top: int, bottom: int, left: int, right: int, sums: Array
) -> None:
    for channel in range(len(u)):
        for row in range(top, bottom):
            values = u[channel, row, left:right]
            targets = observed[channel, row, left:right]
            weights = weight[row, left:right]
            total = 0.0
            for column in range(len(values)):
                misfit = np.float64(values[column]) - targets[column]
                total += weights[column] * misfit * misfit
            sums[channel, row] = total
