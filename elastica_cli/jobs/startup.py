"""Start-up is most of a small job. These keep it short, in the command and in its workers."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def limit_blas() -> None:
    """Call before NumPy loads. Nothing here gains from BLAS's threads, and they take time to start."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
