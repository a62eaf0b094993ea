"""SSIM by a kernel, for a restoration, which may measure it at every iteration.

It is several times as fast as `metrics.ssim` alone. That stays in NumPy, so that the command `metrics`,
which often runs on a fresh machine in CI, has nothing to compile.
"""

import math

import numpy as np

from elastica_cli import metrics
from elastica_cli.core.arrays import Array
from elastica_cli.jit.decorators import inline, summing_kernel
from elastica_cli.metrics import WINDOW_SIDE, Taps

_similarity = inline(metrics.similarity)


def ssim(image: Array, reference: Array, peak: float) -> float:
    """Return `metrics.ssim`."""
    return metrics.ssim(image, reference, peak, _sum_similarity)


def _sum_similarity(values: Array, clean: Array, window: Taps) -> tuple[float, float]:
    """The kernel takes whole windows of finite values. NumPy takes the rest."""
    rows, columns = values.shape
    total = math.nan
    if min(rows, columns) >= WINDOW_SIDE:
        total = _sum_whole_windows(values, clean, tuple(window[0]), np.empty((4, WINDOW_SIDE + 1, columns)))
    if not math.isfinite(total):
        return metrics.sum_similarity(values, clean, window)
    return total, (rows - WINDOW_SIDE + 1) * (columns - WINDOW_SIDE + 1)


@summing_kernel
def _sum_whole_windows(values: Array, clean: Array, taps: tuple[float, ...], scratch: Array) -> float:
    """Filter each row's four moments along it, and then down the columns.

    `scratch` is (4, 12, columns). For each moment it has the latest rows as a ring, and one to work in.
    """
    rows, columns = values.shape
    means, clean_means, products, squares = scratch[0], scratch[1], scratch[2], scratch[3]
    product = products[WINDOW_SIDE]
    square = squares[WINDOW_SIDE]
    total = 0.0
    for row in range(rows):
        u = values[row]
        c = clean[row]
        for column in range(columns):
            product[column] = u[column] * c[column]
            square[column] = u[column] * u[column] + c[column] * c[column]
        place = row % WINDOW_SIDE
        _filter_along(u, taps, means[place])
        _filter_along(c, taps, clean_means[place])
        _filter_along(product, taps, products[place])
        _filter_along(square, taps, squares[place])

        top = row + 1 - WINDOW_SIDE
        if top >= 0:
            for column in range(columns - WINDOW_SIDE + 1):
                total += _similarity(
                    _filter_down(means, top, column, taps),
                    _filter_down(clean_means, top, column, taps),
                    _filter_down(products, top, column, taps),
                    _filter_down(squares, top, column, taps),
                )
    return total


@inline
def _filter_along(row: Array, taps: tuple[float, ...], out: Array) -> None:
    for left in range(len(row) - WINDOW_SIDE + 1):
        total = 0.0
        for offset in range(WINDOW_SIDE):
            # An unsigned index needs no check for being negative, which would keep the loop from vectorising.
            total += taps[offset] * row[np.uintp(left + offset)]
        out[left] = total


@inline
def _filter_down(ring: Array, top: int, column: int, taps: tuple[float, ...]) -> float:
    total = 0.0
    for offset in range(WINDOW_SIDE):
        total += taps[offset] * ring[(top + offset) % WINDOW_SIDE, column]
    return total
