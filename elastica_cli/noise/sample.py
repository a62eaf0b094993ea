"""The sample of blocks that the noise estimator looks at. Its size does not grow with the image's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.noise.windows import SHRINK

# The number of blocks in a sample, and the fewest from which noise is estimated.
BLOCKS = 1200
_LEAST_BLOCKS = 8
# Where pixels are ignored, this many times as many places are tried.
_SPARE_PLACES = 8
# The side of a block's surroundings, in pixels, before they are shrunk.
_SURROUNDINGS = SIDE * SHRINK
# So many blocks' surroundings stay in the processor's cache.
_BLOCKS_AT_ONCE = 64
# Averages each run of `SHRINK` pixels in a row of the surroundings.
_SHRINK_ROW = (np.repeat(np.eye(SIDE), SHRINK, axis=0) / SHRINK).astype(np.float32)
# The steps of the R2 sequence: the inverse of the plastic number, and of its square.
_R2_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


@dataclass(frozen=True)
class Sample:
    """Blocks from all over an image. Each block stands for one of the channels, in turn."""

    pixels: Array  # (blocks, channels, 8, 8)
    # The 32×32 pixels around each block, shrunk to 8×8. They show noise that is wider than a block.
    surroundings: Array
    # The 16×16 pixels around each block, in whose spectrum the peaks of a halftone screen stand apart.
    windows: Array
    # The row and column of each block's first pixel, as (blocks, 2).
    corners: Array
    # The image's rows and columns.
    shape: tuple[int, ...]

    @classmethod
    def at(cls, planes: Planes, corners: Array) -> "Sample":
        """Cut the blocks whose first pixels are `corners` out of (channels, rows, columns)."""
        shape = planes.shape[1:]
        if min(shape) < _SURROUNDINGS:
            margins = [(0, max(_SURROUNDINGS - length, 0)) for length in shape]
            planes = np.pad(planes, [(0, 0), *margins], "symmetric")
        last_corner = np.subtract(planes.shape[1:], _SURROUNDINGS)
        wide_corners = np.clip(corners - (_SURROUNDINGS - SIDE) // 2, 0, last_corner)
        pixels = _squares(planes, corners, SIDE)
        windows = _squares(planes, wide_corners + SIDE, 2 * SIDE)
        surroundings = np.empty_like(pixels)
        for first in range(0, len(corners), _BLOCKS_AT_ONCE):
            batch = slice(first, first + _BLOCKS_AT_ONCE)
            wide = _squares(planes, wide_corners[batch], _SURROUNDINGS)
            surroundings[batch] = _SHRINK_ROW.T @ wide @ _SHRINK_ROW
        return cls(pixels, surroundings, windows, corners, shape)

    @classmethod
    def joined(cls, samples: "list[Sample]") -> "Sample":
        """Return one sample with the blocks of several images of the same shape."""
        return cls(
            pixels=np.concatenate([sample.pixels for sample in samples]),
            surroundings=np.concatenate([sample.surroundings for sample in samples]),
            windows=np.concatenate([sample.windows for sample in samples]),
            corners=np.concatenate([sample.corners for sample in samples]),
            shape=samples[0].shape,
        )

    def of_channels(self, channels: list[int]) -> "Sample":
        """Return the same blocks with only these channels."""
        if channels == list(range(self.pixels.shape[1])):
            return self
        return self.mapped(lambda blocks: blocks[:, channels])

    def in_grey(self) -> "Sample":
        """Return the same blocks with one channel, the mean of all."""
        return self.mapped(lambda blocks: blocks.mean(axis=1, keepdims=True))

    def mapped(self, change: Callable[[Array], Array]) -> "Sample":
        """Return the same blocks after a change to each array of (blocks, channels, rows, columns)."""
        return Sample(
            change(self.pixels), change(self.surroundings), change(self.windows), self.corners, self.shape
        )

    @property
    def channel(self) -> Array:
        """The channel that each block stands for."""
        count, channels = self.pixels.shape[:2]
        return np.arange(count) % channels

    @cached_property
    def channel_windows(self) -> Array:
        """Each block's window in the channel that it stands for, as (blocks, 256)."""
        count = len(self.windows)
        return self.windows[np.arange(count), self.channel].reshape(count, -1)

    @cached_property
    def values(self) -> Array:
        """Each block's pixels in the channel that it stands for, as (blocks, 64)."""
        count = len(self.pixels)
        return self.pixels[np.arange(count), self.channel].reshape(count, -1)


def sample_of(planes: Planes, ignore: Array | None, part: int = 0, parts: int = 1) -> Sample | None:
    """Sample blocks that have no pixel where `ignore` is True. Return None if there are too few.

    The frames of a stack each give one `part` of so many `parts`, to be joined into one sample.
    """
    shape = planes.shape[1:]
    if min(shape) < SIDE:
        return None
    places = (shape[0] - SIDE + 1) * (shape[1] - SIDE + 1)
    count = min(BLOCKS, places)
    if ignore is None:
        corners = spread_corners(shape, count)
    else:
        corners = spread_corners(shape, _SPARE_PLACES * count)
        ignored = sliding_window_view(ignore, (SIDE, SIDE))[*corners.T].any(axis=(1, 2))
        corners = corners[~ignored][:count]
    if len(corners) < _LEAST_BLOCKS * parts:
        return None
    return Sample.at(planes, corners[part::parts])


def spread_corners(shape: tuple[int, ...], count: int) -> Array:
    """Return the first pixels of `count` blocks, as (count, 2), spread evenly over an image of this shape.

    They follow the R2 sequence (Roberts, 2018), and so lie on no grid that a screen or JPEG could share.
    """
    fractions = (0.5 + np.arange(count)[:, None] * _R2_STEPS) % 1
    return (fractions * (np.array(shape) - SIDE + 1)).astype(int)


def _squares(planes: Planes, corners: Array, side: int) -> Array:
    """Return the squares that start at `corners`, as (squares, channels, side, side)."""
    everywhere = sliding_window_view(planes, (side, side), (1, 2))
    return everywhere.transpose(1, 2, 0, 3, 4)[*corners.T]
