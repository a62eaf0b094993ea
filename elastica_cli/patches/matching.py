"""Block matching: for the 8×8 reference patch at every fourth pixel, find the most similar patches nearby."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.dct import SIDE
from elastica_cli.jit import patch, threads
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.patch import HALF_PATCH, LABELS, LANES, ONE_ROW, PATCH, get, least_rows, put
from elastica_cli.jit.spans import aligned_zeros

# The distance between reference patches, in pixels.
STRIDE = SIDE // 2
# A group's patches lie up to this many pixels away: a square of blocks of 8×8 offsets.
RADIUS = 12
# Groups are matched in bands of this many rows, whose distances stay in the nearest cache.
_BAND = 16
# What a column of cells can reach is copied to rows of this length, so that every offset is a constant.
_WINDOW_WIDTH = 6 * SIDE
# The penalty for lying wholly on the reference patch, in units of the crowding. It is empirical.
_OVERLAP_PENALTY = 2.5


@dataclass(frozen=True)
class Grid:
    """Where the reference patches of an image lie.

    They start one stride outside the image, so that every pixel is in four of them.
    """

    # The image's rows and columns.
    shape: tuple[int, ...]
    # The patches lie half a stride further down and to the right.
    staggered: bool = False

    @property
    def before(self) -> int:
        """The padding above the image and to its left, in pixels."""
        return RADIUS + (STRIDE // 2 if self.staggered else STRIDE)

    @property
    def groups(self) -> tuple[int, ...]:
        """The number of rows of groups, and of columns."""
        return tuple(math.ceil(side / STRIDE) + 1 for side in self.shape)

    @property
    def inside(self) -> Window:
        """Where the image lies in the result of `padded`."""
        rows, columns = self.shape
        return slice(self.before, self.before + rows), slice(self.before, self.before + columns)

    def padded(self, planes: Planes) -> Planes:
        """Mirror the last two axes as far as the searches reach, and on the right by one more vector of 8."""
        rows, columns = self.shape
        after = 2 * (RADIUS + STRIDE) - self.before
        margins = [(0, 0)] * (planes.ndim - 2)
        margins.append((self.before, after + -rows % STRIDE))
        margins.append((self.before, after + -columns % STRIDE + SIDE))
        return np.ascontiguousarray(np.pad(planes, margins, "symmetric"), np.float32)

    def at_groups(self, values: Array) -> Array:
        """Extend planes with an entry for every `STRIDE`-th pixel to planes with an entry for each group."""
        rows, columns = self.groups
        planes = values.reshape(-1, rows - 1, columns - 1).astype(np.float32)
        return np.pad(planes, [(0, 0), (0, 1), (0, 1)], "edge")


def find_groups(image: Array, members: int, crowding: Array, used: Array, reach: int = RADIUS) -> Array:
    """Find the members of each group in one padded plane: its reference patch, and then the nearest patches.

    Returns their rows and columns, as (rows of groups, columns of groups, members, 2). They count from the
    corner of the group's search area, which for group (i, j) is at (i, j) · `STRIDE`. That area is searched
    as far as `reach` pixels from its middle. Overlapping patches share their noise, so they
    are passed over at a cost of `crowding[i, j]`, in units of the squared distance between patches.
    Groups that are not `used` get only their reference patch.
    """
    positions = np.full((*crowding.shape, members, 2), RADIUS, np.uint8)
    offsets, penalties = _search_area(reach)

    def match_band(first: int) -> None:
        band = slice(first, first + _BAND)
        scratch = aligned_zeros((2 * _BAND + 4, *penalties.shape))
        window = aligned_zeros(((_BAND + 1) * STRIDE + 2 * RADIUS, _WINDOW_WIDTH))
        rows = image[first * STRIDE :]
        _match(rows, offsets, penalties, crowding[band], used[band], positions[band], scratch, window)

    threads.parallel_map(match_band, range(0, len(positions), _BAND))
    return positions


@cache
def _search_area(reach: int) -> tuple[Array, Array]:
    """The positions to search, as (positions, 2), and a penalty for each, as (blocks, blocks, 8, 8).

    Both are ordered in blocks of 8×8, as the kernel's distances are.
    """
    blocks = 2 * reach // SIDE
    offsets = np.mgrid[-reach:reach, -reach:reach].reshape(2, blocks, SIDE, blocks, SIDE).swapaxes(2, 3)
    overlap = np.maximum(1 - abs(offsets) / SIDE, 0).prod(axis=0)
    # Offsets off the lattice of strides also pay, so that a group spreads out where all patches are alike.
    off_lattice = (offsets % STRIDE).any(axis=0)
    penalties = _OVERLAP_PENALTY * overlap + off_lattice
    positions = offsets.reshape(2, -1).T + RADIUS
    return np.ascontiguousarray(positions, np.uint8), np.ascontiguousarray(penalties, np.float32)


@kernel
def _match(
    image: Array,
    offsets: Array,
    penalties: Array,
    crowding: Array,
    used: Array,
    positions: Array,
    scratch: Array,
    window: Array,
) -> None:
    """Fill in the `positions` of one band of groups, column by column.

    A patch is four 4×4 cells, each shared with its neighbours, so the distances are summed by cell.
    `scratch` holds those of two columns of cells, which take turns, and then one group's costs and minima.
    """
    rows, columns, _, _ = positions.shape
    side = len(penalties)  # Of the search area, in blocks.
    blocks = side * side
    reach = side * SIDE // 2
    corner = offsets[0, 0]
    costs = scratch[2 * _BAND + 2]
    minima = scratch[2 * _BAND + 3]
    for column in range(columns + 1):
        right = column % 2 * (_BAND + 1)
        left = (1 - column % 2) * (_BAND + 1)
        for y in range((rows + 1) * STRIDE + 2 * reach):
            line = image[corner + y]
            for x in range(0, (side + 1) * SIDE, SIDE):
                put(window, y * _WINDOW_WIDTH + x, get(line, corner + column * STRIDE + x, ONE_ROW))
        for row in range(rows + 1):
            _cell_distances(window, row * STRIDE, scratch[right + row], side)
        if column == 0:
            continue
        for row in range(rows):
            if not used[row, column - 1]:
                continue
            for block in range(blocks):
                cost = get(penalties, block * LANES, PATCH) * crowding[row, column - 1]
                for cell in (left + row, right + row, left + row + 1, right + row + 1):
                    cost = cost + get(scratch, (cell * blocks + block) * LANES, PATCH)
                put(costs, block * LANES, patch.labelled(cost, block * LANES))
            # The reference patch comes first in any case, so it is no candidate.
            costs[reach // SIDE, reach // SIDE, reach % SIDE, reach % SIDE] = np.inf
            _select_cheapest(costs, minima, blocks, offsets, positions[row, column - 1])


@inline
def _select_cheapest(costs: Array, minima: Array, blocks: int, offsets: Array, group: Array) -> None:
    """Write to `group[1:]` the offsets with the least labelled costs, in rising order.

    It is a tournament: `minima` holds the least cost in each column of each block, so only the block that
    gave the last member has to be searched again.
    """
    for block in range(blocks):
        put(minima, block * SIDE, least_rows(get(costs, block * LANES, PATCH), 0))
    cost_bits = -1
    for member in range(1, len(group)):
        cost_bits = patch.least_from(minima, blocks, cost_bits + 1)
        label = cost_bits & (LABELS - 1)
        group[member, 0] = offsets[label, 0]
        group[member, 1] = offsets[label, 1]
        block = label // LANES
        put(minima, block * SIDE, least_rows(get(costs, block * LANES, PATCH), cost_bits + 1))


@inline
def _cell_distances(window: Array, top: int, distances: Array, side: int) -> None:
    """The squared distance from one cell to the cell at every offset. Half a block fits the registers."""
    cell = window[top + side * SIDE // 2 :, side * SIDE // 2 :]
    for half_row in range(2 * side):
        for block_column in range(side):
            first = (top + half_row * SIDE // 2) * _WINDOW_WIDTH + block_column * SIDE
            distance = patch.blank(HALF_PATCH)
            for x in range(STRIDE):
                for y in range(STRIDE):
                    shifted = patch.cut(window, first + y * _WINDOW_WIDTH + x, _WINDOW_WIDTH, HALF_PATCH)
                    difference = shifted - cell[y, x]
                    distance = distance + difference * difference
            block = half_row // 2 * side + block_column
            put(distances, block * LANES + half_row % 2 * LANES // 2, distance)
