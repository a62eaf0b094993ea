"""Simulated noise, with what the estimator should say of it."""

import io
from dataclasses import dataclass, field

import numpy as np
from PIL import Image
from scipy import ndimage

from elastica_cli.core.arrays import Array, Planes
from training.scenes import PRINTED, Random, blurred, dither, fractal, log_uniform, marks, scene, stars


@dataclass
class Damaged:
    clean: Planes
    # Before impulses and clipping, unless a camera has clipped it.
    noisy: Planes
    form: str | None  # One of `network.FORMS`, or None without random noise.
    traits: set[str] = field(default_factory=set)
    # The factor on the deviation at each place.
    level_map: Array | None = None
    # What the file holds, the least gap between its values, and where it has impulses or a margin.
    seen: Planes = field(init=False)
    step: float = 0.0
    impulses: Array = field(init=False)
    margin: Array = field(init=False)


def _normal(random: Random, shape: tuple[int, ...]) -> Planes:
    return random.standard_normal(shape, np.float32)


def _grain(random: Random, shape: tuple[int, ...]) -> Planes:
    """Correlated noise of unit variance: of film, demosaicing, resampling or tomography."""
    white, width = _normal(random, shape), log_uniform(random, 0.4, 1.5)
    grain, luck = (
        blurred(white, (width, width * random.choice([1, 1, log_uniform(random, 0.5, 2)]))),
        random.random(),
    )
    if luck < 0.2:
        grain = grain - random.uniform(0.4, 1) * blurred(grain, random.uniform(1, 3))
    elif luck < 0.45:
        grain = grain / grain.std() + log_uniform(random, 0.1, 2) * _normal(random, shape)
    if len(grain) > 1 and random.random() < 0.4:
        luma = grain.mean(axis=0)
        grain = luma + random.choice([0, *random.uniform(0.2, 2, 4)]) * blurred(
            grain - luma, random.uniform(0, 1.5)
        )
    return grain / grain.std()


def _unit_noise(random: Random, shape: tuple[int, ...], white: float, traits: set[str]) -> Planes:
    if random.random() >= white:
        return _grain(random, shape)
    traits.add("white")
    return (
        _normal(random, shape) if random.random() < 0.93 else np.float32(random.uniform(-1.73, 1.73, shape))
    )


def additive(random: Random, clean: Planes) -> Damaged:
    traits = {"clipped"}
    noise, side = _unit_noise(random, clean.shape, 0.6, traits), clean.shape[1]
    sigma, level_map = log_uniform(random, 0.005, 0.3 if "white" in traits else 0.15), None
    if random.random() < 0.14:
        traits.add("uneven")
        rows, columns = np.indices((side, side)) / side - random.uniform(0.3, 0.7, (2, 1, 1))
        shape = [rows**2 + columns**2, rows + random.normal() * columns, fractal(random, 1, side, 3.5)[0]][
            random.integers(3)
        ]
        level_map = 1 + log_uniform(random, 1, 12) * (shape - shape.min()) / np.ptp(shape)
        level_map = np.float32(level_map / np.sqrt(np.mean(level_map**2)))
        noise = noise * level_map
    if len(clean) > 1 and random.random() < 0.16:
        traits.add("unequal")
        noise = noise * np.float32(np.exp(random.uniform(-1.3, 0.5, (len(clean), 1, 1))))
    if len(clean) == 3 and sigma < 0.06 and random.random() < 0.22:  # Colour blotches.
        traits.discard("white")
        blotches = blurred(_normal(random, clean.shape), random.uniform(2, 6))
        blotches -= blotches.mean(axis=0)
        noise = noise + log_uniform(random, 0.3, 2) * blotches / blotches.std()
    return Damaged(clean, clean + sigma * noise, "even", traits, level_map)


def signal_dependent(random: Random, clean: Planes) -> Damaged:
    """Any smooth noise level function."""
    traits = {"clipped"}
    deviation = np.interp(clean, np.linspace(0, 1, 5), np.exp(np.cumsum(random.normal(0, 0.45, 5))))
    deviation = np.float32(log_uniform(random, 0.008, 0.15) * deviation / deviation.mean())
    return Damaged(clean, clean + deviation * _unit_noise(random, clean.shape, 0.5, traits), "other", traits)


def photons(random: Random, clean: Planes) -> Damaged:
    # A scene that is mostly dark is exposed for longer.
    longer = np.clip(0.3 / (np.median(clean) + 1e-3), 1, 30) ** random.random()
    count, traits = longer * log_uniform(random, 0.5, 3000), {"white"}
    noise = np.float32(random.poisson(count * clean) / count) - clean
    if random.random() < 0.6:
        noise += log_uniform(random, 0.03, 2) / count * _normal(random, clean.shape)
        traits.add("clipped")
    if random.random() < 0.2:  # An intensifier, demosaicing or resampling spreads each photon.
        noise = blurred(noise, random.uniform(0.4, 1.1))
        traits.remove("white")
    gain = random.uniform(0.5, 1) * min(1, count / 4 + 0.1)
    pedestal = random.choice([0, random.uniform(0, 0.12)])
    return Damaged(pedestal + gain * clean, pedestal + gain * (clean + noise), "photons", traits)


def speckle(random: Random, clean: Planes) -> Damaged:
    looks, traits, luck = log_uniform(random, 0.9, 400), {"white"}, random.random()
    shared = len(clean) > 1 and random.random() < 0.3  # As in a path tracer's render.
    factor = np.float32(random.gamma(looks, 1 / looks, clean[: 1 if shared else None].shape))
    if shared:
        traits = {"render"}
    elif random.random() < 0.35:
        factor = blurred(factor, (random.uniform(0.3, 1.1), random.uniform(0.3, 1.1)))
        traits.remove("white")
    if luck < 0.15:  # Ultrasound and OCT show the logarithm.
        logs = np.log(factor + 1e-4)
        return Damaged(
            clean,
            clean + log_uniform(random, 0.03, 0.2) * (logs - logs.mean()) / logs.std(),
            "even",
            traits | {"clipped"},
        )
    if luck < 0.5 and len(clean) == 1:  # Radar's power, over decades, with point targets.
        clean = np.exp(random.uniform(1, 9) * (np.minimum(clean, 1.2) - 1))
        targets = random.random(clean.shape) < log_uniform(random, 1e-5, 2e-3)
        clean = np.float32(clean * np.where(targets, 10 ** random.uniform(1, 3.3, clean.shape), 1))
        return Damaged(clean, np.where(targets, clean, clean * factor), "speckle", traits | {"float"})
    return Damaged(clean, clean * factor, "speckle", traits)


def _demosaiced(random: Random, mosaic: Array, sites: Array) -> Planes:
    """Bilinear, or with the colour differences interpolated, which carries green's detail into all three."""
    cross, box = (
        np.float32([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4,
        np.float32(np.outer([1, 2, 1], [1, 2, 1])) / 4,
    )
    green = ndimage.convolve(mosaic * (sites == 1), cross, mode="mirror")
    if (sharpness := random.choice([0, 1, 1, random.random()])) > 0:
        far = ndimage.convolve(mosaic, np.kron(cross, [[1, 0], [0, 0]])[:5, :5], mode="mirror") - mosaic
        green = green + np.float32(sharpness / 2) * (sites != 1) * (mosaic - far)
    base = np.float32(sharpness) * green
    red, blue = (base + ndimage.convolve((mosaic - base) * (sites == k), box, mode="mirror") for k in (0, 2))
    return np.stack([red, green, blue])


def _smoothed_in_camera(random: Random, noise: Planes) -> Planes:
    """Noise reduction takes most from the finest scales and from the chroma. Then comes sharpening."""
    luma = noise.mean(axis=0, keepdims=True)
    chroma = blurred(noise - luma, log_uniform(random, 0.7, 5))
    luma = luma + random.uniform(0, 0.9) * (blurred(luma, log_uniform(random, 0.7, 3)) - luma)
    luma = blurred(luma, random.choice([0, random.uniform(0.4, 1)]))
    left = chroma + luma + random.uniform(0, 1) * (luma - blurred(luma, 1))
    # A maker smooths until the noise is just bearable, and no further.
    return left * max(1, min(log_uniform(random, 2, 6) / 255 / (left.std() + 1e-9), 4))


def camera(random: Random, clean: Planes) -> Damaged:
    """A sensor's noise, through white balance, demosaicing, a colour matrix and a tone curve.

    That is the pipeline of Brooks and others (2019). Often the camera then smooths and sharpens the noise.
    """
    clean, gamma, traits = np.minimum(clean, 1), random.uniform(1.8, 2.5), set()
    if random.random() < 0.5:  # Few lenses are as sharp as their sensor.
        clean = blurred(clean, log_uniform(random, 0.5, 1.5))
    toe = random.choice([0, 0.055])
    light = ((clean + toe) / (1 + toe)) ** gamma - (toe / (1 + toe)) ** gamma
    count, floor = log_uniform(random, 15, 8000), log_uniform(random, 0.001, 0.1)
    if len(clean) == 3 and random.random() < 0.7:
        traits.add("unequal")
        leak = random.uniform(0, 1) * random.uniform(0.1, 0.5, (3, 3)) * (1 - np.eye(3))
        matrix = np.float32(np.diag(1 + leak.sum(axis=1)) - leak)
        sites = np.add(*np.indices(clean.shape[1:]) % 2)
        raw = np.take_along_axis(np.einsum("kc,cij->kij", np.linalg.inv(matrix), light), sites[None], 0)[0]
        balance = np.float32([random.uniform(1.2, 2.5), 1, random.uniform(1.2, 2.5)])[sites]
        noise = np.sqrt((np.maximum(raw, 0) + floor * balance) * balance / count) * _normal(random, raw.shape)
        noise = np.maximum(noise, -raw) if random.random() < 0.6 else noise
        noise = np.einsum("kc,cij->kij", matrix, _demosaiced(random, np.float32(noise), sites))
    else:
        noise = np.sqrt((light + floor) / count) * _unit_noise(random, clean.shape, 0.15, traits)
    noisy = (np.maximum(light + noise, 0) + (toe / (1 + toe)) ** gamma) ** (1 / gamma) * (1 + toe) - toe
    noise = np.minimum(noisy, 1) - clean
    if random.random() < 0.55:
        traits.discard("white")
        traits.add("processed")
        noise = _smoothed_in_camera(random, noise)
    return Damaged(clean, np.float32(clean + noise), "camera", traits)


def noiseless(random: Random, clean: Planes) -> Damaged:
    return Damaged(clean, clean, None)


def _compressed(random: Random, planes: Planes) -> Planes:
    file, pixels = io.BytesIO(), np.uint8(np.rint(255 * np.moveaxis(np.clip(planes, 0, 1), 0, 2)))
    quality = int(100 - log_uniform(random, 1, 35))
    Image.fromarray(pixels.squeeze()).save(file, "JPEG", quality=quality, subsampling=int(random.integers(3)))
    return np.moveaxis(np.atleast_3d(np.float32(Image.open(file))), 2, 0) / 255


def _with_impulses(random: Random, damaged: Damaged, seen: Planes) -> Planes:
    form = (
        "fireflies"
        if "render" in damaged.traits
        else random.choice(["stuck", "any", "hot"], p=[0.47, 0.26, 0.27])
    )
    most = 0.02 if form in ("hot", "fireflies") else 0.2 if damaged.form else 0.6
    share = log_uniform(random, *((3e-5, most) if most < 0.1 else (most / 200, most)))
    shape = seen[: 1 if form == "fireflies" or random.random() < 0.15 else None].shape
    if form == "stuck":
        damaged.traits.add("stuck")
        values = random.random(shape) < random.choice([0.5, 0.5, 0.5, 0, 1, random.random()])
    elif form == "any":
        values = random.random(shape)
    elif form == "hot":
        dead = random.random(shape) < random.choice([0, 0, 1, 0.5])
        excess = random.uniform(0.25, 1, shape) * log_uniform(random, 0.25, 1.3)
        values = np.where(dead, (seen - excess) * (random.random() < 0.5), seen + excess)
    else:
        values = seen + (0.1 + random.pareto(1, shape)) * random.uniform(0.4, 1, seen.shape)
    damaged.impulses = np.broadcast_to(random.random(shape) < share, seen.shape).copy()
    return np.where(damaged.impulses, np.float32(values), seen)


def _with_margin(random: Random, damaged: Damaged, seen: Planes) -> Planes:
    """Bars, a frame or a round mask, with little noise or none."""
    rows, columns = np.abs(np.indices(seen.shape[1:]) / seen.shape[1] - random.uniform(0.4, 0.6, (2, 1, 1)))
    reach = [rows, columns, np.maximum(rows, columns), 0.8 * np.hypot(rows, columns)][random.integers(4)]
    damaged.margin = reach > random.uniform(0.22, 0.45)
    damaged.impulses &= ~damaged.margin
    faint = min(0.004, 0.15 * float(np.std(damaged.noisy - damaged.clean))) * random.integers(2)
    return np.where(
        damaged.margin,
        random.choice([0, 1, 0.06, random.random()]) + faint * _normal(random, seen.shape),
        seen,
    )


SOURCES = {noiseless: 22, additive: 27, photons: 14, speckle: 10, camera: 22, signal_dependent: 5}


def damaged_scene(random: Random, side: int) -> Damaged:
    clean, maker = scene(random, side)
    source = random.choice(list(SOURCES), p=np.array(list(SOURCES.values())) / sum(SOURCES.values()))
    if maker in PRINTED:
        source = random.choice([source, noiseless, additive], p=[0.45, 0.35, 0.2])
    if maker is dither and random.random() < 0.7:
        source = noiseless
    if maker is stars and random.random() < 0.6:
        source = photons
    damaged = source(random, np.minimum(clean, 1) if random.random() < 0.7 else clean)
    damaged.traits |= {"print"} if maker in PRINTED else set()
    damaged.impulses, damaged.margin = np.zeros(clean.shape, bool), np.zeros(clean.shape[1:], bool)
    floats = "float" in damaged.traits or random.random() < (0.7 if "render" in damaged.traits else 0.12)
    deep = random.random() < (0.6 if maker is stars else 0.12)
    levels = int(log_uniform(random, 255, 65535)) if deep else 255

    as_jpeg = 0.7 if "processed" in damaged.traits else 0.3 if source is camera else 0.1
    compresses = len(clean) != 2 and not floats and random.random() < as_jpeg
    if compresses:
        damaged.noisy = damaged.noisy + _compressed(random, damaged.noisy) - np.clip(damaged.noisy, 0, 1)
        damaged.traits -= {"white"}
        levels = 255
    seen, often = damaged.noisy, source is noiseless or maker in (stars, marks) or "render" in damaged.traits
    if not compresses and "float" not in damaged.traits and random.random() < (0.5 if often else 0.17):
        seen = _with_impulses(random, damaged, seen)
    if random.random() < 0.1:
        seen = _with_margin(random, damaged, seen)
    if not floats:
        seen, damaged.step = np.rint(levels * np.clip(seen, 0, 1)) / levels, 1 / levels
    damaged.seen = np.float32(seen)
    return damaged
