"""Working on several frames of a stack at once, where one is too small to keep the threads busy."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from elastica_cli.jit import threads
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation

T = TypeVar("T")

# A frame of up to this many pixels gets a thread of its own.
_SMALL_FRAME = 300_000
# Much of a small frame's time goes to Python, in which threads take turns. More than these gain nothing.
_MOST_AT_ONCE = 4


def map_frames(work: Callable[[Observation, Log], T], frames: Sequence[Observation], log: Log) -> list[T]:
    """Return `work(frame, its log)` for each frame, in order. Their progress is reported to `log`."""
    is_small = all(math.prod(frame.shape) <= _SMALL_FRAME for frame in frames)
    # A callback is promised the frames in their order.
    lanes = min(threads.count(), _MOST_AT_ONCE, len(frames)) if is_small and not log.callback else 1

    def run_lane(lane: int) -> list[T]:
        indices = range(lane, len(frames), lanes)
        results = []
        for done, index in enumerate(indices):
            frame_log = log.branch(done / len(indices), (done + 1) / len(indices))
            if lane:  # The first lane, which is the caller's thread, speaks for all.
                frame_log.progress = None
            results.append(work(frames[index], frame_log))
        return results

    by_lane = threads.parallel_map(run_lane, range(lanes))
    return [by_lane[index % lanes][index // lanes] for index in range(len(frames))]
