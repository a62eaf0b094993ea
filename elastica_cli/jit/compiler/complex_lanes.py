"""The definitions behind `jit/complex_lanes.py`."""

from typing import Any

from elastica_cli.core.dct import SIDE
from elastica_cli.jit import complex_lanes as declared
from elastica_cli.jit.compiler.intrinsics import defines
from elastica_cli.jit.compiler.lanes import pick
from elastica_cli.jit.compiler.patch import joined, rows_of


@defines(declared.times_i)
def _times_i(z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, imaginary = rows_of(builder, values[0])
        return joined(builder, [builder.fneg(imaginary), real])

    return z(z), emit


@defines(declared.product)
def _product(z: Any, w: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = rows_of(builder, values[0])
        c, d = rows_of(builder, values[1])
        real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
        imaginary = builder.fadd(builder.fmul(a, d), builder.fmul(b, c))
        return joined(builder, [real, imaginary])

    return z(z, w), emit


@defines(declared.from_pairs)
def _from_pairs(pairs: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pick(builder, values[0], [*range(0, 2 * SIDE, 2), *range(1, 2 * SIDE, 2)])

    return pairs(pairs), emit


@defines(declared.to_pairs)
def _to_pairs(z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pick(builder, values[0], [lane + part for lane in range(SIDE) for part in (0, SIDE)])

    return z(z), emit
