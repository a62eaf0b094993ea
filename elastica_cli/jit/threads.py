"""How many threads the kernels use, and the pool that runs them.

Kernels are serial, release the GIL, and are spread over this pool. That compiles several times
sooner than Numba's `prange`, survives `fork`, and is safe to enter from several threads.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import TypeVar

from elastica_cli.core import quota

T = TypeVar("T")
R = TypeVar("R")

# Under this many pixels, waking a thread costs more than it saves.
PIXELS_PER_THREAD = 30_000
# More threads than this, and than there are cores, gain nothing, and some libraries abort on them.
_MOST_THREADS = 64

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """Count the cores that this process may run on, and that its container's quota can keep busy."""
    visible = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    return min(visible, quota.cores() or visible)


def count() -> int:
    """Return the number of threads to use: that of the innermost `limit`, or else one a core."""
    return _limit.get() or cores()


@contextmanager
def limit(threads: int | None) -> Iterator[None]:
    """Use this many threads inside the block. None keeps the present number."""
    ceiling = max(_MOST_THREADS, os.cpu_count() or 1)
    token = _limit.set(min(threads, ceiling) if threads else count())
    try:
        yield
    finally:
        _limit.reset(token)


def bands(rows: int, width: int) -> list[tuple[int, int]]:
    """Cut `rows` rows of `width` pixels into one (start, stop) a thread, or fewer for a small image."""
    worthwhile = rows * width // PIXELS_PER_THREAD
    parts = max(1, min(count(), rows, worthwhile))
    boundaries = [rows * part // parts for part in range(parts + 1)]
    return list(pairwise(boundaries))


def parallel_map(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Return `work(item)` for every item, in order. Each thread takes a consecutive run of the items.

    A `parallel_map` inside `work` stays on its thread.
    """
    parts = min(count(), len(items))
    if parts <= 1:
        return [work(item) for item in items]

    def run_part(part: int) -> list[R]:
        start = len(items) * part // parts
        stop = len(items) * (part + 1) // parts
        with limit(1):
            return [work(item) for item in items[start:stop]]

    pool = _pool(os.getpid(), count())
    others = [pool.submit(run_part, part) for part in range(1, parts)]
    try:
        results = run_part(0)
    except BaseException:
        wait(others)
        raise
    for other in others:
        results.extend(other.result())
    return results


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    # Keyed on the process, because a forked child inherits a pool without its threads.
    return ThreadPoolExecutor(threads - 1, thread_name_prefix="elastica")
