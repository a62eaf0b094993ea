"""Restoring the light that a camera's tone curve takes from a noisy photograph.

A sensor's noise is symmetric about the true light. The tone curve then stretches its dark side and squeezes
its bright side, so the mean of the stored values is too dark, and so is any average of them. At a high ISO
the loss is several levels in 255. The median passes through any rising curve unchanged.
"""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.noise.model import NoiseModel
from elastica_cli.noise.windows import enlarged, smooth_mean
from elastica_cli.restoration.log import Log

# The median is Huber's estimate, with errors cut off at this fraction of their mean size. An exact one would
# feel the steps between whole numbers.
_CUT = 0.5
# Weaker noise than this loses under a tenth of a level in 255.
_LEAST_SIGMA = 0.015
# Noise is grey if its chroma is under this fraction of its brightness.
_LEAST_CHROMA = 0.15
# A floor for the fraction of the errors within the cut, which stands for their density at the median.
_LEAST_DENSITY = 0.1


def restore_lost_light(denoised: Planes, noisy: Planes, noise: NoiseModel, log: Log) -> Planes:
    """Return `denoised` as bright as its scene was, if the noise may be that of a camera."""
    if not _may_be_from_a_camera(noise, len(noisy)):
        return denoised
    log.stage("bias correction", 1.0)
    return denoised + lost_light(noisy, denoised)


def _may_be_from_a_camera(noise: NoiseModel, channels: int) -> bool:
    """A camera's noise is in three colours, and demosaicing has correlated it.

    The speckle of ultrasound and OCT leans downwards too, but it is grey, and its mean is what is wanted.
    """
    if channels != 3 or noise.sigma < _LEAST_SIGMA:
        return False
    sigmas = np.concatenate([group.noise.channel_sigmas for group in noise.groups])
    is_in_colour = len(sigmas) == 3 and sigmas[1:].max() > _LEAST_CHROMA * sigmas[0]
    return bool(is_in_colour) and any(group.noise.correlated for group in noise.groups)


def lost_light(noisy: Planes, smooth: Planes) -> Planes:
    """Return how far the local median of the noise lies above its local mean. It is never negative.

    Noise that leans the other way, such as that of few photons, has the right mean already.
    """
    errors = noisy - smooth
    cut = _CUT * enlarged(smooth_mean(np.abs(errors)), errors.shape) + np.float32(1e-6)
    density = smooth_mean((np.abs(errors) < cut).astype(np.float32))
    # One step of Newton's method from zero.
    median = smooth_mean(np.clip(errors, -cut, cut)) / np.maximum(density, _LEAST_DENSITY)
    return enlarged(np.maximum(median - smooth_mean(errors), 0), errors.shape)
