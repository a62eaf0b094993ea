"""Joining copied texture to what surrounds it, and to the structure fill that it replaces."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.fourier.transforms import fast_margins, filtered, torus_symbol
from elastica_cli.inpainting.scales import blur, extrapolate

# The error along the rim is averaged over this many pixels.
_RIM_BLUR = 2.0
# Shading is what a blur of this many pixels leaves.
_SHADING_BLUR = 8.0
# Two shadings that differ by more, as a fraction of the contrast, show different things.
# Mixing them would stain the texture.
_FAINT = 0.04
# A texture that meets its rim this closely is a regular pattern, and knows better there than any curve.
_EXACT = 0.005
# Curves drawn at a coarser scale than this are too vague to insist on.
_COARSEST_CURVE = 2
# Within so many times its screening length, the influence of a pixel dies away.
_SCREENED_WITHIN = 12


def blend(texture: Planes, structure: Planes, holes: Array, curve_scales: Array, contrast: float) -> Planes:
    """Return `texture` without a seam at the rim, and with the shading and the curves of `structure`.

    Both are (channels, rows, columns). `texture` reaches a little beyond the holes, where `structure` holds
    the known pixels. `curve_scales` is the scale at which a curve was drawn on each pixel, or 0.
    """
    rim = grow(holes, 2) & ~holes
    rim_misfit = extrapolate(_mean_square(structure - texture), rim, _RIM_BLUR)
    inexact = rim_misfit / (rim_misfit + (contrast * _EXACT) ** 2)
    # The error along the rim is spread inwards and taken off, as in Poisson blending.
    texture = texture + extrapolate(structure - texture, rim, _RIM_BLUR)

    # Patches cannot follow a slow change of light, as in a sky, but the structure does.
    shading = blur((structure - texture) * holes, _SHADING_BLUR)
    misfit = blur(_mean_square(structure - texture) * holes, _SHADING_BLUR)
    alike = 1 / (1 + misfit / (contrast * _FAINT) ** 2)
    interior = np.clip(2 * blur(holes[None], _SHADING_BLUR / 2) - 1, 0, 1)
    texture += shading * alike * interior

    # A curve may run at an angle that no source has. It takes only the texture finer than its scale.
    for scale in range(_COARSEST_CURVE, 0, -1):
        drawn = (curve_scales > 0) & (curve_scales <= scale)
        if not drawn.any():
            continue
        sigma = 2.0 ** (scale - 1)
        near_curve = np.minimum(1.5 * blur(drawn[None], sigma), 1)
        weight = near_curve * np.maximum(inexact, interior**4)
        texture += weight * blur((structure - texture) * holes, sigma)
        if scale == 1:  # Where a curve is steep, its sharpness counts for more than that texture.
            texture += weight * _steepness(structure, contrast) * (structure - texture)
    return texture


def _mean_square(planes: Planes) -> Planes:
    """The mean square over the channels, as one plane."""
    return np.mean(planes**2, axis=0, keepdims=True)


def _steepness(planes: Planes, contrast: float) -> Planes:
    """One plane that rises from 0 to 1 where the slope is about `_FAINT` a pixel."""
    squared_gradients = np.square(np.gradient(planes, axis=(1, 2))).sum(axis=0)
    slope = np.sqrt(squared_gradients.mean(axis=0, keepdims=True))
    return np.clip(blur(slope, 1.0) / (contrast * _FAINT) - 0.5, 0, 1)


def screened_poisson(values: Array, gradients: Array, holes: Array, length: float) -> Array:
    """Return the u that minimises ‖u − values‖² / length² + ‖∇u − g‖², on (rows, columns).

    In the `holes`, g is `gradients`: forward differences down and across. Elsewhere it is those of `values`.
    `length` is in pixels. It is solved on a torus, with the mirror images of the border around it.
    """
    divergence = np.zeros_like(values)
    for axis, wanted in enumerate(gradients):
        excess = np.diff(values, axis=axis) - np.delete(wanted, -1, axis)
        excess *= np.delete(holes, -1, axis)
        divergence += np.diff(excess, axis=axis, prepend=0, append=0)

    rows, columns = values.shape
    margin = math.ceil(_SCREENED_WITHIN * length)
    torus = np.pad(divergence, fast_margins(values.shape, margin), "symmetric")
    change = filtered(torus, 1 / (length**-2 + torus_symbol(torus.shape)))
    return values + change[margin : margin + rows, margin : margin + columns]
