"""Rows of eight float32 as one value in a kernel, held in vector registers. A patch has eight rows.

Loops over eight numbers are too short for LLVM to vectorise. These values are `Lanes`, so arithmetic acts on
every entry. Nothing here checks bounds, and arrays must be C-contiguous.

The functions without a body exist only inside kernels. `compiler/patch.py` and `compiler/transforms.py`
define them.
"""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.dct import SIDE
from elastica_cli.jit.lanes import Lanes, Number

# The number of entries in a patch.
LANES = SIDE * SIDE
# `labelled` stores a label under this limit in the lowest bits of each number. A search has fewer places.
LABELS = 2048

# A number of rows as a kernel needs it: a tuple of that length, which is known at compile time.
Height = tuple[int, ...]


def height(rows: int) -> Height:
    return (0,) * rows


ONE_ROW = height(1)
HALF_PATCH = height(SIDE // 2)
PATCH = height(SIDE)


def blank(rows: Height) -> Lanes:
    """Return so many rows of zeros."""


def get(array: Array, at: int, rows: Height) -> Lanes:
    """Load the rows that follow each other from `array.flat[at]` on."""


def put(array: Array, at: int, lanes: Lanes) -> None:
    """Store rows one after another from `array.flat[at]` on: the inverse of `get`."""


def cut(array: Array, at: int, stride: int, rows: Height) -> Lanes:
    """Load the rows that begin at `array.flat[at]`, and lie `stride` entries apart."""


def paste(array: Array, at: int, stride: int, patch: Lanes) -> None:
    """Store a patch with its rows `stride` entries apart, from `array.flat[at]` on: the inverse of `cut`."""


def prefetch(array: Array, at: int) -> None:
    """Ask the processor to bring `array.flat[at]` into its cache. It may lie outside the array."""


def transposed(patch: Lanes) -> Lanes:
    """Return the patch with its rows and columns exchanged."""


def tiled(row: Lanes) -> Lanes:
    """Return a patch whose rows are all `row`."""


def sum_of_rows(lanes: Lanes) -> Lanes:
    """Return the sum down each column, as one row."""


def labelled(patch: Lanes, first: int) -> Lanes:
    """Return the patch with the labels `first`, `first` + 1, ... in the lowest bits of its entries.

    The bits of positive floats order as the floats do, so the least entry then also says which it is.
    """


def least_rows(patch: Lanes, floor: int) -> Lanes:
    """Return, down each column of a `labelled` patch, the least entry whose bits are at least `floor`."""


def least_from(array: Array, rows: int, floor: int) -> Number:
    """Return the bits of the least entry whose bits are at least `floor`, in an array's first `rows` rows."""


def dct(patch: Lanes) -> Lanes:
    """Return the orthonormal DCT down each column."""


def inverse_dct(patch: Lanes) -> Lanes:
    """Return the inverse of `dct`."""


def haar(lanes: Lanes) -> Lanes:
    """Return Haar's transform down each column: the sum, and the differences between ever smaller halves."""


def inverse_haar(lanes: Lanes) -> Lanes:
    """Return the inverse of `haar`."""


def haar_gains(rows: int) -> Array:
    """For each result of `haar` on so many rows, its power over that of the orthonormal transform.

    `haar` saves time by not scaling its results, so this is the number of rows that went into each.
    """
    levels = [max(index.bit_length() - 1, 0) for index in range(rows)]
    return np.array([rows >> level for level in levels], np.float32)
