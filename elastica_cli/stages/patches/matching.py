"""Finding the 8×8 patches nearby that look most like the one at every fourth pixel."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.compute.jit import inline, kernel
from elastica_cli.compute.spans import aligned_zeros
from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.patches.patch import (
    HALF_PATCH,
    LABELS,
    LANES,
    ONE_ROW,
    PATCH,
    blank,
    cut,
    get,
    height,
    labelled,
    least_from,
    put,
)

STRIDE = SIDE // 2
# A group's patches lie up to a radius away, which is 12 or 20: a square of 3×3 or 5×5 blocks of 8×8 offsets.
RADIUS = 12
# Groups are matched in bands of this many rows, whose distances stay in the nearest cache.
_BAND = 16
# What a column of cells can reach is copied to rows of this length, so that every offset is a constant.
_WIDTH = 6 * SIDE


@dataclass(frozen=True)
class Grid:
    """Where a picture's groups lie. They start one stride outside it, so that every pixel is in four."""

    shape: tuple[int, ...]
    radius: int = RADIUS

    @property
    def groups(self) -> tuple[int, ...]:
        return tuple(-(-side // STRIDE) + 1 for side in self.shape)

    @property
    def inside(self) -> Window:
        """The picture, in what `padded` gives."""
        rows, columns = (slice(self.radius + STRIDE, self.radius + STRIDE + side) for side in self.shape)
        return rows, columns

    def padded(self, planes: Planes) -> Planes:
        """Mirrored as far as the searches reach, and on the right by one more row of lanes."""
        edge, (rows, columns) = self.radius + STRIDE, self.shape
        margins = [(0, 0), (edge, edge + -rows % STRIDE), (edge, edge + -columns % STRIDE + SIDE)]
        return np.ascontiguousarray(np.pad(planes, margins, "symmetric"))

    def at_groups(self, values: Array) -> Array:
        """From planes with an entry for every `STRIDE`-th pixel, planes with one for each group."""
        planes = values.reshape(-1, *(count - 1 for count in self.groups)).astype(np.float32)
        return np.pad(planes, [(0, 0), (0, 1), (0, 1)], "edge")

    def at_pixels(self, values: Array) -> Planes:
        """Each pixel gets the value of the group whose own patch it lies in the middle of."""
        rows, columns = ((np.arange(side) + STRIDE // 2) // STRIDE for side in self.shape)
        return values[:, rows][:, :, columns]


def find_groups(picture: Array, members: int, crowding: Array, radius: int = RADIUS) -> Array:
    """(down, across, members, 2): in a padded picture, each group's own patch and then the nearest ones.

    The search of group (i, j) has its corner at (i, j) · `STRIDE`, and a patch's row and column count from
    there. Overlapping patches share their noise, so they are passed over at a cost of `crowding[i, j]`.
    """
    places = np.empty((*crowding.shape, members, 2), np.uint8)
    overlap = _overlap(radius)

    def work(first: int) -> None:
        band = slice(first, first + _BAND)
        scratch = aligned_zeros((2 * _BAND + 3, *overlap.shape))
        window = aligned_zeros(((_BAND + 1) * STRIDE + 2 * radius, _WIDTH))
        _match(
            picture, first, overlap, crowding[band], places[band], scratch, window, height(2 * radius // SIDE)
        )

    threads.spread(work, range(0, len(places), _BAND))
    return places


@cache
def _overlap(radius: int) -> Array:
    """A handicap for each offset, laid out as the distances are."""
    offset, search = np.arange(-radius, radius), 2 * radius // SIDE
    shared = np.maximum(1 - abs(offset) / SIDE, 0)
    # Offsets off the lattice of strides also pay, so that a group spreads out where all patches are alike.
    off_lattice = offset % STRIDE != 0
    cost = 2.5 * np.outer(shared, shared) + (off_lattice[:, None] | off_lattice)
    return cost.astype(np.float32).reshape(search, SIDE, search, SIDE).swapaxes(1, 2).reshape(-1, SIDE, SIDE)


@kernel
def _match(
    picture: Array,
    first: int,
    overlap: Array,
    crowding: Array,
    places: Array,
    scratch: Array,
    window: Array,
    blocks: tuple[int, ...],
) -> None:
    """A patch is four 4×4 cells, each shared with its neighbours, so the distances are summed by cell."""
    count, across, members, _ = places.shape
    keys, search, radius = scratch[2 * _BAND + 2], len(blocks), len(blocks) * SIDE // 2
    for column in range(across + 1):
        right, left = column % 2 * (_BAND + 1), (1 - column % 2) * (_BAND + 1)
        for y in range((count + 1) * STRIDE + 2 * radius):
            line = picture[first * STRIDE + y]
            for x in range(0, (search + 1) * SIDE, SIDE):
                put(window, y * _WIDTH + x, get(line, column * STRIDE + x, ONE_ROW))
        for row in range(count + 1):
            _cell_distances(window, row * STRIDE, scratch[right + row], search)
        for row in range(count if column else 0):
            for block in range(search**2):
                cost = get(overlap, block * LANES, PATCH) * crowding[row, column - 1]
                for cell in (left + row, right + row, left + row + 1, right + row + 1):
                    cost = cost + get(scratch, (cell * search**2 + block) * LANES, PATCH)
                put(keys, block * LANES, labelled(cost, block * LANES))
            # The patch itself comes first in any case, so it is out of the running.
            keys[radius // SIDE * (search + 1), radius % SIDE, radius % SIDE] = np.inf
            group = places[row, column - 1]
            group[0, 0], group[0, 1] = radius, radius
            key = -1
            for member in range(1, members):
                key = least_from(keys, key + 1)
                block, lane = (key & (LABELS - 1)) // LANES, key & (LANES - 1)
                group[member, 0] = block // search * SIDE + lane // SIDE
                group[member, 1] = block % search * SIDE + lane % SIDE


@inline
def _cell_distances(window: Array, top: int, distances: Array, search: int) -> None:
    """The squared distance from one cell to the cell at every offset. Half a block fits the registers."""
    cell = window[top + search * SIDE // 2 :, search * SIDE // 2 :]
    for part in range(2 * search**2):
        block, half = part // 2, part % 2
        at = (top + block // search * SIDE + half * SIDE // 2) * _WIDTH + block % search * SIDE
        distance = blank(HALF_PATCH)
        for x in range(STRIDE):
            for y in range(STRIDE):
                difference = cut(window, at + y * _WIDTH + x, _WIDTH, HALF_PATCH) - cell[y, x]
                distance = distance + difference * difference
        put(distances, part * LANES // 2, distance)
