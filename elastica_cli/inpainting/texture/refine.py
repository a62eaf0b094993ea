"""Carrying fine texture into narrow holes, by filtering groups of similar patches.

The image is filtered again and again, ever more gently, and the known pixels are put back each time.
What the filter takes from the known pixels is fed back to it, which carries their texture into the holes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import opponent
from elastica_cli.core.dct import FREQUENCY
from elastica_cli.filters import mix
from elastica_cli.jit.decorators import as_float32, kernel
from elastica_cli.patches.groups import ALL, HALF, Grouping, group_filter


class FilterSchedule(NamedTuple):
    """How the filter is repeated. benchmarks/fit_rules.py fits the values that are not whole numbers."""

    passes: int = 8
    first_sigma: float = 0.1  # The standard deviation of the noise that the first pass assumes.
    last_sigma: float = 0.031
    tilt: float = 0.7  # That noise's variance rises with this power of the frequency.
    crowding: float = 0.005  # As in `Grouping`.
    feedback: float = 2.1  # The weight with which the residual of the known pixels is fed back.
    memory: float = 0.6  # The fraction of that residual that is carried over to the next pass.
    momentum: float = 0.6
    reach: int = 12  # How far away similar patches are sought, in pixels.
    groups: Array = HALF  # As in `Grouping`. Over several passes, half of them do nearly as well as all.


SCHEDULE = FilterSchedule()
# What each effort changes. The feedback that speeds up a few passes would make many overshoot.
_CHANGES_BY_EFFORT: dict[str, dict[str, Any]] = {
    "fast": {"passes": 1, "first_sigma": 0.07, "groups": ALL},
    "normal": {},
    "packed": {"passes": 6, "reach": 8},  # The usual effort on an atlas, whose bands are narrow.
    "impulses": {"groups": ALL},  # The usual effort on many impulses,
    "specks": {"passes": 4, "first_sigma": 0.06, "reach": 8, "groups": ALL},  # and on few.
    "best": {"passes": 24, "feedback": 1.5, "momentum": 0.35, "groups": ALL},
}
_PATCHES_IN_A_GROUP = 8


def refine_holes(
    u: Planes, holes: Array, scale: float, progress: Callable[[float], None], effort: str = "normal"
) -> Planes:
    """Return `u`, (channels, rows, columns), with fine texture added to the fill that its holes have.

    `holes` has one plane or one a channel. `scale` multiplies the noise that the filter assumes.
    `progress` is told the fraction that is done.
    """
    schedule = SCHEDULE._replace(**_CHANGES_BY_EFFORT[effort])
    to_opponent = opponent(len(u))
    spectrum = np.tile(((1 + FREQUENCY) / 5) ** schedule.tilt, (len(u), 1, 1))
    sigmas = scale * np.geomspace(schedule.first_sigma, schedule.last_sigma, schedule.passes)

    holes = np.array(holes, order="C")
    u = np.array(u, np.float32, order="C")
    filter_input = u.copy()
    residual = np.zeros_like(u)
    weights = as_float32(schedule.memory, schedule.feedback, schedule.momentum)
    for index, sigma in enumerate(sigmas):
        progress(index / schedule.passes)
        grouping = Grouping(
            _PATCHES_IN_A_GROUP,
            schedule.crowding,
            reach=schedule.reach,
            groups=schedule.groups,
            chroma_groups=HALF,
            staggered=index % 2 == 1,
        )
        variances = sigma**2 * spectrum
        filtered = group_filter(mix(to_opponent, filter_input), mix(to_opponent, u), variances, grouping)
        filtered = mix(to_opponent.T, filtered)
        _feed_back(filtered, holes, weights, u, residual, filter_input)
    return u


@kernel
def _feed_back(
    filtered: Planes,
    holes: Array,
    weights: tuple[np.float32, ...],
    u: Planes,
    residual: Planes,
    filter_input: Planes,
) -> None:
    """Put the filtered values in the holes of `u`, and update the last two arrays for the next pass."""
    memory, feedback, momentum = weights
    channels, rows, columns = u.shape
    for channel in range(channels):
        its_holes = holes[channel % len(holes)]
        for row in range(rows):
            for column in range(columns):
                at = channel, row, column
                previous = u[at]
                # A factor of 0 or 1, since a branch would keep the loop from being vectorised.
                change = np.float32(its_holes[row, column]) * (filtered[at] - previous)
                value = previous + change
                lost = memory * residual[at] + (value - filtered[at])
                u[at] = value
                residual[at] = lost
                filter_input[at] = value + feedback * lost + momentum * change
