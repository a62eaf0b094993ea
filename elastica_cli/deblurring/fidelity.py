"""The data term of a deconvolution: how far each pixel counts, given the noise and the error of the PSF."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.contrast import contrast_of
from elastica_cli.deblurring.blind.likelihood import psf_error
from elastica_cli.deblurring.blind.shapes import Moments
from elastica_cli.deblurring.blind.stars import star_profile
from elastica_cli.deblurring.crops import Crop
from elastica_cli.deblurring.findings import PsfFitsPoorly
from elastica_cli.deblurring.highlights import Brightness
from elastica_cli.deblurring.measurements import Measurements
from elastica_cli.noise.model import NoiseModel
from elastica_cli.noise.photons import Photons
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.settings.settings import Settings

# These are standard deviations in an image of ordinary contrast. The least is about the rounding of 8 bits.
_LEAST_SIGMA = 0.0015
# A PSF's error e acts as noise of `_ERROR_SIGMA` · (e / 0.25)^`_ERROR_POWER`.
_ERROR_SIGMA = 0.03
_ERROR_POWER = 1.3
# An estimated PSF acts as at least this much noise.
_ESTIMATE_SIGMA = 0.008
# A compact one acts as more, since the halos of the camera's own sharpening would grow.
_COMPACT_ESTIMATE_SIGMA = 0.013
# A PSF whose error acts as this much noise may ring.
_RINGING_SIGMA = 0.005
# From this error of a given PSF on, the user is told.
_POOR_FIT = 0.2
# A PSF of a smaller standard deviation, in pixels, is compact: its ringing stays at the edges.
_COMPACT_WIDTH = 2.0


@dataclass(frozen=True, eq=False)
class Fidelity:
    """How closely a deconvolution should follow a frame."""

    contrast: float
    # The standard deviation to work with, in an image of ordinary contrast.
    level: float
    # The fraction of that variance which is the noise's. The rest stands for the PSF's error.
    noise_fraction: float
    photons: Photons | None
    # From this value on, a pixel is saturated, and only a lower bound.
    clipped_from: float
    # The PSF may well ring.
    inexact: bool = False
    # For the search for point sources.
    brightness: Brightness | None = None
    # No result is darker than this.
    darkest: float = -math.inf
    # (rows, columns), True at the pixels that do not count at all.
    missing: Array | None = None

    def measurements(self, light: Planes, window: Window) -> Measurements:
        """Return a window of the frame's `light`, with the weight of each of its pixels."""
        seen = light[:, *window]
        precision = np.ones(seen.shape[1:], np.float32)
        validity = precision
        if self.photons:
            precision = 1 / (1 + np.float32(self.noise_fraction) * (self.photons.variance(seen) - 1))
        if self.missing is not None:
            validity = validity * ~self.missing[window]
        return Measurements(seen, precision, validity, seen >= self.clipped_from)


def plain_fidelity(
    light: Planes, psf: Array, noise: NoiseModel, observed: Observation, settings: Settings
) -> Fidelity:
    """Return the fidelity of a named method, which is given the image as it is."""
    contrast = contrast_of(light, observed.unknown)
    fidelity = _fidelity(noise, contrast, _least_error_sigma(psf, observed), settings)
    if noise.photons:
        return replace(fidelity, darkest=_darkest(light, observed))
    return fidelity


def robust_fidelity(
    light: Planes,
    crop: Crop,
    psf: Array,
    noise: NoiseModel,
    observed: Observation,
    settings: Settings,
    log: Log,
) -> Fidelity:
    """Return the fidelity of the method auto, which measures the PSF's error on `crop` and allows for it."""
    error = psf_error(crop, psf)
    if error >= _POOR_FIT and not observed.estimates_psf:
        log.findings.append(PsfFitsPoorly())
    error_sigma = max(_least_error_sigma(psf, observed), _ERROR_SIGMA * (error / 0.25) ** _ERROR_POWER)

    # Stars are deblurred apart. In the contrast, they would make the sky's noise seem negligible.
    brightness = Brightness.of(light, noise.sigma)
    if star_profile(light, observed.unknown, (1.0,)):
        brightness = brightness.in_star_field(noise.sigma)
    contrast = brightness.dim_contrast(light, observed.unknown)
    return replace(
        _fidelity(noise, contrast, error_sigma, settings),
        inexact=error_sigma >= _RINGING_SIGMA and not _is_compact(psf),
        brightness=brightness,
        darkest=_darkest(light, observed),
        missing=observed.unknown,
    )


def _fidelity(noise: NoiseModel, contrast: float, error_sigma: float, settings: Settings) -> Fidelity:
    noise_sigma = noise.sigma / contrast
    level = max(math.hypot(noise_sigma, error_sigma), _LEAST_SIGMA)
    noise_fraction = (noise_sigma / level) ** 2
    return Fidelity(
        contrast, settings.positive_strength * level, noise_fraction, noise.photons, noise.clipped_from
    )


def _least_error_sigma(psf: Array, observed: Observation) -> float:
    if not observed.estimates_psf:
        return 0.0
    return _COMPACT_ESTIMATE_SIGMA if _is_compact(psf) else _ESTIMATE_SIGMA


def _is_compact(psf: Array) -> bool:
    return Moments.of(psf).wide <= _COMPACT_WIDTH


def _darkest(light: Planes, observed: Observation) -> float:
    """Light that was nowhere negative does not become so, not even by rounding."""
    if light.min() < observed.origin:
        return -math.inf
    return observed.origin + 1e-6 * abs(observed.origin)
