"""Morphology, mostly on boolean masks, over their last two axes."""

import numpy as np

from elastica_cli.core.arrays import Array


def grow(mask: Array, pixels: int) -> Array:
    """Return the mask dilated by so many pixels in all eight directions."""
    return dilated(np.asarray(mask, bool), pixels)


def dilated(values: Array, pixels: int) -> Array:
    """Return the greatest value within so many pixels, in all eight directions."""
    greater = np.logical_or if values.dtype == bool else np.maximum
    grown = np.array(values)
    for view in (grown, grown.swapaxes(-1, -2)):
        reached = 0
        while reached < min(pixels, view.shape[-1]):
            shift = min(reached + 1, pixels - reached)  # Each pass doubles the reach.
            before = view.copy(order="K")
            greater(view[..., shift:], before[..., :-shift], out=view[..., shift:])
            greater(view[..., :-shift], before[..., shift:], out=view[..., :-shift])
            reached += shift
    return grown


def depth(holes: Array, most: int) -> int:
    """Return a power of two, up to `most`, that is as far as any hole's pixel lies from a known one."""
    reach = 1
    covered = grow(~holes, reach)
    while reach < most and not covered.all():
        covered = grow(covered, reach)
        reach *= 2
    return reach


def wide_parts(holes: Array, reach: int) -> Array:
    """Return the parts of the holes around those pixels that lie further than `reach` from a known one."""
    deep = ~grow(~holes, reach)
    return holes & grow(deep, 2 * reach)
