"""Keep the start of a process short, in the command and in its workers. It is most of a small job."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# Stages import their modules as they run, and the collector's usual pace would slow that.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

# The parameters of mallopt, from glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8

_MEBIBYTE = 1 << 20
# A larger block, such as a whole large image, still goes back to the system when it is freed.
_LARGEST_REUSED_BLOCK = 64 * _MEBIBYTE
# The most that glibc accepts for it up to version 2.34.
_LARGEST_REUSED_BLOCK_OF_OLD_GLIBC = 32 * _MEBIBYTE
# How much freed memory the process may hold on to.
_RETAINED_BYTES = 256 * _MEBIBYTE


def tune_process() -> None:
    """Set up BLAS, the garbage collector and the allocator. Call it before NumPy loads."""
    # Nothing here gains from BLAS's threads, and they take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if sys.platform == "linux":
        _reuse_freed_memory()


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector inside the block. Imports make many objects, and no garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def tidy() -> None:
    """Free what the last file left behind. Call it between files."""
    gc.collect()
    _freeze_startup_objects()


@cache
def _freeze_startup_objects() -> None:
    """Hide the objects that exist at the first call from the collector, so that later passes are quick."""
    gc.freeze()


def _reuse_freed_memory() -> None:
    """Make glibc keep what one tile has freed for the next. Fresh pages from the system are slow."""
    import ctypes

    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is None:  # Another C library.
        return
    accepted = mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BLOCK)
    if not accepted:
        accepted = mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BLOCK_OF_OLD_GLIBC)
    if accepted:
        # Set alone, this would fix the other threshold at 128 kB.
        mallopt(_M_TRIM_THRESHOLD, _RETAINED_BYTES)
        mallopt(_M_ARENA_MAX, 1)
