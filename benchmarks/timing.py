"""What the benchmarks share: timers, a table printer, and the picture that they all work on."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median

import imageio.v3 as iio
import numpy as np

SAMPLES = Path(__file__).parents[1] / "sample_images"
ELASTICA = [str(Path(sys.executable).with_name("elastica"))]


def sample(name: str) -> np.ndarray:
    return iio.imread(SAMPLES / name)


def mirrored_sample(width: int, height: int) -> np.ndarray:
    """A colour image of any size: a sample, mirrored again and again."""
    small = sample("astronaut.png")
    return np.pad(small, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]


def seconds(work: Callable[[], object], repeats: int = 7, warm: bool = True) -> float:
    """The median time of a call, after one that is not counted."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def command(*words: object, **variables: str) -> Callable[[], subprocess.CompletedProcess[bytes]]:
    line = [str(word) for word in words]
    # An installed package has its bytecode, as the peers do. A checkout gets it in the first, uncounted run.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    return lambda: subprocess.run(line, check=True, capture_output=True, env=environment)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print(
            "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
            flush=True,
        )
    print()
