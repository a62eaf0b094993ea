"""Loading a compiled kernel and calling it, with llvmlite and ctypes.

The arguments reach the kernel as one C structure of numbers, its fields. `flatten` lists them here, and
`compiler/entry.py` reads them back in the same order.
"""

import ctypes
import struct
from collections.abc import Hashable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm

# The C function `int entry(const char *fields, char *result)`, which returns 0 if all went well.
ENTRY = "entry"
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p)

# The bits of an array's flags that say whether it is contiguous in C's order, or Fortran's, and writable.
_C = 0x1
_FORTRAN = 0x2
_WRITABLE = 0x400
_LAYOUT_FLAGS = _C | _FORTRAN | _WRITABLE
# An array that is in both orders counts as being in C's.
_LAYOUTS = {_C | _FORTRAN | _WRITABLE: _C | _WRITABLE, _C | _FORTRAN: _C}
# Python's numbers are the same to Numba as these of NumPy's.
_NUMPY_TYPES = {bool: np.bool_, int: np.int64, float: np.float64}


class MachineCode(NamedTuple):
    """A kernel, compiled for one combination of types and for this processor."""

    name: str
    object_files: tuple[bytes, ...]
    # The functions that it calls and does not hold, such as `powf`.
    external_symbols: tuple[str, ...]
    # Both as the module `struct` writes them.
    fields_format: str
    result_format: str


def flatten(values: tuple[Any, ...], fields: list[Any]) -> Hashable:
    """Append the values' fields to the list. Return a key that tells their types apart, as Numba does."""
    key: list[Hashable] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            fields.append(id(value))  # Its address, from which the kernel reads the rest.
            layout = value.flags.num & _LAYOUT_FLAGS
            key += (value.dtype, value.ndim, _LAYOUTS.get(layout, layout))
        elif isinstance(value, tuple):
            key.append(flatten(value, fields))
        else:
            key.append(_NUMPY_TYPES.get(type(value), type(value)))
            if value is not None:
                fields.append(value)
    return tuple(key)


def target_machine() -> llvm.TargetMachine:
    """Return LLVM's description of the kind of machine that this is."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)


class LoadedCode:
    """Machine code in this process's memory."""

    def __init__(self, code: MachineCode) -> None:
        self._name = code.name
        self._fields = struct.Struct(code.fields_format)
        self._result = struct.Struct(code.result_format)
        # The engine owns the memory. With one for each kernel, their symbols cannot clash.
        nothing = llvm.parse_assembly("")
        self._engine = llvm.create_mcjit_compiler(nothing, target_machine())
        self._engine.remove_module(nothing)  # It needs one to begin with, but would spend time compiling it.
        if not all(map(llvm.address_of_symbol, code.external_symbols)):
            # On some systems Numba supplies functions that the C library lacks.
            import_module("numba.core.registry").cpu_target.target_context.refresh()
        for object_file in code.object_files:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        self._engine.finalize_object()
        self._entry = _ENTRY_TYPE(self._engine.get_function_address(ENTRY))

    def run(self, fields: list[Any]) -> Any:
        """Call the kernel, and return its number or None. ctypes releases the GIL meanwhile."""
        result = ctypes.create_string_buffer(self._result.size) if self._result.size else None
        if self._entry(self._fields.pack(*fields), result):
            raise RuntimeError(f"The kernel {self._name} raised an exception.")
        return None if result is None else self._result.unpack(result)[0]
