"""The treatment of all noise that has a level:  even it out → solver → texture → unclip → keep the light."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import Squared
from elastica_cli.restore.approach import Approach
from elastica_cli.restore.chosen import Chosen, regulariser_for, rounded
from elastica_cli.restore.noises.kind import Treatment
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.contrast import NEGLIGIBLE
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.jpeg import Bounds
from elastica_cli.stages.noise.law import EVEN, PHOTONS, SPECKLE
from elastica_cli.stages.noise.point_targets import set_targets_aside, with_stars
from elastica_cli.stages.noise.survey import Part, survey
from elastica_cli.stages.solver_space import even_space, solver_level

if TYPE_CHECKING:
    from elastica_cli.restore.solving import Solving


class Rule(NamedTuple):
    """a = `length` · σ and b = `curvature` · a."""

    length: float = 0.47
    curvature: float = 0.25
    # A few steps leave more of photon noise, and of noise that changes with the place. This makes up for it.
    uneven: float = 1.3


RULE = Rule()


class Pilot(NamedTuple):
    """How the solver makes the pilot: its steps, and a factor on its weights that makes up for few."""

    steps: int
    weight: float


PILOTS = {"fast": Pilot(4, 3.8), "normal": Pilot(16, 1.0), "best": Pilot(16, 1.0)}
# A saved config can hold no greater sigma, so this one stands for all that are.
MOST_SIGMA = 1.0


@dataclass(frozen=True)
class Smoothing(Treatment):
    # A channel that is in no part stays as it is.
    parts: list[Part]
    # The level of the noise, as the user gave it or as it is reported.
    sigma: float
    # For a JPEG, what its rounding allows the picture to have been.
    bounds: Bounds | None = None

    @classmethod
    def white(cls, sigma: float, channels: int, clipped: tuple[bool, bool]) -> "Smoothing":
        return cls([Part(list(range(channels)), Noise.white(sigma, channels, clipped))], sigma)

    @classmethod
    def measured(cls, parts: list[Part], given: float | None) -> "Smoothing | None":
        """A given level scales what was measured. None if the two are too far apart to be one noise."""
        noisy = [part for part in parts if part.sigma > NEGLIGIBLE]
        if not noisy:
            return None
        level = math.sqrt(np.mean([part.sigma**2 for part in noisy for _ in part.channels]))
        level = min(level, MOST_SIGMA)
        sigma = rounded(level) if given is None else given
        if not rounded(level) / 2 < sigma < rounded(level) * 2:
            return None
        return cls([replace(part, noise=part.noise.scaled(sigma / level)) for part in noisy], sigma)

    def is_local(self, approach: Approach) -> bool:
        return approach.planned and not any(_seeks_blotches(part.noise, approach) for part in self.parts)

    def choose(self, scene: Scene, known_share: float) -> Chosen:
        level = solver_level(self.parts[0].noise, scene.approach.colour == "opponent")
        pilot, levels = PILOTS[scene.approach.effort], self.parts[0].noise.levels
        weight = pilot.weight * (RULE.uneven if levels.map or levels.law.power == PHOTONS else 1)
        length = scene.given.strength * (weight if scene.approach.planned else 1) * RULE.length * level
        length *= math.sqrt(known_share)
        regulariser = regulariser_for(scene.given, length, RULE.curvature, level, scene.image.shape[2])
        return Chosen(regulariser, pilot.steps, self.sigma)

    def apply(
        self, noisy: Planes, known: Array | None, start: Planes | None, tile: Tile, solving: "Solving"
    ) -> Planes:
        scene, approach = solving.scene, solving.scene.approach
        parts = [(part.channels, part.noise.within(tile.window)) for part in self.parts]
        clutter, kept = (noisy, None) if approach.alone else _without_targets(noisy, parts)

        space = even_space(len(noisy), parts, approach.colour == "opponent")
        observed = space.enter(clutter)
        weight = None if known is None else known.mean(axis=0, dtype=np.float32)
        if places := next((noise.levels.map for _, noise in parts if noise.levels.map), None):
            # The weight of the regulariser grows with the deviation, so that of the data falls with it.
            weight = (1 if weight is None else weight) / np.sqrt(places.over(noisy.shape[1:]))
        first = observed if start is None else space.enter(start)
        u = space.leave(solving.solve(tile, Squared(observed, weight), first, space.leave))

        result, clutter = noisy.copy(), clutter if known is None else np.where(known, clutter, u)
        with solving.afterwards():
            for index, (own, noise) in enumerate(parts):
                with solving.journal.part(index / len(parts), (index + 1) / len(parts)):
                    rows = slice(None) if len(own) == len(noisy) else own  # A slice makes no copy.
                    result[rows] = _finish(
                        u[rows], clutter[rows], noise.scaled(scene.given.strength), solving
                    )
            if self.bounds and not approach.alone and scene.given.strength <= 1:
                solving.journal.stage("JPEG bounds", 1.0)
                result = self.bounds.hold(result, clutter, tile.window)
        return result if kept is None else np.where(kept, noisy, result)


def surveyed(planes: Planes, scene: Scene, powers: tuple[int, ...]) -> list[Part]:
    """The noise of a scene, under a law with one of `powers`. JPEG has tied its channels together."""
    clipped, together = clipped_ends(planes, scene.unknown), scene.request.quantisation is not None
    return survey(planes, scene.unknown, clipped, scene.origin, powers, together)


def _without_targets(noisy: Planes, parts: list[tuple[list[int], Noise]]) -> tuple[Planes, Array | None]:
    if not (speckled := [(own, noise) for own, noise in parts if noise.levels.law.power == SPECKLE]):
        return noisy, None
    clutter, targets = noisy.copy(), np.zeros(noisy.shape, bool)
    for own, noise in speckled:
        law = noise.levels.law
        clutter[own], targets[own] = set_targets_aside(noisy[own], law, noise.channel_sigmas[0] * law.span)
    return clutter, targets


def _seeks_blotches(noise: Noise, approach: Approach) -> bool:
    return not approach.alone and (noise.correlated or approach.effort == "best")


def _finish(u: Planes, noisy: Planes, noise: Noise, solving: "Solving") -> Planes:
    """The stages after the solver. They load here, since `degrade` needs the kinds of noise and no kernel."""
    from elastica_cli.stages.noise.blotches import without_blotches
    from elastica_cli.stages.patches.denoising import combine_denoised, refine_denoised

    approach, journal, law = solving.scene.approach, solving.journal, noise.levels.law
    if approach.refine and noise.sigma:
        even = law.enter(noisy)
        combines = approach.effort == "best" and not noise.correlated
        with journal.part(0, 0.05 if combines else 1):
            u = refine_denoised(even, law.enter(u), noise, journal.reporter("texture"), approach.effort)
        if combines:
            with journal.part(0.05, 1):
                u = combine_denoised(even, u, noise, journal.reporter("patch combinations"))
        if _seeks_blotches(noise, approach):
            u = without_blotches(u, noise)
        if not approach.alone and law.power != SPECKLE:
            u = with_stars(u, even, noise)
        u = law.leave(u)
    smooth = u
    if not approach.alone and any(noise.levels.clipped):
        journal.stage("unclip", 1.0)
        u = law.leave(noise.scaled(1 / max(solving.scene.given.strength, 1)).unclipped(law.enter(u)))
    # The papers smooth the logarithm of speckle, and leave it at that.
    if law.power != EVEN and not (approach.alone and law.power == SPECKLE):
        journal.stage("keep light", 1.0)
        u = np.maximum(u + law.lost_light(noisy, smooth), noisy.min())
    return u
