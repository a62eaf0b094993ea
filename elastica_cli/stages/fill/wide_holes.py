"""Which holes get copied texture, and from where."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth, grow, wide_parts
from elastica_cli.core.tiles import Tile
from elastica_cli.stages.fill.patch_search import SIDE, touching
from elastica_cli.stages.fill.synthesis import FEWEST_SOURCES

# A hole is wide around a pixel that is further than this from its rim.
_WIDE = 7
# Sources lie within this many pixels of a hole, or this many times its depth.
_NEARBY, _DEPTHS = 150, 2
# A long, slanting hole is cut into boxes of about this side, to bound the memory.
_LONGEST = 768
# A step between pixels that shows, and the share of such steps along a rim that no drawing has.
_VISIBLE, _BUSY_RIM = 0.006, 0.6
# Away from the curves fewer call for texture: on the rim they are grain, and inside they are smears.
_ROUGH_RIM, _SMEARED = 0.1, 0.05
_CURVE_REACH = 3


class Plan(NamedTuple):
    # Each core holds holes to fill with texture, and its window holds their sources.
    parts: list[Tile]
    holes: Array
    # How many more holes wanted texture, but have too little to copy from.
    starved: int


def plan_texture(
    planes: Planes, holes: Array, unknown: Array, curves: Array, contrast: float, everywhere: bool
) -> Plan:
    """`planes` has its structure fill. Unless `everywhere`, that stays in narrow holes and plain drawings."""
    wanted = holes if everywhere else wide_parts(holes, _WIDE)
    parts, chosen, starved = [], np.zeros_like(holes), 0
    for box in tiles.hole_boxes(wanted, SIDE, _LONGEST):
        rim = Tile.around(box, SIDE, holes.shape).window
        if not everywhere and _is_plain(planes[:, *rim], wanted[rim], curves[rim] > 0, contrast):
            continue
        if part := _with_sources(box, max(_NEARBY, _DEPTHS * depth(wanted[rim], 256)), wanted, unknown):
            parts.append(part)
            chosen[box] = wanted[box]
        else:
            starved += 1
    return Plan(parts, chosen, starved)


def _is_plain(planes: Planes, holes: Array, drawn: Array, contrast: float) -> bool:
    """Whether the curves account for all that happens in and around the holes."""
    steps = sum(np.diff(planes, axis=axis, prepend=planes.take([0], axis)) ** 2 for axis in (1, 2))
    visible = np.mean(steps, axis=0) > (contrast * _VISIBLE) ** 2
    stray, rim = visible & ~grow(drawn, 2 * _CURVE_REACH), grow(holes, _CURVE_REACH) & ~holes
    return bool(
        visible[rim].sum() <= _BUSY_RIM * rim.sum()
        and stray[rim].sum() <= _ROUGH_RIM * rim.sum()
        and stray[holes].mean() <= _SMEARED
    )


def _with_sources(box: tuple[slice, slice], margin: int, holes: Array, unknown: Array) -> Tile | None:
    """The box in a window that has enough whole patches to fill it without much repeating."""
    needed = max(FEWEST_SOURCES, int(np.count_nonzero(holes[box])) // 8)
    for reach in (margin, 3 * margin):
        part = Tile.around(box, reach, holes.shape)
        if np.count_nonzero(~touching(unknown[part.window])) >= needed:
            return part
    return None
