"""Inpainting:  curves and edge fill → solver, with the known pixels held → filter → patch fill."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth, wide_parts
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import Held
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, Restored, regulariser_for
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import MARGIN, Solving
from elastica_cli.restore.starts import given_start
from elastica_cli.restore.tasks.inpaint_texture import Texture
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.fill.refine import refine_holes


class InpaintWeights(NamedTuple):
    """b / a = `curvature` · (the holes' width)². With the known pixels held, a is a mere scale."""

    length: float = 0.04
    curvature: float = 0.1
    least_curvature: float = 0.25
    most_curvature: float = 20.0
    steps: int = 10
    fast_steps: int = 2


WEIGHTS = InpaintWeights()


def inpaint_automatically(scene: Scene, journal: Journal) -> Restored:
    # The solver and the filter would bend a curve.
    return _inpaint(scene, journal, holds_curves=True, margin=MARGIN)


def inpaint_by_method(scene: Scene, journal: Journal) -> Restored:
    assert scene.unknown is not None
    # A solver that runs to the end carries an edge right across a hole, so its tiles must see as far.
    return _inpaint(scene, journal, holds_curves=False, margin=max(MARGIN, 2 * depth(scene.unknown, 128)))


def _inpaint(scene: Scene, journal: Journal, holds_curves: bool, margin: int) -> Restored:
    assert scene.unknown is not None
    planes, holes = scene.planes(), scene.unknown[None]
    if not holes.any():
        return Restored(planes, None, keeps_known=True)
    contrast = contrast_of(planes, holes)
    with journal.part(0, 0.2):
        curves = start_holes(holes, contrast, scene, journal, out=planes)
    texture = Texture.plan(planes, curves, contrast, scene, journal)
    free = holes & (curves != 1) if holds_curves else holes
    solved = 0.4 if texture.parts else 1.0
    with journal.part(0.2, solved):
        restored = _solve(
            planes, holes, free, texture.holes, contrast, scene, journal, keeps_known=True, margin=margin
        )
    with journal.part(solved, 1):
        return texture.copy_into(restored, scene, journal)


def mend(planes: Planes, holes: Array, scene: Scene, journal: Journal, keeps_known: bool = False) -> Restored:
    """Fill wrong pixels, of one plane or one a channel, and hold the others."""
    if not holes.any():
        return Restored(planes, None, keeps_known)
    contrast = contrast_of(planes, holes)
    start_holes(holes, contrast, scene, journal, out=planes)
    return _solve(planes, holes, holes, np.zeros(scene.shape, bool), contrast, scene, journal, keeps_known)


def with_texture(restored: Restored, scene: Scene, journal: Journal, redraw: bool) -> Restored:
    """Finish the wide holes of a picture that has been denoised. `redraw` their curves first."""
    assert scene.unknown is not None
    planes, curves = restored.planes, np.zeros(scene.shape, np.uint8)
    contrast = contrast_of(planes, scene.unknown)
    if redraw:
        from elastica_cli.stages.fill.pyramid import NARROW

        # Edges are easier to follow now that the noise has gone.
        with journal.part(0, 0):
            curves = start_holes(
                wide_parts(scene.unknown, NARROW)[None], contrast, scene, journal, out=planes
            )
    return Texture.plan(planes, curves, contrast, scene, journal).copy_into(restored, scene, journal)


def start_holes(holes: Array, contrast: float, scene: Scene, journal: Journal, *, out: Planes) -> Array:
    """Fill the holes of `out` as the solver's start. Returns the scale of each pixel's curve, or 0."""
    from elastica_cli.stages.fill import structure

    approach, curves = scene.approach, np.zeros(scene.shape, np.uint8)
    journal.used.add("start")
    if (start := given_start(out, scene)) is not None:
        np.copyto(out, start, where=holes)
    elif approach.start not in ("edges", "curves"):
        journal.stage("smooth fill")
        structure.fill_smoothly(out, holes, approach.tile, out=out)
    else:
        journal.stage("edge fill")
        # Wrong pixels leave no gap for a curve to cross.
        draws, fast = approach.start == "curves" and scene.holes is not None, approach.effort == "fast"
        curves = structure.fill_along_edges(out, holes, contrast, approach.tile, draws, fast, out=out)
        if curves.any():
            journal.stage("curves", 1)
    return curves


def _solve(
    planes: Planes,
    holes: Array,
    free: Array,
    copied: Array,
    contrast: float,
    scene: Scene,
    journal: Journal,
    keeps_known: bool,
    margin: int = MARGIN,
) -> Restored:
    """Run the solver on the `free` pixels of the holes, and filter those that will not be `copied` over."""
    approach, anywhere = scene.approach, holes.max(axis=0)
    solving = Solving(scene, _choose(holes, scene), journal, keeps_known)
    scale = approach.positive_strength * contrast

    def work(tile: Tile) -> Planes:
        start, own = np.ascontiguousarray(planes[:, *tile.window]), free[:, *tile.window]
        u = solving.solve(tile, Held(start, ~own[0] if len(own) == 1 else ~own), start)
        own = own & ~copied[tile.window]
        if not approach.refine or not own[:, *tile.inner].any():
            return u
        with solving.afterwards():
            return refine_holes(u, own, scale, journal.reporter("texture"), approach.effort)

    return Restored(solving.over_tiles(planes, work, margin, anywhere), solving.chosen, keeps_known)


def _choose(holes: Array, scene: Scene) -> Chosen:
    """b / a is a length squared, and must grow with the gaps that level lines are to bridge."""
    rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (-1, -2))
    width = float(2 * np.count_nonzero(holes) / (rim or 1))
    curvature = min(max(WEIGHTS.curvature * width**2, WEIGHTS.least_curvature), WEIGHTS.most_curvature)
    length = scene.approach.positive_strength * WEIGHTS.length
    steps = WEIGHTS.fast_steps if scene.approach.effort == "fast" else WEIGHTS.steps
    return Chosen(regulariser_for(scene.given, length, curvature, EDGE_SLOPE, scene.image.shape[2]), steps)
