"""The definitions of the DCT and of Haar's transform in `jit/patch.py`.

They add and scale whole rows, so no lane ever moves. Each halves its work by taking the sums and
differences of pairs of rows, and then transforms the sums in the same way.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.dct import DCT, SIDE
from elastica_cli.jit import patch as declared
from elastica_cli.jit.compiler.intrinsics import Definition, defines
from elastica_cli.jit.compiler.patch import ROW, joined, rows_of

# LLVM vectors of eight.
Rows = list[Any]


def _multiply(builder: Any, matrix: Array, rows: Rows) -> Rows:
    """The product of a constant matrix and the rows."""

    def scaled(row: Any, factor: float) -> Any:
        return builder.fmul(row, ROW([float(np.float32(factor))] * SIDE))

    return [reduce(builder.fadd, map(scaled, rows, factors)) for factors in matrix]


def _butterflies(builder: Any, first: Rows, second: Rows) -> tuple[Rows, Rows]:
    """The sums and the differences of pairs of rows."""
    sums = list(map(builder.fadd, first, second))
    differences = list(map(builder.fsub, first, second))
    return sums, differences


def _dct(builder: Any, rows: Rows, matrix: Array = DCT) -> Rows:
    """The orthonormal DCT. Its even cosines are symmetric about the middle, and its odd ones change sign."""
    if len(rows) == 1:
        return _multiply(builder, matrix, rows)
    half = len(rows) // 2
    sums, differences = _butterflies(builder, rows[:half], rows[half:][::-1])
    coefficients = list(rows)
    coefficients[::2] = _dct(builder, sums, matrix[::2, :half])
    coefficients[1::2] = _multiply(builder, matrix[1::2, :half], differences)
    return coefficients


def _inverse_dct(builder: Any, rows: Rows, matrix: Array = DCT) -> Rows:
    if len(rows) == 1:
        return _multiply(builder, matrix, rows)
    half = len(rows) // 2
    even = _inverse_dct(builder, rows[::2], matrix[::2, :half])
    odd = _multiply(builder, matrix[1::2, :half].T, rows[1::2])
    first_half, mirrored_half = _butterflies(builder, even, odd)
    return first_half + mirrored_half[::-1]


def _haar(builder: Any, rows: Rows) -> Rows:
    """The sum of all rows, and then the differences between ever smaller halves. See `haar_gains`."""
    if len(rows) == 1:
        return rows
    sums, differences = _butterflies(builder, rows[::2], rows[1::2])
    return _haar(builder, sums) + differences


def _inverse_haar(builder: Any, rows: Rows, summed: int = 1) -> Rows:
    """The inverse of `_haar`, as far as the means of every `summed` of the original rows."""
    if len(rows) == 1:
        return _multiply(builder, np.array([[1 / summed]]), rows)
    half = len(rows) // 2
    means = _inverse_haar(builder, rows[:half], 2 * summed)
    to_halves = np.array([[1, 0.5 / summed], [1, -0.5 / summed]])
    finer_means = []
    for mean, difference in zip(means, rows[half:], strict=True):
        finer_means += _multiply(builder, to_halves, [mean, difference])
    return finer_means


def _definition(transform: Callable[[Any, Rows], Rows]) -> Definition:
    """Make a transform of LLVM rows into the definition of a function on lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return joined(builder, transform(builder, rows_of(builder, values[0])))

    return lambda lanes: (lanes(lanes), emit)


defines(declared.dct)(_definition(_dct))
defines(declared.inverse_dct)(_definition(_inverse_dct))
defines(declared.haar)(_definition(_haar))
defines(declared.inverse_haar)(_definition(_inverse_haar))
