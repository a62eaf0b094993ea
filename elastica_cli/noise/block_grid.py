"""A regular grid of 8×8 blocks over an image, without those that cannot show its noise.

The constants of this module are empirical.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median

# An image of up to this many pixels needs overlapping blocks.
_SMALL_AREA = 40_000
# In a drawing, more than this fraction of the pixels equal their neighbour,
_EQUAL_NEIGHBOURS = 0.4
# and at least this fraction of the blocks lie beside a perfectly even area.
_BESIDE_EVEN = 0.8
# A line of a bar has more than this fraction of plain blocks.
_PLAIN_LINE = 0.8
# Subtitles may take some of a bar, so it goes on through lines that have more than this fraction.
_SUBTITLED_LINE = 0.25
# Bars leave at least this fraction of the image.
_LEAST_INSIDE = 0.1
# A bar has less than these fractions of the grain and of the variance that are usual inside.
_BAR_GRAIN = 1 / 3
_BAR_VARIANCE = 1 / 6


def grid_blocks(planes: Planes, ignore: Array | None, most: int) -> Array:
    """Return up to about `most` blocks of (channels, rows, columns), as (channels, blocks, 8, 8).

    None is constant, has a pixel where `ignore` is True, or lies in a bar along a side. A drawing or a page
    of text, which has perfectly even areas all through it, gives no blocks at all.
    """
    nothing = np.empty((len(planes), 0, SIDE, SIDE), np.float32)
    if min(planes.shape[1:]) < SIDE:
        return nothing
    blocks = np.ascontiguousarray(_on_grid(planes, most))
    usable: Array = np.any(blocks != blocks[..., :1, :1], axis=(0, 3, 4))
    if ignore is not None:
        usable &= ~_on_grid(ignore, most).any(axis=(2, 3))
    if not usable.any():
        return nothing

    if np.mean(np.diff(blocks[0]) == 0) > _EQUAL_NEIGHBOURS:
        beside_even = _on_grid(grow(_even_areas(planes), SIDE // 2), most)[usable].any(axis=(1, 2))
        if beside_even.mean() >= _BESIDE_EVEN:
            return nothing
    return blocks[:, usable & ~_in_bars(blocks, usable)]


def _on_grid(values: Array, most: int) -> Array:
    """Return a view of the blocks of (..., rows, columns), as (..., grid rows, grid columns, 8, 8)."""
    rows, columns = values.shape[-2:]
    step = SIDE // 2
    if rows * columns > _SMALL_AREA:
        # At whole multiples of JPEG's grid, and astride its lines, all blocks see its artefacts alike.
        step = SIDE * math.ceil(math.sqrt(rows * columns / most) / SIDE)
    top = min(SIDE // 2, rows - SIDE)
    left = min(SIDE // 2, columns - SIDE)
    return sliding_window_view(values, (SIDE, SIDE), (-2, -1))[..., top::step, left::step, :, :]


def _even_areas(planes: Planes) -> Array:
    """Return (rows, columns), True in the middle of about 4×4 pixels that are all the same."""
    uneven = np.zeros(planes.shape[1:], bool)
    for plane in planes:
        uneven[:, 1:] |= plane[:, 1:] != plane[:, :-1]
        uneven[1:] |= plane[1:] != plane[:-1]
    return ~grow(uneven, 1)


def _in_bars(blocks: Array, usable: Array) -> Array:
    """Return which blocks lie in a letterbox or a margin: lines of one tone, far calmer than the rest."""
    tone = blocks.mean(axis=(3, 4)).mean(axis=0)
    grain = (np.diff(blocks[0]) ** 2).mean(axis=(2, 3))
    bars = np.zeros_like(usable)
    for turns in range(4):
        depth = _depth_of_top_bar(np.rot90(tone, turns), np.rot90(grain, turns))
        np.rot90(bars, turns)[:depth] = True

    inside = usable & ~bars
    if not bars.any() or inside.sum() <= _LEAST_INSIDE * usable.sum():
        return np.zeros_like(usable)
    variance = blocks[0].var(axis=(2, 3))
    has_less_grain = median(grain[bars]) < _BAR_GRAIN * median(grain[inside])
    has_less_variance = median(variance[bars]) < _BAR_VARIANCE * median(variance[inside])
    return bars & (has_less_grain and has_less_variance)


def _depth_of_top_bar(tone: Array, grain: Array) -> int:
    """Return how many lines of the grid, from the top, are as plain as the first."""
    calm = 3 * median(grain[0])
    plain = (grain <= calm) & (np.abs(tone - median(tone[0])) <= np.sqrt(calm) / 4)
    fractions = plain.mean(axis=1)
    unbroken = np.logical_and.accumulate(fractions > _SUBTITLED_LINE)
    lines = np.flatnonzero(unbroken & (fractions > _PLAIN_LINE))
    if not calm or not len(lines) or lines[-1] >= (1 - _LEAST_INSIDE) * len(plain):
        return 0
    # One more line straddles the bar's edge.
    return int(lines[-1]) + 2
