"""The search for a PSF of any shape, from coarse to fine. `latent.py` has one round of it."""

import math

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.deblurring.blind.latent import IntensityPrior, LatentImage
from elastica_cli.deblurring.blind.shapes import padded_to_square, rescaled
from elastica_cli.deblurring.crops import Crop, Crops
from elastica_cli.model.psf_forms import mass_offset, trimmed

# λ falls from the first, or from the sparse one, to the last, so that the strongest edges lead.
_FIRST_WEIGHT = 0.01
_SPARSE_WEIGHT = 0.03
_LAST_WEIGHT = 0.001
_POLISHING_WEIGHTS = np.geomspace(0.0015, 0.0002, 6)
# λ is at least this many variances of the noise, which would otherwise be drawn as edges.
_WEIGHT_OVER_NOISE = 6.0
# What is under this fraction of the PSF's peak is dropped,
_FAINT = 0.02
# and so is an island with under this fraction of its mass.
_MIN_ISLAND = 0.04
# The rounds at each scale.
_ROUNDS = 5
# The ratio of neighbouring scales.
_SCALE_STEP = math.sqrt(2)
# At the coarsest scale, the widest PSF spans about this many pixels.
_FIRST_SIDE = 5
# A PSF that outgrows this is not refined further, since a crop would hold too few copies of it.
_WIDEST_REFINED = 75
# The crop's side at the coarse scales, and at the last.
_COARSE_CROP = 288
_LAST_CROP = 448


def search(crops: Crops, widest: int, prior: IntensityPrior | None = None, sparse: bool = False) -> Array:
    """Return a square PSF of at most `widest` pixels each way, centred on its mass and summing to 1.

    A `sparse` start, from fewer edges, suits long ones.
    """
    levels = max(math.ceil(math.log(widest / _FIRST_SIDE, _SCALE_STEP)), 0) + 1
    first_weight = _SPARSE_WEIGHT if sparse else _FIRST_WEIGHT
    weights_by_level = np.geomspace(first_weight, _LAST_WEIGHT, levels * _ROUNDS).reshape(levels, _ROUNDS)

    psf = np.ones((1, 1), np.float32)
    refining = True
    for level, weights in enumerate(weights_by_level):
        scale = _SCALE_STEP ** (level + 1 - levels)
        # Room to grow, but no more: in empty room a PSF collects the image's own repeats.
        with_room = max(round(len(psf) * _SCALE_STEP) + 10, 15)
        allowed = max(math.ceil(widest * scale - 1e-9), 3)
        odd_side = min(with_room, allowed) | 1
        psf = rescaled(psf, _SCALE_STEP if level else 1, odd_side)

        if odd_side > _WIDEST_REFINED:
            refining = False
        if refining:
            crop_side = _LAST_CROP if scale == 1 else _COARSE_CROP
            psf = _refitted(psf, crops.at(scale, max(crop_side, 6 * odd_side)), weights, prior)
        psf = padded_to_square(trimmed(psf, 0))
    return psf


def polished(psf: Array, crops: Crops) -> Array:
    """Return the PSF centred to a fraction of a pixel, and fitted again to fainter edges too."""
    psf = np.pad(padded_to_square(psf), 2).astype(np.float32)
    if len(psf) <= _WIDEST_REFINED:
        psf = np.maximum(scipy.ndimage.shift(psf, -mass_offset(psf)), 0)
        psf = _refitted(psf / psf.sum(), crops.at(1, _LAST_CROP), _POLISHING_WEIGHTS, None)
    return trimmed(psf, 0).astype(np.float64) / psf.sum(dtype=np.float64)


def cleaned(psf: Array) -> Array:
    """Return the PSF without specks, summing to 1, and centred on its mass to the nearest pixel."""
    islands, _ = scipy.ndimage.label(psf > _FAINT * psf.max(), np.ones((3, 3)))
    masses = np.bincount(islands.ravel(), psf.ravel())
    masses[0] = 0
    is_kept = masses >= min(_MIN_ISLAND * masses.sum(), masses.max())
    psf = psf * scipy.ndimage.binary_dilation(is_kept[islands])

    centred = scipy.ndimage.shift(psf, -np.rint(mass_offset(psf)), order=0)
    if centred.any():
        psf = centred
    return psf / psf.sum()


def _refitted(psf: Array, crop: Crop, weights: Array, prior: IntensityPrior | None) -> Array:
    """Fit the latent image and the PSF in turn, once for each λ in `weights`."""
    latent = LatentImage(crop.grey, crop.usable, len(psf), prior)
    least_weight = min(_WEIGHT_OVER_NOISE * crop.sigma**2, 0.1)
    for weight in weights:
        latent.solve(psf, max(weight, least_weight))
        fitted = latent.fit_psf(psf)
        if fitted.any():
            psf = cleaned(fitted)
    return psf
