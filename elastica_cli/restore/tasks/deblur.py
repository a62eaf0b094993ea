"""Deblurring:  the kernel → the noise → start, with lights set apart → solver → texture → ripples.

A named method starts from a linear deblurring, and leaves out the lights and the ripples.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.compute.jit import off_the_clock
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.restore.approach import Approach
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, Restored, regulariser_for, rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import MARGIN, Solving
from elastica_cli.restore.starts import given_start, with_stand_ins
from elastica_cli.restore.tasks.deblur_kernel import find_kernel
from elastica_cli.stages.solver_space import colour_space


class Rule(NamedTuple):
    """a = `length` · (σ / 0.01)^`noise_power` · (‖kernel‖₂ / 0.2)^`kernel_power`."""

    length: float = 6e-4
    noise_power: float = 1.6
    kernel_power: float = 0.2
    curvature: float = 0.18
    penalty: float = 100.0  # HALM's α over a, at ordinary contrast.


RULE = Rule()
# The automatic start leaves the solver little to do. One from the user may leave it everything.
_SOLVER_STEPS, _STEPS_FROM_AFAR = {"fast": 2, "normal": 3, "best": 4}, 20


def deblur(scene: Scene, journal: Journal) -> Restored:
    with off_the_clock():
        from elastica_cli.restore.tasks.deblur_found import examine
        from elastica_cli.restore.tasks.deblur_stages import linear_start, robust_start, with_texture

    approach, planes = scene.approach, with_stand_ins(scene, journal)
    psf, findings = find_kernel(planes, scene, journal)
    if psf is None:
        return Restored(planes, keeps_known=True, found=findings, psf=np.ones((1, 1)))
    found = examine(planes, psf, scene, journal)
    space, start = colour_space(len(planes), approach.colour == "opponent"), given_start(planes, scene)
    regulariser, length = _weights(psf, found.level, found.contrast, scene)
    steps = _SOLVER_STEPS[approach.effort] if start is None else _STEPS_FROM_AFAR
    chosen = Chosen(regulariser, steps, found.sigma, _penalty(approach, regulariser, found.contrast))
    solving = Solving(scene, chosen, journal)

    def work(tile: Tile) -> Planes:
        seen = found.evidence(planes, tile.window)
        if approach.alone:
            begun = linear_start(seen, psf, space, found, journal, start is None)
        else:
            begun = robust_start(seen, psf, space, found, journal, length, approach)
        blur = begun.data.blur
        first = begun.u if start is None else blur.extend(space.enter(start[:, *tile.window]))
        u = solving.solve(tile, begun.data, first, lambda u: space.leave(u[:, *blur.frame]) + begun.lights)
        u = space.leave(u)
        if approach.refine:
            with solving.afterwards():
                u = with_texture(u, begun.rest, blur, found, approach.effort, journal)
        return np.maximum(u[:, *blur.frame] + begun.lights, found.darkest)

    margin = MARGIN + 3 * max(psf.shape) if approach.alone else 3 * max(psf.shape) + 8
    planes = solving.over_tiles(planes, work, margin)
    return Restored(planes, chosen, found=findings | found.findings(), psf=psf)


def _weights(psf: Array, level: float, contrast: float, scene: Scene) -> tuple[Regulariser, float]:
    """The solver's regulariser, and the elastica's a that smooths as hard, also where the user gave a."""
    sharpness = float(np.linalg.norm(psf)) / 0.2
    length = contrast * RULE.length * (level / 0.01) ** RULE.noise_power * sharpness**RULE.kernel_power
    automatic, regulariser = (
        regulariser_for(given, length, RULE.curvature, contrast * EDGE_SLOPE, scene.image.shape[2])
        for given in (replace(scene.given, a=None), scene.given)
    )
    return regulariser, length * max(_flat_cost(regulariser) / _flat_cost(automatic), 0.01)


def _flat_cost(regulariser: Regulariser) -> float:
    return math.sqrt(regulariser.a) if regulariser.model == "trv" else regulariser.a


def _penalty(approach: Approach, regulariser: Regulariser, contrast: float) -> dict[str, float]:
    """HALM's own penalty falls with a, and so with the contrast. In a faint picture it would let noise in."""
    if approach.alone or approach.solver != "halm":
        return {}
    return {"alpha": rounded(max(RULE.penalty * _flat_cost(regulariser) / contrast, 1e-4))}
