"""Bringing back the texture that the solver leaves out. Images are on the blur's canvas.

A Wiener filter on groups of similar patches finds what repeats, and a small network then corrects its result.
"""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import opponent
from elastica_cli.core.masks import grow
from elastica_cli.deblurring.evidence import Evidence
from elastica_cli.filters import box_mean, mix
from elastica_cli.network import unet
from elastica_cli.network.guidance import Guidance
from elastica_cli.noise.windows import local_mean
from elastica_cli.patches.denoising import ONLY
from elastica_cli.patches.groups import STRIDE, group_filter

# The Tikhonov weights of the residuals that the filter and the network are shown, as multiples of σ.
_FILTER_DAMPING = 0.39
_NETWORK_DAMPING = 0.3
# The filter is told of this many times the noise's variance. These numbers are empirical.
_FILTER_VARIANCE = 1.8
_GROUPING = ONLY._replace(pilot_weight=0.9)
# The network is told the noise's level in decades from this one.
_USUAL_LEVEL = 0.01
# Its correction counts in full if the noise is this fraction of the variance, and the PSF's error the rest.
_TRUSTED_NOISE_FRACTION = 0.08
# It counts in full up to this standard deviation, about the highest in training, and not from twice it.
_HIGHEST_LEVEL = 0.08
# It fades out over so many pixels on each side, near a point source.
_FADE = 3


def filter_brightness(u: Planes, evidence: Evidence) -> Planes:
    """Return `u` with its brightness filtered once. `u` is the filter's pilot."""
    to_brightness = opponent(len(u))[:1]
    pilot = mix(to_brightness, u)
    residual = evidence.residual(pilot, _FILTER_DAMPING, to_brightness)
    spectrum = _FILTER_VARIANCE * residual.spectrum[None]
    gain = evidence.gain[::STRIDE, ::STRIDE]
    filtered = group_filter(pilot + residual.planes, pilot, spectrum, _GROUPING, gain)
    return u + np.float32(to_brightness.T[:, :, None]) * (filtered - pilot)


def guidance_for(filtered: Planes, solved: Planes, evidence: Evidence) -> Guidance:
    """Return what the network is shown of the filter's result, and of the solver's."""
    residual = evidence.residual(filtered, _NETWORK_DAMPING)
    decades = math.log10(evidence.level / _USUAL_LEVEL)
    return Guidance(
        guide=filtered,
        residuals=(residual.planes, solved - filtered),
        deviation=np.sqrt(np.float32(residual.spectrum.mean()) * evidence.gain),
        colours=opponent(len(filtered)),
        spectrum=np.tile(residual.spectrum, (len(filtered), 1, 1)),
        traits=(1 - evidence.fidelity.noise_fraction, min(max(decades, -1), 1)),
    )


def corrected(filtered: Planes, solved: Planes, evidence: Evidence, point_sources: Planes) -> Planes:
    """Return the filter's result with the network's correction. `point_sources` were set aside before."""
    correction = unet.trained("deblur").correction(guidance_for(filtered, solved, evidence))
    correction *= _trust(evidence, point_sources)
    # The network may move light about, but neither add nor lose any.
    return filtered + correction - local_mean(correction)


def _trust(evidence: Evidence, point_sources: Planes) -> Array:
    """Return a factor on the correction, which is under 1 where the network has seen nothing like it.

    That is where the PSF's error far outweighs the noise, where the noise is very strong, and around the
    lamps and stars that were taken out.
    """
    trust = np.clip(2 - np.float32(evidence.level / _HIGHEST_LEVEL) * np.sqrt(evidence.gain), 0, 1)
    trust *= min(evidence.fidelity.noise_fraction / _TRUSTED_NOISE_FRACTION, 1)
    if point_sources.any():
        blur = evidence.blur
        is_near = grow(point_sources.max(axis=0) > 0, max(blur.psf.shape) // 2)
        trust *= 1 - box_mean(blur.embed(is_near[None].astype(np.float32))[0], _FADE)
    return trust
