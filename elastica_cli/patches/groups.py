"""A collaborative Wiener filter on groups of similar patches, steered by a pilot image.

For every fourth pixel in each direction, the 8×8 patches nearby that look most alike in the pilot
are stacked. The stack is transformed (a DCT on each patch, Haar's transform across them), each noisy
coefficient y is scaled by s / (s + noise variance), and the patches are averaged back. The signal's
power s is the pilot's coefficient squared, plus what y² shows beyond all likely noise: that is how
texture which the pilot has lost comes back. The grouping is that of BM3D's second stage (Dabov,
Foi, Katkovnik and Egiazarian, 2007).

Patches that overlap have their columns in common. So the DCT down the columns is taken once for each
pixel, before any group needs it, and is undone once, after every group has added to it. In between, the
spectra are held in ring buffers of `_BUFFERED_ROWS` rows, which move down the image.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.jit import patch, threads
from elastica_cli.jit.decorators import as_float32, inline, kernel
from elastica_cli.jit.lanes import total
from elastica_cli.jit.patch import (
    HALF_PATCH,
    LANES,
    ONE_ROW,
    PATCH,
    blank,
    cut,
    dct,
    get,
    haar,
    haar_gains,
    inverse_dct,
    inverse_haar,
    paste,
    put,
)
from elastica_cli.jit.spans import aligned_zeros
from elastica_cli.patches.matching import RADIUS, STRIDE, Grid, find_groups
from elastica_cli.patches.tracking import with_other_frames

# A row of groups has its patches' corners in this many rows of pixels.
_BUFFERED_ROWS = 2 * RADIUS
# The window with which BM3D aggregates its patches.
_KAISER = np.kaiser(SIDE, 2.0).astype(np.float32)
# That window as two patches: the first varies along each row, and the second down each column.
_TAPERS = np.stack([np.tile(_KAISER, (SIDE, 1)), np.tile(_KAISER[:, None], SIDE)])
# It keeps 0 / 0 out of the filter. As a floor it also compiles to one instruction, where 0 takes two.
_TINY = np.float32(1e-30)
# Groups are filtered in vertical strips of about this many columns, whose row buffers stay in the cache.
_GROUPS_PER_STRIP = 46
# A strip's rows are too short for the processor to foresee the next, so they are asked for this far ahead.
_ROWS_AHEAD = SIDE + 1
# Floors that keep 0 / 0 out of the filter where there is no noise.
_LEAST_GAIN = 1e-4
_LEAST_VARIANCE = 1e-20

# Of every 2×2 groups, those that are filtered. Each of these leaves every pixel in some reference patch.
ALL = np.array([[True, True], [True, True]])
HALF = np.array([[True, False], [False, True]])
QUARTER = np.array([[True, False], [False, False]])


class Grouping(NamedTuple):
    """The settings of one pass of the filter."""

    # The number of patches in a group: a power of two, from 4.
    members: int
    # Overlapping patches share their noise, so they are passed over at a cost of this many variances a pixel.
    crowding: float
    # The signal's power is `pilot_weight` · pilot² + `excess_weight` · max(y² − `threshold` · variance, 0).
    pilot_weight: float = 1.0
    excess_weight: float = 0.0
    threshold: float = 0.0
    # Patches are matched in a mean of the pilot and the noisy image. This is the weight of the noisy image.
    detail: float = 0.0
    # How many pixels away the members are sought.
    reach: int = RADIUS
    # The groups that are filtered in the first channel. In a stack, each pixel is also filtered by the
    # groups of other frames, so fewer are needed.
    groups: Array = ALL
    # The groups that are filtered in the other channels. Chroma is smoother than brightness, and needs fewer.
    chroma_groups: Array = ALL
    # The groups lie between the usual ones, so that this pass does not repeat the errors of the last.
    staggered: bool = False
    # In a stack, a member from the reference patch's frame costs this many times the crowding.
    same_frame_cost: float = 0.0


def group_filter(
    noisy: Planes, pilot: Planes, variance: Array, grouping: Grouping, gain: Array | None = None
) -> Planes:
    """Filter one image of (channels, rows, columns). Patches are matched in the first channel.

    `variance` is (channels, 8, 8): that of the noise in each DCT coefficient. `gain` scales it from place
    to place. It has one entry for every `STRIDE`-th pixel, in one plane or in one for each channel.
    """
    filtered, _ = stack_filter(noisy[:, None], pilot[:, None], variance, grouping, gain, range(1))
    return filtered[:, 0]


def stack_filter(
    noisy: Array, pilot: Array, variance: Array, grouping: Grouping, gain: Array | None, frames: range
) -> tuple[Array, Array]:
    """Filter some `frames` of a stack of (channels, frames, rows, columns). Their groups draw on all frames.

    `variance` and `gain` are as for `group_filter`, but `gain` has planes for the chosen frames only.
    Returns those frames, and each pixel's aggregation weight, which grows as less noise is left.
    """
    channels = len(noisy)
    grid = Grid(noisy.shape[2:], staggered=grouping.staggered)
    noisy = grid.padded(noisy)
    pilot = grid.padded(pilot)
    variance = np.maximum(variance, _LEAST_VARIANCE).astype(np.float32)
    gains = np.ones((channels, len(frames), *grid.groups), np.float32)
    if gain is not None:
        gains[:] = grid.at_groups(np.maximum(gain, _LEAST_GAIN)).reshape(-1, *gains.shape[1:])

    crowding = gains[0] * np.float32(grouping.crowding * variance[0].sum())
    used = _groups_in_use(grouping.groups, crowding.shape)
    used_in_chroma = _groups_in_use(grouping.chroma_groups, crowding.shape) if channels > 1 else used
    guide = pilot[0]
    if grouping.detail:
        guide = guide + np.float32(grouping.detail) * (noisy[0] - guide)
    positions = _match_patches(guide, grouping, crowding, used | used_in_chroma, frames)
    if len(guide) > 1:
        positions = with_other_frames(guide, positions, crowding, grouping.same_frame_cost, used)

    group_variance = _group_variance(variance, grouping.members)
    sums, weights = np.zeros((2, *noisy.shape), np.float32)

    def run_task(task: tuple[int, tuple[int, int]]) -> None:
        channel, columns = task
        is_chroma = channel > 0
        # Chroma has little texture, and chance peaks in its noise would show as coloured fringes.
        excess_weight = 0 if is_chroma else grouping.excess_weight
        _filter_strip(
            planes=(noisy[channel], pilot[channel], sums[channel], weights[channel]),
            positions=positions,
            used=used_in_chroma if is_chroma else used,
            columns=columns,
            variance=group_variance[channel],
            gains=gains[channel],
            power_model=as_float32(grouping.pilot_weight, excess_weight, grouping.threshold),
        )

    # Neighbouring strips write to the same pixels, so the even ones go first and then the odd ones.
    # That fixed order also makes the sums the same on any number of threads.
    all_strips = strips(grid.groups[1])
    for parity in (0, 1):
        tasks = [(channel, strip) for strip in all_strips[parity::2] for channel in range(channels)]
        threads.parallel_map(run_task, tasks)
    inside = np.s_[:, frames.start : frames.stop, *grid.inside]
    return sums[inside] / weights[inside], weights[inside]


def strips(columns: int) -> list[tuple[int, int]]:
    """Split the columns of groups into strips, as (first, stop).

    Each is wider than what it writes beyond itself, so strips two apart never meet.
    """
    if columns < 2 * _GROUPS_PER_STRIP:
        return [(0, columns)]
    # A multiple of four gives two threads equal work on the even strips, and again on the odd ones.
    count = 4 * max(round(columns / (4 * _GROUPS_PER_STRIP)), 1)
    return list(pairwise(columns * index // count for index in range(count + 1)))


def _groups_in_use(pattern: Array, shape: tuple[int, ...]) -> Array:
    """Whether each group of (frames, rows, columns) is filtered. The 2×2 pattern shifts with the frame."""
    frames, rows, columns = shape
    frame, row, column = np.ogrid[:frames, :rows, :columns]
    used = pattern[(row + frame) % 2, (column + frame // 2) % 2]
    if frames > 1:
        # Staggered groups leave the first rows and columns of pixels to one group each.
        used[:, 0] = True
        used[:, :, 0] = True
    return used


def _match_patches(guide: Array, grouping: Grouping, crowding: Array, used: Array, frames: range) -> Array:
    """Each member's row, column and frame, as (frames, rows of groups, columns of groups, members, 3)."""
    positions = np.zeros((*crowding.shape, grouping.members, 3), np.uint8)
    for index, frame in enumerate(frames):
        nearest = find_groups(guide[frame], grouping.members, crowding[index], used[index], grouping.reach)
        positions[index, ..., :2] = nearest
        positions[index, ..., 2] = frame
    return positions


def _group_variance(variance: Array, members: int) -> Array:
    """The noise's variance in each coefficient of a transformed group, as (channels, 8, members · 8).

    It is laid out as the kernel's groups are: a row for each horizontal frequency, the members side by side.
    """
    group_variance = np.tile(variance.swapaxes(1, 2), members) * np.repeat(haar_gains(members), SIDE)
    group_variance[:, 0, 0] = 0  # The group's mean brightness is never shrunk.
    return group_variance


def _filter_strip(
    planes: tuple[Array, Array, Array, Array],
    positions: Array,
    used: Array,
    columns: tuple[int, int],
    variance: Array,
    gains: Array,
    power_model: tuple[np.float32, ...],
) -> None:
    """Filter the groups of one channel from column `columns[0]` up to `columns[1]`, and add up their patches.

    planes:      The noisy frames and the pilots, and the sums and weights that are added to.
                 Each is a padded (frames, rows, columns).
    positions:   (frames, rows of groups, columns of groups, members, 3): each member's row, column and frame.
    used, gains: For each group, whether it is filtered, and a factor on its noise's variance.
    variance:    (8, members · 8): that of the noise in each coefficient of a transformed group.
    power_model: The pilot's weight, the weight of the excess and its threshold, as in `Grouping`.
    """
    first, stop = columns
    frames = len(planes[0])
    reached_columns = (stop - first + 1) * STRIDE + _BUFFERED_ROWS
    width = SIDE * math.ceil(reached_columns / SIDE)
    noisy_buffer, pilot_buffer, sum_buffer = aligned_zeros((3, frames, _BUFFERED_ROWS, width, SIDE))
    weight_buffer = aligned_zeros((frames, _BUFFERED_ROWS, width))
    buffers = (noisy_buffer, pilot_buffer, sum_buffer, weight_buffer)
    scratch = aligned_zeros((2, *variance.shape))
    members = patch.height(positions.shape[3])
    _filter(
        planes, positions, used, first, stop, variance, gains, power_model, buffers, scratch, _TAPERS, members
    )


@kernel
def _filter(
    planes: tuple[Array, ...],
    positions: Array,
    used: Array,
    first: int,
    stop: int,
    variance: Array,
    gains: Array,
    power_model: tuple[np.float32, ...],
    buffers: tuple[Array, ...],
    scratch: Array,
    tapers: Array,
    members: tuple[int, ...],
) -> None:
    """Filter one strip from top to bottom. For each pixel, `buffers` hold the DCT of the 8 from it down."""
    noisy, pilot, sums, weights = planes
    noisy_buffer, pilot_buffer, sum_buffer, weight_buffer = buffers
    noisy_group = scratch[0]
    pilot_group = scratch[1]
    bottom = (positions.shape[1] - 1) * STRIDE + _BUFFERED_ROWS
    left = first * STRIDE
    width = weight_buffer.shape[2]
    spacing = len(members) * SIDE
    for y in range(bottom + _BUFFERED_ROWS):
        for frame in range(len(noisy)):
            if y >= _BUFFERED_ROWS:
                oldest = y - _BUFFERED_ROWS
                _flush_row(
                    sum_buffer[frame], weight_buffer[frame], oldest, left, sums[frame], weights[frame], tapers
                )
            if y < bottom:
                _load_row(noisy[frame], y, left, noisy_buffer[frame])
                _load_row(pilot[frame], y, left, pilot_buffer[frame])

        top = y + 1 - _BUFFERED_ROWS  # The groups that begin here now have all their rows.
        if top < 0 or top % STRIDE or y >= bottom:
            continue
        row = top // STRIDE
        buffer_top = top % _BUFFERED_ROWS
        for column in range(first, stop):
            for frame in range(len(positions)):
                if not used[frame, row, column]:
                    continue
                group = positions[frame, row, column]
                buffer_left = column * STRIDE - left
                for k in range(len(members)):
                    at = _buffer_index(group, k, buffer_top, buffer_left, width)
                    paste(noisy_group, k * SIDE, spacing, dct(get(noisy_buffer, at * SIDE, PATCH)))
                    paste(pilot_group, k * SIDE, spacing, dct(get(pilot_buffer, at * SIDE, PATCH)))
                gain = gains[frame, row, column]
                weight = _shrink(noisy_group, pilot_group, variance, gain, power_model, members)
                for k in range(len(members)):
                    at = _buffer_index(group, k, buffer_top, buffer_left, width)
                    member = inverse_dct(cut(noisy_group, k * SIDE, spacing, PATCH))
                    tapered = member * get(tapers, LANES, PATCH)
                    put(sum_buffer, at * SIDE, get(sum_buffer, at * SIDE, PATCH) + weight * tapered)
                    put(weight_buffer, at, get(weight_buffer, at, ONE_ROW) + weight * get(tapers, 0, ONE_ROW))


@inline
def _buffer_index(group: Array, member: int, top: int, left: int, width: int) -> int:
    """The flat index of a member's corner in a ring buffer. The group's search area starts at (top, left)."""
    row = top + group[member, 0]
    if row >= _BUFFERED_ROWS:
        row -= _BUFFERED_ROWS
    return (group[member, 2] * _BUFFERED_ROWS + row) * width + left + group[member, 1]


@inline
def _shrink(
    noisy: Array,
    pilot: Array,
    variance: Array,
    gain: np.float32,
    power_model: tuple[np.float32, ...],
    members: tuple[int, ...],
) -> np.float32:
    """Apply the Wiener filter to the group `noisy`, in place, and return its aggregation weight.

    `pilot` is overwritten, first by the signal's power and then by the Wiener factors. Both that power and
    the variance are divided by the pilot's weight. The loops are short, so their values stay in registers.
    """
    pilot_weight, excess_weight, threshold = power_model
    rows = range(0, noisy.size, len(members) * SIDE)

    power = pilot
    for at in rows:
        coefficients = haar(get(pilot, at, members))
        put(power, at, coefficients * coefficients + _TINY)
    if excess_weight:
        for at in rows:
            coefficients = haar(get(noisy, at, members))
            excess = max(coefficients * coefficients - (threshold * gain) * get(variance, at, members), _TINY)
            put(power, at, get(power, at, members) + (excess_weight / pilot_weight) * excess)

    factors = pilot
    noise_kept = blank(ONE_ROW)
    for at in range(0, noisy.size, LANES // 2):
        noise = get(variance, at, HALF_PATCH) * (gain / pilot_weight)
        factor = 1 - noise / (get(power, at, HALF_PATCH) + noise)
        put(factors, at, factor)
        noise_kept = noise_kept + patch.sum_of_rows(factor * factor)

    for at in rows:
        put(noisy, at, inverse_haar(haar(get(noisy, at, members)) * get(factors, at, members)))
    # A group that kept few coefficients kept little noise, and so counts for more.
    return np.float32(1) / (np.float32(1) + total(noise_kept))


@inline
def _load_row(plane: Array, y: int, left: int, buffer: Array) -> None:
    """Put into the ring buffer the DCT of each column of eight pixels that starts in row `y`."""
    spectra = buffer[y % _BUFFERED_ROWS]
    stride = plane.shape[1]
    for x in range(0, len(spectra), SIDE):
        at = y * stride + left + x
        patch.prefetch(plane, at + _ROWS_AHEAD * stride)
        columns = cut(plane, at, stride, PATCH)
        put(spectra, x * SIDE, patch.transposed(dct(columns)))


@inline
def _flush_row(
    sum_buffer: Array, weight_buffer: Array, y: int, left: int, sums: Array, weights: Array, tapers: Array
) -> None:
    """Undo the DCT of row `y` of the ring buffers, add it to `sums` and `weights`, and clear it."""
    spectra = sum_buffer[y % _BUFFERED_ROWS]
    row_weights = weight_buffer[y % _BUFFERED_ROWS]
    stride = sums.shape[1]
    for x in range(0, len(row_weights), SIDE):
        at = y * stride + left + x
        patch.prefetch(sums, at + _ROWS_AHEAD * stride)
        patch.prefetch(weights, at + _ROWS_AHEAD * stride)
        columns = inverse_dct(patch.transposed(get(spectra, x * SIDE, PATCH)))
        paste(sums, at, stride, cut(sums, at, stride, PATCH) + get(tapers, LANES, PATCH) * columns)
        added = get(tapers, LANES, PATCH) * patch.tiled(get(row_weights, x, ONE_ROW))
        paste(weights, at, stride, cut(weights, at, stride, PATCH) + added)
        put(spectra, x * SIDE, blank(PATCH))
        put(row_weights, x, blank(ONE_ROW))
