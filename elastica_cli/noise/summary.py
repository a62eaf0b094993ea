"""The few figures by which a noise model is reported."""

import math

import numpy as np

from elastica_cli.core.findings import Finding
from elastica_cli.core.quantiles import median
from elastica_cli.noise.description import ChannelGroup
from elastica_cli.noise.findings import RandomNoise, TooFewLevels
from elastica_cli.noise.level_function import PHOTONS, SPECKLE, relative_deviation
from elastica_cli.restoration.observation import Observation

# Rounding the result spoils it when the noise was less than this many levels of the type.
_FEW_LEVELS = 3.0


def summarise(groups: list[ChannelGroup], observed: Observation) -> list[Finding]:
    """Return the findings on random noise, if there is any. The noisiest group speaks for all."""
    sigmas = np.zeros(observed.channels)
    for group in groups:
        scales = group.noise.levels.scales
        sigmas[group.channels] = group.sigma * (1 if scales is None else scales)
    if not sigmas.any():
        return []

    noise = max(groups, key=lambda group: group.sigma).noise
    nlf = noise.levels.nlf
    photons = speckle = unevenness = None
    if nlf.power == PHOTONS:
        photons = (1 - max(nlf.zero, observed.origin)) / nlf.photon
    if nlf.power == SPECKLE:
        speckle = relative_deviation(math.sqrt(noise.spectrum[0].mean() * median(noise.gain)) * nlf.span)
    if noise.levels.map:
        least, most = noise.levels.map.span
        unevenness = math.sqrt(most / least)

    found: list[Finding] = [
        RandomNoise(tuple(sigmas.tolist()), noise.correlated, photons, speckle, unevenness)
    ]
    if observed.result_type.kind != "f" and any(_has_few_photons(group, observed.peak) for group in groups):
        found.append(TooFewLevels())
    return found


def _has_few_photons(group: ChannelGroup, levels: float) -> bool:
    """Whether each photon is a level of its own, and the noise only a few."""
    nlf = group.noise.levels.nlf
    return nlf.power == PHOTONS and nlf.photon * levels > 0.5 and group.sigma * levels < _FEW_LEVELS
