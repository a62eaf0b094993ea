"""The collaborative filter across the frames of a stack, with each frame's separate result as the pilot."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.filters import box_mean, correlate
from elastica_cli.patches.groups import ALL, HALF, QUARTER, Grouping, stack_filter
from elastica_cli.patches.matching import STRIDE
from elastica_cli.patches.transients import with_transients

# Frames are filtered in slabs of this many, which bounds the memory.
SLAB = 32
# The groups of a slab draw on this many more frames at each end: the length of a patch.
OVERLAP = 8

# The numbers of these passes are empirical.
# The pilot's errors follow each frame's noise, so early passes trust it little and favour other frames.
_EARLY = Grouping(
    members=8,
    crowding=0.06,
    pilot_weight=0.25,
    excess_weight=6,
    threshold=9,
    detail=0.4,
    reach=4,
    groups=HALF,
    same_frame_cost=10,
)
_LATE = Grouping(members=8, crowding=0.04, reach=4, groups=HALF, staggered=True, same_frame_cost=8)
_LATE_DENSE = _LATE._replace(pilot_weight=1.2, groups=ALL)

_SEQUENCE_PASSES = (
    _EARLY._replace(threshold=10),
    _EARLY._replace(threshold=11, pilot_weight=0.6, detail=0.2, staggered=True),
    _LATE._replace(groups=ALL, staggered=False),
)
# With as many frames as these groups have members, larger groups pay. With fewer they blur.
_LAST_OF_LONG = _LATE_DENSE._replace(members=16, staggered=False)
_FAST_PASSES = (_SEQUENCE_PASSES[0]._replace(groups=QUARTER), _LATE)
# For each of two rounds: the pass on the slices, and the axis and the pass of a view from the side.
_VOLUME_ROUNDS = (
    (_EARLY._replace(reach=8), 2, _EARLY._replace(staggered=True)),
    (_LATE_DENSE._replace(members=16, detail=0.2, reach=8, same_frame_cost=2), 3, _LATE_DENSE),
)


def refine_stack(
    noisy: Array, pilot: Array, variance: Array, gain: Array, frames: range, volume: bool, effort: str
) -> Array:
    """Filter some `frames` of a stack of (channels, frames, rows, columns). `pilot` is overwritten.

    `variance` is (channels, 8, 8), as for one image, and `gain` is the factor on it at each pixel, as
    (frames, rows, columns). The slices of a `volume` change in shape more than they move, so it is also
    filtered as seen from its sides.
    """
    # The groups of the neighbouring frames also add to the chosen ones. Without them, a seam would show.
    wider = range(max(frames.start - OVERLAP // 2, 0), len(gain))
    if volume and effort != "fast":
        for front, axis, side in _VOLUME_ROUNDS:
            pilot[:, wider.start :] = _filter_two_views(
                noisy, pilot, variance, gain, wider, front, axis, side
            )
    else:
        for grouping in _sequence_passes(len(gain), effort):
            pilot[:, wider.start :], _ = _filter_frames(noisy, pilot, variance, gain, grouping, wider)
    chosen = slice(frames.start, frames.stop)
    return with_transients(pilot[:, chosen], noisy[:, chosen], variance.mean(axis=(1, 2)), gain[chosen])


def _sequence_passes(frames: int, effort: str) -> tuple[Grouping, ...]:
    if effort == "fast":
        return _FAST_PASSES
    if frames >= _LAST_OF_LONG.members:
        return (*_SEQUENCE_PASSES[:-1], _LAST_OF_LONG)
    return _SEQUENCE_PASSES


def _filter_two_views(
    noisy: Array,
    pilot: Array,
    variance: Array,
    gain: Array,
    slices: range,
    front: Grouping,
    axis: int,
    side: Grouping,
) -> Array:
    """Filter a volume's last `slices`, filter it again as a stack along `axis`, and blend the two results."""
    result, weights = _filter_frames(noisy, pilot, variance, gain, front, slices)
    turned_noisy = noisy.swapaxes(1, axis)
    turned_pilot = pilot.swapaxes(1, axis)
    turned_gain = gain.swapaxes(0, axis - 1)
    for first in range(0, noisy.shape[axis], 2 * SLAB):
        slab = range(first, min(first + 2 * SLAB, noisy.shape[axis]))
        side_result, side_weights = _filter_frames(
            turned_noisy, turned_pilot, variance, turned_gain, side, slab
        )
        side_result = side_result.swapaxes(1, axis)[:, slices.start :]
        side_weights = side_weights.swapaxes(1, axis)[:, slices.start :]
        region = (slice(None),) * axis + (slice(slab.start, slab.stop),)
        result[region] += _blend_fraction(side_weights, weights[region]) * (side_result - result[region])
    return result


def _blend_fraction(weights: Array, other_weights: Array) -> Array:
    """The weight of one view in its mean with another, from 0 to 1, given their aggregation weights.

    The view that left less noise counts for more. With thick slices, that is the view from the front.
    """
    confidence = _cube_mean(weights) ** 2
    other_confidence = _cube_mean(other_weights) ** 2
    return confidence / (confidence + other_confidence)


def _cube_mean(volumes: Array) -> Array:
    """The mean over cubes of 5×5×5 voxels, in (channels, slices, rows, columns)."""
    slices_as_rows = box_mean(volumes, 2).reshape(*volumes.shape[:2], -1)
    return correlate(slices_as_rows, np.full(5, 1 / 5), np.ones(1)).reshape(volumes.shape)


def _filter_frames(
    noisy: Array, pilot: Array, variance: Array, gain: Array, grouping: Grouping, frames: range
) -> tuple[Array, Array]:
    """One pass of `stack_filter` over `frames`, given only the frames that their groups can reach."""
    first = max(frames.start - OVERLAP, 0)
    reached = np.s_[:, first : frames.stop + OVERLAP]
    sampled_gain = gain[frames.start : frames.stop, ::STRIDE, ::STRIDE]
    renumbered = range(frames.start - first, frames.stop - first)
    return stack_filter(noisy[reached], pilot[reached], variance, grouping, sampled_gain, renumbered)
