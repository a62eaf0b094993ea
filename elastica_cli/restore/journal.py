"""The one thing that changes during a restoration: the account of what has been done so far."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from elastica_cli.core.history import Row, StopReason
from elastica_cli.restore.tile_history import Entry


@dataclass
class Journal:
    progress: Callable[[str, float], None] | None = None
    notes: list[str] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)
    # Settings that act on some pictures only, and have acted on this one.
    used: set[str] = field(default_factory=set)
    # The solver's history on each tile, and on all of them together.
    tiles: list[Entry] = field(default_factory=list)
    history: list[Row] = field(default_factory=lambda: [Row(0, 0.0, 0.0, 0.0)])
    stop_reason: StopReason = "unchanged"
    # The settings that the solver filled in: its parameters, and when to stop.
    solver_settings: dict[str, Any] = field(default_factory=dict)
    logging_seconds: float = 0.0
    _span: tuple[float, float] = (0.0, 1.0)
    _thread: threading.local = field(default_factory=threading.local)

    def stage(self, name: str, share: float = 0.0) -> None:
        """Say which stage runs now, and how far it has taken the present part of the work."""
        stages = getattr(self._thread, "stages", self.stages)
        if name not in stages:
            stages.append(name)
        if self.progress and stages is self.stages:
            self.progress(name, self._at(share))

    def reporter(self, name: str) -> Callable[[float], None]:
        """For a stage that reports its own progress."""
        return partial(self.stage, name)

    @contextmanager
    def part(self, first: float, last: float) -> Iterator[None]:
        """Inside, shares from 0 to 1 stand for those from `first` to `last` outside."""
        if hasattr(self._thread, "stages"):
            yield
            return
        outer, self._span = self._span, (self._at(first), self._at(last))
        try:
            yield
        finally:
            self._span = outer

    @contextmanager
    def aside(self, stages: list[str]) -> Iterator[None]:
        """For a thread that works beside the main one. It lists its stages apart, and reports no progress."""
        self._thread.stages = stages
        try:
            yield
        finally:
            del self._thread.stages

    def _at(self, share: float) -> float:
        first, last = self._span
        return min(first + share * (last - first), last)
