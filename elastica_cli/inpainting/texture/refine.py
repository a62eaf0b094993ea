"""Carrying fine texture into narrow holes, by filtering groups of similar patches.

The image is filtered again and again, ever more gently, and the known pixels are put back each time.
What the filter takes from the known pixels is fed back to it, which carries their texture into the holes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import mix, opponent
from elastica_cli.core.dct import FREQUENCY
from elastica_cli.patches.groups import HALF, Grouping, group_filter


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


SCHEDULE = FilterSchedule()
# What each effort changes. The feedback that speeds up a few passes would make many overshoot.
_CHANGES_BY_EFFORT: dict[str, dict[str, Any]] = {
    "fast": {"passes": 1, "first_sigma": 0.07},
    "normal": {},
    "packed": {"passes": 6, "reach": 8},  # The usual effort on an atlas, whose bands are narrow.
    "specks": {"passes": 4, "first_sigma": 0.06, "reach": 8},  # The usual effort on few impulses.
    "best": {"passes": 24, "feedback": 1.5, "momentum": 0.35},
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

    known = u
    filter_input = u
    residual = np.zeros_like(u)
    for index, sigma in enumerate(sigmas):
        progress(index / schedule.passes)
        grouping = Grouping(
            _PATCHES_IN_A_GROUP,
            schedule.crowding,
            reach=schedule.reach,
            chroma_groups=HALF,
            staggered=index % 2 == 1,
        )
        variances = sigma**2 * spectrum
        filtered = group_filter(mix(to_opponent, filter_input), mix(to_opponent, u), variances, grouping)
        filtered = mix(to_opponent.T, filtered)

        previous = u
        u = np.where(holes, filtered, known)
        residual = schedule.memory * residual + (u - filtered)
        filter_input = u + schedule.feedback * residual + schedule.momentum * (u - previous)
    return u
