"""The decorators that make a function a kernel, or a part of one."""

import threading
from collections.abc import Callable, Hashable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from elastica_cli.jit import clock, kernel_cache
from elastica_cli.jit.machine_code import LoadedCode, MachineCode, flatten

F = TypeVar("F", bound=Callable[..., Any])

# Not "nnan" or "ninf", which would remove the checks for divergence, and not "reassoc", which
# lets the compiler regroup the differences of nearly equal energies.
_FAST_MATH = frozenset({"contract", "nsz"})

# What kernels can call and Numba has not yet been told of: the name's value, its source and Numba's options.
_new_callees: list[tuple[Any, Callable[..., Any], dict[str, Any]]] = []
_loading = threading.Lock()


def kernel(function: F) -> F:
    """Compile a function on its first call. It then runs without the GIL.

    It takes arrays, numbers, None and tuples of them, by position, and returns one number or nothing.
    It cannot allocate arrays. In return it counts no references, so a view of a row costs nothing.
    """
    return cast(F, _Kernel(function, {"fastmath": set(_FAST_MATH)}))


def summing_kernel(function: F) -> F:
    """Make a `kernel` whose sums may be reordered, so that a reduction vectorises."""
    return cast(F, _Kernel(function, {"fastmath": {*_FAST_MATH, "reassoc"}}))


def inline(function: F) -> F:
    """Mark a function that is compiled into each kernel that calls it. Python runs it as plain Python."""
    _new_callees.append((function, function, {"fastmath": set(_FAST_MATH), "forceinline": True}))
    return function


def as_float32(*values: Any) -> tuple[Any, ...]:
    """Return the values as float32. One float64 in a loop would halve the width of its vectors."""
    return tuple(np.float32(value) for value in values)


class _Kernel:
    """A function, and its machine code for each combination of types that it has been called with."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = options
        self._loaded: dict[Hashable, LoadedCode] = {}
        _new_callees.append((self, function, options))

    def __call__(self, *arguments: Any) -> Any:
        fields: list[Any] = []
        types = flatten(arguments, fields)
        code = self._loaded.get(types) or self._load(types, arguments)
        return code.run(fields)

    def _load(self, types: Hashable, arguments: tuple[Any, ...]) -> LoadedCode:
        with _loading, clock.paused():
            if types not in self._loaded:  # Another thread may have been first.
                name = kernel_cache.file_name(self._function, types)
                code = kernel_cache.read(name)
                if code is None:
                    code = self._compile(arguments)
                    kernel_cache.write(name, code)
                self._loaded[types] = LoadedCode(code)
        return self._loaded[types]

    def _compile(self, arguments: tuple[Any, ...]) -> MachineCode:
        from elastica_cli.jit.compiler import kernels

        clock.announce_compiling()
        while _new_callees:
            kernels.register_callee(*_new_callees.pop())
        return kernels.compile_kernel(self._function, arguments, self._options)
