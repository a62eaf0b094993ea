"""R(u) = Σ φ(κ) |∇u|, on the staggered stencil (3.4) of Ringholm, Lazić and Schönlieb (2018)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.energy import channel_sums
from elastica_cli.model.gradient import channel_gradients
from elastica_cli.model.weights import Weights

# The gradient of an ordinary edge, with black at 0 and white at 1.
EDGE_SLOPE = 0.1
# The curvature of a circle with a radius of five pixels.
GENTLE_BEND = 0.2


@dataclass(frozen=True, kw_only=True)
class Regulariser(Weights):
    """One model and its weights. Lengths are √(|∇u|² + ε), and the border pixels repeat outwards.

    elastica   φ = a + bκ²            tv          φ = a
    trv        φ = √(a + bκ²)         tvp         Σ a |∇u|^p
    tac        φ = a + b|κ|           colour-tv   a √(Σ_c TV(u_c)²)

    All but the last are summed over the channels.
    """

    @property
    def stiffness(self) -> float:
        """Roughly ∂²R/∂u² at one pixel of a flat region, where it is largest. Default steps follow it."""
        a = self.a
        b = self.curvature_weight
        length = math.sqrt(self.eps)
        if self.model == "tvp":
            return 4 * a * self.p * length ** (self.p - 2)
        if self.model == "trv":  # √(a + bκ²) is near √a + bκ²/(2√a), and never steeper than √b |κ|.
            b = b / (2 * math.sqrt(a + b / 4)) if b else 0.0
            a = math.sqrt(a)
        return (4 * a + 40 * b) / length

    @property
    def tension(self) -> float:
        """Roughly the force with which an ordinary edge pulls on its pixels: φ at a gentle bend."""
        if self.model == "tvp":
            return self.a * self.p * EDGE_SLOPE ** (self.p - 1)
        phi = max(self.a, self.curvature_weight * GENTLE_BEND**2)
        return math.sqrt(phi) if self.model == "trv" else phi

    def terms(self) -> tuple["Regulariser", "Regulariser"]:
        """Split elastica or tv into its length term and its curvature term.

        The length term has no ε, and so no gradient.
        """
        length = Regulariser(model="tv", a=self.a, eps=0)
        curvature = replace(self, a=0)
        return length, curvature

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        """Return R(u) over a window of (channels, rows, columns). Each row is summed in `precision`."""
        sums = self.channel_values(u, window, precision)
        return math.hypot(*sums) if self.model == "colour-tv" else math.fsum(sums)

    def channel_values(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> Array:
        """Return R of each channel, taken as a grey image."""
        return channel_sums(self, u, window, precision)

    def channel_weights(self, u: Planes) -> Array:
        """Return the derivative of R by each of `channel_values`. It is 1 but for colour TV."""
        if self.model != "colour-tv" or self.a == 0:
            return np.ones(len(u))
        sums = self.channel_values(u)
        return sums / math.hypot(*sums)

    def gradient(self, u: Planes) -> Planes:
        """Return ∇R(u), in u's shape and precision. For `tac` the slope of |κ| at 0 is taken as 0."""
        gradient = channel_gradients(self, u)
        if self.model == "colour-tv":
            gradient *= self.channel_weights(u)[:, None, None]
        return gradient
