"""Start-up is most of a small job. These keep it short, in the command and in its workers."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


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
