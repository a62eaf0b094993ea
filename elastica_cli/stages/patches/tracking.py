"""Members for a group from the neighbouring pages of a stack.

It is the predictive search of V-BM3D (Dabov, Foi and Egiazarian, 2007): from page to page, the patch is
sought around where its motion so far, or that of the group before it, would put it.
"""

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.compute.jit import inline, kernel
from elastica_cli.compute.lanes import total
from elastica_cli.core.arrays import Array
from elastica_cli.stages.patches.matching import RADIUS, STRIDE
from elastica_cli.stages.patches.patch import PATCH, cut, sum_of_rows

# How many pages away a member may be.
REACH = 8
# How far the first step looks around its guess. Later steps know the speed, and look one pixel around.
_FIRST_SEARCH = 2


def with_other_pages(pages: Array, places: Array, crowding: Array, own_page: float, used: Array) -> Array:
    """`places` is (pages, down, across, members, 3): a row, a column and a page for each patch of each group.

    The result has the same shape. Patches of other `pages` have taken the place of those that match less
    well. A step off the track costs the `crowding`, and a patch of the own page `own_page` times that.
    """
    chosen = places.copy()

    def work(index: int) -> None:
        tracks, costs = np.zeros((2, REACH, 2), np.int64), np.empty(places.shape[3], np.float32)
        _track(
            pages,
            places[index],
            np.roll(used, (index, index // 2), (0, 1)),
            crowding[index],
            chosen[index],
            tracks + RADIUS,
            costs,
            np.float32(own_page),
        )

    threads.spread(work, range(len(places)))
    return chosen


@kernel
def _track(
    pages: Array,
    places: Array,
    used: Array,
    crowding: Array,
    chosen: Array,
    tracks: Array,
    costs: Array,
    own_page: np.float32,
) -> None:
    """`tracks` keeps where the last group was found, in each direction and at each distance."""
    count, height, width = pages.shape
    for row in range(len(places)):
        for column in range(places.shape[1]):
            if not used[row % 2, column % 2]:
                continue
            given, group, unit = places[row, column], chosen[row, column], crowding[row, column]
            page, corner = int(given[0, 2]), row * STRIDE * width + column * STRIDE
            own = (page * height + RADIUS) * width + corner + RADIUS
            costs[0], costs[1:] = -1, np.inf
            for k in range(1, len(given)):
                at = (page * height + given[k, 0]) * width + corner + given[k, 1]
                _insert(
                    group, costs, _distance(pages, own, at) + own_page * unit, given[k, 0], given[k, 1], page
                )
            for side in range(2):
                y, x, down, across = RADIUS, RADIUS, 0, 0
                for step in range(min(REACH, count - 1 - page if side else page)):
                    other = page + (step + 1) * (2 * side - 1)
                    origin, last = other * height * width + corner, tracks[side, step]
                    best, best_y, best_x = _distance(pages, own, origin + y * width + x), y, x
                    for guess in range(4):
                        # Where it would be at its speed, where its neighbour is, and twice around the best so
                        # far.
                        middle_y = (y + down, last[0], best_y, best_y)[guess]
                        middle_x = (x + across, last[1], best_x, best_x)[guess]
                        reach = (0, 0, _FIRST_SEARCH if step == 0 else 1, 1)[guess]
                        if guess == 3 and best_y == y and best_x == x:
                            break
                        for i in range(max(middle_y - reach, 0), min(middle_y + reach + 1, 2 * RADIUS)):
                            for j in range(max(middle_x - reach, 0), min(middle_x + reach + 1, 2 * RADIUS)):
                                cost = _distance(pages, own, origin + i * width + j) + unit
                                if cost < best:
                                    best, best_y, best_x = cost, i, j
                    y, x, down, across = best_y, best_x, best_y - y, best_x - x
                    last[0], last[1] = y, x
                    if best > 2 * costs[len(costs) - 1]:  # It is lost.
                        break
                    _insert(group, costs, best, y, x, other)
            # In the order of their pages, a gradual change leaves few large Haar coefficients.
            for k in range(len(group)):
                y, x, other = group[k, 0], group[k, 1], group[k, 2]
                costs[k] = np.inf
                _insert(group, costs[: k + 1], np.float32(other), y, x, other)


@inline
def _distance(pages: Array, first: int, second: int) -> np.float32:
    difference = cut(pages, first, pages.shape[2], PATCH) - cut(pages, second, pages.shape[2], PATCH)
    return total(sum_of_rows(difference * difference))


@inline
def _insert(group: Array, costs: Array, cost: np.float32, y: int, x: int, page: int) -> None:
    """Keep the group in order of cost."""
    at = len(costs)
    while at and cost < costs[at - 1]:
        at -= 1
        if at + 1 < len(costs):
            costs[at + 1] = costs[at]
            group[at + 1, 0], group[at + 1, 1], group[at + 1, 2] = group[at, 0], group[at, 1], group[at, 2]
    if at < len(costs):
        costs[at], group[at, 0], group[at, 1], group[at, 2] = cost, y, x, page
