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
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, Restored, regulariser_for, rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import MARGIN, Solving
from elastica_cli.restore.starts import given_start, with_stand_ins
from elastica_cli.restore.tasks.deblur_kernel import find_kernel


class Rule(NamedTuple):
    """a = `length` · (σ / 0.01)^`noise_power` · (‖kernel‖₂ / 0.2)^`kernel_power`."""

    length: float = 6e-4
    noise_power: float = 1.6
    kernel_power: float = 0.2
    curvature: float = 0.18
    penalty: float = 100.0  # HALM's α over a, at ordinary contrast.


RULE = Rule()
_SOLVER_STEPS = {"fast": 2, "normal": 2, "best": 4}


def deblur(scene: Scene, journal: Journal) -> Restored:
    with off_the_clock():
        from elastica_cli.restore.tasks.deblur_found import examine
        from elastica_cli.restore.tasks.deblur_stages import linear_start, robust_start, with_texture
        from elastica_cli.stages.solver_space import colour_space

    approach, planes = scene.approach, with_stand_ins(scene, journal)
    psf, findings = find_kernel(planes, scene, journal)
    if psf is None:
        return Restored(planes, keeps_known=True, found=findings, psf=np.ones((1, 1)))
    found = examine(planes, psf, scene, journal)
    length = found.contrast * _length(psf, found.level)
    automatic, regulariser = (
        regulariser_for(given, length, RULE.curvature, found.contrast * EDGE_SLOPE, len(planes))
        for given in (replace(scene.given, a=None), scene.given)
    )
    length *= max(_flat_cost(regulariser) / _flat_cost(automatic), 0.01)  # The start follows the user's a.
    chosen = Chosen(regulariser, _SOLVER_STEPS[approach.effort], found.sigma)
    solving = Solving(_with_penalty(scene, regulariser, found.contrast), chosen, journal)
    space, start = colour_space(len(planes), approach.colour == "opponent"), given_start(planes, scene)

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


def _flat_cost(regulariser: Regulariser) -> float:
    return math.sqrt(regulariser.a) if regulariser.model == "trv" else regulariser.a


def _with_penalty(scene: Scene, regulariser: Regulariser, contrast: float) -> Scene:
    """HALM's own penalty falls with a, and so with the contrast. In a faint picture it would let noise in."""
    if scene.approach.alone or scene.approach.solver != "halm":
        return scene
    alpha = rounded(max(RULE.penalty * _flat_cost(regulariser) / contrast, 1e-4))
    settings = replace(scene.given, parameters={"alpha": alpha, **scene.given.parameters})
    return replace(scene, request=replace(scene.request, settings=settings))


def _length(psf: Array, level: float) -> float:
    sharpness = float(np.linalg.norm(psf)) / 0.2
    return RULE.length * (level / 0.01) ** RULE.noise_power * sharpness**RULE.kernel_power
