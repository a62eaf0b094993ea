"""The definitions behind `jit/patch.py`, but for its transforms."""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from elastica_cli.core.dct import SIDE
from elastica_cli.jit import patch as declared
from elastica_cli.jit.compiler.intrinsics import defines
from elastica_cli.jit.compiler.lanes import LanesType, fold, pick, repeat
from elastica_cli.jit.patch import LABELS, LANES

# LLVM's types for a row and a patch, as floats and as their bits.
ROW = ir.VectorType(ir.FloatType(), SIDE)
_PATCH = ir.VectorType(ir.FloatType(), LANES)
_ROW_BITS = ir.VectorType(ir.IntType(32), SIDE)
_PATCH_BITS = ir.VectorType(ir.IntType(32), LANES)

# The three rounds of a transposition: how far apart the paired rows are, and the lanes of the pair that go
# to its first and second row. Each is one kind of shuffle that processors have. Two stay within half a row.
_TRANSPOSE_ROUNDS = (
    (1, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)
# The order in which those rounds leave the rows.
_TRANSPOSED_ORDER = (0, 2, 1, 3, 4, 6, 5, 7)


def rows_of(builder: Any, value: Any) -> list[Any]:
    """Split an LLVM vector into vectors of eight."""
    return [pick(builder, value, range(first, first + SIDE)) for first in range(0, value.type.count, SIDE)]


def joined(builder: Any, rows: list[Any]) -> Any:
    """Join LLVM vectors into one: the inverse of `rows_of`."""

    def concatenate(first: Any, second: Any) -> Any:
        return pick(builder, first, range(2 * first.type.count), second)

    return _reduce_pairwise(rows, concatenate)


def _reduce_pairwise(rows: list[Any], combine: Callable[[Any, Any], Any]) -> Any:
    """Combine neighbours until one is left. The number of rows is a power of two."""
    while len(rows) > 1:
        rows = list(map(combine, rows[::2], rows[1::2]))
    return rows[0]


def _rows_type(rows: int) -> LanesType:
    """Numba's type for a value of so many rows."""
    return LanesType(types.float32, SIDE * rows)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any, target: Any) -> Any:
    """The address of `array.flat[at]`, as a pointer to the LLVM type `target`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), target.as_pointer())


def _row_pointers(context: Any, builder: Any, array_type: Any, values: Any, count: int) -> list[Any]:
    """The addresses of `count` rows, for `values` that begin with an array, a flat index and a stride."""
    array, at, stride = values[:3]
    pointers = []
    for row in range(count):
        start = builder.add(at, builder.mul(stride, stride.type(row)))
        pointers.append(_pointer(context, builder, array_type, array, start, ROW))
    return pointers


@defines(declared.blank)
def _blank(rows: Any) -> Any:
    result_type = _rows_type(rows.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(result_type)(None)

    return result_type(rows), emit


@defines(declared.transposed)
def _transposed(patch: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = rows_of(builder, values[0])
        for distance, low_lanes, high_lanes in _TRANSPOSE_ROUNDS:
            for index in range(SIDE):
                if index & distance:
                    continue
                first = rows[index]
                second = rows[index + distance]
                rows[index] = pick(builder, first, low_lanes, second)
                rows[index + distance] = pick(builder, first, high_lanes, second)
        return joined(builder, [rows[index] for index in _TRANSPOSED_ORDER])

    return _rows_type(SIDE)(patch), emit


@defines(declared.tiled)
def _tiled(row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return joined(builder, [values[0]] * SIDE)

    return _rows_type(SIDE)(row), emit


@defines(declared.sum_of_rows)
def _sum_of_rows(lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _reduce_pairwise(rows_of(builder, values[0]), builder.fadd)

    return _rows_type(1)(lanes), emit


@defines(declared.cut)
def _cut(array: Any, at: Any, stride: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources = _row_pointers(context, builder, array, values, rows.count)
        return joined(builder, [builder.load(source, align=4) for source in sources])

    return _rows_type(rows.count)(array, types.intp, types.intp, rows), emit


@defines(declared.paste)
def _paste(array: Any, at: Any, stride: Any, patch: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        targets = _row_pointers(context, builder, array, values, SIDE)
        for row, target in zip(rows_of(builder, values[3]), targets, strict=True):
            builder.store(row, target, align=4)

    return types.none(array, types.intp, types.intp, patch), emit


@defines(declared.get)
def _get(array: Any, at: Any, rows: Any) -> Any:
    result_type = _rows_type(rows.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = _pointer(context, builder, array, values[0], values[1], context.get_value_type(result_type))
        return builder.load(source, align=4)

    return result_type(array, types.intp, rows), emit


@defines(declared.put)
def _put(array: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array_value, index, rows = values
        target = _pointer(context, builder, array, array_value, index, rows.type)
        builder.store(rows, target, align=4)

    return types.none(array, types.intp, lanes), emit


@defines(declared.prefetch)
def _prefetch(array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array_value, index = values
        address = _pointer(context, builder, array, array_value, index, ir.IntType(8))
        # For reading, into every level of the cache, and of data and not instructions.
        hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [address, *hints])

    return types.none(array, types.intp), emit


@defines(declared.labelled)
def _labelled(patch: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_label = repeat(builder, context.cast(builder, values[1], first, types.int32), LANES)
        high_bits = builder.and_(builder.bitcast(values[0], _PATCH_BITS), _PATCH_BITS([-LABELS] * LANES))
        labels = builder.add(first_label, _PATCH_BITS(list(range(LANES))))
        return builder.bitcast(builder.or_(high_bits, labels), _PATCH)

    return _rows_type(SIDE)(patch, first), emit


def _unsigned_minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", left, right), left, right)


def _bits_above(builder: Any, row: Any, floor: Any) -> Any:
    """How far each entry's bits lie above the floor. What lies under it wraps round to a huge number."""
    return builder.sub(builder.bitcast(row, _ROW_BITS), repeat(builder, floor, SIDE))


@defines(declared.least_rows)
def _least_rows(patch: Any, floor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floor_bits = context.cast(builder, values[1], floor, types.int32)
        rows = [_bits_above(builder, row, floor_bits) for row in rows_of(builder, values[0])]
        least = _reduce_pairwise(rows, partial(_unsigned_minimum, builder))
        return builder.bitcast(builder.add(least, repeat(builder, floor_bits, SIDE)), ROW)

    return _rows_type(1)(patch, floor), emit


@defines(declared.least_from)
def _least_from(array: Any, rows: Any, floor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, row_count, floor_value = values
        floor_bits = context.cast(builder, floor_value, floor, types.int32)
        least_so_far = cgutils.alloca_once_value(builder, _ROW_BITS([-1] * SIDE))
        with cgutils.for_range(builder, row_count) as loop:
            first = builder.mul(loop.index, row_count.type(SIDE))
            source = _pointer(context, builder, array, array_value, first, ROW)
            above = _bits_above(builder, builder.load(source, align=4), floor_bits)
            builder.store(_unsigned_minimum(builder, builder.load(least_so_far), above), least_so_far)
        least = fold(builder, builder.load(least_so_far), partial(_unsigned_minimum, builder))
        return builder.sext(builder.add(least, floor_bits), ir.IntType(64))

    return types.int64(array, types.intp, floor), emit
