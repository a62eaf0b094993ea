"""Time and peak memory of the default commands on large colour photographs, as whole processes.

    python benchmarks/large.py [denoise] [inpaint] [deblur] [--effort best]

The pictures are a sample, mirrored to fill the frame. Inpainting fills half of all pixels, scattered,
and one hole a fifth of the picture wide. The kernel is 19×19. Unix only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image
from timing import ELASTICA, mirrored_sample, print_table

SIZES = [(1732, 1155), (5477, 3652)]
PSF = "disk:9"


def run(*words: object) -> tuple[float, float]:
    """Seconds, and the peak resident memory in GB."""
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen([*ELASTICA, *map(str, words), "-q"]).pid, 0)
    if status:
        sys.exit(f"elastica {words[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def draw(folder: Path, width: int, height: int) -> None:
    clean = mirrored_sample(width, height)
    holes = np.random.default_rng(0).integers(0, 2, (height, width), bool)
    holes[height // 3 : height // 2, 2 * width // 5 : 3 * width // 5] = True
    for name, image in (("clean", clean), ("mask", holes)):
        Image.fromarray(image).save(folder / f"{name}.png", compress_level=1)


def rows(folder: Path, tasks: list[str], effort: str) -> Iterator[list[object]]:
    clean, damaged, out = (folder / f"{name}.png" for name in ("clean", "damaged", "out"))
    options = {"denoise": [], "inpaint": ["--mask", folder / "mask.png"], "deblur": ["--psf", PSF]}
    damage = {
        "denoise": ["--sigma", 0.06],
        "inpaint": ["--sigma", 0.01],
        "deblur": ["--sigma", 0.01, "--psf", PSF],
    }
    for width, height in SIZES:
        # In another process, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(draw, folder, width, height).result()
        for task in tasks:
            run("degrade", clean, "-o", damaged, "--noise", "gaussian", *damage[task])
            if (width, height) == SIZES[0]:  # Compile first.
                run(task, damaged, *options[task], "--effort", effort, "-o", out)
            taken, memory = run(task, damaged, *options[task], "--effort", effort, "-o", out)
            megapixels = width * height / 1e6
            yield [f"`{task}`", f"{width}×{height}", megapixels, taken, taken / megapixels, memory]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tasks", nargs="*", default=["denoise", "inpaint", "deblur"])
    parser.add_argument("--effort", default="normal")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        table = rows(Path(name), asked.tasks, asked.effort)
        print_table(["Task", "Size", "Megapixels", "s", "s a megapixel", "Peak GB"], table)
