"""The solver's stage of inpainting: its start, its weights, and its run with the known pixels held.

Images are (channels, rows, columns), and are overwritten. Masks have one plane or one a channel.
"""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import wide_parts
from elastica_cli.core.tiles import Tile, mean_width
from elastica_cli.inpainting.texture.refine import refine_holes
from elastica_cli.model.data import Held
from elastica_cli.model.regulariser import EDGE_SLOPE
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.solve import after_solver, solve
from elastica_cli.restoration.start import given_start
from elastica_cli.restoration.tiling import MARGIN, map_tiles
from elastica_cli.restoration.weights import with_steps, with_weights
from elastica_cli.settings.settings import Settings

_CYCLES_WHEN_FAST = 2


class InpaintWeights(NamedTuple):
    """b / a = `curvature` · (the holes' width)². With the known pixels held, a is a mere scale."""

    length: float = 0.04
    curvature: float = 0.1
    least_curvature: float = 0.25
    most_curvature: float = 20.0
    steps: int = 10
    fast_steps: int = 2


WEIGHTS = InpaintWeights()


def start_holes(
    image: Planes, holes: Array, contrast: float, observed: Observation, settings: Settings, log: Log
) -> Array:
    """Fill the holes of `image` as the solver's start.

    Returns (rows, columns): the scale at which a curve was drawn through each pixel, or 0 for none.
    """
    from elastica_cli.inpainting.structure.fills import fill_along_edges, fill_smoothly

    log.settings_that_acted.add("start")
    no_curves = np.zeros(observed.shape, np.uint8)

    start = given_start(image, observed, settings)
    if start is not None:
        np.copyto(image, start, where=holes)
        return no_curves

    if settings.start not in ("edges", "curves"):
        log.stage("smooth fill")
        fill_smoothly(holes, settings.tile, out=image)
        return no_curves

    log.stage("edge fill")
    with_curves = settings.start == "curves" and observed.holes is not None  # Impulses leave no gap to cross.
    cycles = _CYCLES_WHEN_FAST if settings.effort == "fast" else None
    curves = fill_along_edges(holes, contrast, settings.tile, with_curves, cycles, out=image)
    if curves.any():
        log.stage("curves", 1)
    return curves


def draw_curves(image: Planes, contrast: float, observed: Observation, settings: Settings, log: Log) -> Array:
    """Run `start_holes` again, on those parts of the holes that are wide enough to need a curve."""
    from elastica_cli.inpainting.structure.pyramid import NARROW

    assert observed.unknown is not None
    wide = wide_parts(observed.unknown, NARROW)
    return start_holes(image, wide[None], contrast, observed, settings, log)


def choose_weights(holes: Array, observed: Observation, settings: Settings) -> Settings:
    """Return the settings with the weights and the number of steps filled in for these holes.

    b / a is a length squared, and must grow with the gaps that level lines are to bridge.
    """
    curvature = WEIGHTS.curvature * mean_width(holes) ** 2
    curvature = min(max(curvature, WEIGHTS.least_curvature), WEIGHTS.most_curvature)
    length = settings.positive_strength * WEIGHTS.length
    settings = with_weights(settings, length, curvature, EDGE_SLOPE, observed.channels)
    return with_steps(settings, WEIGHTS.fast_steps if settings.effort == "fast" else WEIGHTS.steps)


def solve_holes(
    image: Planes,
    free: Array,
    filtered: Array,
    contrast: float,
    observed: Observation,
    settings: Settings,
    log: Log,
    around: Array | None,
    margin: int = MARGIN,
    filter_effort: str | None = None,
) -> Planes:
    """Solve for the `free` values of `image`, bring texture into the `filtered` ones, and return it.

    Only the tiles `around` a (rows, columns) mask are worked on, unless that is None.
    """
    scale = settings.positive_strength * contrast
    effort = filter_effort or settings.effort

    def fill_tile(tile: Tile) -> Planes:
        start = np.ascontiguousarray(image[:, *tile.window])
        held = ~free[:, *tile.window]
        u = solve(Held(start, held[0] if len(held) == 1 else held), start, tile, observed, settings, log)

        to_filter = filtered[:, *tile.window]
        if not settings.refine or not to_filter[:, *tile.inner].any():
            return u
        with after_solver(settings, log):
            return refine_holes(u, to_filter, scale, log.reporter("texture"), effort)

    return map_tiles(fill_tile, image, observed, settings, log, margin, around)
