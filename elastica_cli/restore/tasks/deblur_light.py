"""Linear light. A camera blurs the light and then applies its tone curve, so the curve is undone first."""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.estimate import estimate_noise
from elastica_cli.restore.noises.model import NoiseModel
from elastica_cli.restore.scene import Scene

_CAMERA_GAMMA = 2.2


def possible_gammas(scene: Scene, noise: NoiseModel | None) -> tuple[float, ...]:
    if not isinstance(gamma := scene.approach.gamma, str):
        return (gamma,)
    is_linear = scene.image.dtype.kind == "f" or (noise is not None and noise.photons)
    return (1.0,) if is_linear else (1.0, _CAMERA_GAMMA)


def to_power(planes: Planes, exponent: float, out: Planes | None = None) -> Planes:
    """Values under black are mirrored, so that their noise keeps its mean."""
    if exponent == 1:
        return planes
    out = np.empty_like(planes) if out is None else out
    for plane, own in zip(planes, out, strict=True):
        np.copysign(np.abs(plane) ** np.float32(exponent), plane, out=own)
    return out


def noise_in_light(
    noise: NoiseModel, light: Planes, gamma: float, scene: Scene, journal: Journal
) -> NoiseModel:
    """All pixels still count alike: the noise grows with the curve's slope, but so does the detail."""
    if gamma == 1:
        return noise
    if noise.photons:
        return estimate_noise(light, scene, journal, out=light)
    slope = gamma * max(float(np.abs(light[:, ::4, ::4]).mean()), 1e-4) ** (1 - 1 / gamma)
    return replace(noise, sigma=slope * noise.sigma, clipped_from=noise.clipped_from**gamma)
