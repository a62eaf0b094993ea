"""Compiling kernels with Numba: one set of flags, one cache, and a clock that skips compilation."""

import hashlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from elastica_cli.compute import threads

F = TypeVar("F", bound=Callable[..., Any])

# Not "nnan" or "ninf", which would remove the checks for divergence, and not "reassoc", which
# lets the compiler regroup the differences of nearly equal energies.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz"}, "error_model": "numpy"}
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from elastica_cli\.([\w.]+) import", re.MULTILINE)
_prange_lock = threading.RLock()

# Called whenever a kernel has to be compiled, perhaps from another thread.
compile_listeners: list[Callable[[], None]] = []


def kernel(function: F) -> F:
    """A serial kernel. It cannot allocate: without reference counts, a view of a row costs nothing."""
    return _compile(function, _nrt=False)


def summing_kernel(function: F) -> F:
    """A `kernel` whose sums may be reordered, so that a reduction vectorises."""
    return _compile(function, _nrt=False, fastmath={*_OPTIONS["fastmath"], "reassoc"})


def inline(function: F) -> F:
    """A piece of a kernel. Python runs it as plain Python, so it needs no wrapper and no cache of its own."""
    return cast(F, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


def singles(*values: Any) -> tuple[Any, ...]:
    """The values as float32. One float64 in a loop would halve the width of its vectors."""
    return tuple(np.float32(value) for value in values)


def parallel_kernel(function: F) -> F:
    """A kernel with `prange` loops. Call it inside `with prange_threads()`."""
    return _compile(function, parallel=True)


@contextmanager
def prange_threads() -> Iterator[None]:
    """Give `prange` the chosen number of threads, one caller at a time as the workqueue layer needs."""
    with _prange_lock:
        numba.set_num_threads(min(threads.count(), numba.config.NUMBA_NUM_THREADS))
        yield


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For a slow import in the middle of timed work."""
    _compile_time.on_start(None)
    try:
        yield
    finally:
        _compile_time.on_end(None)


def clock() -> float:
    """Seconds on a clock that stands still while code compiles or loads."""
    return time.perf_counter() - _compile_time.seconds


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS | options)(function)
    # Numba raises when no folder is writable. The kernel then compiles in every process.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


class _Cache(FunctionCache):
    """Numba's cache, keyed on every source that a kernel can call, and never fatal."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # Numba would first import all that its compiler knows, SciPy's BLAS among it. That is most
            # of a small job's time, and machine code needs only the memory manager.
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)
        except Exception:  # A damaged entry can fail in any way, and compiling replaces it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def source_digest(path: Path) -> str:
    """A hash of a module and of all that it imports from the package, directly or not."""
    source = path.read_text(encoding="utf-8")
    imported = (_PACKAGE / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(source))
    parts = [source, *(source_digest(module) for module in imported if module.is_file())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


class _CompileTime(event.Listener):
    """Adds up the time during which any thread is in the compiler."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0
        self._lock = threading.Lock()

    def on_start(self, _: Any) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self.seconds += time.perf_counter() - self._since


class _CompileNotice(event.Listener):
    def on_start(self, _: Any) -> None:
        for listener in compile_listeners:
            listener()

    def on_end(self, _: Any) -> None:
        pass


_compile_time = _CompileTime()
event.register("numba:compiler_lock", _compile_time)
event.register("numba:compile", _CompileNotice())
