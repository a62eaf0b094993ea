"""The noise, background and contrast of a volume, from a sample of its slices."""

import numpy as np
from scipy import ndimage

from elastica_cli.core.arrays import Array
from elastica_cli.stages.deconvolve.volume import Light
from elastica_cli.stages.noise.floor import noise_floor
from elastica_cli.stages.noise.photons import measure_photons

# The noise counts as at least this share of the contrast, since no PSF is exact.
_LEAST_NOISE = 0.003


def measure_light(slices: Array, zero: float, noise: str, sigma: float | None, clipped: float) -> Light:
    """`slices` are NaN where nothing was measured. `zero` is no light, and `noise` the kind, or "auto"."""
    unknown = ~np.isfinite(slices)
    values = slices[~unknown] if not unknown.all() else np.zeros(1)
    slices, contrast = np.where(unknown, values.mean(), slices), max(float(values.std()), 1e-9)
    photons = None if noise == "gaussian" else measure_photons(slices, unknown | (slices == clipped), zero)
    if photons and (photons.evident or noise == "poisson"):
        found, gain, dim = photons.sigma, photons.gain, photons.dim
    else:
        found, gain, dim = noise_floor(slices, unknown.max(axis=0)), 0.0, 0.0
    if sigma is not None:
        found, gain = sigma, gain and gain * (sigma / found) ** 2
    dark = float(np.quantile(ndimage.uniform_filter(slices, (1, 5, 5)), 0.01))
    found = max(found, _LEAST_NOISE * contrast)
    # Values that lie further below zero than noise would take them are no amounts of light.
    return Light(found, gain, dim, dark, contrast, zero if dark > zero - found else -np.inf, clipped)
