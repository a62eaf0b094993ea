"""A trial deblurring, to see whether a kernel rings.

A camera's own smoothing and JPEG can empty a spectrum as a blur would, and so speak for a kernel that is not
there. A true kernel gathers the slopes into the edges. A false one spreads them into the calm beside them.
"""

import math

import numpy as np
from scipy import ndimage

from elastica_cli.core.arrays import Array
from elastica_cli.model.blur import Blur
from elastica_cli.stages.deconvolve.evidence import Evidence
from elastica_cli.stages.deconvolve.total_variation import total_variation
from elastica_cli.stages.deconvolve.views import View
from elastica_cli.stages.solver_space import colour_space

# The weight of the total variation at a noise of 0.01, the least noise to assume, and the steps.
_WEIGHT, _LEAST_SIGMA, _STEPS = 9e-4, 0.005, 10
_SLOPE_BLUR = 0.7  # Slopes are measured through a bell of this deviation.


def ringing(view: View, psf: Array) -> float:
    """Under 1 for a true kernel, and more the further its result has spread the slopes."""
    if not view.usable.any():
        return 1.0
    blur, sure = Blur(psf, view.grey.shape, spare=12), np.ones(view.grey.shape, np.float32)
    seen = Evidence(view.grey[None], sure, sure * view.usable, np.zeros((1, *sure.shape), bool))
    weight = _WEIGHT * (math.hypot(view.sigma, _LEAST_SIGMA) / 0.01) ** 1.6
    sharp = total_variation(seen, blur, colour_space(1, False), weight, 1.0, _STEPS, False)[0][0]

    def evenness(plane: Array) -> float:
        """1 if all slopes are alike, and near 0 if a few stand out."""
        slopes = ndimage.gaussian_gradient_magnitude(plane, _SLOPE_BLUR)[view.usable]
        return float(np.sqrt(slopes).mean() ** 2 / max(slopes.mean(), 1e-30))

    return evenness(sharp[blur.frame]) / max(evenness(view.grey), 1e-30)
