"""Simulated photographs, blurred and sharp, on which the score of blind deblurring is calibrated.

Scenes are scikit-image's CC0 and public-domain pictures, dead leaves, pages and codes. All are grey, from
0 to 1. A draw depends only on its seed.
"""

import io
import string
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal
from skimage import data

from elastica_cli.core.arrays import Array
from elastica_cli.model.psf import named

Random = np.random.Generator

_PHOTOGRAPHS = ("astronaut", "camera", "coffee", "chelsea", "rocket", "coins", "immunohistochemistry")
_TEXTURES = ("brick", "grass", "gravel", "hubble_deep_field")
# The share of each kind of draw. In the last three, one PSF for the whole frame does harm.
_KINDS = {
    "shake": 0.3,
    "motion": 0.1,
    "disk": 0.14,
    "gaussian": 0.1,
    "sharp": 0.17,
    "depth": 0.14,
    "turn": 0.05,
}
# One seed in so many gives a hard case: a soft picture, often with long lines that a shake could mimic.
_HARD = 5


class Draw(NamedTuple):
    kind: str
    sharp: Array
    seen: Array
    psf: Array  # In the middle of the frame.
    gamma: float


def draw(seed: int) -> Draw:
    random = np.random.default_rng([24, seed])
    kind = str(random.choice(list(_KINDS), p=list(_KINDS.values())))
    if hard := seed % _HARD == 0:
        kind = str(random.choice(["sharp", "gaussian"]))
    side, gamma = int(random.choice([240, 320, 400, 480][: 4 - 2 * hard])), float(random.choice([1, 2.2]))
    psf = _psf(random, kind, _log_uniform(random, 6, side / 8))
    reach = len(psf) // 2 + 1
    scene = (_ruled if hard and seed % 2 else _scene)(random, side + 2 * reach)
    if kind in ("sharp", "depth") or random.random() < 0.3:
        # A lens has a core and a halo.
        width, halo = random.uniform(0.2, 1.2 if kind == "sharp" else 0.7), random.uniform(0, 0.6)
        core = ndimage.gaussian_filter(scene, width)
        scene = core + halo * (kind == "sharp") * (ndimage.gaussian_filter(scene, 2.5 * width) - core)
    light = scene**gamma
    if random.random() < 0.15:
        light = light + _lamps(random, len(light))
    blurred = signal.fftconvolve(light, psf, "same")
    if kind == "depth":
        blurred = _in_depth(random, light, psf)
    elif kind == "turn" or (kind == "shake" and random.random() < 0.3):
        other = ndimage.rotate(psf, 80 if kind == "turn" else 12, reshape=False, order=1)
        across = np.clip(np.linspace(-1, 2, len(light)), 0, 1)
        blurred += across * (signal.fftconvolve(light, other / other.sum(), "same") - blurred)
    sharp, seen = (np.clip(own[reach:-reach, reach:-reach], 0, 1) ** (1 / gamma) for own in (light, blurred))
    seen = _developed(random, seen, processed=random.random() < (0.6 if kind in ("sharp", "depth") else 0.2))
    return Draw(kind, seen if kind == "sharp" else sharp, seen, psf, gamma)


def _psf(random: Random, kind: str, length: float) -> Array:
    if kind == "sharp":
        return np.ones((1, 1))
    if kind == "motion":
        return _squared(named(f"motion:{length},{random.uniform(0, 180)}"))
    if kind == "gaussian":
        return named(f"gaussian:{_log_uniform(random, 1.4, 3)}")
    if kind in ("disk", "depth"):
        # Spherical aberration moves light towards the rim, or away from it.
        disc = np.pad(named(f"disk:{length / 2.7}"), 2)
        radii = np.hypot(*(np.indices(disc.shape) - len(disc) // 2)) / (length / 2.7)
        disc = disc * np.exp(random.choice([0, random.uniform(-1.5, 2.5)]) * np.minimum(radii, 1) ** 2)
        return ndimage.gaussian_filter(disc / disc.sum(), random.uniform(0, 0.7))
    # A hand: its velocity is a sum of slow tremors.
    time = np.linspace(0, 1, 1500)[:, None, None]
    cycles = np.geomspace(0.15, random.uniform(0.8, 3), 6)
    waves = random.normal(size=(2, 6)) * np.sin(2 * np.pi * (cycles * time + random.random((2, 6))))
    # Often it rests for a part of the exposure, which leaves a bright core with a faint tail.
    rest = np.exp(-(((time[:, 0] - random.random()) / random.uniform(0.1, 0.45)) ** 4))
    path = np.cumsum(waves.sum(axis=2) * (1 - 0.95 * (random.random() < 0.4) * rest), axis=0)
    path = (path - path.mean(axis=0)) * length / np.ptp(path, axis=0).max()
    reach = int(np.abs(path).max()) + 3
    edges = np.arange(-3 * reach - 1.5, 3 * reach + 2) / 3
    fine = ndimage.gaussian_filter(np.histogram2d(*path.T, (edges, edges))[0], random.uniform(0.8, 2.2))
    return fine.reshape(2 * reach + 1, 3, -1, 3).sum(axis=(1, 3)) / fine.sum()


def _scene(random: Random, side: int) -> Array:
    kind = random.choice(["photograph", "texture", "leaves", "page", "code"], p=[0.62, 0.1, 0.14, 0.1, 0.04])
    if kind in ("leaves", "page", "code"):
        drawn = {"leaves": _leaves, "page": _page, "code": _code}[kind](random, 2 * side)
        return np.asarray(drawn.reduce(2)) / 255
    name = random.choice(_PHOTOGRAPHS if kind == "photograph" else _TEXTURES)
    picture = Image.fromarray(getattr(data, name)()).convert("L")
    zoom = random.uniform(0.65, 1)
    grey = np.asarray(picture.resize([round(zoom * own) for own in picture.size], Image.Resampling.LANCZOS))
    grey = np.pad(grey, [(0, max(side - own, 0)) for own in grey.shape], "symmetric")
    top, left = (random.integers(own - side + 1) for own in grey.shape)
    return np.rot90(grey[top : top + side, left : left + side], random.integers(4)) / 255


def _ruled(random: Random, side: int) -> Array:
    """A wall of bricks, or a fence before another scene."""
    if random.random() < 0.5:
        wall = ndimage.rotate(data.brick() / 255, random.uniform(0, 180), reshape=False, mode="reflect")
        return np.clip(wall[(corner := (len(wall) - side) // 2) :, corner:][:side, :side], 0, 1)
    turn, (down, across) = random.uniform(0, np.pi), np.indices((side, side))
    posts = ndimage.gaussian_filter1d(random.normal(size=4 * side), random.uniform(1.5, 5))
    fence = np.interp(down * np.cos(turn) + across * np.sin(turn), np.arange(-2 * side, 2 * side), posts > 0)
    return 0.6 * _scene(random, side) + 0.4 * fence


def _leaves(random: Random, side: int) -> Image.Image:
    """Overlapping shapes whose sizes follow a power law, as those of a natural scene do."""
    sheet = Image.new("L", (side, side), 128)
    pen, smallest = ImageDraw.Draw(sheet), random.uniform(3, 12)
    for radius in np.minimum(smallest / random.random(int(side**2 / smallest**2 / 6)) ** 0.5, side / 5):
        circle = (*random.uniform(0, side, 2), radius)
        pen.regular_polygon(
            circle, int(random.choice([3, 4, 24])), random.uniform(0, 90), random.integers(20, 235).item()
        )
    return sheet


def _page(random: Random, side: int) -> Image.Image:
    size, paper, ink = random.integers((28, 170, 10), (90, 245, 70)).tolist()
    sheet, letters = Image.new("L", (side, side), paper), list(string.ascii_lowercase + "AEHT     ")
    for top in range(size, side - size, round(1.4 * size)):
        words = "".join(random.choice(letters, 2 * side // size))
        ImageDraw.Draw(sheet).text((size, top), words, ink, ImageFont.load_default(size))
    return sheet.rotate(random.normal(0, 3), Image.Resampling.BICUBIC, fillcolor=paper)


def _code(random: Random, side: int) -> Image.Image:
    count = int(random.integers(30, 70))
    cells = random.random((random.choice([1, count]), count)) < 0.5
    code = Image.fromarray(np.uint8(40 + 180 * cells)).resize((side * 4 // 5,) * 2, Image.Resampling.NEAREST)
    sheet = Image.new("L", (side, side), 220)
    sheet.paste(code, (side // 10,) * 2)
    return sheet.rotate(random.normal(0, 3), Image.Resampling.BICUBIC, fillcolor=220)


def _lamps(random: Random, side: int) -> Array:
    points = np.zeros((side, side))
    points[tuple(random.integers(side, size=(2, 10)))] = random.uniform(10, 200, 10)
    return ndimage.uniform_filter(points, 3)


def _in_depth(random: Random, light: Array, psf: Array) -> Array:
    """A subject, or a band of the ground, is in focus, and the rest is ever further from it."""
    down, across = np.indices(light.shape) / len(light) - random.uniform(0.3, 0.7, (2, 1, 1))
    distance = np.hypot(down, across * random.integers(2)) - random.uniform(0.08, 0.25)
    depth = 2 * np.clip(distance / _log_uniform(random, 0.01, 0.4), 0, 1)
    layers = [
        light,
        *(signal.fftconvolve(light, own, "same") for own in (named(f"disk:{len(psf) / 5}"), psf)),
    ]
    return sum(np.maximum(1 - np.abs(depth - index), 0) * layer for index, layer in enumerate(layers))


def _developed(random: Random, image: Array, processed: bool) -> Array:
    """With noise, perhaps a camera's noise reduction and sharpening, 8 bits, and perhaps JPEG."""
    image = image + random.normal(0, _log_uniform(random, 0.002, 0.015), image.shape)
    if processed:
        image = (
            ndimage.median_filter(image, 3) if random.random() < 0.5 else ndimage.gaussian_filter(image, 0.6)
        )
        image += random.uniform(0, 1.2) * (image - ndimage.gaussian_filter(image, random.uniform(0.8, 2)))
    picture = Image.fromarray(np.uint8(np.clip(image, 0, 1) * 255 + 0.5))
    if random.random() < 0.5:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=int(random.integers(78, 97)))
        picture = Image.open(file)
    return np.asarray(picture) / 255


def _squared(psf: Array) -> Array:
    return np.pad(psf, [((max(psf.shape) - side) // 2,) * 2 for side in psf.shape])


def _log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))
