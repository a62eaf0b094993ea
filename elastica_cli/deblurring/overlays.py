"""Frames, bars, captions and date stamps. They were added after the blur, so their edges are sharp.

They hide a part of the blurred image and say nothing about it, just as missing pixels do.
"""

import numpy as np
import scipy

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.jit import threads

# A bar is one colour to this tolerance,
_BAR_TOLERANCE = 0.02
# on this fraction of its area. The rest may be a caption.
_BAR_PLAIN_FRACTION = 0.6
# It ends in a step of this height,
_BAR_STEP = 0.03
# along this fraction of its length.
_BAR_STEP_FRACTION = 0.4
# The fraction of the image that bars must leave.
_MIN_CONTENT = 0.3
# The pixels beside an overlay that anti-aliasing and JPEG have mixed with it.
_RIM = 2
# Lettering has steps of this height between neighbours,
_LETTER_STEP = 0.25
# and its ink is one colour to this tolerance.
_INK_TOLERANCE = 0.15
# A line of text has at least so many letters, and so many steps.
_MIN_LETTERS = 4
_MIN_STEPS = 100


def find_overlays(planes: Planes) -> Array:
    """Return a (rows, columns) mask of the overlays in `planes`, whose black is 0 and white 1."""
    overlays = np.ones(planes.shape[1:], bool)
    content: Array = overlays  # A view of what lies within the bars.
    for _ in range(2):  # An image in a frame may lie between bars.
        transposed = planes.swapaxes(1, 2)
        top = _bar_depth(planes)
        bottom = content.shape[0] - _bar_depth(planes[:, ::-1])
        left = _bar_depth(transposed)
        right = content.shape[1] - _bar_depth(transposed[:, ::-1])
        if (bottom - top) * (right - left) < _MIN_CONTENT * overlays.size:
            break
        planes = planes[:, top:bottom, left:right]
        content = content[top:bottom, left:right]
    content[:] = _find_lettering(planes)
    return overlays


def _bar_depth(planes: Planes) -> int:
    """Return the number of rows that a bar along the top covers, or 0."""
    stride = max(planes.shape[2] // 256, 1)
    grey = planes[:, : planes.shape[1] // 3, ::stride].mean(axis=0)
    if len(grey) < 8:
        return 0
    off_colour = np.abs(grey - median(grey[0]))
    if median(off_colour[0]) > _BAR_TOLERANCE / 10:
        return 0  # Unlike a sky, a bar has no noise.

    plain_by_row = (off_colour < _BAR_TOLERANCE).mean(axis=1)
    plain_so_far = np.cumsum(plain_by_row) / np.arange(1, len(grey) + 1)
    # Unlike a blurred edge, the step is over within two rows.
    steps = np.abs(grey[2:] - grey[:-2])
    is_abrupt = steps[:-2] > np.maximum(3 * steps[2:], _BAR_STEP)
    starts_on_bar = off_colour[:-4] < steps[:-2] / 4
    step_fraction = (is_abrupt & starts_on_bar).mean(axis=1)
    ends = np.flatnonzero((step_fraction > _BAR_STEP_FRACTION) & (plain_so_far[:-4] > _BAR_PLAIN_FRACTION))
    if len(ends) == 0:
        return 0
    return int(ends[0]) + 1 + _RIM


def _find_lettering(planes: Planes) -> Array:
    """Return a mask of the lines of sharp marks in one ink that lie near a border."""
    shape = planes.shape[1:]
    steps = _tall_steps(planes)
    lettering: Array = np.zeros(shape, bool)
    if np.count_nonzero(steps) < _MIN_STEPS:
        return lettering

    # Steps in neighbouring cells belong to one line of text.
    cell = max(min(shape) // 100, 6)
    has_step = np.zeros([side // cell + 1 for side in shape], bool)
    rows, columns = np.nonzero(steps[0] | steps[1])
    has_step[rows // cell, columns // cell] = True
    clusters, _ = scipy.ndimage.label(grow(has_step, 1))

    for spans in scipy.ndimage.find_objects(clusters):
        box = tuple(slice(span.start * cell, span.stop * cell) for span in spans)
        sides = lettering[box].shape
        short_axis = int(np.argmin(sides))
        is_line = max(sides) >= 2 * min(sides) and min(sides) < shape[short_axis] / 4
        position = (box[short_axis].start + sides[short_axis] / 2) / shape[short_axis]
        if is_line and abs(position - 0.5) > 1 / 6:
            lettering[box] |= _letters(planes[:, *box], steps[:, *box])

    # Among the streaks of lamps, or in a sharp image, some marks look like letters by chance.
    if np.count_nonzero(steps & lettering) <= np.count_nonzero(steps) / 2:
        lettering[:] = False
    return lettering


def _tall_steps(planes: Planes) -> Array:
    """Return (2, rows, columns): where a channel steps as a letter does, from above and from the left."""

    def along(axis: int) -> Array:
        by_channel = [np.abs(np.diff(plane, axis=axis)) > _LETTER_STEP for plane in planes]
        return np.any(by_channel, axis=0)

    from_above, from_left = threads.parallel_map(along, (0, 1))
    steps = np.zeros((2, *planes.shape[1:]), bool)
    steps[0, 1:] = from_above
    steps[1, :, 1:] = from_left
    return steps


def _letters(planes: Planes, steps: Array) -> Array:
    """Return a mask of the letters in a box. It is empty if the box holds anything else."""
    nothing = np.zeros(planes.shape[1:], bool)
    counts = np.count_nonzero(steps, axis=(1, 2))
    if counts.sum() < _MIN_STEPS or counts.min() < counts.max() / 4:
        return nothing

    # Ink is what differs most from the ground, among the colours at the steps.
    edges = steps[0] | steps[1]
    colours = planes[:, grow(edges, 1)]
    ground = median(planes.reshape(len(planes), -1), axis=1)
    contrasts = np.abs(colours - ground[:, None]).max(axis=0)
    ink = median(colours[:, contrasts >= quantile(contrasts, 0.8)], axis=1)
    inked = np.abs(planes - ink[:, None, None]).max(axis=0) < _INK_TOLERANCE

    _, letters = scipy.ndimage.label(inked, np.ones((3, 3)))
    if letters < _MIN_LETTERS or grow(inked, _RIM)[edges].mean() < 0.8:
        return nothing
    return grow(inked | edges, _RIM)
