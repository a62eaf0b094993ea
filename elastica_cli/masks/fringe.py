"""Widening holes over the damage that their mask missed. Left on the rim, it would be carried into the fill.

Rays run outwards from the rim. Around a mask that covers its damage, their first steps are no steeper than
their last ones, and have no colour in common, whatever the image shows. Either is the sign of a *fringe*.
"""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Window
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.core.tiles import Tile, hole_boxes

# Holes that lie further apart than this many pixels are tested apart.
_GROUP_GAP = 24
# A fringe may be wider than a ray can show, so the rim is tested again after it has moved.
_ROUNDS = 3
# More rays would only cost time.
_MOST_RAYS = 8000
# A ray has up to this many steps. The first half may cross damage, and the rest show the surroundings.
_STEPS = 8
_NEAR_STEPS = _STEPS // 2
# A wide, soft fringe, such as a glow, shows only in steps of so many pixels.
_LONG_STRIDE = 3
# A group with this many rays is judged by them alone.
_RAYS_TO_DECIDE = 1000
# One step is steeper than another if it is so many times as large, plus this fraction of the range.
_STEEPER_FACTOR = 2.0
_STEEPER_FLOOR = 0.01
# Rays that begin steeply must outnumber those that end steeply by this fraction of all rays.
_LEAST_EXCESS = 0.2
# The holes then grow past the steepest step of this fraction of them. Some of the others are chance.
_RAYS_CLEARED = 0.85
# Or the mean of the rays' steps must be this fraction of their root mean square.
_LEAST_AGREEMENT = 0.25
# Either must be this many standard errors. Less makes exact masks grow, and more misses lettering.
_STANDARD_ERRORS = 3.5
# A soft edge goes on while the mean step is this fraction of the range and so many standard errors,
# and falls by this factor.
_FAINTEST_STEP = 0.003
_STANDARD_ERRORS_IN_TAIL = 2.5
_DECAY = 1.5
# Neighbouring rays see the same things, so those in one cell of so many steps count as one observation.
_CELL = 4
_NEIGHBOURS = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)])


class _Rays(NamedTuple):
    """Straight lines of known pixels that lead away from the holes."""

    starts: Array  # (rays, 2): the row and column of the pixel on the rim.
    directions: Array  # (rays, 2): −1, 0 or 1.
    colours: Array  # (rays, `_STEPS` + 1, channels), as fractions of the range.
    lengths: Array  # The steps that count. Those beyond are nearer to another hole, or outside the image.
    stride: int  # The pixels in a step.

    def chosen(self, which: Array) -> "_Rays":
        """Return the rays that a mask selects."""
        return _Rays(
            self.starts[which], self.directions[which], self.colours[which], self.lengths[which], self.stride
        )

    def start_at(self, box: Window) -> Array:
        """Return a mask of the rays that lead away from the holes in a box."""
        down, across = box
        rows, columns = (self.starts - self.directions).T
        return (down.start <= rows) & (rows < down.stop) & (across.start <= columns) & (columns < across.stop)


def cover_fringe(
    image: Array, holes: Array, gaps: Array, peak: float, mosaic_period: int | None = None
) -> tuple[Array, int]:
    """Return the `holes`, each grown over any damage on its rim, and the most pixels that one has grown by.

    `image` is (rows, columns, channels), and `peak` is its white minus its black. The masks are (rows,
    columns). The `gaps` have no values, and stay out of the holes. What lies in either has no effect.
    """
    stride = mosaic_period or 1  # In a mosaic, only the pixels of one colour can be compared.
    growth = 0
    for _ in range(_ROUNDS):
        unknown = holes | gaps
        starts, directions = _outwards_from_rim(holes, unknown)
        short = _cast_rays(image, unknown, peak, starts, directions, stride)
        long = _cast_rays(image, unknown, peak, starts, directions, _LONG_STRIDE * stride)
        boxes = hole_boxes(holes, _GROUP_GAP)
        reaches = _reaches(boxes, short, long)
        if not any(reaches):
            break
        grown = _grown(holes, boxes, reaches)
        if (grown | gaps).all():
            break
        holes = grown & ~gaps
        growth += max(reaches)
    return holes, growth


def _outwards_from_rim(holes: Array, unknown: Array) -> tuple[Array, Array]:
    """Evenly spread known pixels beside the holes, and the direction away from the holes at each."""
    rim = np.flatnonzero(grow(holes, 1) & ~unknown)
    rim = rim[np.linspace(0, len(rim), min(len(rim), _MOST_RAYS), endpoint=False, dtype=int)]
    starts = np.column_stack(np.divmod(rim, holes.shape[1]))
    neighbours = np.clip(starts[:, None] + _NEIGHBOURS, 0, np.array(holes.shape) - 1)
    return starts, -np.sign(holes[neighbours[..., 0], neighbours[..., 1]] @ _NEIGHBOURS)


def _cast_rays(
    image: Array, unknown: Array, peak: float, starts: Array, directions: Array, stride: int
) -> _Rays:
    # A ray counts halfway to the next hole, so it must look twice as far as it is long.
    points = starts[:, None] + directions[:, None] * np.arange(2 * _STEPS * stride + 1)[:, None]
    clipped = np.clip(points, 0, np.array(unknown.shape) - 1)
    blocked = unknown[clipped[..., 0], clipped[..., 1]] | (points != clipped).any(axis=2)
    free_pixels = np.logical_and.accumulate(~blocked, axis=1).sum(axis=1)
    lengths = np.where(directions.any(axis=1), (free_pixels - 1) // (2 * stride), 0)

    # Beyond its length, a ray repeats its last pixel.
    along = stride * np.minimum(np.arange(_STEPS + 1), lengths[:, None])
    points = starts[:, None] + directions[:, None] * along[..., None]
    colours = image[points[..., 0], points[..., 1]].astype(np.float64) / peak
    return _Rays(starts, directions, colours, lengths, stride).chosen(lengths > 0)


def _reaches(boxes: list[Window], short: _Rays, long: _Rays) -> list[int]:
    """How many pixels the holes in each box should grow by."""
    reaches = []
    undecided = []
    pooled = np.zeros(len(short.starts), bool)
    for index, box in enumerate(boxes):
        around_box = short.start_at(box)
        reach = _reach(short.chosen(around_box)) or _reach(long.chosen(long.start_at(box)), is_soft=True)
        reaches.append(reach)
        if not reach and np.count_nonzero(around_box) < _RAYS_TO_DECIDE:
            undecided.append(index)
            pooled |= around_box

    # Specks and faint marks have too few rays each, and are tested together.
    common_reach = _reach(short.chosen(pooled))
    for index in undecided:
        reaches[index] = common_reach
    return reaches


def _grown(holes: Array, boxes: list[Window], reaches: list[int]) -> Array:
    grown = holes.copy()
    for box, reach in zip(boxes, reaches, strict=True):
        part = Tile.around(box, reach, holes.shape)
        grown[part.window] |= grow(part.only_core(holes), reach)
    return grown


def _reach(rays: _Rays, is_soft: bool = False) -> int:
    """How many pixels of these rays are damaged. A fringe that `is_soft` must fade from the hole outwards."""
    if len(rays.lengths) < _STANDARD_ERRORS**2:
        return 0
    steps = -np.diff(rays.colours, axis=1)
    rays_with_step = np.count_nonzero(rays.lengths[:, None] > np.arange(_STEPS), axis=0)
    mean_steps = steps.sum(axis=0) / np.maximum(rays_with_step, 1)[:, None]
    mean_sizes = abs(mean_steps).max(axis=1)
    stands_out = mean_sizes > _STEEPER_FACTOR * median(mean_sizes[_NEAR_STEPS:]) + _FAINTEST_STEP

    reach = 0 if is_soft else _steps_to_edge(rays)
    while reach < _NEAR_STEPS and stands_out[reach] and _has_one_colour(rays, reach):
        reach += 1

    # The tail of a soft edge is too faint for either test, but it keeps falling.
    standard_errors = np.linalg.norm(steps, axis=0).max(axis=1) / np.maximum(rays_with_step, 1)
    is_real = mean_sizes > np.maximum(_FAINTEST_STEP, _STANDARD_ERRORS_IN_TAIL * standard_errors)
    while 0 < reach < _STEPS - 1 and is_real[reach] and mean_sizes[reach] > _DECAY * mean_sizes[reach + 1]:
        reach += 1
    return reach * rays.stride


def _steps_to_edge(rays: _Rays) -> int:
    """How many steps it takes to cross the edge of the damage, whatever its colours, or 0 if it has none.

    This is the paired sign test of the steepest step in each ray's first half against that in its second.
    """
    rays = rays.chosen(rays.lengths > 1)
    sizes = abs(np.diff(rays.colours, axis=1)).max(axis=2)
    halves = rays.lengths[:, None] // 2
    near_sizes = sizes * (np.arange(_STEPS) < halves)
    near = near_sizes.max(axis=1)
    far = np.max(sizes * (np.arange(_STEPS) >= rays.lengths[:, None] - halves), axis=1)

    # Damage begins at the hole. A line that runs by, with background on both sides, is none.
    begins_at_hole = abs(rays.colours[:, 0] - rays.colours[:, -1]).max(axis=1) > near / 2
    begins_steeply = begins_at_hole & (near > _STEEPER_FACTOR * far + _STEEPER_FLOOR)
    ends_steeply = far > _STEEPER_FACTOR * near + _STEEPER_FLOOR
    if not _is_significant(1.0 * begins_steeply - ends_steeply, rays, _LEAST_EXCESS):
        return 0
    return 1 + int(quantile(near_sizes[begins_steeply].argmax(axis=1), _RAYS_CLEARED))


def _has_one_colour(rays: _Rays, step: int) -> bool:
    """Faint damage is lost in any one ray's texture, but all rays have it in the same colour."""
    rays = rays.chosen(rays.lengths > step)
    steps = rays.colours[:, step] - rays.colours[:, step + 1]
    along_mean = steps @ steps.mean(axis=0)
    return _is_significant(along_mean / np.sqrt(np.mean(along_mean**2)), rays, _LEAST_AGREEMENT)


def _is_significant(votes: Array, rays: _Rays, least_mean: float) -> bool:
    """Whether the mean of the rays' votes is over `least_mean`, and too large to be chance.

    A straight side of a mask may lie along a true edge. So the horizontal side and the vertical side that
    have the most votes do not count.
    """
    counts = np.ones(len(votes), bool)
    for axis in (0, 1):
        along_axis = rays.directions[:, 1 - axis] == 0
        sides = 2 * rays.starts[:, axis] + (rays.directions[:, axis] > 0)
        totals = np.bincount(sides[along_axis], votes[along_axis], minlength=1)
        counts &= ~(along_axis & (sides == totals.argmax()))
    votes = votes[counts]
    cell_rows, cell_columns = (rays.starts[counts] // (_CELL * rays.stride)).T
    _, cells = np.unique(cell_rows + 1j * cell_columns, return_inverse=True)
    standard_error = np.linalg.norm(np.bincount(cells, votes))
    return bool(votes.sum() > max(least_mean * len(votes), _STANDARD_ERRORS * standard_error))
