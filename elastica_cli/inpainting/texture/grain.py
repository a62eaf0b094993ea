"""Giving a smooth fill the grain of its surroundings.

As in film grain synthesis for video (Norkin and Birkbeck, 2018), the grain is taken from flat blocks of like
brightness, and laid on in overlapping blocks. Here it is copied, so it keeps its spectrum and its colour.
"""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.contrast import NEGLIGIBLE
from elastica_cli.core.quantiles import quantile
from elastica_cli.core.tiles import GRID, occupied
from elastica_cli.inpainting.squares import cut_squares, fine_detail

# A block is one cell of the grid, and overlaps each neighbour by this many pixels.
_OVERLAP = 4
_SIDE = GRID + _OVERLAP
# So many blocks are tried as sources, within this many pixels of a hole.
_CANDIDATES = 1024
_REACH = 48
# Each candidate is compared with at least this many of its neighbours.
_FEWEST_NEIGHBOURS = 32
# A block that differs by the whole contrast in brightness counts as this many pixels away.
_BRIGHTNESS_DISTANCE = 400
# The floor is this quantile of the strengths of a block's neighbours.
_FLOOR_QUANTILE = 0.05
# A flat block varies at most this many times as much as the floor.
_FLAT = 1.3
# Grain is alike from block to block, and detail is not. With a smaller fraction of flat blocks, it is detail.
_SOME_FLAT = 0.15
# With a smaller fraction than this, only the floor of the whole image is surely grain.
_MANY_FLAT = 0.4
# Grain spreads over at least this many of a block's frequencies. A line or a screen has fewer.
_FEWEST_FREQUENCIES = 10
# Fainter grain, as a fraction of the contrast, does not show.
_FAINTEST = 0.002
# Bounds the memory.
_BLOCKS_AT_ONCE = 2048


class _Sources(NamedTuple):
    """The flat blocks that grain is copied from."""

    grain: Array  # (channels, blocks, side, side): each block less its shading.
    positions: Array  # (blocks, 3), as `_positions` gives them.


def add_grain(
    holes: Array, unknown: Array, contrast: float, rng: np.random.Generator, *, out: Planes
) -> float:
    """Add to the filled `holes` what they lack of the grain. Returns the root mean square of what it added.

    `out` is (channels, rows, columns). The masks are (rows, columns), and no `unknown` pixel is a source.
    """
    corners = np.argwhere(occupied(holes)) * GRID - _OVERLAP // 2
    if not len(corners) or min(holes.shape) < _SIDE:
        return 0.0
    sources = _find_sources(out, corners, unknown, contrast)
    if sources is None:
        return 0.0
    source_detail = fine_detail(sources.grain).mean(axis=(0, 2, 3))
    tapered = sources.grain * _taper()

    # All blocks are measured before any is changed, since they overlap.
    additions = []
    for batch in np.array_split(corners, math.ceil(len(corners) / _BLOCKS_AT_ONCE)):
        filled = cut_squares(out, batch, _SIDE)
        chosen = _pick_near(_positions(batch, filled, contrast), sources.positions, rng)
        gains = _gains(filled, cut_squares(unknown, batch, _SIDE), source_detail[chosen])
        block, i, j = np.nonzero(cut_squares(holes, batch, _SIDE))
        pixels = batch[block] + np.column_stack([i, j])
        values = gains[block] * tapered[:, chosen[block], i, j]
        in_image = np.all((pixels >= 0) & (pixels < holes.shape), axis=1)
        additions.append((pixels[in_image], values[:, in_image]))

    power = 0.0
    for pixels, values in additions:
        for plane, plane_values in zip(out, values.astype(np.float32), strict=True):
            np.add.at(plane, tuple(pixels.T), plane_values)
        power += float(np.square(values).sum())
    return math.sqrt(power / (len(out) * np.count_nonzero(holes)))


def _taper() -> Array:
    """A block's weights. The squares of overlapping ones add up to one, so that the variance is even."""
    rising = np.sqrt(np.minimum((np.arange(_SIDE) + 0.5) / _OVERLAP, 1), dtype=np.float32)
    profile = rising * rising[::-1]
    return np.outer(profile, profile)


def _find_sources(planes: Planes, hole_corners: Array, unknown: Array, contrast: float) -> _Sources | None:
    """Find the flat blocks near the holes, or None if those show no grain."""
    rng = np.random.default_rng(0)  # Whether there is grain does not depend on the user's seed.
    corners = rng.choice(hole_corners, _CANDIDATES) + rng.integers(-_REACH, _REACH + 1, (_CANDIDATES, 2))
    corners = np.clip(corners, 0, np.array(unknown.shape) - _SIDE)
    corners = np.unique(corners, axis=0)
    corners = corners[~cut_squares(unknown, corners, _SIDE).any(axis=(1, 2))]
    if len(corners) < _FEWEST_NEIGHBOURS:
        return None

    blocks = cut_squares(planes, corners, _SIDE)
    grain = _without_shading(blocks)
    positions = _positions(corners, blocks, contrast)
    strength = np.sqrt(np.mean(grain**2, axis=(0, 2, 3)))
    neighbours = _nearest(positions, positions, max(_FEWEST_NEIGHBOURS, len(positions) // 10))
    floor = quantile(strength[neighbours], _FLOOR_QUANTILE, axis=1)
    flat = _is_broadband(grain, strength) & (floor <= strength) & (strength <= _FLAT * floor)
    if flat.mean() < _SOME_FLAT or strength[flat].max() < _FAINTEST * contrast:
        return None
    if flat.mean() < _MANY_FLAT:
        strongest = _FLAT * quantile(strength, _FLOOR_QUANTILE)
        grain *= np.minimum(strongest / (strength + NEGLIGIBLE), 1)[:, None, None]
    return _Sources(grain[:, flat], positions[flat])


def _is_broadband(grain: Array, strength: Array) -> Array:
    """For each block, whether its effective number of frequencies, (Σ power)² / Σ power², is large enough."""
    normalised = grain.mean(axis=0) / (strength[:, None, None] + NEGLIGIBLE)
    power = np.abs(np.fft.fft2(normalised)) ** 2
    return power.sum(axis=(1, 2)) ** 2 > _FEWEST_FREQUENCIES * np.sum(power**2, axis=(1, 2))


def _positions(corners: Array, blocks: Array, contrast: float) -> Array:
    """Each block's row, column and brightness, all in pixels, so that near means both nearby and alike."""
    brightness = blocks.mean(axis=(0, 2, 3)) * _BRIGHTNESS_DISTANCE / contrast
    return np.column_stack([corners, brightness])


def _nearest(positions: Array, others: Array, count: int) -> Array:
    """For each position, the indices of the `count` nearest `others`."""
    # The squared distance, less the term that is the same for all `others`.
    distances = np.sum(others**2, axis=1) - 2 * positions @ others.T
    return np.argpartition(distances, count - 1, axis=1)[:, :count]


def _pick_near(positions: Array, others: Array, rng: np.random.Generator) -> Array:
    """For each position, the index of a random one among the nearest few `others`."""
    nearest = _nearest(positions, others, min(_SIDE, len(others)))
    picks = rng.integers(0, nearest.shape[1], len(positions))
    return nearest[np.arange(len(positions)), picks]


def _without_shading(blocks: Array) -> Array:
    """Each block less the quadratic surface that fits it best."""
    y, x = np.indices((_SIDE, _SIDE)).reshape(2, -1)
    monomials = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    basis = np.linalg.qr(monomials)[0].astype(np.float32)
    flattened = blocks.reshape(-1, _SIDE**2)
    shading = flattened @ basis @ basis.T
    return (flattened - shading).reshape(blocks.shape)


def _gains(filled: Array, unknown: Array, source_detail: Array) -> Array:
    """For each block, the fraction of its source's grain that brings its holes up to the source's level.

    They are never brought above the level of their rim.
    """
    detail = fine_detail(filled).mean(axis=0)
    # The detail lies between four pixels.
    four_pixels = (unknown[:, 1:, 1:], unknown[:, 1:, :-1], unknown[:, :-1, 1:], unknown[:, :-1, :-1])
    in_hole = np.all(four_pixels, axis=0)
    on_rim = ~np.any(four_pixels, axis=0)

    present = np.sum(detail * in_hole, axis=(1, 2)) / np.maximum(in_hole.sum(axis=(1, 2)), 1)
    # A few pixels of rim are a rough measure, and none are no limit, so the source counts as one more.
    rim_total = _FLAT * np.sum(detail * on_rim, axis=(1, 2))
    limit = (rim_total + source_detail) / (on_rim.sum(axis=(1, 2)) + 1)
    wanted = np.minimum(source_detail, limit)
    lacking = np.sqrt(np.maximum(wanted**2 - present**2, 0))
    # Nobody misses the grain of a hole that is one pixel wide.
    return np.where(in_hole.any(axis=(1, 2)), lacking / (source_detail + 1e-12), 0)
