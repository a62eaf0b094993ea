"""Where inpainting starts: holes filled from coarse to fine, so that width costs little."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.masks import depth, grow, wide_parts
from elastica_cli.core.tiles import Tile
from elastica_cli.stages.fill.scales import enlarge, halve_known

# Improves a picture inside its holes.
Relax = Callable[[Planes, Array], Planes]
# Draws into the holes, which have one plane, and returns where it drew.
Draw = Callable[[Planes, Array], Array]

_MARGIN = 32
# A hole is narrow where a known pixel is this near, and deep where none is this near.
# Diffusion spans a narrow hole as well as a drawn curve does.
NARROW, _DEEP = 3, 4


class Steps(NamedTuple):
    """What happens at each scale."""

    relax: Relax
    # Goes first, and what it draws then counts as known.
    draw: Draw | None = None
    # An edge arrives blurred from the coarser scale, and takes more rounds to sharpen across a deep hole.
    deep_rounds: int = 5


def coarse_to_fine(planes: Planes, holes: Array, steps: Steps, side: int) -> Array:
    """Overwrite the holes, which have one plane or one a channel. What they held has no effect.

    Returns the scale at which each pixel was drawn: 1 for the finest, 2 for the next, or 0 for none.
    """
    shape = planes.shape[1:]
    np.copyto(planes, 0, where=holes)
    scales = np.zeros(shape, np.uint8)
    least = _MARGIN if steps.draw is None else 2 * _MARGIN

    def work(box: Window) -> None:
        # The coarse levels need to see as far around a hole as it is wide.
        tile = Tile.around(box, max(least, min(at.stop - at.start for at in box) // 2), shape)
        part, own = planes[:, *tile.window].copy(), holes[:, *tile.window]
        scales[box] = _fill(part, own, steps, side)[tile.inner]
        np.copyto(planes[:, *box], part[:, *tile.inner], where=holes[:, *box])

    # A large box shares out its own tiles among the threads.
    boxes = tiles.hole_boxes(holes.max(axis=0), 2 * _MARGIN)
    threads.spread(work, [box for box in boxes if scales[box].size <= side**2])
    for box in boxes:
        if scales[box].size > side**2:
            work(box)
    return scales


def _fill(u: Planes, holes: Array, steps: Steps, side: int) -> Array:
    scales: Array = np.zeros(u.shape[1:], np.uint8)
    if not holes.any() or u[0].size == 1:
        return scales
    if steps.draw is not None:
        scales = _draw(u, holes[0], steps.draw, side).view(np.uint8)
        holes = holes & (scales == 0)
    coarse, coarse_holes = halve_known(u, holes)
    coarser = _fill(coarse, coarse_holes, steps, side)
    if coarser.any():
        scales += (coarser + (coarser > 0)).repeat(2, 0).repeat(2, 1)[: len(scales), : scales.shape[1]]
    for plane, small, own in zip(u, coarse, np.broadcast_to(holes, u.shape), strict=True):
        np.copyto(plane, enlarge(small, plane.shape), where=own)
    del coarse

    anywhere = holes.max(axis=0)
    _relax(u, holes, tiles.cover(u.shape[1:], side, _MARGIN, anywhere), steps.relax)
    deep = ~grow(~anywhere, _DEEP)
    if deep.any():
        parts = tiles.cover(u.shape[1:], side, _MARGIN, grow(deep, 2 * _DEEP))
        for _ in range(steps.deep_rounds):
            _relax(u, holes, parts, steps.relax)
    return scales


def _draw(u: Planes, holes: Array, draw: Draw, side: int) -> Array:
    drawn, wide = np.zeros(holes.shape, bool), wide_parts(holes, NARROW)
    if not wide.any() or grow(holes, 2).all():  # No gap to cross, or no room to follow an edge.
        return drawn
    # A tile must see both banks of a hole, and some way beyond.
    for tile in tiles.cover(holes.shape, 2 * side, 2 * _MARGIN + 2 * depth(holes, 256), wide):
        part = u[:, *tile.window].copy()
        drawn[tile.core] = draw(part, holes[tile.window])[tile.inner] & wide[tile.core]
        np.copyto(u[:, *tile.core], part[:, *tile.inner], where=drawn[tile.core])
    return drawn


def _relax(u: Planes, holes: Array, parts: list[Tile], relax: Relax) -> None:
    def work(tile: Tile) -> Planes:
        return relax(u[:, *tile.window], holes[:, *tile.window])[:, *tile.inner]

    for tile, result in zip(parts, threads.spread(work, parts), strict=True):
        np.copyto(u[:, *tile.core], result, where=holes[:, *tile.core])
