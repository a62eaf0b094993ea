"""The blurred pixels that a deconvolution must explain, and how far each of them can be trusted."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.quantiles import median

# A pixel may be clipped from this fraction of the largest value on, since JPEG's error frays the plateau.
_NEAR_MAXIMUM = 0.98
# Fewer equal values than this could share the maximum by chance.
_MIN_PLATEAU = 8


class Measurements(NamedTuple):
    """A blurred image with the weights of its data term."""

    # (channels, rows, columns).
    planes: Planes
    # (rows, columns): the inverse variance of the noise, as a fraction of the largest.
    precision: Array
    # (rows, columns): 1 for an ordinary pixel, 0 for a missing one, and small in the glare of a lamp.
    validity: Array
    # (channels, rows, columns): True where a value is saturated, and so only a lower bound.
    clipped: Array

    @property
    def weight(self) -> Array:
        """Each pixel's weight in the data term, from 0 to 1."""
        return self.precision * self.validity

    @property
    def usual_precision(self) -> float:
        """The precision of the median pixel."""
        return float(median(self.precision[::4, ::4]))


def clipping_level(planes: Planes, sigma: float) -> float:
    """Return the value from which a pixel is saturated, or infinity if none is.

    White is 1, and `sigma` is the standard deviation of the noise. With a `sigma` of 0, only
    saturation at white is looked for.
    """
    maximum = float(planes.max())
    level = _NEAR_MAXIMUM * maximum
    if _NEAR_MAXIMUM <= maximum <= 1:
        return level

    # A sensor that is full below white leaves a plateau, which noise alone would not.
    at_maximum = np.count_nonzero(planes == maximum)
    just_below = np.count_nonzero(planes >= level) - at_maximum
    has_plateau = at_maximum >= _MIN_PLATEAU and just_below < at_maximum < planes.size / 4
    return level if sigma > 0 and has_plateau else np.inf
