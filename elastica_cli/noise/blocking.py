"""The error that JPEG left in a smooth image, read from the steps between its 8×8 blocks.

JPEG wipes out the high frequencies, at which noise is measured, and adds a new error at the low ones.
Deblurring that trusted the measurement would blow up that error.
"""

import math

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.quantiles import median
from elastica_cli.jit import threads

# The side of JPEG's blocks, in pixels.
PERIOD = 8
# At most this many rows are read, and each must cross at least this many blocks.
_MOST_LINES = 512
_LEAST_BLOCKS = 4
# Noise alone makes the power at one phase of the grid exceed the median by less than this factor.
_CHANCE = 1.25


def blocking_sigma(planes: Planes) -> float:
    """Return the standard deviation of the error, or zero unless both rows and columns show a grid."""
    variances = threads.parallel_map(_step_variance, (planes, planes.swapaxes(1, 2)))
    return float(np.sqrt(min(variances)))


def _step_variance(planes: Planes) -> float:
    """Return the variance of the error that the steps along the rows imply."""
    _, rows, columns = planes.shape
    blocks = (columns - 3) // PERIOD
    if blocks < _LEAST_BLOCKS:
        return 0.0
    lines = np.ascontiguousarray(planes[:, :: math.ceil(rows / _MOST_LINES)])
    powers = []
    for plane in lines:
        # A third difference ignores shading.
        steps = np.diff(plane, 3)[:, : blocks * PERIOD]
        powers.append(np.einsum("lx,lx->x", steps, steps, dtype=np.float64) / len(steps))
    by_column = np.mean(powers, axis=0)
    # The median keeps a single straight edge from passing for a grid.
    by_phase = median(by_column.reshape(blocks, PERIOD), axis=0)
    excess = max(by_phase.max() - _CHANCE * median(by_phase), 0)
    # Across a step between two independent errors, a third difference has 8 times their variance.
    return excess / 8
