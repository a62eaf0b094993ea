"""The definitions behind `jit/lanes.py`: a Numba type for LLVM's vectors, and its operations."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from elastica_cli.jit import lanes as declared
from elastica_cli.jit.compiler.intrinsics import defines
from elastica_cli.jit.lanes import NARROW, WIDTH

_INT32 = ir.IntType(32)
_NARROW_TO_WIDE = (types.boolean, types.int32, types.float32, types.float64)


class LanesType(types.Type):
    """The Numba type of `width` numbers of one `dtype`."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(LanesType)
def _lanes_model(manager: Any, kind: LanesType) -> Any:
    element = manager.lookup(kind.dtype).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(element, kind.width))


def _widest(*kinds: Any) -> LanesType | None:
    """Return the type that a mix of lanes and plain numbers is worked in, or None for any other mix."""
    lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
    if lanes and all(isinstance(kind, LanesType | types.Number) for kind in kinds):
        return max(lanes, key=lambda kind: _NARROW_TO_WIDE.index(kind.dtype))
    return None


def repeat(builder: Any, value: Any, width: int) -> Any:
    """Return the LLVM vector that has `value` in each of `width` lanes."""
    blank = ir.VectorType(value.type, width)(ir.Undefined)
    first = builder.insert_element(blank, value, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, width)(None))


def _unify(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Convert the values to lanes of their widest type."""
    widest: Any = _widest(*kinds)

    def widen(kind: Any, value: Any) -> Any:
        if not isinstance(kind, LanesType):
            number = context.cast(builder, value, kind, widest.dtype)
            return repeat(builder, number, widest.width)
        if kind == widest:
            return value
        return builder.fpext(value, context.get_value_type(widest))

    return [widen(kind, value) for kind, value in zip(kinds, values, strict=True)]


def _llvm(builder: Any, name: str, result: Any, *values: Any, flags: tuple[str, ...] = ()) -> Any:
    """Call one of LLVM's intrinsics, whose full name ends in the type of its vectors."""
    kind = ir.FunctionType(result, [value.type for value in values])
    vector = next(value.type for value in values if isinstance(value.type, ir.VectorType))
    element = result.element if isinstance(result, ir.VectorType) else vector.element
    full_name = f"llvm.{name}.v{vector.count}{element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, kind, full_name)
    return builder.call(function, values, fastmath=flags)


# An operation takes the builder, whether its operands are floats, and the operands.
Operation = Callable[..., Any]


def _define_operator(function: Any, operation: Operation, operands: int = 2, compares: bool = False) -> None:
    """Make a Python operator or builtin act on each lane."""

    def unary_type(x: Any) -> LanesType | None:
        return _widest(x)

    def binary_type(x: Any, y: Any) -> LanesType | None:
        widest = _widest(x, y)
        if widest and compares:
            return LanesType(types.boolean, widest.width)
        return widest

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = _unify(context, builder, signature.args, values)
        is_float = not isinstance(values[0].type.element, ir.IntType)
        return operation(builder, is_float, *values)

    if operands == 1:
        type_callable(function)(lambda context: unary_type)
        lower_builtin(function, LanesType)(emit)
    else:
        type_callable(function)(lambda context: binary_type)
        lower_builtin(function, LanesType, LanesType)(emit)
        lower_builtin(function, LanesType, types.Number)(emit)
        lower_builtin(function, types.Number, LanesType)(emit)


def _instruction(on_floats: str, on_integers: str) -> Operation:
    """Return the operation that is one LLVM instruction, given its names."""

    def operation(builder: Any, is_float: bool, *values: Any) -> Any:
        instruction = getattr(builder, on_floats if is_float else on_integers)
        return instruction(*values)

    return operation


def _comparison(sign: str) -> Operation:
    """Return the operation `x sign y`, which is false where either is NaN."""

    def operation(builder: Any, is_float: bool, x: Any, y: Any) -> Any:
        compare = builder.fcmp_ordered if is_float else builder.icmp_signed
        return compare(sign, x, y)

    return operation


def _choice(sign: str) -> Operation:
    """Return the operation that takes x where `x sign y`, and y elsewhere."""
    compare = _comparison(sign)

    def operation(builder: Any, is_float: bool, x: Any, y: Any) -> Any:
        return builder.select(compare(builder, is_float, x, y), x, y)

    return operation


_define_operator(operator.add, _instruction("fadd", "add"))
_define_operator(operator.iadd, _instruction("fadd", "add"))
_define_operator(operator.sub, _instruction("fsub", "sub"))
_define_operator(operator.mul, _instruction("fmul", "mul"))
_define_operator(operator.truediv, _instruction("fdiv", "sdiv"))
_define_operator(operator.neg, _instruction("fneg", "neg"), operands=1)
_define_operator(operator.and_, lambda builder, _, x, y: builder.and_(x, y))
_define_operator(operator.or_, lambda builder, _, x, y: builder.or_(x, y))
_define_operator(operator.pow, lambda builder, _, x, y: _llvm(builder, "pow", x.type, x, y))
_define_operator(abs, lambda builder, _, x: _llvm(builder, "fabs", x.type, x), operands=1)
_define_operator(operator.lt, _comparison("<"), compares=True)
_define_operator(operator.gt, _comparison(">"), compares=True)
_define_operator(operator.eq, _comparison("=="), compares=True)
_define_operator(min, _choice("<"))
_define_operator(max, _choice(">"))


@defines(declared.where)
def _where(mask: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = _unify(context, builder, signature.args[1:], values[1:])
        return builder.select(values[0], *choices)

    result: Any = _widest(yes, no)
    return result(mask, yes, no), emit


@defines(declared.full_like)
def _full_like(like: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _unify(context, builder, signature.args, values)[1]

    return like(like, number), emit


def _count_from(width: int, first: Any) -> Any:
    kind = LanesType(types.int32, width)
    offsets = ir.VectorType(_INT32, width)(list(range(width)))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = _unify(context, builder, (signature.args[0], kind), (values[0], offsets))
        return builder.add(*terms)

    return kind(first), emit


defines(declared.count_from)(partial(_count_from, NARROW))
defines(declared.count_span_from)(partial(_count_from, WIDTH))


@defines(declared.any_lane)
def _any_lane(mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _llvm(builder, "vector.reduce.or", ir.IntType(1), values[0])

    return types.boolean(mask), emit


def pick(builder: Any, first: Any, lanes: Iterable[int], second: Any = None) -> Any:
    """Return the LLVM vector of the given lanes, which count through `first` and then through `second`."""
    lanes = list(lanes)
    indices = ir.VectorType(_INT32, len(lanes))(lanes)
    return builder.shuffle_vector(first, second or first, indices)


def fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine the halves of an LLVM vector until one number is left, so that the order is fixed."""
    while vector.type.count > 1:
        count = vector.type.count
        low = pick(builder, vector, range(count // 2))
        high = pick(builder, vector, range(count // 2, count))
        vector = combine(low, high)
    return builder.extract_element(vector, _INT32(0))


@defines(declared.zeros)
def _zeros() -> Any:
    kind = LanesType(types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(kind)(None)

    return kind(), emit


@defines(declared.total)
def _total(lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return fold(builder, values[0], builder.fadd)

    return lanes.dtype(lanes), emit


@defines(declared.largest)
def _largest(lanes: Any) -> Any:
    maximum = _choice(">")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return fold(builder, values[0], lambda x, y: maximum(builder, True, x, y))

    return lanes.dtype(lanes), emit


@defines(declared.rsqrt)
def _rsqrt(lanes: Any) -> Any:
    """The processor's estimate and Newton's method are several times quicker than a root and a division."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x = values[0]
        approximate = ("afn", "arcp", "contract")
        single = ir.VectorType(ir.FloatType(), lanes.width)
        narrow = x if x.type == single else builder.fptrunc(x, single)
        root = _llvm(builder, "sqrt", single, narrow, flags=approximate)
        y = builder.fdiv(single([1.0] * lanes.width), root, flags=approximate)
        if x.type != single:  # Each Newton step doubles the digits.
            y = builder.fpext(y, x.type)
            half = x.type([0.5] * lanes.width)
            for _ in range(2):
                half_x = builder.fmul(half, x)
                y_squared = builder.fmul(y, y)
                error = builder.fsub(half, builder.fmul(half_x, y_squared))
                y = builder.fadd(y, builder.fmul(y, error))
        return y

    return lanes(lanes), emit


def _addresses(context: Any, builder: Any, kind: Any, array: Any, indices: Any) -> tuple[Any, Any, Any]:
    """Return what LLVM's gather and scatter take: pointers, their alignment, and the lanes to use."""
    data = context.make_array(kind)(context, builder, array).data
    pointers = builder.gep(data, [indices], source_etype=context.get_data_type(kind.dtype))
    pointers.type = ir.VectorType(data.type, NARROW)  # llvmlite knows only of scalar indices.
    alignment = _INT32(kind.dtype.bitwidth // 8)
    all_lanes = ir.VectorType(ir.IntType(1), NARROW)([1] * NARROW)
    return pointers, alignment, all_lanes


@defines(declared.gather)
def _gather(array: Any, indices: Any) -> Any:
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = context.get_value_type(signature.return_type)
        addresses = _addresses(context, builder, array, *values)
        return _llvm(builder, "masked.gather", result, *addresses, result(ir.Undefined))

    return LanesType(array.dtype, NARROW)(array, indices), emit


@defines(declared.every_third)
def _every_third(array: Any, first: Any) -> Any:
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        pointer = context.get_value_type(signature.return_type).as_pointer()

        def load(offset: int) -> Any:
            start = builder.add(values[1], values[1].type(offset))
            address = builder.bitcast(builder.gep(data, [start]), pointer)
            return builder.load(address, align=array.dtype.bitwidth // 8)

        # Whole vectors, since LLVM takes a longer one apart number by number. The last ends on the last lane.
        low = load(0)
        middle = load(NARROW)
        high = load(2 * NARROW - 2)
        # Fill the lanes whose entries lie in the first two vectors, and then the others from the third.
        early = pick(builder, low, [3 * k % (2 * NARROW) for k in range(NARROW)], middle)
        lanes = [k if 3 * k < 2 * NARROW else 3 * k + 2 - NARROW for k in range(NARROW)]
        return pick(builder, early, lanes, high)

    return LanesType(array.dtype, NARROW)(array, types.intp), emit


@defines(declared.scatter)
def _scatter(array: Any, indices: Any, lanes: Any) -> Any:
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, *values[:2])
        _llvm(builder, "masked.scatter", ir.VoidType(), values[2], *addresses)
        return context.get_dummy_value()

    return types.none(array, indices, lanes), emit
