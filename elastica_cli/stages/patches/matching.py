"""Finding the 8×8 patches nearby that look most like the one at every fourth pixel."""

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.compute.jit import inline, kernel
from elastica_cli.compute.spans import aligned_zeros
from elastica_cli.core.arrays import Array
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.patches.patch import (
    HALF_PATCH,
    LABELS,
    LANES,
    PATCH,
    blank,
    cut,
    get,
    labelled,
    least_from,
    put,
)

STRIDE = SIDE // 2
# A group's patches come from a square of SEARCH × SEARCH blocks of 8×8 offsets.
SEARCH = 3
RADIUS = SEARCH * SIDE // 2
# Groups are matched in bands of this many rows, whose distances stay in the nearest cache.
_BAND = 16
# What a column of cells can reach is copied to rows of this length, so that every offset is a constant.
_WIDTH = 4 * SIDE


def find_groups(picture: Array, members: int, crowding: Array) -> Array:
    """(down, across, members, 2): each group's own patch, and then the nearest ones in order.

    The search of group (i, j) has its corner at (i, j) · `STRIDE`, and a patch's row and column count from
    there. Overlapping patches share their noise, so they are passed over at a cost of `crowding[i, j]`.
    The picture must reach 4 pixels beyond the last search on the right.
    """
    places = np.empty((*crowding.shape, members, 2), np.uint8)

    def work(first: int) -> None:
        band = slice(first, first + _BAND)
        scratch = aligned_zeros((2 * _BAND + 3, SEARCH**2, SIDE, SIDE))
        window = aligned_zeros(((_BAND + 1) * STRIDE + 2 * RADIUS, _WIDTH))
        _match(picture, first, _OVERLAP, crowding[band], places[band], scratch, window)

    threads.spread(work, range(0, len(places), _BAND))
    return places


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
def _match(
    picture: Array, first: int, overlap: Array, crowding: Array, places: Array, scratch: Array, window: Array
) -> None:
    """A patch is four 4×4 cells, each shared with its neighbours, so the distances are summed by cell."""
    count, across, members, _ = places.shape
    keys = scratch[2 * _BAND + 2]
    for column in range(across + 1):
        right, left = column % 2 * (_BAND + 1), (1 - column % 2) * (_BAND + 1)
        for y in range((count + 1) * STRIDE + 2 * RADIUS):
            put(window, y * _WIDTH, get(picture[first * STRIDE + y], column * STRIDE, HALF_PATCH))
        for row in range(count + 1):
            _cell_distances(window, row * STRIDE, scratch[right + row])
        for row in range(count if column else 0):
            for block in range(SEARCH**2):
                cost = get(overlap, block * LANES, PATCH) * crowding[row, column - 1]
                for cell in (left + row, right + row, left + row + 1, right + row + 1):
                    cost = cost + get(scratch, (cell * SEARCH**2 + block) * LANES, PATCH)
                put(keys, block * LANES, labelled(cost, block * LANES))
            # The patch itself comes first in any case, so it is out of the running.
            keys[RADIUS // SIDE * (SEARCH + 1), RADIUS % SIDE, RADIUS % SIDE] = np.inf
            group = places[row, column - 1]
            group[0, 0], group[0, 1] = RADIUS, RADIUS
            key = -1
            for member in range(1, members):
                key = least_from(keys, key + 1)
                block, lane = (key & (LABELS - 1)) // LANES, key & (LANES - 1)
                group[member, 0] = block // SEARCH * SIDE + lane // SIDE
                group[member, 1] = block % SEARCH * SIDE + lane % SIDE


@inline
def _cell_distances(window: Array, top: int, distances: Array) -> None:
    """The squared distance from one cell to the cell at every offset. Half a block fits the registers."""
    cell = window[top + RADIUS :, RADIUS:]
    for part in range(2 * SEARCH**2):
        block, half = part // 2, part % 2
        at = (top + block // SEARCH * SIDE + half * SIDE // 2) * _WIDTH + block % SEARCH * SIDE
        distance = blank(HALF_PATCH)
        for x in range(STRIDE):
            for y in range(STRIDE):
                difference = cut(window, at + y * _WIDTH + x, _WIDTH, HALF_PATCH) - cell[y, x]
                distance = distance + difference * difference
        put(distances, part * LANES // 2, distance)
