"""Padding: the constant wedges and margins that straightening, stitching or deskewing leave around an image.

They were never measured, so they count as missing. A saturated sky, a black night and a drawing's ground
are constant too, and touch the border too. What tells padding from them is its edge: the image does not
approach the padding's value, but starts at once at a level of its own, and has noise or detail from there on.
That is tested on a sample of lines that run inwards from the border, which is quick. Overexposed light
can end as abruptly, even under a blur. So white padding must also have a plain outline.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.masks import grow

# About this many lines are sampled from each side,
_LINES = 128
# and at least this many must cross the padding's edge.
_MIN_LINES = 12
# A line counts if the border is constant for this many pixels around its start, as clipped noise is not.
_RUN = 13
# So many of the commonest values on the border are tried.
_VALUES = 3
# The pixels after an edge that are looked at.
_DEPTH = 6
# From its second pixel to its fifth, the image's distance from the padding changes by at most this factor.
# Interpolation mixes only the first with the padding, while a blur mixes several.
_LEVEL = 1.1
# Nor does it grow by over this fraction
_RISE = 0.05
# on more than this fraction of the lines. By chance, it does on half of them at most.
_MAX_RISING = 0.65
# The step must be this many times the usual difference between neighbours, which the noise of a black night
# is not,
_OVER_NOISE = 2.0
# and this many times the least difference, which the bands in a smooth sky are not.
_OVER_ROUNDING = 4.0
# In a drawing, more than this fraction of the lines go on flat after the edge.
_MAX_FLAT = 0.5
# Rows and columns enter the image this many times at most, on average, unless the padding is really a white
# sky or backdrop. They enter a convex image once.
_MAX_ENTRIES = 1.1
# The pixels that bicubic interpolation mixes with the padding.
_RIM = 2
# Ringing frays the padding for up to so many pixels: a spline's, and JPEG's within its largest blocks.
_SPLINE_FRINGE = 3
_JPEG_FRINGE = 16
# It reaches this fraction of the step.
_FRINGE_HEIGHT = 0.15


class _Edge(NamedTuple):
    """How the padding meets the image."""

    # Whether the image's first pixels are mixed with the padding.
    is_mixed: bool
    # The width of the padding's fringe in pixels, which is 0 if it has none.
    fringe: int
    # How far from the padding's value the fringe may be.
    tolerance: float


def find_padding(
    pixels: Array, ignored: Array | None = None, with_rim: bool = True, maybe_jpeg: bool = False
) -> Array | None:
    """Return a mask that is True at the padding, or None if there is none.

    `pixels` is (rows, columns, channels), or a stack with more axes before those, of any type and in any
    units. The mask has that shape without the channels, and so has `ignored`, which is True at the pixels
    whose values must not matter. `with_rim`, the mask includes the pixels that interpolation has mixed with
    the padding, or that compression has frayed if the image is `maybe_jpeg`.
    """
    if ignored is None:
        ignored = np.broadcast_to(False, pixels.shape[:-1])
    sides = _lines_from_border(pixels, ignored)
    if not sides:
        return None

    fringe = _JPEG_FRINGE if maybe_jpeg else _SPLINE_FRINGE
    padding = np.zeros(pixels.shape[:-1], bool)
    for value in _commonest_values(np.concatenate([lines[:, 0] for lines in sides])):
        edge = _measure_edge(sides, value, fringe)
        if edge is None:
            continue
        may_be_saturated = not any((lines > value).any() for lines in sides)
        for index in np.ndindex(pixels.shape[:-3]):
            distance = np.where(ignored[index], np.nan, _distance(pixels[index], value))
            constant = _touching_border(distance == 0)
            if may_be_saturated and _is_ragged(constant):
                continue
            padding[index] |= _with_rim(constant, distance, edge) if with_rim else constant
    return padding if padding.any() else None


def _lines_from_border(pixels: Array, ignored: Array) -> list[Array]:
    """Return for each side some lines that start where it is constant, as (lines, length, channels).

    They are floats, with NaN at the ignored pixels.
    """
    sides = []
    for axis in range(pixels.ndim - 1):
        lines = np.moveaxis(pixels, axis, -2)
        is_ignored = np.moveaxis(ignored[..., None], axis, -2)
        face_shape = lines.shape[:-2]
        if lines.shape[-2] <= _DEPTH or face_shape[-1] < _RUN:
            continue
        # At random, since a regular stride through a volume could meet the same column in every slice.
        count = math.prod(face_shape)
        chosen = random.Random(0).sample(range(count), min(count, _LINES))
        *outer, along = np.unravel_index(chosen, face_shape)
        run_starts = np.clip(along - _RUN // 2, 0, face_shape[-1] - _RUN)
        runs = (*(index[:, None] for index in outer), run_starts[:, None] + np.arange(_RUN))

        for end, inwards in ((0, 1), (-1, -1)):
            border = _as_floats(lines[*runs, end], is_ignored[*runs, end])
            is_constant = (border == border[:, :1]).all(axis=(1, 2))
            if is_constant.any():
                starts = tuple(index[is_constant] for index in (*outer, along))
                sides.append(_as_floats(lines[starts], is_ignored[starts])[:, ::inwards])
    return sides


def _as_floats(pixels: Array, ignored: Array) -> Array:
    return np.where(ignored, np.nan, pixels.astype(np.promote_types(pixels.dtype, np.float32)))


def _commonest_values(border: Array) -> Array:
    """Return the colours that enough of the (pixels, channels) hold, the commonest first."""
    values, counts = np.unique(border[np.isfinite(border).all(axis=1)], axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_VALUES]
    return values[order[counts[order] >= _MIN_LINES]]


def _measure_edge(sides: list[Array], value: Array, fringe: int) -> _Edge | None:
    """Return how the regions of this value end, or None if they do not end as padding does."""
    profiles = []
    for lines in sides:
        for line in lines[(lines[:, 0] == value).all(axis=1)]:
            distance = _distance(line, value)
            # What follows the constant run. A line that is constant throughout says nothing.
            profile = distance[np.argmax(distance != 0) :][: fringe + _DEPTH]
            if profile.any() and np.isfinite(profile).all():
                profiles.append(profile)
    if len(profiles) < _MIN_LINES:
        return None

    tolerance = _FRINGE_HEIGHT * float(np.median([profile.max() for profile in profiles]))
    fringes = [int(np.argmax(profile[: fringe + 1] > tolerance)) for profile in profiles]
    beyond_fringe = [profile[width:] for profile, width in zip(profiles, fringes, strict=True)]
    starts = np.array([profile[:_DEPTH] for profile in beyond_fringe if len(profile) >= _DEPTH])
    if len(starts) < _MIN_LINES or not _is_abrupt(starts):
        return None

    if np.median(fringes) > 0:
        return _Edge(True, fringe, tolerance)
    is_mixed = np.median(starts[:, 0]) * _LEVEL < np.median(starts[:, 2])
    return _Edge(bool(is_mixed), 0, tolerance)


def _is_abrupt(starts: Array) -> bool:
    """Return whether (lines, `_DEPTH`) distances from the padding show an image that starts at once."""
    differences = np.abs(np.diff(starts[:, 1:]))
    if np.mean(~differences.any(axis=1)) > _MAX_FLAT:
        return False
    step = np.median(starts[:, 1])
    if step < max(_OVER_NOISE * np.median(differences), _OVER_ROUNDING * differences[differences > 0].min()):
        return False
    growth = starts[:, 4] / np.maximum(starts[:, 1], 1e-6 * step)
    return bool(1 / _LEVEL < np.median(growth) < _LEVEL and np.mean(growth > 1 + _RISE) <= _MAX_RISING)


def _touching_border(regions: Array) -> Array:
    """Return those regions of a (rows, columns) mask that touch its border, without their lone spurs."""
    from scipy import ndimage

    labels, count = ndimage.label(regions)
    touches_border = np.zeros(count + 1, bool)
    touches_border[labels[[0, -1]]] = True
    touches_border[labels[:, [0, -1]]] = True
    touches_border[0] = False
    # A lone pixel of the same value beside the padding is noise. A sliver along the border is not.
    with_outside = np.pad(touches_border[labels], 1, constant_values=True)
    return ndimage.binary_opening(with_outside, np.ones((2, 2)))[1:-1, 1:-1]


def _is_ragged(outside: Array) -> bool:
    """Return whether rows and columns enter the rest of a (rows, columns) mask over and over."""
    entries = []
    for lines in (outside, outside.T):
        counts = np.count_nonzero(lines[:, :-1] & ~lines[:, 1:], axis=1) + ~lines[:, 0]
        entries.append(counts[counts > 0])
    counts = np.concatenate(entries)
    return bool(counts.sum() > _MAX_ENTRIES * len(counts))


def _with_rim(padding: Array, distance: Array, edge: _Edge) -> Array:
    """Add a slice's frayed and mixed pixels to its padding. `distance` is from the padding's value."""
    from scipy import ndimage

    if edge.fringe:
        is_faint = distance <= edge.tolerance
        padding = ndimage.binary_dilation(padding, np.ones((3, 3)), iterations=edge.fringe, mask=is_faint)
    return grow(padding, _RIM) if edge.is_mixed else padding


def _distance(pixels: Array, value: Array) -> Array:
    """Return how far each pixel is from `value`, in the channel where that is furthest."""
    float_type = np.promote_types(pixels.dtype, np.float32)
    with np.errstate(over="ignore"):  # Padding may hold the largest float.
        return np.abs(np.subtract(pixels, value, dtype=float_type)).max(axis=-1)
