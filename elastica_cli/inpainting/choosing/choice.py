"""Which fill each hole gets, going by trials on the known pixels nearby, and from where texture is copied.

A wide hole in a photograph gets texture even if that has the larger error, and a narrow one gets grain,
because a smear is worse to look at. In a *surface*, such as elevations or depths, only the error counts.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.masks import depth, grow, wide_parts
from elastica_cli.core.quantiles import quantile
from elastica_cli.core.tiles import Tile
from elastica_cli.inpainting.choosing.trials import NO_TRIALS, Trials, run_trials
from elastica_cli.inpainting.texture.patch_search import SIDE, touching
from elastica_cli.inpainting.texture.synthesis import FEWEST_SOURCES

# A hole is wide around a pixel that is further than this from its rim.
WIDE = 7
# Narrow holes are decided in squares of this side, each by at least so many sites.
_SQUARE_SIDE = tiles.GRID**2
_SITES_A_SQUARE = 6
# A wide hole is decided by at least this many sites.
_SITES_A_HOLE = 24
# Copying wins under this fraction of the edge fill's error. The trials lack the curves and the filter.
_COPY_WINS = 0.5
# An error under this fraction of the contrast is not worth the patch fill.
_FAINT = 0.03
# Between these ratios of its error to the edge fill's, the biharmonic fill's weight falls from 1 to 0.
# A mean of near rivals beats a guess.
_RIVAL_RATIOS = (0.85, 1.25)
# Sources lie within this many pixels of a hole, or within so many times its depth if that is more.
_SOURCE_REACH = 150
_SOURCE_DEPTHS = 2
# A guess copies no value that lies beyond the rim's range by more than this fraction of that range.
_RIM_SLACK = 0.5
# The range is that of a rim so many pixels wide, without this fraction of outliers at each end.
_RIM_WIDTH = 2
_RIM_OUTLIERS = 0.002
# Fewer pixels, as at the end of a narrow image, do not show the range.
_FEWEST_RIM_PIXELS = 64
# A long, slanting hole is cut into boxes of about this side, to bound the memory.
_LONGEST_BOX = 768
# A step between pixels shows from this fraction of the contrast.
_VISIBLE_STEP = 0.006
# No drawing has visible steps in a larger fraction of a rim.
_BUSY_RIM = 0.6
# Away from the curves, smaller fractions call for texture: on the rim they are grain, and inside, smears.
_ROUGH_RIM = 0.1
_SMEARED = 0.05
# The width of the rim, and how far a curve's cross-section reaches, in pixels.
_CURVE_REACH = 3


class FillOptions(NamedTuple):
    """What `choose_fills` may choose from."""

    fill: str = "auto"  # The setting: auto, structure or texture.
    tries: bool = True  # Whether to run trials. Without them, only a hole's width counts.
    roughest: float = 0.0  # Under this roughness, as a fraction of the contrast, the image is a surface.
    smooths: bool = True  # Whether a surface may get the biharmonic fill.
    has_classes: bool = False  # In a map of classes, only a pattern that wins its trials is copied.


class TexturePart(NamedTuple):
    """Holes that get the patch fill together."""

    tile: Tile  # Its core holds the holes, and its window holds their sources.
    foreign: Array  # (rows, columns) of the window: known pixels that must not be copied.


class Choice(NamedTuple):
    """Maps of (rows, columns). The holes in neither `texture` nor `biharmonic` keep their structure fill."""

    texture: Array  # The holes that get the patch fill.
    biharmonic: Array  # The weight of the biharmonic fill against the structure fill, from 0 to 1.
    grainy: Array  # The holes that get grain, if their surroundings have any.
    parts: list[TexturePart]
    starved: bool  # Whether more holes wanted texture, but have too little to copy from.


class _Region(NamedTuple):
    """A box whose holes all get the same fill."""

    box: Window
    holes: Array  # Of the whole image: all wide holes, or all narrow ones.
    is_wide: bool
    nearest_trials: Trials
    # A few sites cannot vouch that no edge crosses a long scratch, so for narrow holes these are all sites.
    surface_trials: Trials


def choose_fills(
    planes: Planes, holes: Array, unknown: Array, curves: Array, contrast: float, options: FillOptions
) -> Choice:
    """Decide how each of the `holes` is finished. `unknown` pixels, the holes among them, are never sources.

    `planes`, (channels, rows, columns), has its structure fill, and `curves` holds the scales of the curves
    in that. The other arrays are (rows, columns).
    """

    def trials_for(some_holes: Array, side: int) -> Trials:
        if not options.tries:
            return NO_TRIALS
        return run_trials(planes, unknown, contrast, options.roughest, some_holes, side)

    wants_texture = holes if options.fill == "texture" else np.zeros(holes.shape, bool)
    biharmonic = np.zeros(holes.shape, np.float16)
    grainy = np.zeros(holes.shape, bool)
    # Texture that won no trial is only a guess, so it must stay close to what the rim shows.
    guessed = np.zeros(holes.shape, bool)
    may_copy = options.fill == "auto"
    has_choice = may_copy or (options.tries and options.fill == "structure")
    regions = _regions(holes, trials_for) if has_choice else ()

    for region in regions:
        box = region.box
        boxed = region.holes[box]
        biharmonic_ratio = region.surface_trials.ratio(region.surface_trials.biharmonic_error)
        copy_ratio = region.nearest_trials.ratio(region.nearest_trials.copy_error, _FAINT)
        if may_copy and copy_ratio < min(_COPY_WINS, biharmonic_ratio):
            wants_texture[box] |= boxed
        elif options.has_classes:
            continue
        elif region.surface_trials.typical_roughness < options.roughest:
            if options.smooths:
                biharmonic[box][boxed] = np.interp(biharmonic_ratio, _RIVAL_RATIOS, (1, 0))
        elif may_copy and region.is_wide:
            if not _is_plain_drawing(planes, region, curves, contrast):
                wants_texture[box] |= boxed
                guessed[box] |= boxed & options.tries
        elif may_copy and options.tries:
            grainy[box] |= boxed

    texture = np.zeros(holes.shape, bool)
    parts = []
    starved = False
    for box in tiles.hole_boxes(wants_texture, SIDE, _LONGEST_BOX):
        keeps_to_rim = np.array_equal(guessed[box], wants_texture[box])
        part = _with_sources(planes, box, wants_texture, unknown, contrast, keeps_to_rim)
        if part is None:
            starved = True
            grainy[box] |= guessed[box]
        else:
            parts.append(part)
            texture[box] = wants_texture[box]
    return Choice(texture, biharmonic, grainy, parts, starved)


def _regions(holes: Array, trials_for: Callable[[Array, int], Trials]) -> Iterator[_Region]:
    """Yield a region for each wide hole, and one for each square of the image that has narrow holes."""
    narrow = holes
    # A wide hole takes up a whole cell of the grid, which is quicker to see.
    if not tiles.occupied(~holes).all():
        wide = wide_parts(holes, WIDE)
        narrow = holes & ~wide
        trials = trials_for(wide, 2 * WIDE + 2)
        for box in tiles.hole_boxes(wide, SIDE, _LONGEST_BOX):
            nearest = trials.near(box, _SITES_A_HOLE)
            yield _Region(box, wide, True, nearest, nearest)

    # A hidden square is one and a half times as wide as the holes.
    half_side = round(0.75 * tiles.mean_width(narrow))
    trials = trials_for(narrow, 2 * min(max(half_side, 2), WIDE))
    squares_with_holes = tiles.occupied(tiles.occupied(narrow))
    for top, left in np.argwhere(squares_with_holes) * _SQUARE_SIDE:
        box = np.s_[top : top + _SQUARE_SIDE, left : left + _SQUARE_SIDE]
        yield _Region(box, narrow, False, trials.near(box, _SITES_A_SQUARE), trials)


def _is_plain_drawing(planes: Planes, region: _Region, curves: Array, contrast: float) -> bool:
    """Whether the curves account for all that happens in and around the region's holes."""
    window = Tile.around(region.box, SIDE, curves.shape).window
    planes = planes[:, *window]
    holes = region.holes[window]
    rim = grow(holes, _CURVE_REACH) & ~holes

    down = np.diff(planes, axis=1, prepend=planes[:, :1])
    across = np.diff(planes, axis=2, prepend=planes[:, :, :1])
    visible = np.mean(down**2 + across**2, axis=0) > (contrast * _VISIBLE_STEP) ** 2
    unexplained = visible & ~grow(curves[window] > 0, 2 * _CURVE_REACH)

    is_busy = visible[rim].sum() > _BUSY_RIM * rim.sum()
    is_rough = unexplained[rim].sum() > _ROUGH_RIM * rim.sum()
    is_smeared = unexplained[holes].mean() > _SMEARED
    return not (is_busy or is_rough or is_smeared)


def _with_sources(
    planes: Planes, box: Window, holes: Array, unknown: Array, contrast: float, keeps_to_rim: bool
) -> TexturePart | None:
    """The box in a window with enough whole patches to fill it without much repeating, or None."""
    with_rim = Tile.around(box, SIDE, holes.shape).window
    margin = max(_SOURCE_REACH, _SOURCE_DEPTHS * depth(holes[with_rim], 256))
    needed = max(FEWEST_SOURCES, int(np.count_nonzero(holes[box])) // 8)
    for reach in (margin, 3 * margin):
        tile = Tile.around(box, reach, holes.shape)
        window_unknown = unknown[tile.window]
        foreign = np.zeros_like(window_unknown)
        if keeps_to_rim:
            foreign = _unlike_the_rim(planes[:, *tile.window], tile.only_core(holes), contrast)
        if np.count_nonzero(~touching(window_unknown | foreign)) >= needed:
            return TexturePart(tile, foreign)
    return None


def _unlike_the_rim(planes: Planes, holes: Array, contrast: float) -> Array:
    """The pixels whose values lie far outside those on the rim of the holes, as ink does beside paper."""
    rim = grow(holes, _RIM_WIDTH) & ~holes
    foreign = np.zeros(holes.shape, bool)
    if np.count_nonzero(rim) < _FEWEST_RIM_PIXELS:
        return foreign
    lows, highs = quantile(planes[:, rim], [_RIM_OUTLIERS, 1 - _RIM_OUTLIERS], axis=1)
    for plane, low, high in zip(planes, lows, highs, strict=True):
        slack = _RIM_SLACK * (high - low) + _FAINT * contrast
        foreign |= (plane < low - slack) | (plane > high + slack)
    return foreign
