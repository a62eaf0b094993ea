"""The definitions behind `jit/spans.py`: a type of index that loads and stores sixteen entries at once."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from elastica_cli.jit import spans as declared
from elastica_cli.jit.compiler.intrinsics import defines
from elastica_cli.jit.compiler.lanes import LanesType
from elastica_cli.jit.lanes import WIDTH


class SpanType(types.Type):
    """The index of the first of sixteen entries."""


class _SpansType(types.SimpleIteratorType):
    """The iterator that `spans` returns."""


_span = SpanType("Span")
_lanes = LanesType(types.float32)
_spans = _SpansType("Spans", _span)


@register_model(SpanType)
def _span_model(manager: Any, kind: SpanType) -> Any:
    return models.PrimitiveModel(manager, kind, cgutils.intp_t)


@register_model(_SpansType)
def _spans_model(manager: Any, kind: _SpansType) -> Any:
    members = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
    return models.StructModel(manager, kind, members)


@defines(declared.spans)
def _iterate_spans(row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = context.make_array(row)(context, builder, values[0]).nitems
        iterator = context.make_helper(builder, _spans)
        iterator.next = cgutils.alloca_once_value(builder, length.type(1))
        iterator.stop = builder.sub(length, length.type(WIDTH))
        return iterator._getvalue()

    return _spans(row), emit


@defines(declared.position)
def _position(span: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0]

    return types.intp(span), emit


@lower_builtin("iternext", _SpansType)
@iternext_impl(RefType.UNTRACKED)
def _next_span(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    iterator = context.make_helper(builder, _spans, values[0])
    index = builder.load(iterator.next)
    builder.store(builder.add(index, index.type(WIDTH)), iterator.next)
    result.set_valid(builder.icmp_signed("<=", index, iterator.stop))
    result.yield_(index)


@infer_global(operator.add)
@infer_global(operator.sub)
class _Shift(AbstractTemplate):
    """The typing of `span + offset` and `span - offset`."""

    def generic(self, kinds: Any, _: Any) -> Any:
        if kinds[0] == _span and isinstance(kinds[1], types.Integer):
            return _span(_span, types.intp)
        return None


@infer_global(operator.getitem)
class _Load(AbstractTemplate):
    """The typing of `row[span]`."""

    def generic(self, kinds: Any, _: Any) -> Any:
        return _lanes(*kinds) if _is_access(kinds) else None


@infer_global(operator.setitem)
class _Store(AbstractTemplate):
    """The typing of `row[span] = lanes`."""

    def generic(self, kinds: Any, _: Any) -> Any:
        return types.none(*kinds[:2], _lanes) if _is_access(kinds) else None


def _is_access(kinds: Any) -> bool:
    """Whether these types are a contiguous float32 row and a span."""
    return kinds[1] == _span and kinds[0] == types.float32[::1]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    first_entry = builder.gep(data, [values[1]])
    return builder.bitcast(first_entry, context.get_value_type(_lanes).as_pointer())


@lower_builtin(operator.add, SpanType, types.intp)
def _shift_right(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.add(*values)


@lower_builtin(operator.sub, SpanType, types.intp)
def _shift_left(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.sub(*values)


@lower_builtin(operator.getitem, types.Array, SpanType)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


@lower_builtin(operator.setitem, types.Array, SpanType, LanesType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()
