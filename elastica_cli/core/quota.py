"""The share of the machine that a container or a batch system gives this process, from Linux's cgroups."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Version 1 says "no limit" with the largest number that it has.
_ENDLESS_BYTES = 1 << 60


@cache
def cores() -> int | None:
    """The CPU time allowed, as a number of cores that is rounded up. None if there is no limit."""
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"  # The time allowed, and then its period.
    limits = (_numbers(group, *names) for group in _groups("cpu"))
    return min((math.ceil(limit[0] / limit[1]) for limit in limits if len(limit) == 2), default=None)


@cache
def memory() -> int | None:
    """The bytes allowed. None if there is no limit."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = (limit for group in _groups("memory") for limit in _numbers(group, *names))
    return min((limit for limit in limits if limit < _ENDLESS_BYTES), default=None)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, since a limit on any of them holds."""
    for line in _text(_MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        # Version 2 has one tree, whose line names no controller. Version 1 has a tree for each.
        if not controllers or controller in controllers.split(","):
            root = _GROUPS / controller if controllers else _GROUPS
            own = PurePosixPath(path.lstrip("/"))
            yield from (root / group for group in (own, *own.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The positive numbers in these files. "max" and -1, which mean no limit, are left out."""
    words = (word for name in names for word in _text(group / name).split())
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
