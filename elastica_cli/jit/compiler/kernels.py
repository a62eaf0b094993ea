"""Compiling a kernel to machine code that runs without Numba."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import overload

from elastica_cli.errors import SettingError

# Importing these tells Numba of the vector operations.
from elastica_cli.jit.compiler import complex_lanes, lanes, patch, spans, transforms  # noqa: F401
from elastica_cli.jit.compiler.entry import Entry
from elastica_cli.jit.machine_code import MachineCode, target_machine

# Without its runtime, NRT, Numba's code allocates nothing. `Entry` takes the place of its wrappers.
_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}

if numba.config.DISABLE_JIT:
    raise SettingError(
        "NUMBA_DISABLE_JIT is set, but elastica's kernels use vector types that only Numba's compiler has. "
        "Unset it, or set it to 0."
    )


def register_callee(callee: Any, function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let kernels call `callee`, for which `function` is compiled."""

    def implementation(*_: Any, **__: Any) -> Callable[..., Any]:
        return function

    overload(callee, jit_options=_OPTIONS | options, strict=False)(implementation)


def compile_kernel(
    function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> MachineCode:
    """Compile a function for the types of these arguments."""
    types = tuple(map(numba.typeof, arguments))
    compiled = numba.njit(types, **_OPTIONS, **options)(function).overloads[types]
    _, _, (object_file, bitcode) = compiled.library.serialize_using_object_code()
    declared = [each.name for each in llvm.parse_bitcode(bitcode).functions if each.is_declaration]

    entry = Entry(compiled)
    entry_file = target_machine().emit_object(llvm.parse_assembly(str(entry.module)))
    return MachineCode(
        name=function.__name__,
        object_files=(object_file, entry_file),
        external_symbols=tuple(name for name in declared if not name.startswith("llvm.")),
        fields_format=entry.fields_format,
        result_format=entry.result_format,
    )
