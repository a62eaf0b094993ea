"""Pixels that are simply wrong. Salt and pepper is found and filled in; random values need the L1 term."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.data import Absolute, DataTerm
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, regulariser_for
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.gaussian import WHITE
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.fill.refine import refine_holes
from elastica_cli.stages.noise.impulses import count_outliers, find_salt_and_pepper
from elastica_cli.stages.solver_space import Space, colour_space


class Rule(NamedTuple):
    """Weights against the L1 data term, and the misfit above which a pixel is then filled in."""

    length: float = 0.32
    curvature: float = 0.4
    steps: int = 120
    density_power: float = 0.34  # a grows with this power of (the share of outliers / 0.1).
    misfit: float = 0.05


RULE = Rule()


@dataclass(frozen=True)
class Outliers:
    share: float
    contrast: float


class Impulse(NoiseKind[Outliers]):
    l1 = True

    def recognise(
        self, planes: Planes, scene: Scene, journal: Journal
    ) -> tuple[NoiseKind | None, Array | None]:
        # Of the solvers, only HALM is given holes that differ between the channels.
        if scene.approach.alone or scene.approach.solver != "halm" or count_outliers(planes).random_valued:
            if scene.given.sigma:
                journal.notes.append("The L1 data term has no noise level, so sigma is not used.")
            return self, None
        journal.stage("find impulses")
        wrong = find_salt_and_pepper(planes)
        journal.notes.append(f"{100 * wrong.mean():.3g}% of the values were salt or pepper.")
        if scene.given.sigma:
            return WHITE, wrong
        return None, wrong[:1] if (wrong == wrong[0]).all() else wrong

    def measure(self, planes: Planes, scene: Scene, journal: Journal) -> Outliers:
        outliers = count_outliers(planes)
        return Outliers(outliers.extreme + outliers.between, contrast_of(planes, scene.unknown))

    def choose(self, found: Outliers, known_share: float, scene: Scene) -> Chosen:
        density = min(max(found.share, 0.02), 0.3)
        length = scene.given.strength * RULE.length * (density / 0.1) ** RULE.density_power
        regulariser = regulariser_for(scene.given, length, RULE.curvature, EDGE_SLOPE, scene.image.shape[2])
        return Chosen(regulariser, RULE.steps)

    def space(self, found: Outliers, scene: Scene) -> Space:
        return colour_space(scene.image.shape[2], opponent_colours=False)  # Mixing would spread the impulses.

    def data_term(self, observed: Planes, known: Array | None) -> DataTerm:
        return Absolute(observed)

    def finish(
        self, u: Planes, noisy: Planes, known: Array | None, found: Outliers, scene: Scene, journal: Journal
    ) -> Planes:
        if not scene.approach.refine:
            return u
        wrong, scale = np.abs(u - noisy) > RULE.misfit, scene.approach.positive_strength * found.contrast
        return refine_holes(np.where(wrong, u, noisy), wrong, scale, journal.reporter("texture"))
