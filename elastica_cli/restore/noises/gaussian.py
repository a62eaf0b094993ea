"""Noise that is added to the picture: that of sensors, film and scans."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.data import DataTerm, Squared
from elastica_cli.restore.chosen import Chosen, regulariser_for, rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.scene import Scene
from elastica_cli.settings.settings import Task
from elastica_cli.stages.contrast import NEGLIGIBLE
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.estimate import estimate_noise
from elastica_cli.stages.noise.impulses import count_outliers
from elastica_cli.stages.patches.denoising import refine_denoised
from elastica_cli.stages.solver_space import Space, colour_space


class Rule(NamedTuple):
    """a = `length` · σ and b = `curvature` · a."""

    length: float = 0.47
    curvature: float = 0.25
    steps: int = 24


RULE = Rule()


@dataclass(frozen=True)
class Measured:
    noise: Noise
    # Its level, as the user gave it or as it is reported.
    sigma: float


class Gaussian(NoiseKind[Measured]):
    tasks: ClassVar[tuple[Task, ...]] = ("denoise", "inpaint", "deblur")
    usual_sigma = 25 / 255

    def recognise(self, planes: Planes, scene: Scene, journal: Journal) -> tuple[NoiseKind, None]:
        if count_outliers(planes).salt_and_pepper:
            journal.notes.append("This looks like salt-and-pepper noise. Try --noise impulse.")
        return self, None

    def measure(self, planes: Planes, scene: Scene, journal: Journal) -> Measured:
        """A level from the user keeps the measured shape, unless the two are too unlike to be one noise."""
        given, approach = scene.given.sigma, scene.approach
        if given is not None and not approach.refine and approach.colour == "separate":
            return WHITE.measure(planes, scene, journal)
        journal.stage("noise estimate")
        clipped = clipped_ends(planes, scene.unknown)
        measured = estimate_noise(planes, scene.unknown, clipped)
        found = rounded(measured.sigma) if measured.sigma > NEGLIGIBLE else 0.0
        sigma = found if given is None else given
        if found / 2 < sigma < found * 2:
            return Measured(measured.scaled(sigma / measured.sigma), sigma)
        return Measured(Noise.white(sigma, len(planes), clipped), sigma)

    def choose(self, found: Measured, known_share: float, scene: Scene) -> Chosen:
        level, channels = self._solver_sigma(found, scene), len(found.noise.spectrum)
        length = scene.given.strength * RULE.length * level * math.sqrt(known_share)
        regulariser = regulariser_for(scene.given, length, RULE.curvature, level, channels)
        return Chosen(regulariser, RULE.steps, found.sigma)

    def space(self, found: Measured, scene: Scene) -> Space:
        sigmas = found.noise.scaled(scene.given.strength).channel_sigmas
        return colour_space(len(sigmas), scene.approach.colour == "opponent", sigmas)

    def data_term(self, observed: Planes, known: Array | None) -> DataTerm:
        return Squared(observed, known)

    def finish(
        self, u: Planes, noisy: Planes, known: Array | None, found: Measured, scene: Scene, journal: Journal
    ) -> Planes:
        noise = found.noise.scaled(scene.given.strength)
        if scene.approach.refine and noise.sigma:
            noisy = noisy if known is None else np.where(known, noisy, u)
            u = refine_denoised(noisy, u, noise, journal.reporter("texture"))
        if not scene.approach.alone and any(noise.clipped):
            journal.stage("unclip", 1.0)
            u = noise.scaled(1 / max(scene.given.strength, 1)).unclipped(u)
        return u

    def add_to(self, plane: Array, sigma: float, random: np.random.Generator) -> Array:
        return plane + sigma * random.standard_normal(plane.shape, np.float32)

    def _solver_sigma(self, found: Measured, scene: Scene) -> float:
        """The level that the solver sees. In opponent colours, its weights are those of the brightness."""
        if found.sigma and scene.approach.colour == "opponent":
            return found.sigma * found.noise.channel_sigmas[0] / found.noise.sigma
        return found.sigma


class _White(Gaussian):
    """White noise of the level that the user gave, in a picture with too many holes to measure it."""

    def measure(self, planes: Planes, scene: Scene, journal: Journal) -> Measured:
        sigma = scene.given.sigma or 0.0
        return Measured(Noise.white(sigma, len(planes), clipped_ends(planes, scene.unknown)), sigma)


WHITE = _White()
