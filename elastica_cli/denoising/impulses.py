"""Impulses that have been located are holes: the data term leaves them out, and they are inpainted."""

from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.contrast import contrast_of
from elastica_cli.core.masks import grow
from elastica_cli.core.tiles import Tile
from elastica_cli.inpainting.holes import choose_weights, solve_holes, start_holes
from elastica_cli.noise.model import NoiseModel
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result, restored
from elastica_cli.settings.settings import Settings

# Up to this fraction of impulses, the mean of their neighbours is as good a start as any.
_FEW_IMPULSES = 0.02
# Up to this fraction they seldom touch, and half the passes of the patch filter do as well as all.
_SCATTERED_IMPULSES = 0.125
# Imputed values within this many pixels of known ones were made from impulses too, and are filled again.
_IMPUTED_RIM = 8


def impulse_mask(noise: NoiseModel, observed: Observation) -> Array | None:
    """Return the values to fill in, with one plane if all channels agree and else one a channel."""
    mask = noise.impulses
    if mask is None:
        return None
    if observed.unknown is not None:
        mask = mask | (observed.unknown & grow(~observed.unknown, _IMPUTED_RIM))
    if all(np.array_equal(plane, mask[0]) for plane in mask[1:]):
        return mask[:1]
    return mask


def inpaint_impulses(
    image: Planes, impulses: Array | None, observed: Observation, settings: Settings, log: Log
) -> Result:
    """Restore an image whose only noise is its impulses, by filling them with all other values held."""
    assert impulses is not None
    if settings.solver != "halm":  # No other solver takes holes that differ between the channels.
        impulses = impulses.max(axis=0, keepdims=True)
    contrast = contrast_of(image, impulses)
    start_holes(image, impulses, contrast, observed, settings, log)
    settings = choose_weights(impulses, observed, settings)
    are_apart = np.count_nonzero(impulses) <= _SCATTERED_IMPULSES * impulses.size
    effort = None
    if settings.effort == "normal":
        effort = "specks" if are_apart else "impulses"
    around = impulses.max(axis=0)
    image = solve_holes(
        image, impulses, impulses, contrast, observed, settings, log, around, filter_effort=effort
    )
    return restored(image, observed, settings, log)


def impulse_filler(
    image: Planes, noise: NoiseModel, holes: Array | None, log: Log
) -> Callable[[Tile], Planes]:
    """Return a function that reads a tile of `image`, with a good start in the place of its impulses.

    Many impulses are filled along the edges. That is done tile by tile, to save memory.
    """
    if holes is None or noise.impulses is None or np.count_nonzero(holes) <= _FEW_IMPULSES * holes.size:
        return lambda tile: image[:, *tile.window]

    from elastica_cli.inpainting.structure.fills import fill_along_edges

    contrast = contrast_of(image, holes)

    def read_and_fill(tile: Tile) -> Planes:
        log.stage("edge fill")
        window = image[:, *tile.window].copy()
        fill_along_edges(np.ascontiguousarray(holes[:, *tile.window]), contrast, out=window)
        return window

    return read_and_fill
