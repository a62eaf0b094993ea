"""Local means and neighbourhoods, in NumPy alone: SciPy takes too long to import."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, copy_into

# The factor by which a copy is shrunk, to see what is wider than a block.
SHRINK = 4
# A local mean is over two boxes of this reach in that copy. They stay within a tile's margin.
_LOCAL_REACH = 3
# Wrong values are replaced this many rows at a time, which bounds the memory.
_BAND_ROWS = 128
# The weights of a wrong value's neighbours.
_NEARNESS = np.array([[1, 3, 1], [3, 0, 3], [1, 3, 1]], np.float32)


def box_mean(values: Array, reach: int) -> Array:
    """Return the mean over a square of side 2 · `reach` + 1 on the last two axes, with mirrored borders."""
    side = 2 * reach + 1
    margins = [(0, 0)] * (values.ndim - 2) + [(reach, reach)] * 2
    sums = np.pad(values.astype(np.float32, copy=False), margins, "symmetric")
    for axis in -1, -2:
        sums = np.moveaxis(_running_sums(np.moveaxis(sums, axis, 0), side), 0, axis)
    return sums / np.float32(side**2)


def _running_sums(values: Array, length: int) -> Array:
    """Return the sums of `length` entries in a row along the first axis, from those of half as many."""
    if length == 1:
        return values
    half = length // 2
    count = len(values) - length + 1
    halves = _running_sums(values, half)
    sums = halves[:count] + halves[half : half + count]
    if length % 2:
        sums += values[length - 1 :]
    return sums


def shrunk(planes: Array) -> Array:
    """Return the mean of each square of `SHRINK` × `SHRINK` pixels in (channels, rows, columns)."""
    channels, rows, columns = planes.shape
    padded = np.pad(planes, [(0, 0), (0, -rows % SHRINK), (0, -columns % SHRINK)], "symmetric")
    row_sums = padded.reshape(channels, -1, SHRINK, padded.shape[2]).sum(axis=2)
    sums = np.add.reduce([row_sums[:, :, first::SHRINK] for first in range(SHRINK)])
    return sums / np.float32(SHRINK**2)


def enlarged(small: Array, shape: tuple[int, ...]) -> Array:
    """Return a shrunk copy at the `shape` that it had before, by linear interpolation."""
    for axis in 2, 1:
        last = small.shape[axis] - 1
        places = np.clip((np.arange(shape[axis]) + 0.5) / SHRINK - 0.5, 0, last)
        before = places.astype(int)
        after = np.minimum(before + 1, last)
        fraction = (places % 1).astype(np.float32)
        if axis == 1:
            fraction = fraction[:, None]
        small = small.take(before, axis) * (1 - fraction) + small.take(after, axis) * fraction
    return small


def smooth_mean(planes: Array) -> Array:
    """Return each channel's mean over regions in which noise averages out, as a shrunk copy."""
    return box_mean(box_mean(shrunk(planes), _LOCAL_REACH), _LOCAL_REACH)


def local_mean(planes: Array) -> Array:
    """Return `smooth_mean` at every pixel."""
    return enlarged(smooth_mean(planes), planes.shape)


def windows_at(plane: Array, rows: Array, columns: Array, reach: int) -> Array:
    """Return the square around each of some pixels, as (pixels, side, side), with mirrored borders."""
    offsets = np.arange(-reach, reach + 1)
    down = _mirrored(rows[:, None] + offsets, plane.shape[0])
    across = _mirrored(columns[:, None] + offsets, plane.shape[1])
    return plane[down[:, :, None], across[:, None]]


def _mirrored(indices: Array, length: int) -> Array:
    last = length - 1
    return np.clip(last - np.abs(last - np.abs(indices)), 0, last)


def sampled_windows(planes: Array, count: int) -> Array:
    """Return about `count` windows of 3×3 pixels from all over the image, as (channels, rows, columns, 9)."""
    step = math.ceil(math.sqrt(planes.size / count))
    windows = sliding_window_view(planes, (3, 3), axis=(1, 2))[:, ::step, ::step]
    return windows.reshape(*windows.shape[:3], 9)


def patch_over(planes: Array, wrong: Array, *, out: Array | None = None) -> Array:
    """Give each wrong value the mean of its sound neighbours, so that the noise can be measured around it.

    `wrong` has the shape of `planes`. A value with no sound neighbour gets about its channel's median.
    """
    out = copy_into(out, planes)
    for plane, mask in zip(out, wrong, strict=True):
        median = np.median(plane[::4, ::4])
        for top in range(0, len(plane), _BAND_ROWS):
            rows, columns = np.nonzero(mask[top : top + _BAND_ROWS])
            rows += top
            weights = ~windows_at(mask, rows, columns, 1) * _NEARNESS
            sums = np.einsum("nij,nij->n", weights, windows_at(plane, rows, columns, 1))
            plane[rows, columns] = (sums + 1e-6 * median) / (weights.sum(axis=(1, 2)) + 1e-6)
    return out
