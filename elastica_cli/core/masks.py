"""Growing, scaling and checking the masks that mark holes."""

import numpy as np

from elastica_cli.core.arrays import Array, require_same_size
from elastica_cli.core.mask_levels import above, are_labels, shows_a_picture
from elastica_cli.errors import InputError


def grow(mask: Array, pixels: int) -> Array:
    """The holes widened by `pixels` in all eight directions, over the last two axes."""
    grown = np.array(mask, bool)
    for view in (grown, grown.swapaxes(-1, -2)):
        reached = 0
        while reached < min(pixels, view.shape[-1]):
            shift = min(reached + 1, pixels - reached)  # Each pass doubles the reach.
            before = view.copy(order="K")
            view[..., shift:] |= before[..., :-shift]
            view[..., :-shift] |= before[..., shift:]
            reached += shift
    return grown


def depth(holes: Array, most: int) -> int:
    """A power of two, up to `most`, that is as far as any hole's pixel lies from a known one."""
    reach, covered = 1, grow(~holes, 1)
    while reach < most and not covered.all():
        reach, covered = 2 * reach, grow(covered, reach)
    return reach


def wide_parts(holes: Array, reach: int) -> Array:
    """The parts of the holes around those pixels that lie further than `reach` from a known one."""
    return holes & grow(~grow(~holes, reach), 2 * reach)


def scaled_to(holes: Array, shape: tuple[int, ...], notes: list[str] | None = None) -> Array:
    """A mask that was drawn on a preview of (rows, columns), at full size. Any other comes back as it is.

    A pixel is a hole if any part of it is marked.
    """
    (height, width), (rows, columns) = holes.shape[-2:], shape
    skew = abs(height * columns - width * rows)
    # A preview's sides are rounded. A mask that is off by a pixel was cropped, and would not line up.
    rounded = skew <= max(rows, columns, height, width) and min(abs(height - rows), abs(width - columns)) > 1
    if height == rows or not holes.size or (skew and not rounded):
        return holes
    if notes is not None:
        notes.append(f"The mask is {width}x{height}, and was scaled to the picture's {columns}x{rows}.")
    for axis, old, new in ((-1, width, columns), (-2, height, rows)):
        edges = np.arange(new + 1) * old
        first, last = edges[:-1] // new, (edges[1:] - 1) // new
        holes = np.logical_or.reduceat(holes, first, axis) | holes.take(last, axis)
    return holes


def as_holes(
    mask: Array, shape: tuple[int, ...], threshold: float | None = None, notes: list[str] | None = None
) -> Array:
    """A mask of any type as booleans: every label but 0, or what lies above a share of its maximum."""
    mask = np.asarray(mask)
    if mask.ndim not in (2, 3):
        raise InputError(f"The mask must be (rows, columns), not an array of shape {mask.shape}.")
    if mask.dtype.kind not in "biuf" or not np.isfinite(mask).all():
        raise InputError("The mask must hold finite numbers or booleans, with True or white in the holes.")
    if mask.ndim == 3:
        alpha = mask[..., -1]
        erased = mask.shape[2] == 4 and not alpha.all() and shows_a_picture(mask[alpha == alpha.max(), :3])
        mask = alpha.max() - alpha if erased else mask[..., :3].max(axis=2)
    if mask.size and mask.dtype != bool:
        labels = threshold is None and are_labels(mask)
        mask = mask != 0 if labels else above(mask, 0.0, max(float(mask.max()), 0), threshold, notes)
    holes = scaled_to(mask, shape, notes)
    require_same_size("mask", holes.shape, shape)
    return holes
