"""Noise that multiplies the light, as in ultrasound and radar. In the logarithm it is added."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.chosen import rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import findings
from elastica_cli.restore.noises.kind import Finding, NoiseKind
from elastica_cli.restore.noises.smoothing import MOST_SIGMA, Smoothing
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.description import Levels, Noise
from elastica_cli.stages.noise.estimate import estimate_speckle
from elastica_cli.stages.noise.law import SPECKLE, Law
from elastica_cli.stages.noise.survey import Part

# Keeps the logarithm of black finite: one 8-bit level.
_DARK = 1 / 255
# Radar's bright targets can put all else far under that level. Then it is this share of the median.
_DARK_SHARE = 0.02


class Speckle(NoiseKind):
    """A gamma-distributed factor with mean 1 and deviation σ."""

    from_zero = True
    usual_sigma = 0.2

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        sigma, coarse = scene.given.sigma, scene.image.dtype.itemsize == 1
        if sigma is None:
            journal.stage("noise estimate")
            measured = estimate_speckle(planes, scene.unknown, np.float32(_DARK if coarse else 1e-6))
            sigma = rounded(min(measured, MOST_SIGMA))
        toe, sample = _DARK, planes[:, ::8, ::8]
        if not scene.approach.alone and not coarse and sample.max() > 0:
            toe = min(toe, _DARK_SHARE * float(np.median(sample[sample > 0])))
        law, channels = Law(SPECKLE, 0.0, toe), len(planes)
        levels = Levels(law, clipped=(False, clipped_ends(planes, scene.unknown)[1]))
        white = Noise.white(math.sqrt(sigma**2 + sigma**4 / 2) / law.span, channels)
        unit = float(np.sqrt(np.mean(law.deviation(sample) ** 2)))
        parts = [Part(list(range(channels)), Noise(white.spectrum, levels=levels), unit)]
        return Finding(Smoothing(parts, sigma), findings.record(findings.of_noise(parts, scene)))

    def add_to(self, plane: Array, sigma: float, random: "np.random.Generator") -> Array:
        looks = max(sigma, 1e-9) ** -2
        return plane * (random.standard_gamma(looks, plane.shape) / looks)
