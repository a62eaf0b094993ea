"""The models of photon noise and of speckle, for a user who names the kind. Their sigma is that at white."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.core.findings import Finding
from elastica_cli.core.quantiles import median
from elastica_cli.core.rounding import rounded
from elastica_cli.errors import InputError
from elastica_cli.noise import findings, fitted
from elastica_cli.noise.block_grid import grid_blocks
from elastica_cli.noise.clipping import clipped_ends
from elastica_cli.noise.description import ChannelGroup, Levels, Noise
from elastica_cli.noise.features import Sample
from elastica_cli.noise.level_function import PHOTONS, SPECKLE, LevelFunction
from elastica_cli.noise.model import MOST_SIGMA, NoiseModel
from elastica_cli.noise.summary import summarise
from elastica_cli.noise.survey import estimate_groups
from elastica_cli.noise.windows import shrunk
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.settings.settings import Settings

# One 8-bit level. Added to the brightness, it keeps the logarithm of black finite.
_DARK = 1 / 255
# The side of the corner on which a rough level is measured.
_ROUGH_SIDE = 1024
# Negative areas are sought among about this many blocks.
_CHECKED_BLOCKS = 16_000


def photon_noise(
    image: Planes, observed: Observation, settings: Settings, log: Log, sample: Sample | None
) -> NoiseModel:
    """Return Poisson noise with 1 / σ² photons at white, on a pedestal if the image shows one."""
    found = _check_counts(image, observed)
    groups = _estimated_groups(image, observed, settings, log, sample)
    counted = [group for group in groups if group.noise.levels.nlf.power == PHOTONS]
    if groups and not counted:
        found.append(findings.NotLikePhotons())

    at_white = [replace(group, unit=_deviation_at_white(group.noise.levels.nlf)) for group in counted]
    noise = NoiseModel.measured(at_white, settings.sigma)
    if noise is None:
        sigma = settings.sigma
        if sigma is None:
            sigma = _sigma_as_counts(groups, image, observed.origin)
        noise = _pure_counts(sigma, len(image), observed.origin)

    # The report needs the usual standard deviation, and not the one at white.
    usual_units = {group.channels[0]: group.unit for group in counted}
    usual = [replace(group, unit=usual_units.get(group.channels[0], group.unit)) for group in noise.groups]
    return noise.with_findings(findings.NoiseWasSought(), *found, *summarise(usual, observed))


def speckle(
    image: Planes, observed: Observation, settings: Settings, log: Log, sample: Sample | None
) -> NoiseModel:
    """Return the model of a gamma-distributed factor with mean 1 and standard deviation σ."""
    some = image[:, ::8, ::8]
    sigma = settings.sigma
    if sigma is None:
        groups = _estimated_groups(image, observed, settings, log, sample)
        sigma = rounded(min(_relative_level(groups, some), MOST_SIGMA))

    toe = _DARK
    if not settings.is_named_method and observed.pixels.itemsize > 1 and some.max() > 0:
        # Radar's bright targets can put all else far under one 8-bit level.
        toe = min(toe, 0.02 * float(median(some[some > 0])))
    nlf = LevelFunction(SPECKLE, 0.0, toe)
    _, clipped_at_white = clipped_ends(image, observed.unknown)

    # The logarithm of a gamma variable varies a little more than the variable does.
    log_sigma = math.sqrt(sigma**2 + sigma**4 / 2)
    spectrum = Noise.white(log_sigma / nlf.span, len(image)).spectrum
    noise = Noise(spectrum, levels=Levels(nlf, clipped=(False, clipped_at_white)))
    unit = float(np.sqrt(np.mean(nlf.deviation(some) ** 2)))
    groups = [ChannelGroup(list(range(len(image))), noise, unit)]
    return NoiseModel(groups, sigma).with_findings(findings.NoiseWasSought(), *summarise(groups, observed))


def _estimated_groups(
    image: Planes, observed: Observation, settings: Settings, log: Log, sample: Sample | None
) -> list[ChannelGroup]:
    log.stage("noise estimate")
    blocks = sample or fitted.sample_of(image, observed.unknown)
    return [estimate.group for estimate in estimate_groups(blocks, image, observed, settings)]


def _relative_level(groups: list[ChannelGroup], image: Planes) -> float:
    """The root mean square of the noise over that of the clean image."""
    if not groups:
        return 0.0
    variance = float(np.mean([group.sigma**2 for group in groups for _ in group.channels]))
    clean_power = float(np.mean(image**2, dtype=np.float64)) - variance
    return math.sqrt(variance / max(clean_power, variance))


def _deviation_at_white(nlf: LevelFunction) -> float:
    return float(nlf.deviation(np.ones(())))


def _sigma_as_counts(groups: list[ChannelGroup], image: Planes, origin: float) -> float:
    """Return the sigma at white of counts whose noise, at the usual brightness, is as strong as was measured.

    A mean over the image would not do, since a few bright stars would set it.
    """
    photons = []
    for group in groups:
        means = shrunk(image[group.channels])
        lit = means[means > origin]
        if lit.size:
            deviations = group.noise.sigma * group.noise.levels.nlf.deviation(lit)
            photons.append(median(deviations**2 / (lit - origin)))
    if not photons:
        return _rough_sigma(image, origin)
    return rounded(min(math.sqrt(np.mean(photons) * (1 - origin)), MOST_SIGMA))


def _rough_sigma(image: Planes, origin: float) -> float:
    """For an image too small or too dark for the estimator: the variance of counts is their mean."""
    corner = image[:, :_ROUGH_SIDE, :_ROUGH_SIDE]
    light = corner.mean(dtype=np.float64) - origin
    if min(corner.shape[1:]) < SIDE or light <= 0:
        return 0.0
    finest = np.diff(np.diff(corner, axis=1), axis=2)
    variance = np.mean(finest**2, dtype=np.float64) / 4
    return rounded(min(float(np.sqrt(variance * (1 - origin) / light)), MOST_SIGMA))


def _pure_counts(sigma: float, channels: int, origin: float) -> NoiseModel:
    """Counts with no pedestal and no other noise."""
    if not sigma:
        return NoiseModel.white(0.0, channels, (False, False))
    nlf = LevelFunction.of_photons(sigma**2 / (1 - origin), origin)
    unit = _deviation_at_white(nlf)
    noise = replace(Noise.white(sigma / unit, channels), levels=Levels(nlf))
    return NoiseModel([ChannelGroup(list(range(channels)), noise, unit)], sigma)


def _check_counts(image: Planes, observed: Observation) -> list[Finding]:
    """Read noise can take single values under zero, but not the mean of an area."""
    known = True if observed.unknown is None else ~observed.unknown
    if image.min(initial=np.inf, where=known) >= observed.origin:
        return []
    blocks = grid_blocks(image, observed.unknown, _CHECKED_BLOCKS)
    negative = blocks.mean(axis=(2, 3)) + 0.5 * blocks.std(axis=(2, 3)) < observed.origin
    if image.mean(dtype=np.float64) <= observed.origin or (negative.size and negative.mean() > 0.01):
        raise InputError(
            "Whole areas of the image are negative, so it cannot be counts of photons. "
            "Use --noise auto, or add back the offset that was taken from it."
        )
    return [findings.NegativeCounts()]
