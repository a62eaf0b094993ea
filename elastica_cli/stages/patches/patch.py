"""An 8×8 block of float32 as one value in Numba kernels: 64 lanes, held in vector registers.

Loops over eight numbers are too short for LLVM to vectorise. A patch has the arithmetic of all lanes,
and the matrix product @. Nothing here checks bounds, and arrays must be C-contiguous.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from elastica_cli.compute.lanes import LanesType, define, fold, pick, repeat
from elastica_cli.stages.dct import SIDE

LANES = SIDE * SIDE
# `labelled` hides a label under this limit in the lowest bits of each number.
LABELS = 1024

_INT = ir.IntType(32)
_ROW, _PATCH, _BITS = (
    ir.VectorType(ir.FloatType(), SIDE),
    ir.VectorType(ir.FloatType(), LANES),
    ir.VectorType(_INT, LANES),
)
_patch = LanesType(types.float32, LANES)


def _pointer(context: Any, builder: Any, kinds: Any, values: Any, target: Any, down: int = 0) -> Any:
    """The address of `values[0][*values[1:]]`, moved `down` rows, as a pointer to `target`."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [
        context.cast(builder, at, kind, types.intp) for at, kind in zip(values[1:], kinds[1:], strict=True)
    ]
    zero = index[0].type(0)
    index = [builder.add(index[0], zero.type(down)), *index[1:]] + [zero] * (kinds[0].ndim - len(index))
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kinds[0], array, index), target.as_pointer()
    )


def _matrix_product(builder: Any, _: bool, left: Any, right: Any) -> Any:
    """The sum over k of column k of `left` times row k of `right`."""
    product = None
    for k in range(SIDE):
        column = pick(builder, left, (lane // SIDE * SIDE + k for lane in range(LANES)))
        row = pick(builder, right, (k * SIDE + lane % SIDE for lane in range(LANES)))
        term = builder.fmul(column, row)
        product = builder.fadd(product, term) if product else term
    return product


define(operator.matmul, _matrix_product)


@intrinsic
def blank(_: Any) -> Any:
    return _patch(), lambda *_: _PATCH(None)


@intrinsic
def transposed(_: Any, patch: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pick(builder, values[0], (lane % SIDE * SIDE + lane // SIDE for lane in range(LANES)))

    return _patch(patch), emit


@intrinsic
def cut(_: Any, plane: Any, top: Any, left: Any) -> Any:
    """`plane[top : top + 8, left : left + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [_pointer(context, builder, signature.args, values, _ROW, down) for down in range(SIDE)]
        parts = [builder.load(row, align=4) for row in rows]
        while len(parts) > 1:
            lanes = range(2 * parts[0].type.count)
            parts = [pick(builder, a, lanes, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    return _patch(plane, top, left), emit


@intrinsic
def add_at(_: Any, plane: Any, top: Any, left: Any, patch: Any) -> Any:
    """`plane[top : top + 8, left : left + 8] += patch`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for down in range(SIDE):
            row = _pointer(context, builder, signature.args[:3], values[:3], _ROW, down)
            part = pick(builder, values[3], range(down * SIDE, (down + 1) * SIDE))
            builder.store(builder.fadd(builder.load(row, align=4), part), row, align=4)

    return types.none(plane, top, left, patch), emit


@intrinsic
def get(_: Any, stack: Any, index: Any) -> Any:
    """`stack[index]`, from an array of shape (n, 8, 8)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args, values, _PATCH), align=4)

    return _patch(stack, index), emit


@intrinsic
def put(_: Any, stack: Any, index: Any, patch: Any) -> Any:
    """`stack[index] = patch`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature.args[:2], values[:2], _PATCH), align=4)

    return types.none(stack, index, patch), emit


@intrinsic
def labelled(_: Any, patch: Any, first: Any) -> Any:
    """The patch with the labels `first`, `first` + 1, ... in the lowest bits of its entries.

    The bits of positive floats order as the floats do, so the least entry then also says which it is.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = repeat(builder, context.cast(builder, values[1], first, types.int32), LANES)
        high = builder.and_(builder.bitcast(values[0], _BITS), _BITS([-LABELS] * LANES))
        return builder.bitcast(builder.or_(high, builder.add(start, _BITS(list(range(LANES))))), _PATCH)

    return _patch(patch, first), emit


def _least_bits(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", left, right), left, right)


@intrinsic
def least_from(_: Any, stack: Any, floor: Any) -> Any:
    """Of a stack of `labelled` patches, the bits of the least entry whose bits are at least `floor`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lowest = context.cast(builder, values[1], floor, types.int32)
        count = builder.extract_value(context.make_array(stack)(context, builder, values[0]).shape, 0)
        best = cgutils.alloca_once_value(builder, _BITS([-1] * LANES))
        with cgutils.for_range(builder, count) as loop:
            at = _pointer(context, builder, (stack, types.intp), (values[0], loop.index), _BITS)
            # What lies under the floor wraps round to a huge unsigned number.
            above = builder.sub(builder.load(at, align=4), repeat(builder, lowest, LANES))
            builder.store(_least_bits(builder, builder.load(best), above), best)
        least = fold(builder, builder.load(best), lambda left, right: _least_bits(builder, left, right))
        return builder.sext(builder.add(least, lowest), ir.IntType(64))

    return types.int64(stack, floor), emit
