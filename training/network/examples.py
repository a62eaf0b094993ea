"""The network's examples. A scene gets noise, and the product denoises it up to the network's stage."""

from collections.abc import Callable, Mapping
from typing import NamedTuple
from unittest import mock

import numpy as np

import elastica_cli
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.network.guidance import Guidance
from elastica_cli.network.unet import UNet
from elastica_cli.noise.windows import local_mean
from training import natural, noises, printed, scientific
from training.camera import camera
from training.fields import (
    Random,
    blurred,
    chance,
    log_uniform,
    normal,
    through_jpeg,
    weighted_choice,
)
from training.network.cloth import cloth
from training.photographs import Canvas, Photographs

# The side of an example, in pixels.
SIDE = 208

# How often each kind of scene is drawn.
Scenes = Mapping[Callable[[Canvas], Planes], float]
CLOTH: Scenes = {cloth: 1}
SCENES: Scenes = {
    natural.photograph: 56,
    natural.textured_photograph: 20,
    natural.dead_leaves: 8,
    natural.shading: 1.5,
    printed.text: 2,
    printed.drawing: 2.5,
    scientific.cells: 3,
    scientific.stars: 2,
    scientific.crowded_stars: 1,
}


class Example(NamedTuple):
    """What the network is shown, and the image that it should make of it."""

    guidance: Guidance
    truth: Planes


def draw_scene(canvas: Canvas, scenes: Scenes, colour_probability: float) -> Planes:
    """Draw a grey or colour scene from 0 to 1."""
    random = canvas.random
    scene = weighted_choice(random, scenes)(canvas)
    if chance(random, 0.15):
        scene = blurred(scene, log_uniform(random, 0.4, 1.2))
    if chance(random, 0.3):
        scene = random.uniform(0.6, 1.3) * np.maximum(scene, 0) ** log_uniform(random, 0.6, 1.8)
    scene = np.float32(np.clip(scene, 0, 1))
    return scene if chance(random, colour_probability) else scene[:1]


def as_stored(planes: Planes, levels: int = 255) -> Array:
    """Return (rows, columns, channels) of 8 or 16 bits."""
    pixels = np.rint(levels * np.clip(planes, 0, 1)).astype(np.min_scalar_type(levels))
    return np.moveaxis(pixels, 0, 2)


def _shown_to_network(pixels: Array) -> Guidance | None:
    """Denoise with a network that only listens. Return None unless it was asked about the whole image."""
    shown = []

    def listen(_: UNet, guidance: Guidance, orientations: int) -> Planes:
        shown.append(guidance)
        return np.zeros_like(guidance.guide)

    white = np.iinfo(pixels.dtype).max
    with mock.patch.object(UNet, "mean_correction", listen):
        elastica_cli.denoise(pixels, effort="best", pattern="none", range=(0, white), log=None, threads=1)
    is_whole = len(shown) == 1 and shown[0].guide.size == pixels.size
    return shown[0] if is_whole else None


def _white_noise(random: Random, clean: Planes) -> noises.Noisy:
    """The noise of most published work, at the levels where a network has most to add."""
    return noises.Noisy(clean, clean + log_uniform(random, 0.03, 0.22) * normal(random, clean.shape), "even")


# How often each source of noise is drawn.
_NOISES = {
    _white_noise: 42,
    noises.additive: 9,
    camera: 30,
    noises.photons: 9,
    noises.speckle: 4,
    noises.signal_dependent: 2,
    noises.noiseless: 6,
}


def noisy_example(random: Random, photographs: Photographs, scenes: Scenes) -> Example | None:
    """Draw an example for denoising. There is none if the product finds no noise to remove."""
    source = weighted_choice(random, _NOISES)
    scene = draw_scene(Canvas(random, SIDE, photographs), scenes, 0.9 if source is camera else 0.55)
    damage = source(random, scene)
    noisy = damage.noisy
    if source is noises.noiseless:
        if chance(random, 0.6):
            noisy = through_jpeg(random, noisy, quality=log_uniform(random, 8, 60))
    elif chance(random, 0.6 if damage.instrument == "processed" else 0.05):
        noisy = through_jpeg(random, noisy, quality=100 - log_uniform(random, 1, 30))
    pixels = as_stored(noisy, 65535 if damage.instrument == "radar" else 255)
    guidance = _shown_to_network(pixels)
    if guidance is None:
        return None
    # The product keeps the guide's local mean, so the network is not asked to change it.
    truth = np.float32(np.clip(damage.clean, 0, 1))
    return Example(guidance, truth + local_mean(guidance.guide - truth))
