"""Make the images of docs/photographs.md: damage five photographs, and run the page's commands on them.

python benchmarks/photographs_page.py
"""

import re
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

from elastica_cli.model.psf import named

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "photographs.md"
FOLDER = ROOT / "docs" / "images" / "photographs"
QUALITY = 92


def as_image(levels: np.ndarray) -> Image.Image:
    return Image.fromarray(np.uint8(np.rint(levels).clip(0, 255)))


def blurred(levels: np.ndarray, psf: np.ndarray) -> np.ndarray:
    return ndimage.convolve(np.float64(levels), psf[..., None])


def clumps(shape: tuple[int, ...], width: float, sigma: float, seed: int) -> np.ndarray:
    """Noise of this standard deviation, in clumps of about this width in pixels."""
    white = np.random.default_rng(seed).normal(size=shape)
    noise = ndimage.gaussian_filter(white, width, axes=(0, 1))
    return sigma * noise / noise.std()


def portrait() -> np.ndarray:
    return data.astronaut()[:300, 50:434]


def old_print() -> Image.Image:
    """Faded, with grain and colour noise, a crease and a stain."""
    faded = 0.75 * portrait() + (44, 34, 22)
    grain = clumps((*faded.shape[:2], 1), 0.5, 8, seed=0) + clumps(faded.shape, 0.6, 7, seed=1)
    image = as_image(faded + grain)
    pen = ImageDraw.Draw(image)
    pen.line([(0, 250), (150, 205), (384, 232)], fill=(245, 240, 225), width=3)
    pen.circle((62, 70), 11, fill=(105, 70, 35))
    return image


def phone() -> Image.Image:
    cat = data.chelsea()[:, 30:414]
    return as_image(cat + clumps(cat.shape, 0.6, 13, seed=2))


def shaken() -> Image.Image:
    psf = np.loadtxt(ROOT / "sample_images" / "shake.csv", delimiter=",")
    cup = blurred(data.coffee(), psf / psf.sum())[10:330, 100:484]
    return as_image(cup + clumps(cup.shape, 0, 1.5, seed=3))


def missed_focus() -> Image.Image:
    sharp = portrait()
    rows, columns = np.indices(sharp.shape[:2])
    is_subject = np.hypot(columns - 175, rows - 120) < 114
    seen = np.where(is_subject[..., None], blurred(sharp, named("disk:3")), sharp)
    return as_image(seen + clumps(seen.shape, 0, 1, seed=4))


def masts() -> Image.Image:
    return as_image(data.rocket()[80:320, 130:514])


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    inputs = {"print": old_print, "phone": phone, "shaken": shaken, "focus": missed_focus, "masts": masts}
    for name, make in inputs.items():
        make().save(FOLDER / f"{name}.jpg", quality=QUALITY)
    for command in re.findall(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        if command.endswith(".jpg\n"):
            subprocess.run(command, shell=True, cwd=FOLDER, check=True)


if __name__ == "__main__":
    main()
