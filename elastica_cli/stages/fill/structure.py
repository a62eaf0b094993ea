"""The fills that continue lines and shading.

Each overwrites the holes of `planes`. Holes have one plane or one a channel. Work is
shared among threads in squares no longer than `side`, unless that is 0.
"""

from functools import partial

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.fill import diffusion
from elastica_cli.stages.fill.pyramid import Relax, Steps, coarse_to_fine

RULE = diffusion.Edges(sigma=0.79, rho=2.8, contrast=0.0021, corner=0.04)
_LONGEST_SIDE = 512
_DEEP_ROUNDS = {"fast": 1, "normal": 3, "best": 8}


def fill_smoothly(planes: Planes, holes: Array, side: int = _LONGEST_SIDE) -> Planes:
    coarse_to_fine(planes, holes, Steps(diffusion.smoothly), min(side, _LONGEST_SIDE))
    return planes


def fill_along_edges(planes: Planes, holes: Array, contrast: float, side: int = _LONGEST_SIDE) -> Planes:
    """`contrast` is the picture's own."""
    coarse_to_fine(planes, holes, Steps(_along_edges(contrast)), min(side, _LONGEST_SIDE))
    return planes


def fill_along_curves(
    planes: Planes, holes: Array, contrast: float, side: int = _LONGEST_SIDE, effort: str = "normal"
) -> Array:
    """Carry the edges across as elasticas, and diffuse along the edges in what is left.

    The holes have one plane. Returns the scales of the curves, as `coarse_to_fine` does.
    """
    from elastica_cli.stages.fill.curves import draw_curves

    steps = Steps(_along_edges(contrast), partial(draw_curves, contrast=contrast), _DEEP_ROUNDS[effort])
    return coarse_to_fine(planes, holes, steps, min(side, _LONGEST_SIDE))


def _along_edges(contrast: float) -> Relax:
    return partial(diffusion.along_edges, rule=RULE._replace(contrast=contrast * RULE.contrast))
