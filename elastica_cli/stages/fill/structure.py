"""The fills that continue lines and shading.

Each overwrites the holes of `planes`, and returns it. Holes have one plane or one a channel. Work is
shared among threads in squares no longer than `side`, unless that is 0.
"""

from functools import partial

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.fill import diffusion
from elastica_cli.stages.fill.pyramid import coarse_to_fine

RULE = diffusion.Edges(sigma=0.79, rho=2.8, contrast=0.0021, corner=0.04)
_LONGEST_SIDE = 512


def fill_smoothly(planes: Planes, holes: Array, side: int = _LONGEST_SIDE) -> Planes:
    coarse_to_fine(planes, holes, diffusion.smoothly, min(side, _LONGEST_SIDE))
    return planes


def fill_along_edges(planes: Planes, holes: Array, contrast: float, side: int = _LONGEST_SIDE) -> Planes:
    """`contrast` is the picture's own."""
    edges = RULE._replace(contrast=contrast * RULE.contrast)
    coarse_to_fine(planes, holes, partial(diffusion.along_edges, rule=edges), min(side, _LONGEST_SIDE))
    return planes
