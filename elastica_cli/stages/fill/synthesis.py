"""Filling a wide hole with texture from around it, by patch search and voting from coarse to fine.

This is the scheme of Wexler, Shechtman and Irani (2007), with one addition: the hole already holds a
structure fill, which is the start and then the guide. Its shading pulls gently on the votes, and its
curves pull hard.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import depth, grow
from elastica_cli.stages.fill.features import COLOURS, features_of
from elastica_cli.stages.fill.patch_search import SIDE, Field, search, touching, vote
from elastica_cli.stages.fill.scales import blur, halve, spread_out


class Effort(NamedTuple):
    # Rounds of search and vote at full size, at half size, and so on. The last serves all coarser levels.
    rounds: tuple[int, ...]
    # How often the two coarsest levels are tried.
    tries: int


class Rule(NamedTuple):
    # The share of the way back to the guide after each vote: of its shading, its grain and its curves.
    shading_pull: float = 0.25
    grain_pull: float = 0.3
    curve_pull: float = 0.8
    # The widths of a source's say: while searching, and at the end, when averaging would blur the grain.
    broad_vote: float = 3.0
    last_vote: float = 1.0
    # In the end the shading, over this width, moves to the guide's: wholly where the two differ by
    # well under `faint`, and by the share `shading_share` where they show different things.
    shading_width: float = 8.0
    faint: float = 0.04
    shading_share: float = 0.2


RULE = Rule()
EFFORTS = {
    "fast": Effort((1, 2, 4), 1),
    "normal": Effort((2, 3, 6, 8), 3),
    "best": Effort((4, 6, 10, 12), 12),
}
# The search starts where no pixel of the hole is further than this from its rim, if it has sources there.
_COARSEST_DEPTH = SIDE
FEWEST_SOURCES = 64


class _Level(NamedTuple):
    guide: Planes
    holes: Array
    # The places of the patches that may be copied.
    usable: Array
    on_curves: Array


def synthesise(
    planes: Planes,
    holes: Array,
    unknown: Array,
    curves: Array,
    contrast: float,
    effort: Effort,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> None:
    """Overwrite the holes with texture, none of which comes from the `unknown` pixels.

    `curves` is the scale at which each pixel was drawn, as `pyramid.coarse_to_fine` returns it.
    """
    levels = _pyramid(features_of(planes, unknown), holes, unknown, curves)
    rounds = [effort.rounds[min(index, len(effort.rounds) - 1)] for index in range(len(levels))]
    rounds[-1] = effort.rounds[-1]

    def descend(field: Field | None, indices: range, rng: np.random.Generator) -> tuple[Field, Array]:
        for index in reversed(indices):
            field, voted = _improve(levels[index], field, rounds[index], rng)
            if index < coarse.start:
                progress(0.9 / 2**index)
        assert field is not None
        return field, voted

    # The coarse levels settle what goes where. Now and then they bring in something that does not
    # belong, so the try that is most like the others goes on.
    coarse = range(max(len(levels) - 2, min(len(levels) - 1, 1)), len(levels))
    tries = threads.spread(partial(descend, None, coarse), rng.spawn(effort.tries))
    typical = np.mean([voted for _, voted in tries], axis=0)
    field, _ = min(tries, key=lambda attempt: np.abs(attempt[1] - typical).sum())
    if coarse.start:
        field, _ = descend(field, range(coarse.start), rng)

    voted = vote(np.ascontiguousarray(np.moveaxis(planes, 0, -1)), field, RULE.last_vote)
    structure, own = planes[:, *field.box], holes[field.box]
    blended = _blend(np.moveaxis(voted, -1, 0), structure, own, curves[field.box], contrast)
    np.copyto(structure, blended, where=own)


def _pyramid(features: Planes, holes: Array, unknown: Array, curves: Array) -> list[_Level]:
    levels: list[_Level] = []
    while not levels or depth(levels[-1].holes, 2 * _COARSEST_DEPTH) > _COARSEST_DEPTH:
        usable = ~touching(unknown)
        if levels and np.count_nonzero(usable) < FEWEST_SOURCES:
            break
        levels.append(_Level(features, holes, usable, (curves > 0) & (curves <= len(levels) + 2)))
        features, holes, curves = halve(features), halve(holes[None])[0] > 0, curves[::2, ::2]
        # Only the finest level is copied from, so the others need not shun every speck.
        unknown = holes | (halve(unknown[None])[0] > 0.5)
    return levels


def _improve(
    level: _Level, coarser: Field | None, rounds: int, rng: np.random.Generator
) -> tuple[Field, Array]:
    """Search and vote in turn. Returns the field, and the features that it gives the holes."""
    image = np.moveaxis(level.guide, 0, -1).copy()
    lines, sources = image.reshape(len(image), -1), np.flatnonzero(level.usable)
    field = Field.over(level.holes) if coarser is None else coarser.doubled(level.holes)
    guide, holes = level.guide[:, *field.box], level.holes[field.box]
    gentle = np.array([RULE.shading_pull] * COLOURS + [RULE.grain_pull] * 2, np.float32)[:, None, None]
    hard = np.float32(RULE.curve_pull) * level.on_curves[field.box]

    def sweep(turn: int) -> None:
        state = rng.integers(1, 2**63, dtype=np.uint64)
        search(lines, level.usable, sources, field, state, 4 * SIDE, -1 if turn % 2 else 1)

    if coarser is None:
        for turn in range(3):
            sweep(turn)
    for turn in range(rounds):
        voted = np.moveaxis(vote(image, field, RULE.broad_vote), -1, 0).copy()
        voted += gentle * blur((guide - voted) * holes, 2.0)
        voted[:COLOURS] += hard * (guide[:COLOURS] - voted[:COLOURS])
        np.copyto(image[field.box], np.moveaxis(voted, 0, -1), where=holes[..., None])
        sweep(turn)
    return field, image[field.box][holes]


def _blend(texture: Planes, structure: Planes, holes: Array, curves: Array, contrast: float) -> Planes:
    """Fit the texture to the rim, so that there is no seam, and to the structure's shading and curves."""
    texture = texture + spread_out(structure - texture, grow(holes, 2) & ~holes, 2.0)

    shading = blur((structure - texture) * holes, RULE.shading_width)
    alike = 1 / (1 + np.mean(shading**2, axis=0) / (contrast * RULE.faint) ** 2)
    inland = np.clip(2 * blur(holes[None], RULE.shading_width / 2) - 1, 0, 1)
    texture += shading * inland * (RULE.shading_share + (1 - RULE.shading_share) * alike)

    # A curve may run at an angle that no source has. It keeps only the texture finer than its own scale.
    for scale in (3, 2, 1):
        if (drawn := (curves > 0) & (curves <= scale)).any():
            width = 2.0 ** (scale - 1)
            texture += np.minimum(1.5 * blur(drawn[None], width), 1) * blur(
                (structure - texture) * holes, width
            )
    return texture
