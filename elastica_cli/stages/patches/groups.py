"""A Wiener filter on groups of similar patches, steered by a pilot picture.

For every fourth pixel in each direction, the 8×8 patches nearby that look most alike in the pilot
are stacked. The stack is transformed (a DCT on each patch, Haar's transform across them), each noisy
coefficient y is scaled by s / (s + noise variance), and the patches are averaged back. The signal's
power s is the pilot's coefficient squared, plus what y² shows beyond all likely noise: that is how
texture which the pilot has lost comes back. The grouping is that of BM3D's second stage (Dabov,
Foi, Katkovnik and Egiazarian, 2007).
"""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.compute.jit import inline, kernel, singles
from elastica_cli.compute.lanes import total
from elastica_cli.compute.spans import aligned_zeros
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.dct import DCT, SIDE
from elastica_cli.stages.patches.patch import (
    LABELS,
    LANES,
    add_at,
    blank,
    cut,
    get,
    labelled,
    least_from,
    put,
    transposed,
)

STRIDE = SIDE // 2
# A group's patches come from a square of SEARCH × SEARCH blocks of 8×8 offsets.
SEARCH = 3
RADIUS = SEARCH * SIDE // 2
# A band of this many groups is taller than what it writes above and below, so bands two apart never meet.
BAND = 8

_TAPER = np.kaiser(SIDE, 2.0)
_MATRICES = np.stack([DCT, DCT.T, np.outer(_TAPER, _TAPER)]).astype(np.float32)
_ROOT_HALF = np.float32(math.sqrt(0.5))


class Grouping(NamedTuple):
    members: int  # Patches in a group: a power of two.
    # Overlapping patches share their noise, so they are passed over at a cost of this many variances a pixel.
    crowding: float
    # s = `faith` · pilot² + `trust` · max(y² − `doubt` · variance, 0).
    faith: float = 1.0
    trust: float = 0.0
    doubt: float = 0.0
    # The share of the noisy picture in the one that picks the groups.
    detail: float = 0.0


def group_filter(
    noisy: Planes, pilot: Planes, variance: Array, rule: Grouping, gain: Array | None = None
) -> Planes:
    """`variance` is (channels, 8, 8): the noise in each DCT coefficient. The first channel picks the groups.

    `gain` scales the variance from place to place, and has one entry for every `STRIDE`-th pixel.
    """
    channels, rows, columns = noisy.shape
    # Groups start one stride outside the picture, so that every pixel lies in four of them.
    down, across = -(-rows // STRIDE) + 1, -(-columns // STRIDE) + 1
    edge = RADIUS + STRIDE
    margins = [(0, 0), (edge, edge + -rows % STRIDE), (edge, edge + -columns % STRIDE)]
    noisy, pilot = (np.ascontiguousarray(np.pad(planes, margins, "symmetric")) for planes in (noisy, pilot))
    matched = pilot[0] + np.float32(rule.detail) * (noisy[0] - pilot[0]) if rule.detail else pilot[0]
    gains = np.ones((down, across), np.float32)
    if gain is not None:
        gains[:] = np.pad(np.maximum(gain, 1e-4), (0, 1), "edge")
    variance = np.maximum(variance, 1e-20).astype(np.float32)
    handicap = _OVERLAP * np.float32(rule.crowding * variance[0].sum())
    # Chroma has little texture of its own, and chance peaks in its noise would show as coloured fringes.
    evidence = [singles(rule.faith, 0 if c else rule.trust, rule.doubt) for c in range(channels)]
    sums, weights = np.zeros((2, *noisy.shape), np.float32)

    def work(first: int) -> None:
        own = gains[first : first + BAND]
        places = np.empty((*own.shape, rule.members, 2), np.int32)
        _match(matched, first, handicap, own, places, aligned_zeros((2 * BAND + 3, SEARCH**2, SIDE, SIDE)))
        stacks = aligned_zeros((2, rule.members, SIDE, SIDE))
        for c in range(channels):
            planes = noisy[c], pilot[c], sums[c], weights[c]
            _filter(planes, places, variance[c], own, evidence[c], _MATRICES, stacks)

    # The fixed order of the bands makes the sums the same on any number of threads.
    for parity in (0, 1):
        threads.spread(work, range(parity * BAND, down, 2 * BAND))
    inside = np.s_[:, edge : edge + rows, edge : edge + columns]
    return sums[inside] / weights[inside]


def _overlap() -> Array:
    """A handicap for each offset, laid out as the distances are."""
    offset = np.arange(-RADIUS, RADIUS)
    shared = np.maximum(1 - abs(offset) / SIDE, 0)
    # Offsets off the lattice of strides also pay, so that a group spreads out where all patches are alike.
    off_lattice = offset % STRIDE != 0
    cost = 2.5 * np.outer(shared, shared) + (off_lattice[:, None] | off_lattice)
    return cost.astype(np.float32).reshape(SEARCH, SIDE, SEARCH, SIDE).swapaxes(1, 2).reshape(-1, SIDE, SIDE)


_OVERLAP = _overlap()


@kernel
def _match(pilot: Array, first: int, handicap: Array, gains: Array, places: Array, scratch: Array) -> None:
    """Fill `places` with the corners of each group's patches: its own, then the nearest ones in order.

    A patch is four 4×4 cells, each shared with its neighbours, so the distances are summed by cell.
    """
    count, across, members, _ = places.shape
    keys = scratch[2 * BAND + 2]
    for column in range(across + 1):
        cells, cells_left = scratch[column % 2 * (BAND + 1) :], scratch[(1 - column % 2) * (BAND + 1) :]
        for row in range(count + 1):
            _cell_distances(pilot, (first + row) * STRIDE, column * STRIDE, cells[row])
        for row in range(count if column else 0):
            for block in range(SEARCH**2):
                upper = get(cells_left[row], block) + get(cells[row], block)
                lower = get(cells_left[row + 1], block) + get(cells[row + 1], block)
                cost = upper + lower + get(handicap, block) * gains[row, column - 1]
                put(keys, block, labelled(cost, block * LANES))
            # The patch itself comes first in any case, so it is out of the running.
            keys[RADIUS // SIDE * (SEARCH + 1), RADIUS % SIDE, RADIUS % SIDE] = np.inf
            top, left = (first + row) * STRIDE, (column - 1) * STRIDE
            group = places[row, column - 1]
            group[0, 0], group[0, 1] = top + RADIUS, left + RADIUS
            key = -1
            for member in range(1, members):
                key = least_from(keys, key + 1)
                block, lane = (key & (LABELS - 1)) // LANES, key & (LANES - 1)
                group[member, 0] = top + block // SEARCH * SIDE + lane // SIDE
                group[member, 1] = left + block % SEARCH * SIDE + lane % SIDE


@inline
def _cell_distances(pilot: Array, top: int, left: int, distances: Array) -> None:
    """The squared distance from one cell to the cell at every offset, 8×8 offsets at a time."""
    for block in range(SEARCH**2):
        i, j = top + block // SEARCH * SIDE, left + block % SEARCH * SIDE
        distance = blank()
        for x in range(STRIDE):
            for y in range(STRIDE):
                own = pilot[np.uintp(top + RADIUS + y), np.uintp(left + RADIUS + x)]
                difference = cut(pilot, i + y, j + x) - own
                distance = distance + difference * difference
        put(distances, block, distance)


@kernel
def _filter(
    planes: tuple[Array, ...],
    places: Array,
    variance: Array,
    gains: Array,
    evidence: tuple[np.float32, ...],
    matrices: Array,
    stacks: Array,
) -> None:
    noisy, pilot, sums, weights = planes
    count, across, members, _ = places.shape
    dct, dct_t, taper = get(matrices, 0), get(matrices, 1), get(matrices, 2)
    ys, guides = stacks[0], stacks[1]
    faith, trust, doubt = evidence
    # Spectra are kept transposed: DCT @ (DCT @ patch)ᵀ. A product from the left with rows that come from
    # memory needs no shuffles, so each half of the transform is a loop of its own.
    for column in range(across):
        for row in range(count):
            group = places[row, column]
            for k in range(members):
                put(ys, k, transposed(dct @ cut(noisy, group[k, 0], group[k, 1])))
                put(guides, k, transposed(dct @ cut(pilot, group[k, 0], group[k, 1])))
            for k in range(members):
                put(ys, k, dct @ cut(ys[k], 0, 0))
                put(guides, k, dct @ cut(guides[k], 0, 0))
            span = 1
            while span < members:
                _haar_level(ys, span)
                _haar_level(guides, span)
                span *= 2

            mean = ys[0, 0, 0]  # The group's brightness is never shrunk.
            noise = transposed(cut(variance, 0, 0)) * gains[row, column]
            kept = blank()
            for k in range(members):
                y, guide = get(ys, k), get(guides, k)
                signal = faith * guide * guide + trust * max(y * y - doubt * noise, 0)
                share = signal / (signal + noise)
                put(ys, k, y * share)
                kept = kept + share * share
            ys[0, 0, 0] = mean

            while span > 1:
                span //= 2
                _haar_level(ys, span)
            for k in range(members):
                put(ys, k, transposed(dct_t @ cut(ys[k], 0, 0)))
            # A group that kept few coefficients kept little noise, and so counts for more.
            weight = taper * (np.float32(1) / (np.float32(1) + total(kept)))
            for k in range(members):
                add_at(sums, group[k, 0], group[k, 1], weight * (dct_t @ cut(ys[k], 0, 0)))
                add_at(weights, group[k, 0], group[k, 1], weight)


@inline
def _haar_level(stack: Array, span: int) -> None:
    """Replace the pairs `span` apart by their sum and difference. This is its own inverse."""
    k = 0
    while k < len(stack):
        first, second = get(stack, k), get(stack, k + span)
        put(stack, k, (first + second) * _ROOT_HALF)
        put(stack, k + span, (first - second) * _ROOT_HALF)
        k += 2 * span
