"""Inpainting:  fill along the edges → solver, with the known pixels held → texture."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import Held
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, Restored, regulariser_for
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import MARGIN, Solving
from elastica_cli.restore.starts import given_start
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.fill.refine import refine_holes


class Rule(NamedTuple):
    """b / a = `curvature` · (the holes' width)². With the known pixels held, a is a mere scale."""

    length: float = 0.04
    curvature: float = 0.1
    least_curvature: float = 0.25
    most_curvature: float = 20.0
    steps: int = 10


RULE = Rule()


def inpaint(scene: Scene, journal: Journal) -> Restored:
    assert scene.unknown is not None
    return mend(scene.planes(), scene.unknown[None], scene, journal, keeps_known=True)


def mend(planes: Planes, holes: Array, scene: Scene, journal: Journal, keeps_known: bool = False) -> Restored:
    """Fill holes, of one plane or one a channel, and hold the other pixels."""
    if not holes.any():
        return Restored(planes, None, keeps_known)
    approach, anywhere = scene.approach, holes.max(axis=0)
    contrast = contrast_of(planes, holes)
    solving = Solving(scene, _choose(holes, scene), journal, keeps_known)
    planes = start_holes(planes, holes, contrast, scene, journal)

    def work(tile: Tile) -> Planes:
        start, own = np.ascontiguousarray(planes[:, *tile.window]), holes[:, *tile.window]
        u = solving.solve(tile, Held(start, ~own[0] if len(own) == 1 else ~own), start)
        if not approach.refine:
            return u
        with solving.afterwards():
            return refine_holes(u, own, approach.positive_strength * contrast, journal.reporter("texture"))

    # A solver that runs to the end carries an edge right across a hole, so its tiles must see as far.
    margin = max(MARGIN, 2 * depth(anywhere, 128)) if approach.alone else MARGIN
    return Restored(solving.over_tiles(planes, work, margin, anywhere), solving.chosen, keeps_known)


def start_holes(planes: Planes, holes: Array, contrast: float, scene: Scene, journal: Journal) -> Planes:
    """`planes`, with its holes overwritten by where the solver starts."""
    if (start := given_start(planes, scene)) is not None:
        np.copyto(planes, start, where=holes)
        return planes
    from elastica_cli.stages.fill.structure import fill_along_edges, fill_smoothly

    if scene.approach.start == "edges":
        journal.stage("edge fill")
        return fill_along_edges(planes, holes, contrast, scene.approach.tile)
    journal.stage("smooth fill")
    return fill_smoothly(planes, holes, scene.approach.tile)


def _choose(holes: Array, scene: Scene) -> Chosen:
    """b / a is a length squared, and must grow with the gaps that level lines are to bridge."""
    rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (-1, -2))
    width = float(2 * np.count_nonzero(holes) / (rim or 1))
    curvature = min(max(RULE.curvature * width**2, RULE.least_curvature), RULE.most_curvature)
    length = scene.approach.positive_strength * RULE.length
    return Chosen(
        regulariser_for(scene.given, length, curvature, EDGE_SLOPE, scene.image.shape[2]), RULE.steps
    )
