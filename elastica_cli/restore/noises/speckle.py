"""Noise that multiplies the light, as in ultrasound and radar. In the logarithm it is added."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.chosen import rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.gaussian import Gaussian, Measured
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.noise.clipping import LEVELS, clipped_ends
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.estimate import estimate_speckle
from elastica_cli.stages.solver_space import DARK, Space


class Speckle(Gaussian):
    """A gamma-distributed factor with mean 1 and deviation σ."""

    tasks = ("denoise",)
    from_zero = True
    usual_sigma = 0.2

    def recognise(self, planes: Planes, scene: Scene, journal: Journal) -> tuple[NoiseKind, None]:
        return self, None

    def measure(self, planes: Planes, scene: Scene, journal: Journal) -> Measured:
        sigma = scene.given.sigma
        if sigma is None:
            journal.stage("noise estimate")
            darkest = DARK if scene.image.dtype.itemsize == 1 else np.float32(1e-6)
            sigma = rounded(estimate_speckle(planes, scene.unknown, darkest))
        noise = Noise.white(sigma, len(planes), (False, clipped_ends(planes, scene.unknown)[1]))
        return Measured(replace(noise, gain=(LEVELS + DARK) ** 2), sigma)

    def space(self, found: Measured, scene: Scene) -> Space:
        return replace(super().space(found, scene), log=True)

    def finish(
        self, u: Planes, noisy: Planes, known: Array | None, found: Measured, scene: Scene, journal: Journal
    ) -> Planes:
        if not scene.approach.alone:  # Averaging the logarithm has darkened the picture by this factor.
            sigma = found.sigma * min(scene.given.strength, 1)
            u = u * math.exp(sigma**2 / 2 + sigma**4 / 12)
        return super().finish(u, noisy, known, found, scene, journal)

    def add_to(self, plane: Array, sigma: float, random: np.random.Generator) -> Array:
        looks = max(sigma, 1e-9) ** -2
        return plane * (random.standard_gamma(looks, plane.shape) / looks)

    def _solver_sigma(self, found: Measured, scene: Scene) -> float:
        sigma = super()._solver_sigma(found, scene)
        return math.sqrt(sigma**2 + sigma**4 / 2)
