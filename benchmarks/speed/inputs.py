"""The damaged images that the jobs work on. Each is a sample, mirrored to fill the frame."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from PIL import Image, ImageDraw
from scipy import ndimage, signal

from benchmarks.timing import ELASTICA, SAMPLES, command, mirrored_sample
from elastica_cli.core.arrays import Array

PSF_FILE = SAMPLES / "shake.csv"
# Width and height. The huge size shows whether time and memory stay in proportion.
SIZES = {"small": (512, 384), "large": (2000, 1500), "huge": (6324, 4744)}
# A stack or a folder has as many pixels as one image, in frames of this side.
_FRAME_SIDE = 192

Random = np.random.Generator
# It takes a clean colour image from 0 to 1.
Damage = Callable[[Array, Random], Array]


def _gaussian(clean: Array, random: Random, sigma: float = 20 / 255) -> Array:
    return clean + sigma * random.standard_normal(clean.shape, np.float32)


def _camera(clean: Array, random: Random) -> Array:
    grain = ndimage.gaussian_filter(random.standard_normal(clean.shape, np.float32), (0.7, 0.7, 0))
    return clean + 0.15 * np.sqrt(clean + 0.05) * grain


def _salt_and_pepper(clean: Array, random: Random) -> Array:
    is_hit = random.random(clean.shape, np.float32) < 0.1
    return np.where(is_hit, random.integers(0, 2, clean.shape, np.uint8), clean)


def _hot_pixels(clean: Array, random: Random) -> Array:
    return _gaussian(clean, random, 0.03) + (random.random(clean.shape, np.float32) < 0.002)


def _stripes(clean: Array, random: Random) -> Array:
    return _gaussian(clean, random, 0.03) + random.normal(0, 0.03, (clean.shape[1], 1))


def _shake(clean: Array, random: Random) -> Array:
    psf = np.loadtxt(PSF_FILE, np.float32, delimiter=",")
    padded = np.pad(clean, [(side // 2, side // 2) for side in psf.shape] + [(0, 0)], "symmetric")
    return _gaussian(signal.oaconvolve(padded, psf[..., None] / psf.sum(), "valid"), random, 0.01)


DAMAGES: dict[str, Damage] = {
    "clean": lambda clean, _: clean,
    "noisy": _gaussian,
    "grey": lambda clean, random: _gaussian(clean[..., 1], random),
    "camera": _camera,
    "photons": lambda clean, random: random.poisson(40 * clean[..., 1]) / 60,
    "speckle": lambda clean, random: 0.6 * clean[..., 1] * random.gamma(30, 1 / 30, clean.shape[:2]),
    "impulses": _salt_and_pepper,
    "hot": _hot_pixels,
    "stripes": _stripes,
    "shaken": _shake,
}


def _scratches(width: int, height: int, random: Random) -> Array:
    """Strokes of 2 to 4 pixels, over 1% of the image."""
    mask = Image.new("L", (width, height))
    while mask.histogram()[255] < width * height / 100:
        start = random.uniform(0, (width, height))
        end = start + random.normal(0, width / 8, 2)
        ImageDraw.Draw(mask).line((*start, *end), 255, int(random.integers(2, 5)))
    return np.asarray(mask) > 0


def _object(width: int, height: int, _: Random) -> Array:
    """An ellipse, a fifth of the image wide and high."""
    rows, columns = np.ogrid[:height, :width]
    return np.hypot(rows / height - 0.45, columns / width - 0.55) < 0.1


HOLES: dict[str, Callable[[int, int, Random], Array]] = {
    "scratches": _scratches,
    "scattered": lambda width, height, random: random.random((height, width)) < 0.5,
    "object": _object,
}


class Inputs(NamedTuple):
    """The input files of one size. Each is made when it is first asked for."""

    folder: Path
    size: str

    def file(self, name: str) -> Path:
        """`name` is a damage or a kind of hole, with a format's suffix. Or it is "folder" or "stack.tif"."""
        path = self.folder / self.size / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._write(path)
        return path

    def _write(self, path: Path) -> None:
        stem, _, suffix = path.name.partition(".")
        random = np.random.default_rng(0)
        if stem in HOLES:
            Image.fromarray(HOLES[stem](*SIZES[self.size], random)).save(path)
        elif stem == "stack":
            tifffile.imwrite(path, self._frames(random), imagej=True, metadata={"axes": "ZYX"})
        elif stem == "folder":
            path.mkdir()
            for index, frame in enumerate(self._frames(random)):
                Image.fromarray(frame).save(path / f"{index}.png")
        elif suffix in ("png", "jpg"):
            clean = mirrored_sample(*SIZES[self.size]) / np.float32(255)
            Image.fromarray(_as_bytes(DAMAGES[stem](clean, random))).save(path, quality=60)
        else:
            # Other formats are written by elastica itself, with one pixel changed.
            source = self.file(f"{stem}.png")
            command(*ELASTICA, "inpaint", source, "--mask", "rect:0,0,1,1", "-o", path)()

    def _frames(self, random: Random) -> Array:
        """Noisy grey frames of a scene that drifts."""
        width, height = SIZES[self.size]
        count = width * height // _FRAME_SIDE**2
        scene = mirrored_sample(_FRAME_SIDE + count, _FRAME_SIDE)[..., 1] / 255
        frames = np.stack([scene[:, shift : shift + _FRAME_SIDE] for shift in range(count)])
        return _as_bytes(_gaussian(frames, random))


def _as_bytes(image: Array) -> Array:
    return np.uint8(np.rint(255 * np.clip(image, 0, 1)))
