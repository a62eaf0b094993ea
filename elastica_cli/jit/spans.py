"""Walking along a row sixteen pixels at a time, in kernels.

    for j in spans(row):
        out[j] = row[j - 1] + row[j + 1]

Here `row[j]` is the lanes of `row[j : j + 16]`, so a stencil reads as it would for one pixel. Unlike the
auto-vectoriser this needs no checks for overlap and no loop for the remainder, and it uses the widest
registers. In return rows must be padded, as `padded_rows` makes them. Nothing checks bounds.
"""

import math
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.jit.lanes import WIDTH


def aligned_zeros(shape: tuple[int, ...], aligned_entry: int = 0) -> Array:
    """Return float32 zeros whose flat entry `aligned_entry` starts a cache line.

    Vectors that are loaded from there on do not straddle two lines.
    """
    return _aligned(np.zeros(math.prod(shape) + WIDTH, np.float32), aligned_entry).reshape(shape)


def aligned_empty(shape: tuple[int, ...]) -> Array:
    """Return a float32 array that starts a cache line, and is not yet filled."""
    return _aligned(np.empty(math.prod(shape) + WIDTH, np.float32), 0).reshape(shape)


def _aligned(memory: Array, entry: int) -> Array:
    skip = (-memory.ctypes.data // memory.itemsize - entry) % WIDTH
    return memory[skip : skip - WIDTH]


def padded_rows(shape: tuple[int, ...], columns: int) -> Array:
    """Return an array of `shape` rows of zeros, each for `columns` pixels from index 1.

    Kernels overwrite the padding after the pixels with junk.
    """
    span_count = math.ceil(columns / WIDTH)
    return aligned_zeros((*shape, (span_count + 1) * WIDTH), aligned_entry=1)


def spans(row: Array) -> Any:
    """In a kernel, iterate over the spans that cover the pixels of a padded row."""


def position(span: Any) -> Any:
    """In a kernel, return the index of a span's first entry, as a number."""
