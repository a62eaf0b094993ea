"""Whether a pattern was laid over the scene, or is a part of it.

A sensor's pattern runs unchanged across the scene's objects: over their edges, and through their light and
dark parts. A blind, a fence or a shadow does not. Where there are no objects, the two cannot be told apart.
"""

from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.denoising.patterns.periodic import Wave, WeightedLaplacian, repeated
from elastica_cli.filters import box_mean
from elastica_cli.noise.windows import SHRINK, shrunk

# The thresholds in this module lie between what real photographs give with simulated patterns, and with
# simulated blinds, fences and shadows. benchmarks/patterns.py measures the result.

# A pattern whose standard deviation is under this fraction of the image's usual range does not show.
_INVISIBLE = 0.003
# Text is busy on its lines, and a fence between its bars. Noise correlates with detail by less than this.
_MOST_CORRELATION = 0.1
# An edge stands out from a pattern if its contrast is this many times the pattern's standard deviation.
_LEAST_EDGE_CONTRAST = 1.2
# That contrast is between squares this many pixels apart.
_EDGE_SPAN = 5
# The scene's edges are measured at this quantile of it.
_EDGE_QUANTILE = 0.99
# That quantile of a Gaussian's absolute value is 2.6 standard deviations. A sample's may be a fifth more.
_EDGE_QUANTILE_OF_NOISE = 3.1
# The amplitude of slats or their shadow is in proportion to the brightness's distance from that of the slats.
# So it changes by at least its own size from black to white. That of interference changes by less than this.
_MOST_TONE_DEPENDENCE = 0.7


@dataclass(frozen=True, eq=False)
class Removal:
    """The (rows, columns) brightness of a part of an image, before and after a pattern was subtracted."""

    before: Array
    after: Array
    # False in the areas where clipping has cut off the pattern or the noise.
    unclipped: Array

    @classmethod
    def of(cls, before: Planes, after: Planes) -> "Removal":
        """From two images of (channels, rows, columns)."""
        clipped = ((before == 0) | (before == 1)).mean(axis=0, keepdims=True, dtype=np.float32)
        fractions = shrunk(shrunk(clipped))[0]
        # Salt and pepper is everywhere, so each block is compared with the others.
        unclipped = fractions <= 2 * quantile(fractions, 0.25) + 0.005
        return cls(before.mean(axis=0), after.mean(axis=0), repeated(unclipped, SHRINK**2, before.shape[1:]))

    @property
    def pattern(self) -> Array:
        """What was subtracted."""
        return self.before - self.after

    def is_visible(self) -> bool:
        """Whether the pattern is strong enough to show."""
        usual_range = np.ptp(quantile(self.before[::3, ::3], [0.1, 0.9]))
        return bool(self.pattern.std() > _INVISIBLE * usual_range)

    def is_calmer(self) -> bool:
        """Whether removing all of the pattern leaves less detail than removing half, as it does if added."""
        halfway, after = self._detail(np.array([(self.before + self.after) / 2, self.after]))
        return bool(after.mean(dtype=float) < halfway.mean(dtype=float))

    def detail_follows_pattern(self) -> bool:
        """Whether the scene is busier on the pattern's crests than in its troughs, or the other way."""
        detail = self._detail(self.after[None])[0]
        pattern = self.pattern[1:-1, 1:-1][self.unclipped[1:-1, 1:-1]]
        covariance = np.mean((detail - detail.mean()) * pattern)
        return bool(abs(covariance) > _MOST_CORRELATION * detail.std() * pattern.std())

    def crosses_edges(self, normal: Array) -> bool:
        """Whether the pattern's crests run across edges of the scene that stand out from it.

        `normal` is a (down, across) vector at a right angle to the crests. The contrast is a second
        difference along them, so that shading has none, and nor has the rest of a blind or a curtain.
        """
        down, across = np.rint(_EDGE_SPAN * normal[::-1] * (1, -1) / np.hypot(*normal)).astype(int)
        rows, columns = np.subtract(self.after.shape, 2 * _EDGE_SPAN)

        def shifted(steps: int) -> Array:
            top = _EDGE_SPAN + steps * down
            left = _EDGE_SPAN + steps * across
            return self.after[None, top : top + rows, left : left + columns]

        contrast = np.abs(shrunk(shifted(0) - (shifted(-1) + shifted(1)) / 2))
        # A mixed difference has twice the noise's standard deviation, which is 1.48 times its median.
        sigma = 1.48 * median(np.abs(np.diff(np.diff(self.after, axis=0)[::2])[:, ::2])) / 2
        from_noise = _EDGE_QUANTILE_OF_NOISE * np.sqrt(1.5) * sigma / SHRINK
        edge_power = quantile(contrast, _EDGE_QUANTILE) ** 2 - from_noise**2
        return bool(edge_power > _LEAST_EDGE_CONTRAST**2 * self.pattern.var())

    def depends_on_tone(self, wave: Wave, corner: tuple[int, int]) -> bool:
        """Whether a wave that was subtracted is stronger in the light or in the dark parts of the scene.

        If so, what is left correlates with the wave times the brightness. `corner` is this part's position.
        """
        carrier = wave.brightness(corner, self.after.shape)
        left = WeightedLaplacian.of(self.after[None], max(self.after.shape))
        weights = left.response * self.unclipped
        tone = repeated(box_mean(shrunk(self.after[None])[0], 1), SHRINK, self.after.shape)
        tone -= np.sum(weights * tone) / (weights.sum() + 1e-30)
        modulated = tone * carrier * self.unclipped
        measured = np.sum(left.values * modulated)
        if_proportional = wave.laplacian_gain * np.sum(weights * modulated**2)
        return bool(abs(measured) > _MOST_TONE_DEPENDENCE * abs(if_proportional))

    def _detail(self, images: Array) -> Array:
        """How busy each of (images, rows, columns) is at its inner, unclipped pixels, from 0 to 1.

        It is Geman and McClure's loss of the gradient, to which an edge costs the same at any height.
        """
        down = np.diff(images[:, :, 1:-1], axis=1) ** 2
        across = np.diff(images[:, 1:-1]) ** 2
        squares = down[:, 1:] + down[:, :-1] + across[:, :, 1:] + across[:, :, :-1]
        squares = squares[:, self.unclipped[1:-1, 1:-1]]
        return squares / (squares + median(squares[:, ::7]) + 1e-12)
