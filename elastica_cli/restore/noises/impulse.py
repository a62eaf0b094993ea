"""Pixels that are simply wrong. Salt and pepper is found and filled in; random values need the L1 term."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import Absolute
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, regulariser_for
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import findings
from elastica_cli.restore.noises.kind import Finding, NoiseKind, Treatment
from elastica_cli.restore.noises.smoothing import Smoothing
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.impulses import count_outliers, find_salt_and_pepper
from elastica_cli.stages.noise.windows import patch_over

if TYPE_CHECKING:
    from elastica_cli.restore.solving import Solving


class Rule(NamedTuple):
    """Weights against the L1 data term, and the misfit above which a pixel is then filled in."""

    length: float = 0.32
    curvature: float = 0.4
    steps: int = 120
    density_power: float = 0.34  # a grows with this power of (the share of outliers / 0.1).
    misfit: float = 0.05


RULE = Rule()


class Impulse(NoiseKind):
    l1 = True

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        # Of the solvers, only HALM is given holes that differ between the channels.
        if scene.approach.alone or scene.approach.solver != "halm" or count_outliers(planes).random_valued:
            return by_l1(planes, scene, journal)
        journal.stage("find impulses")
        wrong = find_salt_and_pepper(planes, {float(planes.min()), float(planes.max())}, scene.unknown)
        journal.notes.append(f"{100 * wrong.mean():.3g}% of the values were salt or pepper.")
        record = findings.record([findings.of_impulses(float(wrong.mean()))])
        if not (sigma := scene.given.sigma):
            return Finding(None, record, wrong)
        patch_over(planes, wrong)
        return Finding(
            Smoothing.white(sigma, len(planes), clipped_ends(planes, scene.unknown)), record, wrong
        )


def by_l1(planes: Planes, scene: Scene, journal: Journal) -> Finding:
    if scene.given.sigma:
        journal.notes.append("The L1 data term has no noise level, so sigma is not used.")
    outliers = count_outliers(planes)
    record = findings.record([("pixels with wrong values", {"kind": "impulse"})])
    return Finding(_L1(outliers.extreme + outliers.between, contrast_of(planes, scene.unknown)), record)


@dataclass(frozen=True)
class _L1(Treatment):
    """The solver on the L1 data term, and then texture where it moved a pixel."""

    share: float
    contrast: float

    def choose(self, scene: Scene, known_share: float) -> Chosen:
        density = min(max(self.share, 0.02), 0.3)
        length = scene.given.strength * RULE.length * (density / 0.1) ** RULE.density_power
        regulariser = regulariser_for(scene.given, length, RULE.curvature, EDGE_SLOPE, scene.image.shape[2])
        return Chosen(regulariser, RULE.steps)

    def apply(
        self, noisy: Planes, known: Array | None, start: Planes | None, tile: Tile, solving: "Solving"
    ) -> Planes:
        # The channels stay as they are, since mixing them would spread the impulses.
        approach, noisy = solving.scene.approach, np.ascontiguousarray(noisy)
        u = solving.solve(tile, Absolute(noisy), noisy if start is None else np.ascontiguousarray(start))
        if not approach.refine:
            return u
        from elastica_cli.stages.fill.refine import refine_holes

        wrong, scale = np.abs(u - noisy) > RULE.misfit, approach.positive_strength * self.contrast
        with solving.afterwards():
            return refine_holes(
                np.where(wrong, u, noisy), wrong, scale, solving.journal.reporter("texture"), approach.effort
            )
