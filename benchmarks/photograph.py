"""Time whole commands on a 3-megapixel colour PNG, each beside a peer's script in the same run.

    python benchmarks/photograph.py [denoise] [deblur]

It needs OpenCV and scikit-image. Set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma to hold a
processor with AVX-512 to AVX2.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image
from timing import ELASTICA, SAMPLES, command, mirrored_sample, print_table, seconds

OPENCV = """
import sys, cv2
cv2.imwrite(sys.argv[2], cv2.fastNlMeansDenoisingColored(cv2.imread(sys.argv[1]), None, 10, 10, 7, 21))
"""
RICHARDSON_LUCY = """
import sys, imageio.v3 as iio, numpy as np
from skimage.restoration import richardson_lucy
seen, psf = iio.imread(sys.argv[1]) / 255, np.loadtxt(sys.argv[3], delimiter=",")
sharp = np.dstack([richardson_lucy(seen[..., c], psf, 30) for c in range(3)])
iio.imwrite(sys.argv[2], np.uint8(np.rint(255 * sharp.clip(0, 1))))
"""
KERNEL = SAMPLES / "shake.csv"
# The damage, elastica's options, and the peer's name and script.
TASKS = {
    "denoise": (["--sigma", "20/255"], [], "OpenCV's NL-means", OPENCV),
    "deblur": (["--sigma", 0.01, "--psf", KERNEL], ["--psf", KERNEL], "Richardson–Lucy", RICHARDSON_LUCY),
}
# Short commands vary most.
TURNS = {"denoise": 11, "deblur": 3}


def rows(folder: Path, tasks: list[str]) -> Iterator[list[object]]:
    clean, damaged, out = (folder / f"{name}.png" for name in ("clean", "damaged", "out"))
    Image.fromarray(mirrored_sample(2000, 1500)).save(clean)
    for task in tasks:
        damage, options, peer, script = TASKS[task]
        command(*ELASTICA, "degrade", clean, "-o", damaged, *damage)()
        lines = {
            effort: command(*ELASTICA, task, damaged, "-o", out, *options, "--effort", effort)
            for effort in ("fast", "normal")
        }
        lines[peer] = command(sys.executable, "-c", script, damaged, out, KERNEL)
        # In turns, so that a slow spell of the machine falls on all alike.
        turns = [[seconds(line, 1, warm=not turn) for line in lines.values()] for turn in range(TURNS[task])]
        fast, normal, theirs = map(median, np.transpose(turns).tolist())
        command(*ELASTICA, task, SAMPLES / "camera_blurred.png", "-o", out, *options, "--effort", "best")()
        best = seconds(
            command(*ELASTICA, task, damaged, "-o", out, *options, "--effort", "best"), 1, warm=False
        )
        for effort, ours in (("fast", fast), ("normal", normal), ("best", best)):
            yield [f"`{task} --effort {effort}`", ours, peer, theirs, ours / theirs]


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(TASKS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        print_table(["Command", "s", "Beside", "s", "Ratio"], rows(Path(name), sys.argv[1:] or list(TASKS)))
