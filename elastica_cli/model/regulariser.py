"""R(u) = Σ φ(κ) |∇u|, on the staggered stencil (3.4) of Ringholm, Lazić and Schönlieb (2018)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.weights import Weights

# The gradient of an ordinary edge, and the curvature of a circle with a radius of five pixels.
EDGE_SLOPE, GENTLE_BEND = 0.1, 0.2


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
        a, b, length = self.a, self.b, math.sqrt(self.eps)
        if self.model == "tvp":
            return 4 * a * self.p * length ** (self.p - 2)
        if self.model == "trv":  # √(a + bκ²) is near √a + bκ²/(2√a), and never steeper than √b |κ|.
            a, b = math.sqrt(a), b / (2 * math.sqrt(a + b / 4)) if b else 0.0
        return (4 * a + (0 if self.model in ("tv", "colour-tv") else 40 * b)) / length

    @property
    def tension(self) -> float:
        """Roughly the force with which an ordinary edge pulls on its pixels: φ at a gentle bend."""
        if self.model == "tvp":
            return self.a * self.p * EDGE_SLOPE ** (self.p - 1)
        phi = self.a if self.model in ("tv", "colour-tv") else max(self.a, self.b * GENTLE_BEND**2)
        return math.sqrt(phi) if self.model == "trv" else phi

    def terms(self) -> tuple["Regulariser", "Regulariser"]:
        """Of elastica or tv: the length term with no ε, and so with no gradient, and the curvature term."""
        return Regulariser(model="tv", a=self.a, eps=0), replace(self, a=0)

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        """R(u) in float64. With a window, the terms of its pixels alone."""
        sums = self.channel_values(u, window)
        return math.hypot(*sums) if self.model == "colour-tv" else math.fsum(sums)

    def channel_values(self, u: Planes, window: Window = WHOLE) -> Array:
        """R of each channel, taken as a grey picture."""
        from elastica_cli.model.energy import channel_sums  # Numba is slow to import.

        return channel_sums(self, u, window)

    def channel_shares(self, u: Planes) -> Array:
        """∂R over the change in each channel's own R. Only colour TV weights them unequally."""
        if self.model != "colour-tv" or self.a == 0:
            return np.ones(len(u))
        sums = self.channel_values(u)
        return sums / math.hypot(*sums)

    def gradient(self, u: Planes) -> Planes:
        """∇R(u), in u's precision. For `tac` the slope of |κ| at 0 is taken as 0."""
        from elastica_cli.model.gradient import channel_gradients

        gradient = channel_gradients(self, u)
        if self.model == "colour-tv":
            gradient *= self.channel_shares(u)[:, None, None]
        return gradient
