"""Peak memory of a batch against its number of files, which should hardly move it.

python benchmarks/batch_memory.py [COUNT...]

Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

SIDE = 128
# The unit of ru_maxrss.
BYTES = 1 if sys.platform == "darwin" else 1024


def make_pictures(folder: Path, count: int) -> None:
    ramp = np.linspace(60, 200, SIDE)[:, None, None]
    for seed in range(count):
        noisy = ramp + np.random.default_rng(seed).normal(0, 15, (SIDE, SIDE, 3))
        Image.fromarray(np.uint8(noisy.clip(0, 255))).save(folder / f"{seed}.png")


def peak_megabytes(count: int, jobs: int) -> float:
    """The peak resident size of the largest process, be it the command or a worker."""
    with tempfile.TemporaryDirectory() as name:
        make_pictures(Path(name), count)
        flags = f". -o out --summary out/summary.csv --jobs {jobs} --threads 2 -q"
        command = subprocess.Popen(
            [sys.executable, "-m", "elastica_cli", "denoise", *flags.split()], cwd=name
        )
        _, status, usage = os.wait4(command.pid, 0)
        command.returncode = os.waitstatus_to_exitcode(status)
        if command.returncode:
            sys.exit(f"elastica exited with {command.returncode}")
        return usage.ru_maxrss * BYTES / 1e6


def main() -> None:
    peak_megabytes(1, 1)  # Compiling takes more memory than any of these batches.
    print(f"Peak memory of the largest process, on {SIDE}×{SIDE} colour files")
    print(f"{'files':>6} {'--jobs 1':>10} {'--jobs 2':>10}")
    for count in map(int, sys.argv[1:] or (100, 1000)):
        print(f"{count:>6}", *(f"{peak_megabytes(count, jobs):7.1f} MB" for jobs in (1, 2)), flush=True)


if __name__ == "__main__":
    main()
