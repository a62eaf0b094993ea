"""A description of noise: its power at each frequency and in each channel, and against brightness."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.stages.dct import FREQUENCY, SIDE
from elastica_cli.stages.noise.clipping import LEVELS, clipped_moments, look_up

# The frequencies that stand for the level of correlated noise: those that the eye and the solver see.
_VISIBLE = (FREQUENCY > 0) & (FREQUENCY < 4.5)


@dataclass(frozen=True)
class Noise:
    # The variance of each 8×8 DCT coefficient in each opponent channel.
    spectrum: Array
    # A factor on the variance at each of `LEVELS`.
    gain: Array = field(default_factory=lambda: np.ones_like(LEVELS))
    # Whether the noise was clipped at black, and at white.
    clipped: tuple[bool, bool] = (False, False)

    @classmethod
    def white(cls, sigma: float, channels: int, clipped: tuple[bool, bool] = (False, False)) -> "Noise":
        return cls(np.full((channels, SIDE, SIDE), sigma**2), clipped=clipped)

    @property
    def channel_sigmas(self) -> Array:
        return np.sqrt(self.spectrum[:, _VISIBLE].mean(axis=1))

    @property
    def sigma(self) -> float:
        """The standard deviation of white noise that looks as strong."""
        return math.sqrt(self.spectrum[:, _VISIBLE].mean())

    def scaled(self, factor: float) -> "Noise":
        return replace(self, spectrum=self.spectrum * factor**2)

    def gain_at(self, clean: Planes) -> Array:
        """The factor on the variance at each pixel of a denoised picture, clipping included."""
        seen, left = self._moments()
        return look_up(np.interp(LEVELS, seen, self.gain * left), clean).mean(axis=0)

    def unclipped(self, clean: Planes) -> Planes:
        """Averaging clipped noise lifts the shadows and dims the highlights. This puts them back."""
        if not any(self.clipped):
            return clean
        shift = np.interp(LEVELS, self._moments()[0], LEVELS) - LEVELS
        shifted = clean + look_up(shift, clean)
        return np.clip(shifted, 0 if self.clipped[0] else None, 1 if self.clipped[1] else None, out=shifted)

    def _moments(self) -> tuple[Array, Array]:
        return clipped_moments(np.sqrt(self.spectrum.mean() * self.gain), *self.clipped)
