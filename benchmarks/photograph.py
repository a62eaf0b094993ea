"""Time whole commands on a colour photograph, each beside a peer's script in the same run.

    python benchmarks/photograph.py [denoise] [deblur] [inpaint]

It needs OpenCV and scikit-image. Set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma to hold a
processor with AVX-512 to AVX2.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image, ImageDraw
from timing import ELASTICA, SAMPLES, command, mirrored_sample, print_table, seconds

NL_MEANS = """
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
TELEA = """
import sys, cv2
holes = cv2.imread(sys.argv[3], cv2.IMREAD_GRAYSCALE)
cv2.imwrite(sys.argv[2], cv2.inpaint(cv2.imread(sys.argv[1]), holes, 3, cv2.INPAINT_TELEA))
"""
PSF = SAMPLES / "shake.csv"
# The peer's name and script, and the number of turns. Short commands vary most.
TASKS = {
    "denoise": ("OpenCV's NL-means", NL_MEANS, 7),
    "deblur": ("Richardson–Lucy", RICHARDSON_LUCY, 1),
    "inpaint": ("OpenCV's Telea", TELEA, 3),
}


def scratches(width: int, height: int) -> Image.Image:
    """Strokes of 2 to 4 pixels, over 1% of the picture."""
    random, mask = np.random.default_rng(0), Image.new("L", (width, height))
    while mask.histogram()[255] < width * height / 100:
        start = random.uniform(0, (width, height))
        ends = *start, *(start + random.normal(0, width / 8, 2))
        ImageDraw.Draw(mask).line(ends, 255, int(random.integers(2, 5)))
    return mask


def damaged_photograph(task: str, folder: Path) -> list[object]:
    """Make the task's input. Returns the words of its command: the task, the input, -o, the output, more."""
    if task == "inpaint":
        photograph, mask = Image.fromarray(mirrored_sample(4000, 3000)), scratches(4000, 3000)
        photograph.paste("white", mask=mask)
        photograph.save(folder / "damaged.jpg", quality=92)
        mask.save(folder / "holes.png")
        return [task, folder / "damaged.jpg", "-o", folder / "out.jpg", "--mask", folder / "holes.png"]
    Image.fromarray(mirrored_sample(2000, 1500)).save(folder / "clean.png")
    damage = ["--sigma", "20/255"] if task == "denoise" else ["--sigma", 0.01, "--psf", PSF]
    command(*ELASTICA, "degrade", folder / "clean.png", "-o", folder / "damaged.png", "--force", *damage)()
    return [task, folder / "damaged.png", "-o", folder / "out.png"]


def rows(folder: Path, tasks: list[str]) -> Iterator[list[object]]:
    for task in tasks:
        peer, script, turns = TASKS[task]
        words = damaged_photograph(task, folder) + ["--psf", PSF] * (task == "deblur")
        ours = [*ELASTICA, *words, "--force", "--effort"]
        lines = [command(*ours, "fast"), command(*ours, "normal")]
        for line in lines:  # It compiles.
            line()
        lines.append(command(sys.executable, "-c", script, words[1], words[3], words[-1]))
        # In turns, so that a slow spell of the machine falls on all alike.
        times = [[seconds(line, 1, warm=False) for line in lines] for _ in range(turns)]
        fast, normal, theirs = map(median, np.transpose(times).tolist())
        best = seconds(command(*ours, "best"), 1)
        for effort, own in (("fast", fast), ("normal", normal), ("best", best)):
            yield [f"`{task} --effort {effort}`", own, peer, theirs, own / theirs]


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(TASKS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        print_table(["Command", "s", "Beside", "s", "Ratio"], rows(Path(name), sys.argv[1:] or list(TASKS)))
