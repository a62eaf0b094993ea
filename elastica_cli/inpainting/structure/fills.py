"""The two structure fills that every inpainting starts from: along the edges, or as smoothly as possible.

Each overwrites the holes of `out`, (channels, rows, columns). The holes have one plane or one a channel.
Work is shared among threads in tiles no longer than `side` pixels, unless that is 0.
"""

from functools import partial

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.inpainting.structure.diffusion import EdgeParameters, diffuse_along_edges, diffuse_smoothly
from elastica_cli.inpainting.structure.pyramid import Steps, coarse_to_fine

# Fitted by benchmarks/fit_rules.py, for an image of ordinary contrast.
EDGES = EdgeParameters(sigma=0.79, rho=2.8, contrast=0.0021, corner=0.04)
_LONGEST_TILE = 512
_DEEP_ROUNDS = 9
# Curves do most of the sharpening that a deep hole's further rounds are for, so fewer are needed.
_DEEP_ROUNDS_WITH_CURVES = 5


def fill_smoothly(holes: Array, side: int, *, out: Planes) -> Planes:
    """Fill the holes with an approximation of the surface that bends least. Returns `out`."""
    coarse_to_fine(out, holes, Steps(diffuse_smoothly), min(side, _LONGEST_TILE))
    return out


def fill_along_edges(
    holes: Array,
    contrast: float,
    side: int = _LONGEST_TILE,
    curves: bool = False,
    cycles: int | None = None,
    *,
    out: Planes,
) -> Array:
    """Fill the holes by diffusion along the edges. `contrast` is the image's, from `contrast_of`.

    With `curves`, the edges are first carried across as elasticas. The holes must then have one plane.
    `cycles` replaces the usual number of times that the edges are detected.
    Returns the scale at which a curve was drawn on each pixel, as `coarse_to_fine` does.
    """
    parameters = EDGES._replace(contrast=contrast * EDGES.contrast, cycles=cycles or EDGES.cycles)
    relax = partial(diffuse_along_edges, parameters=parameters)
    if curves:
        from elastica_cli.inpainting.curves.strokes import draw_curves

        steps = Steps(relax, partial(draw_curves, contrast=contrast), _DEEP_ROUNDS_WITH_CURVES)
    else:
        steps = Steps(relax, deep_rounds=_DEEP_ROUNDS)
    return coarse_to_fine(out, holes, steps, min(side, _LONGEST_TILE))
