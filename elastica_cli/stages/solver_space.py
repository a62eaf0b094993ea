"""The values that the solver works on: the planes themselves, their logarithm, or opponent colours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.colour import mix, opponent

# Keeps the logarithm of black finite: one 8-bit level.
DARK = np.float32(1 / 255)


class Rule(NamedTuple):
    chroma: float = 1.6  # How much harder the solver smooths chroma, which holds less detail.


RULE = Rule()


@dataclass(frozen=True)
class Space:
    matrix: Array
    log: bool = False

    def enter(self, planes: Planes) -> Planes:
        return np.ascontiguousarray(
            mix(self.matrix, np.log(np.maximum(planes, 0) + DARK) if self.log else planes)
        )

    def leave(self, u: Planes) -> Planes:
        planes = mix(np.linalg.inv(self.matrix), u)
        return np.exp(planes) - DARK if self.log else planes


def colour_space(channels: int, opponent_colours: bool, sigmas: Array | None = None) -> Space:
    """Opponent colours are smoothed in proportion to their noise, `sigmas`.

    The regulariser grows in proportion to the values and the data term with their square, so a
    channel that is scaled down is smoothed harder by the same weights.
    """
    if not opponent_colours:
        return Space(np.eye(channels))
    sigmas = np.ones(channels) if sigmas is None or not sigmas[0] else sigmas
    hardness = np.clip(RULE.chroma * sigmas / sigmas[0], 0.25, 4)
    hardness[0] = 1
    return Space(opponent(channels) / hardness[:, None])
