"""Scenes without noise, for the estimator to learn from. Each is (channels, side, side), about 0 to 1."""

import string
from collections.abc import Callable
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage
from skimage import data

from elastica_cli.core.arrays import Planes

Random = np.random.Generator
# Those of scikit-image's own pictures that are CC0 or in the public domain, and how often each is taken.
PHOTOGRAPHS = {
    **{"astronaut": 5, "camera": 4, "coffee": 4, "chelsea": 3, "rocket": 2, "immunohistochemistry": 2},
    **{
        "brick": 1,
        "grass": 1.5,
        "gravel": 1.5,
        "coins": 1,
        "hubble_deep_field": 1,
        "retina": 0.5,
        "text": 0.5,
    },
}
# Shrinking averages a photograph's own noise away. What is left of it teaches that faint grain is detail.
_ZOOMS = (0.25, 0.33, 0.42, 0.5, 0.6, 0.72, 0.85, 1)


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def blurred(planes: Planes, width: float | tuple[float, float]) -> Planes:
    return ndimage.gaussian_filter(planes, width, axes=(-2, -1), truncate=3)


def fractal(random: Random, count: int, side: int, slope: float) -> Planes:
    """Fields of unit variance whose amplitude falls with this power of the frequency."""
    stretch = log_uniform(random, 0.6, 1.6)
    frequency = np.hypot(fft.fftfreq(side)[:, None] * stretch, fft.rfftfreq(side) / stretch)
    spectrum = fft.rfft2(random.standard_normal((count, side, side), np.float32))
    field = fft.irfft2(spectrum * np.float32(np.maximum(frequency, 1 / side) ** -slope), (side, side))
    return (field - field.mean()) / field.std()


@cache
def _zoomed(name: str, zoom: float) -> Planes:
    planes = np.moveaxis(np.atleast_3d(getattr(data, name)()), 2, 0).astype(np.float32) / 255
    size = round(zoom * planes.shape[2]), round(zoom * planes.shape[1])
    return np.stack([Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS) for plane in planes])


def photograph(random: Random, side: int) -> Planes:
    shares = np.array(list(PHOTOGRAPHS.values()))
    planes = _zoomed(random.choice(list(PHOTOGRAPHS), p=shares / shares.sum()), random.choice(_ZOOMS))
    planes = np.pad(planes, [(0, 0), *((0, max(side - n, 0)) for n in planes.shape[1:])], "reflect")
    top, left = (random.integers(n - side + 1) for n in planes.shape[1:])
    crop = np.rot90(planes[:, top : top + side, left : left + side], random.integers(4), (1, 2))
    if len(crop) == 1:
        return _tinted(random, crop)
    grey = crop.mean(axis=0)
    return grey + np.float32(log_uniform(random, 0.5, 2.2)) * (crop[random.permutation(3)] - grey)


def _tinted(random: Random, grey: Planes) -> Planes:
    dark, light = random.uniform(0, 0.3, (3, 1, 1)), random.uniform(0.5, 1.1, (3, 1, 1))
    return np.float32(dark + (light - dark) * grey)


def _shapes(random: Random, side: int, count: int, smallest: float) -> np.ndarray:
    """Overlapping discs, boxes and lines at twice the size. Each pixel has the number of the uppermost."""
    sheet = Image.new("L", (2 * side, 2 * side))
    pen = ImageDraw.Draw(sheet)
    for _ in range(count):
        x, y = random.uniform(0, 2 * side, 2)
        wide, high = min(smallest * random.random() ** -0.7, side) * random.uniform(0.5, 2, 2)
        label, form = int(random.integers(256)), random.integers(4)
        if form == 0:
            pen.line(
                (x, y, *(np.array([x, y]) + random.normal(0, 4 * wide, 2))), label, int(random.integers(1, 6))
            )
        else:
            (pen.rectangle if form == 1 else pen.ellipse)((x - wide, y - high, x + wide, y + high), label)
    return np.asarray(sheet)


def _colours(random: Random) -> np.ndarray:
    return np.float32(random.random(256) + random.normal(0, log_uniform(random, 0.02, 0.25), (3, 256)))


def _halved(fine: Planes) -> Planes:
    return (fine[:, ::2, ::2] + fine[:, 1::2, ::2] + fine[:, ::2, 1::2] + fine[:, 1::2, 1::2]) / 4


def dead_leaves(random: Random, side: int) -> Planes:
    """Shapes with the statistics of natural pictures (Lee, Mumford and Huang, 2001), some with texture."""
    labels = _shapes(random, side, int(log_uniform(random, 5, 250)), log_uniform(random, 3, 30))
    texture = fractal(random, 1, side, random.uniform(0.6, 1.8))
    if random.random() < 0.6:
        texture = texture * np.exp(0.6 * fractal(random, 1, side, 1.5)) / 1.5
    depth = np.float32(log_uniform(random, 0.01, 0.2) * random.random(256) ** 2)[labels[::2, ::2]]
    return blurred(_halved(_colours(random)[:, labels]) * (1 + 2 * depth * texture), random.uniform(0.2, 0.8))


@cache
def _leaf_sheet(seed: int) -> np.ndarray:
    random, sheet = np.random.default_rng(seed), Image.new("L", (768, 768))
    pen, lean, length = ImageDraw.Draw(sheet), random.uniform(0, np.pi), log_uniform(random, 1, 5)
    for x, y, size, turn, label in random.random((20_000, 5)):
        radius, angle = min(2.5 * size**-0.5, 60), lean + 3 * turn / length
        reach = length * radius * np.array([np.cos(angle), np.sin(angle)]) / 2
        pen.line(
            (*(768 * np.array([x, y]) - reach), *(768 * np.array([x, y]) + reach)),
            int(256 * label),
            int(radius / length**0.5 + 1),
        )
    return np.asarray(sheet)


def foliage(random: Random, side: int) -> Planes:
    """Fine texture all over, such as leaves, fur, sand and ripples, which is easily taken for noise."""
    if random.random() < 0.7:
        top, left = random.integers(768 - 4 * side + 1, size=2)
        step = random.choice([1, 2, 2])
        fine = np.float32(
            np.exp(random.normal(0, 0.5, 256) + random.normal(0, log_uniform(random, 0.02, 0.3), (3, 256)))
        )
        fine = fine[
            :, _leaf_sheet(int(random.integers(12)))[top:, left:][: 2 * step * side, : 2 * step * side]
        ]
        texture = _halved(fine if step == 1 else _halved(fine))
    else:
        texture = fractal(random, 3, side, random.uniform(0.7, 1.3))
        texture = np.exp(0.3 * (texture[:1] + random.uniform(0, 0.3) * blurred(texture, 1)))
    depth = log_uniform(random, 0.1, 1.3) * np.exp(random.uniform(0.1, 0.6) * fractal(random, 1, side, 1.7))
    ground = np.abs(random.choice([photograph, shading])(random, side))
    return blurred(
        ground * np.maximum(1 + np.minimum(depth, 1.5) * (texture - 1.1), 0), random.uniform(0.2, 0.7)
    )


def collage(random: Random, side: int) -> Planes:
    share = np.clip(0.5 + 20 * fractal(random, 1, side, 2.2), 0, 1)
    return share * photograph(random, side) + (1 - share) * random.choice([photograph, shading, foliage])(
        random, side
    )


def shading(random: Random, side: int) -> Planes:
    """A wall, a sky or a background out of focus."""
    field = fractal(random, 3, side, random.uniform(2, 3.5))
    return _colours(random)[:, :1, None] + log_uniform(random, 0.003, 0.2) * (field[:1] + 0.3 * field)


def cells(random: Random, side: int) -> Planes:
    """Fluorescent blobs and filaments on a dark ground."""
    field = fractal(random, 3, side, random.uniform(1.6, 2.6))
    forms = (
        np.exp(-((field / 0.1) ** 2))
        if random.random() < 0.3
        else np.clip(3 * (field - random.uniform(0, 1.5)), 0, 1)
    )
    light = blurred(forms * np.exp(0.4 * fractal(random, 1, side, 1.1)), random.uniform(0.6, 2))
    light = light if random.random() < 0.5 else _tinted(random, light[:1])
    return log_uniform(random, 0.002, 0.15) + 0.6 * light


def stars(random: Random, side: int) -> Planes:
    points, count = (
        np.zeros((1, 2 * side, 2 * side), np.float32),
        int(log_uniform(random, 5, 300) * side / 112) + 1,
    )
    points[0, *random.integers(0, 2 * side, (2, count))] = 10 ** random.uniform(-1.5, 1.5, count)
    if random.random() < 0.4:  # Stars that fall on the middle of a pixel are the sharpest.
        light = blurred(_halved(points), log_uniform(random, 0.45, 1))
    else:
        light = _halved(blurred(points, log_uniform(random, 0.8, 3.5)))
    light = light * random.uniform(0.6, 1, (3, 1, 1))
    light = light + log_uniform(random, 0.003, 0.2) * np.abs(shading(random, side))
    return np.float32(light / (max(light.max(), 1) if random.random() < 0.4 else 1))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size) if size > 6 else ImageFont.load_default_imagefont()


@cache
def _page(size: int, smooth: bool) -> np.ndarray:
    random, sheet = np.random.default_rng(size), Image.new("L", (512, 512))
    pen = ImageDraw.Draw(sheet)
    pen.fontmode = "L" if smooth else "1"
    letters = list(
        4 * string.ascii_lowercase + string.ascii_uppercase + string.digits + 4 * ".,:i" + 24 * " "
    )
    for top in range(0, 512, int(max(size, 9) * random.uniform(1.1, 1.7))):
        pen.text((0, top), "".join(random.choice(letters, 150)), 255, _font(size))
    return np.asarray(sheet, np.float32) / 255


def text(random: Random, side: int) -> Planes:
    top, left = random.integers(512 - side, size=2)
    ink = _page(int(log_uniform(random, 6, 30)), random.random() < 0.8)[top : top + side, left : left + side]
    ground, pen = random.permutation(
        [random.uniform(0.7, 1.3, (3, 1, 1)), random.uniform(-0.3, 0.3, (3, 1, 1))]
    )
    if random.random() < 0.3:  # Two tones, as from a fax.
        ink = np.float32(ink > random.uniform(0.25, 0.6))
    return np.float32(np.clip(ground, 0, 1) * (1 - ink) + np.clip(pen, 0, 1) * ink)


def drawing(random: Random, side: int) -> Planes:
    fine = np.clip(_colours(random), 0, 1)[:, _shapes(random, side, int(log_uniform(random, 5, 150)), 12)]
    return _halved(fine) if random.random() < 0.5 else fine[:, ::2, ::2]


def marks(random: Random, side: int) -> Planes:
    """Dots and strokes in two tones, as on a plan or a sheet of music."""
    ink, least = np.zeros((1, side, side), np.float32), random.integers(1, 4)
    for top, left in random.integers(side, size=(int(side**2 * log_uniform(random, 0.001, 0.015)) + 1, 2)):
        short = random.integers(least, least + 2)
        high, wide = random.permutation([short, random.choice([max(short, 2), random.integers(3, 16)])])
        ink[0, top : top + high, left : left + wide] = 1
    return (
        _tinted(random, ink) if random.random() < 0.3 else np.tile(abs(random.integers(2) - ink), (3, 1, 1))
    )


def chart(random: Random, side: int) -> Planes:
    """A computed test pattern: ramps that wrap around, bars, checks or rings."""
    rows, columns = np.indices((side, side), np.float32) - random.uniform(0, side, (2, 1, 1))
    down, across = random.choice([0, 1, 1], 2) * random.normal(0, log_uniform(random, 0.01, 0.4), 2)
    bend = random.choice([0, 0, 1]) * log_uniform(random, 0.01, 0.3) / side
    phase = down * rows + across * columns + bend * (rows**2 + columns**2)
    checks = (rows // (size := random.integers(1, 12)) + columns // size) % 2
    wave = [phase % 1, phase % 1, phase % 1 > 0.5, (1 + np.cos(2 * np.pi * phase)) / 2, checks]
    return _tinted(random, np.float32(wave[random.integers(len(wave))])[None])


def screen(random: Random, side: int) -> Planes:
    """A printer's dots or lines, or a weave."""
    tone = random.choice([photograph, drawing, shading])(random, side)[:1]
    if random.random() < 0.3:  # A comic's flat tones.
        tone = np.round((count := random.integers(2, 7)) * blurred(tone, 2)) / count
    rows, columns = np.indices((2 * side, 2 * side), np.float32) * np.float32(
        np.pi / log_uniform(random, 2.2, 9)
    )
    angle = random.choice([0, np.pi / 4, random.uniform(0, np.pi)])
    cos, sin = np.float32([np.cos(angle), np.sin(angle)])
    waves = np.cos(cos * rows + sin * columns), np.cos(sin * rows - cos * columns)
    threshold = (2 + waves[0] + waves[int(random.random() < 0.8)]) / 4
    dots = _halved(np.float32(tone.repeat(2, 1).repeat(2, 2) > threshold))
    depth = min(log_uniform(random, 0.15, 3), 1)
    return _tinted(random, blurred(tone + depth * (dots - tone), random.uniform(0.1, 0.7)))


def dither(random: Random, side: int) -> Planes:
    planes = np.clip(photograph(random, side), 0, 1)
    picture, form = Image.fromarray(np.uint8(255 * np.moveaxis(planes, 0, 2))), random.integers(3)
    if form == 0:
        return np.float32([picture.convert("1")] * 3)
    if form == 1:
        reduced = picture.quantize(palette=picture.quantize(int(log_uniform(random, 4, 128)), 2)).convert(
            "RGB"
        )
        return np.moveaxis(np.float32(reduced) / 255, 2, 0)
    order = np.array([[0, 2], [3, 1]])
    order, tones = (
        4 * np.tile(order, (2, 2)) + np.kron(order, np.ones((2, 2))),
        int(log_uniform(random, 1, 16)),
    )
    return np.float32(np.floor(tones * planes + np.tile(order, (side // 4,) * 2) / 16) / tones)


NATURAL = {photograph: 36, collage: 10, foliage: 12, dead_leaves: 9, shading: 5, cells: 5, stars: 6}
PRINTED = {text: 7, drawing: 3, marks: 3, chart: 2, screen: 7, dither: 3}


def scene(random: Random, side: int) -> tuple[Planes, Callable[[Random, int], Planes]]:
    """A scene of 1, 2 or 3 channels, which may exceed white, and the function that made it."""
    makers, shares = zip(*(NATURAL | PRINTED).items(), strict=True)
    maker = random.choice(makers, p=np.array(shares) / sum(shares))
    planes = np.maximum(maker(random, side), 0).astype(np.float32)
    if maker in PRINTED:
        if random.random() < 0.3:  # A screenshot, with a photograph in it.
            first = random.integers(side // 4, 3 * side // 4)
            planes[:, :, first:] = np.clip(blurred(photograph(random, side), random.uniform(0, 1)), 0, 1)[
                :, :, first:
            ]
        if random.random() < 0.25:  # A scan.
            planes = 0.1 + 0.8 * blurred(planes, random.uniform(0.3, 0.9))
    else:
        planes = _developed(random, planes)
        if random.random() < 0.3:  # A good photograph has faint grain too, which nobody asks to have removed.
            grain = blurred(random.standard_normal((3, side, side), np.float32), random.uniform(0.2, 0.8))
            grain = grain[:1] + random.uniform(0, 0.6) * grain
            planes = np.abs(planes + random.uniform(0.5, 2.6) / 255 * grain / grain.std())
    for _ in range(random.choice([0, 1, 3], p=[0.8, 0.12, 0.08])):  # Rules, and a scan's black edge.
        at = random.choice([0, side - 1, random.integers(side)])
        line = np.rot90(planes, random.integers(4), (1, 2))[:, at : at + random.choice([1, 1, 2])]
        line[:] = random.choice([0, 0, 1, random.random()]) + random.choice([0, 0, 0.2]) * line
    channels = random.choice([1, 2, 3], p=[0.42, 0.04, 0.54])
    return np.ascontiguousarray(planes[:channels], np.float32), maker


def _developed(random: Random, planes: Planes) -> Planes:
    """With some focus, sharpening and exposure."""
    luck = random.random()
    if luck < 0.25:
        planes = blurred(
            planes, (width := log_uniform(random, 0.5, 3), width * log_uniform(random, 0.3, 1.5))
        )
    elif luck < 0.45:
        planes = np.maximum(planes + random.uniform(0.2, 1.2) * (planes - blurred(planes, 1)), 0)
    luck = random.random()
    if luck < 0.25:
        return log_uniform(random, 0.15, 1) * planes ** random.uniform(1, 2.8)
    if luck < 0.45:
        return random.uniform(1.1, 2.2) * planes
    if luck < 0.55:
        return random.uniform(0, 0.6) + log_uniform(random, 0.05, 0.5) * planes
    return planes
