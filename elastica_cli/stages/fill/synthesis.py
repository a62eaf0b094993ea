"""Filling a wide hole with texture from around it, by patch search and voting from coarse to fine.

This is the scheme of Wexler, Shechtman and Irani (2007), with one addition: the hole already holds a
structure fill, which is the start and then the guide. Its shading pulls gently on the votes, and its
edges pull hard.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth, grow
from elastica_cli.stages.fill.blend import blend
from elastica_cli.stages.fill.features import COLOURS, features_of
from elastica_cli.stages.fill.patch_search import SIDE, Field, touching, vote
from elastica_cli.stages.fill.rounds import Level, Rounds
from elastica_cli.stages.fill.scales import halve


class Effort(NamedTuple):
    # Rounds of search and vote at full size, at half size, and so on. The last serves all coarser levels.
    rounds: tuple[int, ...]
    # How often the two coarsest levels are tried.
    tries: int


EFFORTS = {"fast": Effort((1, 2, 4), 1), "normal": Effort((2, 3, 6), 3), "best": Effort((4, 6, 10), 16)}
FEWEST_SOURCES = 64
# In the last vote a source speaks only for its middle, since averaging would blur the grain.
_LAST_VOTE_WIDTH = 0.8
# The structure fill has an edge, and not a smear, where it is about this steep.
_EDGE_SLOPE = 0.04


class Hole(NamedTuple):
    """A hole in a window of the picture."""

    pixels: Array
    # All that must not be copied, the hole included.
    unknown: Array
    # The scale at which a curve was drawn on each pixel, as `pyramid.coarse_to_fine` returns it.
    curves: Array


def synthesise(
    planes: Planes,
    hole: Hole,
    contrast: float,
    effort: Effort,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> None:
    """Overwrite the structure fill in the hole with texture."""
    levels = _pyramid(planes, hole, contrast)
    rounds = [effort.rounds[min(index, len(effort.rounds) - 1)] for index in range(len(levels) - 1)]
    plan = list(zip(levels, [*rounds, effort.rounds[-1]], strict=True))[::-1]
    tried = 2 if len(plan) > 2 else 1

    def attempt(own: np.random.Generator) -> tuple[Field, Array]:
        field = None
        for level, count in plan[:tried]:
            work = Rounds(level, field, own)
            for _ in range(count):
                work.take_round()
            field = work.field
        return work.field, work.filled

    # The coarse levels settle what goes where. Now and then they bring in something that does not
    # belong, so the try that is most like the others goes on.
    tries = threads.spread(attempt, rng.spawn(effort.tries))
    typical = np.mean([filled for _, filled in tries], axis=0)
    field, _ = min(tries, key=lambda one: np.abs(one[1] - typical).sum())
    done, total = 0, sum(level.holes.size * count for level, count in plan[tried:])
    for level, count in plan[tried:]:
        work = Rounds(level, field, rng)
        for _ in range(count):
            progress(0.2 + 0.7 * done / total)
            work.take_round()
            done += level.holes.size
        field = work.field

    progress(0.9)
    voted = vote(np.ascontiguousarray(np.moveaxis(planes, 0, -1)), field, _LAST_VOTE_WIDTH)
    texture, structure, own = (
        np.nan_to_num(np.moveaxis(voted, -1, 0)),
        planes[:, *field.box],
        hole.pixels[field.box],
    )
    np.copyto(structure, blend(texture, structure, own, hole.curves[field.box], contrast), where=own)


def _pyramid(planes: Planes, hole: Hole, contrast: float) -> list[Level]:
    """From fine to coarse, until a patch reaches from the rim to the middle, or sources run short."""
    holes, unknown, curves = hole
    guide = features_of(planes, unknown)
    slope = np.sqrt(sum(np.gradient(plane, axis=axis) ** 2 for plane in guide[:COLOURS] for axis in (0, 1)))
    steep = np.clip(slope / (contrast * _EDGE_SLOPE) - 0.5, 0, 1) * ~grow(~holes, 2)
    levels: list[Level] = []
    while not levels or depth(levels[-1].holes, 2 * SIDE) > SIDE:
        usable = ~touching(unknown)
        if levels and np.count_nonzero(usable) < FEWEST_SOURCES:
            break
        levels.append(
            Level(guide, holes, usable, np.maximum(steep, (curves > 0) & (curves <= len(levels) + 2)))
        )
        guide, holes, curves = halve(guide), halve(holes[None])[0] > 0, curves[::2, ::2]
        steep = np.minimum(1.5 * halve(steep[None])[0], 1)
        # Only the finest level is copied from, so the others need not shun every speck.
        unknown = holes | (halve(unknown[None])[0] > 0.5)
    return levels
