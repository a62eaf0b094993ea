"""The noise of counting photons, whose variance grows in step with the light."""

from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.errors import InputError
from elastica_cli.restore.chosen import rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import findings
from elastica_cli.restore.noises.kind import Finding, NoiseKind
from elastica_cli.restore.noises.smoothing import MOST_SIGMA, Smoothing, surveyed
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.blocks import sample_blocks
from elastica_cli.stages.noise.description import Levels, Noise
from elastica_cli.stages.noise.law import PHOTONS, Law
from elastica_cli.stages.noise.survey import Part

# Above this many photons NumPy cannot draw a count, and there is no noise to speak of.
_MOST_PHOTONS = 1e15
_ROUGH_SIDE = 1024


class Poisson(NoiseKind):
    """σ is the deviation at white, so white is 1 / σ² photons."""

    tasks = ("denoise", "deblur")
    from_zero = True
    usual_sigma = 0.2

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        journal.notes += _check_counts(planes, scene)
        journal.stage("noise estimate")
        found = [
            part for part in surveyed(planes, scene, (PHOTONS,)) if part.noise.levels.law.power == PHOTONS
        ]
        at_white = [replace(part, unit=float(part.noise.levels.law.deviation(np.ones(())))) for part in found]
        treatment = Smoothing.measured(at_white, scene.given.sigma)
        if treatment is None:
            sigma = _rough_sigma(planes, scene.origin) if scene.given.sigma is None else scene.given.sigma
            treatment = _textbook(sigma, len(planes), scene.origin)
        elif all(part.noise.levels.law.zero < scene.origin - 1 for part in found):
            journal.notes.append(
                "The noise hardly grows with the light, as photon noise would. Try --noise auto."
            )
        # The words need the usual deviation, and not the one at white.
        units = {part.channels[0]: part.unit for part in found}
        parts = [replace(part, unit=units.get(part.channels[0], part.unit)) for part in treatment.parts]
        journal.notes += findings.advice(found, parts, scene)
        return Finding(treatment, findings.record(findings.of_noise(parts, scene)))

    def add_to(self, plane: Array, sigma: float, random: "np.random.Generator") -> Array:
        photons = min(sigma, 1e9) ** -2 if sigma > _MOST_PHOTONS**-0.5 else _MOST_PHOTONS
        return random.poisson(np.clip(plane * np.float64(photons), 0, _MOST_PHOTONS * 1e3)) / photons


def _rough_sigma(planes: Planes, origin: float) -> float:
    """For a picture too small or too dark for a fit: the variance of counts is their mean."""
    sample = planes[:, :_ROUGH_SIDE, :_ROUGH_SIDE]
    if min(sample.shape[1:]) < SIDE or (light := sample.mean(dtype=np.float64) - origin) <= 0:
        return 0.0
    variance = np.mean(np.diff(np.diff(sample, axis=1), axis=2) ** 2, dtype=np.float64) / 4
    return rounded(min(float(np.sqrt(variance * (1 - origin) / light)), MOST_SIGMA))


def _textbook(sigma: float, channels: int, origin: float) -> Smoothing:
    """Counts with no pedestal and no other noise."""
    if not sigma:
        return Smoothing.white(0.0, channels, (False, False))
    law = Law.of_photons(sigma**2 / (1 - origin), origin)
    unit = float(law.deviation(np.ones(())))
    noise = replace(Noise.white(sigma / unit, channels), levels=Levels(law))
    return Smoothing([Part(list(range(channels)), noise, unit)], sigma)


def _check_counts(planes: Planes, scene: Scene) -> list[str]:
    """Read noise can take single values under zero, but not the mean of an area."""
    origin = scene.origin
    if planes.min(initial=np.inf, where=scene.unknown is None or ~scene.unknown) >= origin:
        return []
    blocks = sample_blocks(planes, scene.unknown)
    dark = blocks.means + 0.5 * blocks.pixels.std(axis=(2, 3)) < origin
    if planes.mean(dtype=np.float64) <= origin or (dark.size and dark.mean() > 0.01):
        raise InputError(
            "Whole areas of the picture are negative, so it cannot be counts of photons. "
            "Use --noise auto, or add back the offset that was taken from it."
        )
    return ["Some values are negative, which counts of photons cannot be. They were taken for read noise."]
