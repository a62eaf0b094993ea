"""Local means and neighbourhoods."""

import math
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, copy_into
from elastica_cli.core.quantiles import median
from elastica_cli.filters import box_mean

# The factor by which a copy is shrunk, to see what is wider than a block.
SHRINK = 4
# A local mean is over two boxes of this reach in that copy. They stay within a tile's margin.
_LOCAL_REACH = 3
# Wrong values are replaced this many rows at a time, which bounds the memory.
_BAND_ROWS = 128
# The weights of a wrong value's neighbours.
_NEARNESS = np.array([[1, 3, 1], [3, 0, 3], [1, 3, 1]], np.float32)


def shrunk(planes: Array) -> Array:
    """Return the mean of each square of `SHRINK` × `SHRINK` pixels in (channels, rows, columns)."""
    channels, rows, columns = planes.shape
    if rows % SHRINK or columns % SHRINK:
        planes = np.pad(planes, [(0, 0), (0, -rows % SHRINK), (0, -columns % SHRINK)], "symmetric")
    row_sums = planes.reshape(channels, -1, SHRINK, planes.shape[2]).sum(axis=2)
    sums = reduce(np.add, (row_sums[:, :, first::SHRINK] for first in range(SHRINK)))
    return sums / np.float32(SHRINK**2)


def enlarged(small: Array, shape: tuple[int, ...]) -> Array:
    """Return a shrunk copy at the `shape` that it had before, by linear interpolation."""
    wider = _enlarged_down(small.swapaxes(1, 2), shape[2]).swapaxes(1, 2)
    return _enlarged_down(np.ascontiguousarray(wider), shape[1])


def _enlarged_down(small: Array, rows: int) -> Array:
    channels, small_rows, columns = small.shape
    padded = np.concatenate([small[:, :1], small, small[:, -1:]], axis=1)
    steps = padded[:, 1:] - padded[:, :-1]
    # Between the middles of two squares lie `SHRINK` rows.
    fractions = (np.arange(SHRINK, dtype=np.float32)[:, None] + 0.5) / SHRINK
    large = np.multiply(steps[:, :, None], fractions, order="C")
    large += padded[:, :-1, None]
    return large.reshape(channels, (small_rows + 1) * SHRINK, columns)[:, SHRINK // 2 :][:, :rows]


def smooth_mean(planes: Array) -> Array:
    """Return each channel's mean over regions in which noise averages out, as a shrunk copy."""
    return box_mean(box_mean(shrunk(planes), _LOCAL_REACH), _LOCAL_REACH)


def local_mean(planes: Array) -> Array:
    """Return `smooth_mean` at every pixel."""
    return enlarged(smooth_mean(planes), planes.shape)


def windows_at(plane: Array, rows: Array, columns: Array, reach: int) -> Array:
    """Return the square around each of some pixels, as (pixels, side, side), with mirrored borders."""
    offsets = np.arange(-reach, reach + 1)
    height, width = plane.shape
    # Clipping spoils only the squares on the border, which are then cut out again with more care.
    places = (rows * width + columns)[:, None] + np.add.outer(offsets * width, offsets).ravel()
    squares = plane.take(places, mode="clip").reshape(len(rows), len(offsets), len(offsets))
    on_border = (rows < reach) | (rows >= height - reach) | (columns < reach) | (columns >= width - reach)
    down = _mirrored(rows[on_border, None] + offsets, height)
    across = _mirrored(columns[on_border, None] + offsets, width)
    squares[on_border] = plane[down[:, :, None], across[:, None]]
    return squares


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
        usual = median(plane[::4, ::4])
        for top in range(0, len(plane), _BAND_ROWS):
            rows, columns = np.nonzero(mask[top : top + _BAND_ROWS])
            rows += top
            weights = ~windows_at(mask, rows, columns, 1) * _NEARNESS
            sums = np.einsum("nij,nij->n", weights, windows_at(plane, rows, columns, 1))
            plane[rows, columns] = (sums + 1e-6 * usual) / (weights.sum(axis=(1, 2)) + 1e-6)
    return out
