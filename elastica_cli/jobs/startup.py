"""Start-up is most of a small job. These keep it short, in the command and in its workers."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX. A whole large picture still goes back to the system.
_MALLOC_SETTINGS = {-1: 256 << 20, -3: 64 << 20, -8: 1}


def limit_blas() -> None:
    """Call before NumPy loads. Nothing here gains from BLAS's threads, and they take time to start."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def reuse_memory() -> None:
    """Make glibc keep what one tile has freed for the next. Fresh pages from the system are slow."""
    if sys.platform != "linux":
        return
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for setting, value in _MALLOC_SETTINGS.items():
            mallopt(setting, value)


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and no garbage, so the collector rests."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def collect_rarely() -> None:
    """Numba goes on importing as its first kernel loads, and the usual pace would slow that too."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def tidy() -> None:
    """Between files: free what the last one left. What start-up made is set aside, so that this is quick."""
    gc.collect()
    _freeze_once()


@cache
def _freeze_once() -> None:
    gc.freeze()
