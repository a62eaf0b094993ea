"""The noise level function (NLF), or variance against brightness, and its variance-stabilising transform.

With variance ∝ (x − zero)^power, the scale ∫ dx / σ(x) has the same noise at every brightness.
It is Anscombe's square root (1948) for photons, and the logarithm for speckle.
"""

import math
from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.noise.windows import local_mean

# The powers of the light with which the variance grows.
EVEN = 0
PHOTONS = 1
SPECKLE = 2


@dataclass(frozen=True)
class LevelFunction:
    """Variance as a power of the light. Brightnesses are on the scale where black is 0 and white is 1."""

    power: int = EVEN
    # The brightness at which the noise would vanish: a sensor's pedestal, less what its read noise adds.
    zero: float = 0.0
    # Added to the light, so that the transform has a finite slope at `zero`. Below that it is straight.
    toe: float = 1.0

    @classmethod
    def of_photons(cls, photon: float, zero: float) -> "LevelFunction":
        """Return the NLF of photons that each add the brightness `photon`. Anscombe's shift is 3/8 of one."""
        return cls(PHOTONS, zero, 3 / 8 * photon)

    @property
    def photon(self) -> float:
        """The brightness that one photon adds."""
        return 8 / 3 * self.toe

    @property
    def is_constant(self) -> bool:
        """Whether the variance is the same at every brightness, so that the transform does nothing."""
        return self.power == EVEN

    def forward(self, planes: Planes) -> Planes:
        """Stabilise the variance. White is still 1, and black, or `zero` if that is lighter, is 0."""
        if self.is_constant:
            return planes
        return (self.curve(planes) - self.ends()[0]) / self.span

    def inverse(self, stabilised: Planes) -> Planes:
        """Undo `forward`."""
        if self.is_constant:
            return stabilised
        return self.uncurve(stabilised * self.span + self.ends()[0])

    def curve(self, planes: Planes) -> Planes:
        """Return the transform in its natural units: twice the root, or the logarithm."""
        if self.is_constant:
            return planes
        light = planes - self.zero
        slope_at_zero = self.toe ** (-self.power / 2)
        return self._curve_of_light(np.maximum(light, 0)) + np.minimum(light, 0) * slope_at_zero

    def uncurve(self, curved: Planes) -> Planes:
        """Undo `curve`."""
        if self.is_constant:
            return curved
        at_zero = float(self._curve_of_light(np.zeros(())))
        above = np.maximum(curved, at_zero)
        lifted = (above / 2) ** 2 if self.power == PHOTONS else np.exp(above)
        below = (curved - above) * self.toe ** (self.power / 2)
        return lifted + below + (self.zero - self.toe)

    def ends(self) -> tuple[float, float]:
        """Return the values of `curve` that `forward` takes to 0 and to 1."""
        if self.power == EVEN:
            return 0.0, 1.0
        black = max(-self.zero, 0)
        white = max(1 - self.zero, black + self.toe)
        low, high = self._curve_of_light(np.array([black, white])).tolist()
        return low, high

    @property
    def span(self) -> float:
        """The length from black to white, in natural units."""
        low, high = self.ends()
        return high - low

    def deviation(self, planes: Planes) -> Array:
        """Return the standard deviation, at each brightness, of noise that has 1 on the stabilised scale."""
        return self.span * self.lifted(planes) ** (self.power / 2)

    def bias_correction(self, noisy: Planes, smooth: Planes) -> Planes:
        """Return what to add to an image that was smoothed on the stabilised scale to restore its local mean.

        An average of roots or logarithms is too dark: by a fixed amount for photons, and by a fixed
        fraction for speckle. That is measured, since real noise follows no textbook distribution.
        """
        lost = local_mean(noisy - smooth)
        if self.power != SPECKLE:
            return lost
        light = self.lifted(smooth)
        return lost * light / local_mean(light)

    def light(self, means: Array) -> Array:
        """Return the brightness above `zero`, kept positive. The variance grows with a power of this."""
        return np.maximum(means - self.zero, self.toe / 32)

    def lifted(self, planes: Planes) -> Array:
        """Return the brightness above `zero`, plus the toe."""
        return np.maximum(planes - self.zero, 0) + self.toe

    def _curve_of_light(self, light: Array) -> Array:
        if self.power == PHOTONS:
            return 2 * np.sqrt(light + self.toe)
        return np.log(light + self.toe)


def relative_deviation(log_deviation: float) -> float:
    """Return the standard deviation σ of gamma-distributed speckle, from its logarithm's, √(σ² + σ⁴/2)."""
    return math.sqrt(math.sqrt(1 + 2 * log_deviation**2) - 1)
