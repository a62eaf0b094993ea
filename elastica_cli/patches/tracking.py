"""Finding members for a group in the neighbouring frames of a stack.

It is the predictive search of V-BM3D (Dabov, Foi and Egiazarian, 2007): from frame to frame, the patch is
sought around where its motion so far, or that of the group before it, would put it.
"""

from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import total
from elastica_cli.jit.patch import PATCH, cut, sum_of_rows
from elastica_cli.patches.matching import RADIUS, STRIDE

# Positions are stored as bytes, whose sums would wrap.
_index: Any = np.int64
# A candidate's cost, and its row and column in the search area.
_Match = tuple[np.float32, int, int]
# A track is lost when its cost is this many times that of the worst member in the reference frame.
_LOST = 2


def with_other_frames(
    frames: Array, positions: Array, crowding: Array, same_frame_cost: float, used: Array
) -> Array:
    """Replace members of the groups that are `used` by patches of other frames that match better.

    `frames` is a padded (frames, rows, columns). `positions` and the result are (chosen frames, rows of
    groups, columns of groups, members, 3): the row, column and frame of each member. A move from one frame to
    the next costs the group's `crowding`, and a patch of the reference frame `same_frame_cost` times that.
    """
    positions = positions.copy()
    members = positions.shape[3]

    def track_frame(index: int) -> None:
        candidates = np.full((2 * members, 3), RADIUS)
        costs = np.empty(2 * members, np.float32)
        _track(
            frames,
            positions[index],
            used[index],
            crowding[index],
            np.float32(same_frame_cost),
            candidates,
            costs,
        )

    threads.parallel_map(track_frame, range(len(positions)))
    return positions


@kernel
def _track(
    frames: Array,
    groups: Array,
    used: Array,
    crowding: Array,
    same_frame_cost: np.float32,
    candidates: Array,
    costs: Array,
) -> None:
    """Choose the members of one frame's `groups` again, in place.

    The `candidates` are one patch in each earlier frame, the present members, and one patch in each later
    frame. In that order, a gradual change leaves few large Haar coefficients.
    """
    width = frames.shape[2]
    members = groups.shape[2]
    reach = members // 2  # In frames.
    for row in range(len(groups)):
        for column in range(groups.shape[1]):
            if not used[row, column]:
                continue
            group = groups[row, column]
            move_cost = crowding[row, column]
            frame = _index(group[0, 2])
            corner = (row * width + column) * STRIDE
            origin = frame * frames[0].size + corner
            reference = origin + RADIUS * width + RADIUS

            costs[:] = np.inf
            worst = np.float32(0)
            for member in range(members):
                y = _index(group[member, 0])
                x = _index(group[member, 1])
                cost = _distance(frames, reference, origin + y * width + x) + same_frame_cost * move_cost
                _set_candidate(candidates, reach + member, y, x, frame)
                costs[reach + member] = cost
                worst = max(worst, cost)
            costs[reach] = -1  # The reference patch always stays.

            for direction in (-1, 1):
                if direction < 0:
                    steps = min(reach, frame)
                    slot = reach
                else:
                    steps = min(reach, len(frames) - 1 - frame)
                    slot = reach + members - 1
                y = RADIUS
                x = RADIUS
                motion_y = 0
                motion_x = 0
                for step in range(1, steps + 1):
                    slot += direction
                    other_frame = frame + direction * step
                    area = other_frame * frames[0].size + corner
                    best = (_distance(frames, reference, area + y * width + x) - move_cost, y, x)
                    if motion_y or motion_x:
                        best = _better(frames, reference, area, best, y + motion_y, x + motion_x)
                    # The slot still holds what the previous group found in this frame.
                    best = _better(frames, reference, area, best, candidates[slot, 0], candidates[slot, 1])
                    best = _descend(frames, reference, area, best)
                    motion_y = best[1] - y
                    motion_x = best[2] - x
                    cost, y, x = best
                    _set_candidate(candidates, slot, y, x, other_frame)
                    costs[slot] = cost + move_cost
                    if costs[slot] > _LOST * worst:
                        break
            _keep_cheapest(candidates, costs, group)


@inline
def _set_candidate(candidates: Array, slot: int, y: int, x: int, frame: int) -> None:
    candidates[slot, 0] = y
    candidates[slot, 1] = x
    candidates[slot, 2] = frame


@inline
def _distance(frames: Array, first: int, second: int) -> np.float32:
    """The squared distance between the patches whose corners are at two flat indices."""
    width = frames.shape[2]
    difference = cut(frames, first, width, PATCH) - cut(frames, second, width, PATCH)
    return total(sum_of_rows(difference * difference))


@inline
def _better(frames: Array, reference: int, area: int, best: _Match, y: int, x: int) -> _Match:
    """The better of `best` and the patch at (y, x) of the search area that starts at flat index `area`."""
    y = min(max(y, 0), 2 * RADIUS - 1)
    x = min(max(x, 0), 2 * RADIUS - 1)
    cost = _distance(frames, reference, area + y * frames.shape[2] + x)
    return (cost, y, x) if cost < best[0] else best


@inline
def _descend(frames: Array, reference: int, area: int, best: _Match) -> _Match:
    """Move a pixel at a time, while the match improves."""
    y = -1
    x = -1
    while best[0] > 0 and (best[1] != y or best[2] != x):
        _, y, x = best
        for step_y, step_x in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            best = _better(frames, reference, area, best, y + step_y, x + step_x)
    return best


@inline
def _keep_cheapest(candidates: Array, costs: Array, group: Array) -> None:
    """Write the cheapest candidates to `group`, in the order in which they stand.

    Counting ranks has no branches to mispredict, as sorting has.
    """
    member = 0
    for slot in range(len(costs)):
        rank = 0
        for other in range(len(costs)):
            rank += (costs[other] < costs[slot]) | ((costs[other] == costs[slot]) & (other < slot))
        # A candidate that is not kept is overwritten by the next one.
        if member < len(group):
            _set_candidate(group, member, candidates[slot, 0], candidates[slot, 1], candidates[slot, 2])
        member += rank < len(group)
