"""Linear filters on float32 planes: mixing their channels, and local means on their last two axes.

SciPy has the same, but takes ten times as long, and longer to import than a small image takes to restore.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit.decorators import kernel
from elastica_cli.jit.patch import HALF_PATCH, LANES, blank, get, put

# How an image continues past its border, in the words of `numpy.pad`: mirrored, or with its last pixels.
Border = Literal["symmetric", "edge"]

# The kernels work on this many pixels at once. At a row's end, they overlap those before them.
_RUN = LANES // 2


def mix(matrix: Array, planes: Planes, *, out: Planes | None = None) -> Planes:
    """Apply `matrix` to the channels of every pixel. Without `out`, the identity returns `planes` itself.

    `out` must be C-contiguous.
    """
    if out is None and np.array_equal(matrix, np.eye(len(planes))):
        return planes
    factors = np.array(matrix, np.float32, order="C")
    if planes.dtype != np.float32 or planes[0].size < _RUN:
        return np.einsum("kc,c...->k...", factors, planes, out=out, casting="same_kind")
    if out is None:
        out = np.empty((len(matrix), *planes.shape[1:]), np.float32)
    _mix(factors, _for_kernel(planes).reshape(len(planes), -1), out.reshape(len(matrix), -1))
    return out


def box_mean(values: Array, reach: int) -> Array:
    """Return the mean over a square of side 2 · `reach` + 1."""
    taps = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return correlate(values, taps, taps)


def gaussian_mean(values: Array, sigma: float, cutoff: float = 4, border: Border = "symmetric") -> Array:
    """Return the mean under a Gaussian that is cut off at `cutoff` standard deviations."""
    taps = gaussian_taps(sigma, cutoff)
    return correlate(values, taps, taps, border)


def gaussian_gradient(values: Array, sigma: float) -> tuple[Array, Array]:
    """Return the slopes of `gaussian_mean`, down and across."""
    taps = gaussian_taps(sigma)
    slope = taps * (np.arange(len(taps)) - len(taps) // 2) / sigma**2
    return correlate(values, slope, taps), correlate(values, taps, slope)


def gaussian_taps(sigma: float, cutoff: float = 4) -> Array:
    """Return an odd number of a Gaussian's values, which sum to 1."""
    reach = int(cutoff * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return taps / taps.sum()


def correlate(values: Array, down: Array, across: Array, border: Border = "symmetric") -> Array:
    """Return the correlation with an odd number of taps `down` the columns, and then `across` the rows."""
    rows, columns = values.shape[-2:]
    if columns < _RUN:
        wider = values.take(_sources(columns, 0, _RUN + len(across) // 2, border), axis=-1)
        return np.ascontiguousarray(correlate(wider, down, across, border)[..., :columns])

    row_sources = _sources(rows, len(down) // 2, len(down) // 2, border)
    column_sources = _sources(columns, len(across) // 2, len(across) // 2, border)
    out = np.empty(values.shape, np.float32)
    _correlate(
        _for_kernel(values).reshape(-1, rows, columns),
        (_for_kernel(down), _for_kernel(across)),
        (row_sources, column_sources),
        np.empty(len(column_sources), np.float32),
        out.reshape(-1, rows, columns),
    )
    return out


def _for_kernel(values: Array) -> Array:
    """Any other type or layout would compile the kernel again."""
    values = np.ascontiguousarray(values, np.float32)
    return values if values.flags.writeable else values.copy()


@lru_cache(maxsize=256)
def _sources(length: int, before: int, after: int, border: Border) -> Array:
    """Return which pixel of a line lies at each place, once the line has a margin at each end."""
    return np.pad(np.arange(length), (before, after), border)


@kernel
def _mix(matrix: Array, lines: Array, out: Array) -> None:
    length = lines.shape[1]
    for run in range(0, length, _RUN):
        first = min(run, length - _RUN)
        for mixture in range(len(out)):
            total = blank(HALF_PATCH)
            for channel in range(len(lines)):
                total += matrix[mixture, channel] * get(lines, channel * length + first, HALF_PATCH)
            put(out, mixture * length + first, total)


@kernel
def _correlate(
    planes: Planes, taps: tuple[Array, Array], sources: tuple[Array, Array], line: Array, out: Planes
) -> None:
    """`line` holds one row between the two passes, with its margins."""
    count, rows, columns = planes.shape
    down, across = taps
    row_sources, column_sources = sources
    margin = len(across) // 2
    for top in range(0, count * rows, rows):
        for row in range(rows):
            for run in range(0, columns, _RUN):
                left = min(run, columns - _RUN)
                total = blank(HALF_PATCH)
                for tap in range(len(down)):
                    source = top + row_sources[np.uintp(row + tap)]
                    total += down[tap] * get(planes, source * columns + left, HALF_PATCH)
                put(line, margin + left, total)

            for before in range(margin):
                after = margin + columns + before
                line[before] = line[margin + column_sources[before]]
                line[after] = line[margin + column_sources[after]]

            for run in range(0, columns, _RUN):
                left = min(run, columns - _RUN)
                total = blank(HALF_PATCH)
                for tap in range(len(across)):
                    total += across[tap] * get(line, left + tap, HALF_PATCH)
                put(out, (top + row) * columns + left, total)
