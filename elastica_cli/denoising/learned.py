"""The learned stage of denoising. The network sees the result so far, what it lost, and the noise."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.denoising.refinement import WIENER_FRACTION, noise_to_remove
from elastica_cli.noise.description import ChannelGroup, Noise
from elastica_cli.noise.level_function import SPECKLE
from elastica_cli.noise.model import NoiseModel
from elastica_cli.restoration.log import Log
from elastica_cli.settings.settings import Settings

# Where clipping leaves less than this fraction of the noise's variance, the network is told of this much.
_LEAST_GAIN = 0.1
# The network errs differently on an image that is turned, so the mean of several answers is better than one.
_ORIENTATIONS = 3
# Real cameras' noise is only roughly like the simulator's. On it, half of the correction beats the whole.
_TRUST_IF_CORRELATED = 0.5


def improve_denoised(
    denoised: Planes, noisy: Planes, group: ChannelGroup, model: NoiseModel, settings: Settings, log: Log
) -> Planes:
    """At the best effort, return the network's correction of a group's channels in one tile.

    Both images are (channels, rows, columns), with black at 0 and white at 1.
    """
    noise = noise_to_remove(group, settings)
    if settings.effort != "best" or not settings.refine or not noise.sigma:
        return denoised
    # Other efforts need not wait for these imports.
    from elastica_cli.network import unet
    from elastica_cli.network.guidance import Guidance

    log.stage("network", WIENER_FRACTION)
    log.settings_that_acted.add("effort")

    at_black, at_white = noise.levels.clipped
    guidance = Guidance(
        guide=denoised,
        residuals=(noisy - denoised,),
        deviation=_deviation_at(denoised, noise),
        colours=noise.colours,
        spectrum=noise.spectrum,
        traits=(model.bounds is not None, noise.levels.nlf.power / SPECKLE),
        clipped_at=(0 if at_black else -math.inf, 1 if at_white else math.inf),
    )
    correction = unet.trained("denoise").mean_correction(guidance, _ORIENTATIONS)
    if noise.correlated:
        correction *= _TRUST_IF_CORRELATED
    improved = denoised + correction
    # The network may move light about, but neither add nor lose any.
    return improved + noise.levels.nlf.bias_correction(denoised, improved)


def _deviation_at(denoised: Planes, noise: Noise) -> Array:
    """Return the noise's standard deviation at each pixel, as a root mean square over the channels."""
    nlf = noise.levels.nlf
    gain = np.maximum(noise.gain_at(nlf.forward(denoised)), _LEAST_GAIN)
    variance = float(noise.spectrum.mean()) * gain
    if not nlf.is_constant:
        variance = variance * np.mean(nlf.deviation(denoised) ** 2, axis=0)
    return np.sqrt(variance, dtype=np.float32)
