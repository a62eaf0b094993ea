"""Several numbers that a kernel treats as one: its lanes, held in vector registers.

A root search for each pixel is too branched a loop for the auto-vectoriser. With lanes it is written as
scalar code, with `where` in place of `if`. Arithmetic, comparisons, `abs`, `min` and `max` act on each lane.
A plain number takes the precision of the lanes beside it, so a literal never widens a float32 kernel.

These functions exist only inside kernels. `compiler/lanes.py` defines them.
"""

from typing import Any

from llvmlite import binding as llvm

from elastica_cli.core.arrays import Array

# The lanes of a span: a cache line of float32.
WIDTH = 16
# The lanes of `count_from` and `gather`: one register, so that long kernels spill less.
NARROW = 16 if llvm.get_host_cpu_features().get("avx512f") else 8

# For annotations: lanes, and a plain number in their precision.
Lanes = Any
Number = Any


def zeros() -> Lanes:
    """Return sixteen float32 zeros."""


def full_like(like: Lanes, number: Number) -> Lanes:
    """Return one number in every lane, in the precision of `like`."""


def count_from(first: int) -> Lanes:
    """Return the `NARROW` indices first, first + 1, and so on."""


def count_span_from(first: int) -> Lanes:
    """Return the `WIDTH` indices first, first + 1, and so on."""


def where(mask: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    """Return `yes` in the lanes of the mask, and `no` in the others."""


def any_lane(mask: Lanes) -> Number:
    """Return whether the mask is true in any lane."""


def total(lanes: Lanes) -> Number:
    """Return the sum of the lanes, added in a fixed order."""


def largest(lanes: Lanes) -> Number:
    """Return the largest of the lanes, which are floats."""


def rsqrt(x: Lanes) -> Lanes:
    """Return 1 / √x to within a few units in the last place, for x in float32's normal range."""


def gather(array: Array, indices: Lanes) -> Lanes:
    """Return array.flat[indices], of a C-contiguous array. The indices are not checked."""


def every_third(array: Array, first: int) -> Lanes:
    """Return what `gather` gives for first, first + 3, and so on, but far sooner."""


def scatter(array: Array, indices: Lanes, lanes: Lanes) -> None:
    """Set array.flat[indices] = lanes, in a C-contiguous array. The indices are not checked."""
