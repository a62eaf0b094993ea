"""Filling holes from coarse to fine, so that a wide hole costs little more than a narrow one.

At each scale, curves are drawn first, and then count as known. The rest of the holes starts as the fill of
the half-size image, and is improved by diffusion.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth, grow, wide_parts
from elastica_cli.core.tiles import Tile
from elastica_cli.inpainting.scales import enlarge, halve_known
from elastica_cli.jit import threads

# Takes planes and their holes, and returns the planes improved inside the holes, and the same outside.
Relax = Callable[[Planes, Array], Planes]
# Draws into the holes, (rows, columns), of the planes, and returns a mask of where it drew.
Draw = Callable[[Planes, Array], Array]

# How far a tile sees beyond its core, in pixels.
_MARGIN = 32
# A hole is narrow where a known pixel is this near. Diffusion spans that as well as a drawn curve does.
NARROW = 3
# A hole is deep where no known pixel is this near.
_DEEP = 4


class Steps(NamedTuple):
    """What happens at each scale."""

    relax: Relax
    draw: Draw | None = None
    # An edge arrives blurred from the coarser scale, and takes more rounds to sharpen across a deep hole.
    deep_rounds: int = 5


def coarse_to_fine(out: Planes, holes: Array, steps: Steps, side: int) -> Array:
    """Overwrite the holes of `out`, (channels, rows, columns). What they held has no effect.

    `holes` has one plane or one a channel. Threads get tiles no longer than `side`, unless that is 0.
    Returns the scale at which each pixel was drawn: 1 for the finest, 2 for the next, or 0 for none.
    """
    np.copyto(out, 0, where=holes)
    curve_scales = np.zeros(out.shape[1:], np.uint8)
    margin = _MARGIN if steps.draw is None else 2 * _MARGIN
    parts = list(_independent_parts(holes.max(axis=0), margin, 4 * side))

    def fill_part(part: Tile) -> None:
        planes = out[:, *part.window]
        if len(parts) > 1:  # The window may show another part's holes, which are not this one's to write.
            planes = planes.copy()
        scales = _fill_scale(planes, holes[:, *part.window], steps, side)
        curve_scales[part.core] = scales[part.inner]
        np.copyto(out[:, *part.core], planes[:, *part.inner], where=holes[:, *part.core])

    # Small parts get a thread each. A large part shares out its tiles among the threads.
    small = [part for part in parts if curve_scales[part.core].size <= side**2]
    large = [part for part in parts if curve_scales[part.core].size > side**2]
    threads.parallel_map(fill_part, small)
    for part in large:
        fill_part(part)
    return curve_scales


def _independent_parts(holes: Array, margin: int, longest: int) -> Iterator[Tile]:
    """Yield pieces of the image that can be filled apart from each other."""
    for box in tiles.hole_boxes(holes, 2 * _MARGIN):
        boxed = holes[box]
        is_large = 0 < longest**2 < boxed.size
        if is_large and depth(boxed, 4 * _DEEP) <= 2 * _DEEP:
            # Scattered pixels need no long view, and filling them all at once would double the memory.
            top = box[0].start
            left = box[1].start
            for piece in tiles.cover(boxed.shape, longest, 0):
                rows, columns = piece.core
                core = np.s_[top + rows.start : top + rows.stop, left + columns.start : left + columns.stop]
                yield Tile.around(core, margin, holes.shape)
        else:
            # The coarse scales need to see as far around a hole as it is wide.
            yield Tile.around(box, max(margin, min(boxed.shape) // 2), holes.shape)


def _fill_scale(planes: Planes, holes: Array, steps: Steps, side: int) -> Array:
    """Fill the holes at this scale, by way of all coarser ones. Returns the scales of the curves."""
    shape = planes.shape[1:]
    curve_scales: Array = np.zeros(shape, np.uint8)
    if not holes.any() or planes[0].size == 1:
        return curve_scales
    if steps.draw is not None:
        drawn = _draw_in_tiles(planes, holes[0], steps.draw, side)
        holes = holes & ~drawn
        curve_scales = drawn.view(np.uint8)

    coarse, coarse_holes = halve_known(planes, holes)
    coarse_scales = _fill_scale(coarse, coarse_holes, steps, side)
    if coarse_scales.any():
        coarse_scales[coarse_scales > 0] += 1
        doubled = coarse_scales.repeat(2, axis=0).repeat(2, axis=1)
        curve_scales += doubled[: shape[0], : shape[1]]
    channel_holes = np.broadcast_to(holes, planes.shape)
    for plane, coarse_plane, plane_holes in zip(planes, coarse, channel_holes, strict=True):
        np.copyto(plane, enlarge(coarse_plane, shape), where=plane_holes)
    del coarse

    in_any_channel = holes.max(axis=0)
    _relax_in_tiles(planes, holes, tiles.cover(shape, side, _MARGIN, in_any_channel), steps.relax)
    deep = ~grow(~in_any_channel, _DEEP)
    if deep.any():
        deep_tiles = tiles.cover(shape, side, _MARGIN, grow(deep, 2 * _DEEP))
        for _ in range(steps.deep_rounds):
            _relax_in_tiles(planes, holes, deep_tiles, steps.relax)
    return curve_scales


def _draw_in_tiles(planes: Planes, holes: Array, draw: Draw, side: int) -> Array:
    """Draw curves into the wide parts of the holes. Returns a mask of where it drew."""
    drawn = np.zeros(holes.shape, bool)
    wide = wide_parts(holes, NARROW)
    if not wide.any() or grow(holes, 2).all():  # No gap to cross, or no room to follow an edge.
        return drawn
    # A tile must see both sides of a hole, and some way beyond.
    margin = 2 * _MARGIN + 2 * depth(holes, 256)
    for tile in tiles.cover(holes.shape, 2 * side, margin, wide):
        window = planes[:, *tile.window].copy()
        drawn_in_window = draw(window, holes[tile.window])
        drawn[tile.core] = drawn_in_window[tile.inner] & wide[tile.core]
        np.copyto(planes[:, *tile.core], window[:, *tile.inner], where=drawn[tile.core])
    return drawn


def _relax_in_tiles(planes: Planes, holes: Array, parts: list[Tile], relax: Relax) -> None:
    def relaxed_core(tile: Tile) -> Planes:
        return relax(planes[:, *tile.window], holes[:, *tile.window])[:, *tile.inner]

    for tile, core in zip(parts, threads.parallel_map(relaxed_core, parts), strict=True):
        planes[:, *tile.core] = core
