"""Simulated fluorescence volumes, as a wide-field microscope sees them, and Richardson–Lucy's steps."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.signal import fftconvolve

from elastica_cli.core.arrays import Array
from elastica_cli.model.psf_3d import widefield

KINDS = ("nuclei", "filaments", "spots", "membranes")
VOXEL = (0.25, 0.1, 0.1)


def specimen(kind: str, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Light from 0 to 1, as (slices, rows, columns)."""

    def field(width: float) -> Array:
        values = ndimage.gaussian_filter(random.normal(size=shape), (width / 2, width, width), mode="wrap")
        return values / values.std()

    if kind == "nuclei":
        light = (field(7) > 0.5) * np.exp(0.3 * field(1.5) + 0.2 * field(4))
    elif kind == "filaments":
        light = np.exp(-(field(6) ** 2 + field(6) ** 2) / 0.04 + 0.4 * field(6))
    elif kind == "spots":
        light = (random.random(shape) < 0.002) * random.uniform(10, 60, shape) + 0.3 * (field(8) > 0)
    else:
        light = np.exp(-(field(8) ** 2) / 0.02 + 0.3 * field(3))
    width = random.uniform(0.6, 1.3)
    light = ndimage.gaussian_filter(light, (width / 2, width, width))
    return light / light.max()


def cut_psf(aperture: float, reach: tuple[int, ...], voxel: tuple[float, ...] = VOXEL) -> Array:
    psf = widefield(aperture, 0.52, 1.515, voxel)
    psf = psf[*(slice(max(n // 2 - r, 0), n // 2 + r + 1) for n, r in zip(psf.shape, reach, strict=True))]
    return psf / psf.sum()


def observed(kind: str, shape: tuple[int, ...], psf: Array, photons: float, seed: int) -> tuple[Array, Array]:
    """The counts, with light from outside the volume among them, and the truth."""
    random = np.random.default_rng(seed)
    wider = tuple(n + k - 1 for n, k in zip(shape, psf.shape, strict=True))
    light = photons * (random.uniform(0.002, 0.05) + specimen(kind, wider, random))
    truth = light[*(slice(k // 2, k // 2 + n) for n, k in zip(shape, psf.shape, strict=True))]
    return random.poisson(fftconvolve(light, psf, "valid")).astype(np.float32), truth


def richardson_lucy(seen: Array, psf: Array, steps: int) -> Iterator[Array]:
    """Each step's result. Unlike scikit-image's, it solves for the light outside the volume too."""
    frame = tuple(slice(k // 2, k // 2 + n) for n, k in zip(seen.shape, psf.shape, strict=True))
    psf = psf.astype(np.float32)
    light = np.pad(seen, [(k // 2, k // 2) for k in psf.shape], "edge") + 1e-3
    sensitivity = fftconvolve(np.ones_like(seen), np.flip(psf)).clip(1e-4)
    for _ in range(steps):
        excess = seen / fftconvolve(light, psf, "valid").clip(1e-3) - 1
        light = light * (1 + fftconvolve(excess, np.flip(psf)) / sensitivity).clip(0)
        yield light[frame]


def psnr(result: Array, truth: Array) -> float:
    return float(10 * np.log10(truth.max() ** 2 / np.mean((result - truth) ** 2)))
