"""Whether two frames of a stack show much the same scene, with noise that is as strong but independent."""

from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.core.quantiles import median
from elastica_cli.noise.blocks import RING, TINY
from elastica_cli.noise.features import coefficients, spread_corners
from elastica_cli.noise.windows import SHRINK, shrunk

# Frames match if their thumbnails have at least this correlation. It is empirical, as is the next.
_LEAST_CORRELATION = 0.5
# They must also differ by less than this factor in the standard deviation of their noise.
_MOST_NOISE_RATIO = 1.4
# A thumbnail keeps 1 / SHRINK⁴ of white noise's variance. Correlated noise may leave this many times more.
_CORRELATED_NOISE_SLACK = 16
# The number of 8×8 blocks that are sampled from a frame.
_BLOCKS = 400
# The DCT coefficients in which noise outweighs most scenes.
_FINE = RING.ravel() >= 5


class FrameStatistics(NamedTuple):
    """A summary of one frame's brightness, for comparing it with its neighbours."""

    # (1, rows / 16, columns / 16)
    thumbnail: Array
    # (blocks, 64): the DCT of a sample of blocks, at the same positions in every frame.
    spectra: Array
    # The mean power of the fine frequencies in the median block, which is near the noise's variance.
    variance: float

    @classmethod
    def of(cls, planes: Planes) -> "FrameStatistics":
        """Summarise a frame of (channels, rows, columns)."""
        grey = planes.mean(axis=0)
        blocks = np.lib.stride_tricks.sliding_window_view(grey, (SIDE, SIDE))
        rows, columns = spread_corners(grey.shape, _BLOCKS).T
        spectra = coefficients(blocks[rows, columns])
        powers = (spectra[:, _FINE] ** 2).mean(axis=1)
        variance = float(median(powers[powers > 0])) if powers.any() else 0.0
        return cls(shrunk(shrunk(grey[None])), spectra, variance)

    def matches(self, other: "FrameStatistics") -> bool:
        """Whether the two frames look alike, and are about as noisy."""
        quieter, noisier = sorted((self, other), key=lambda frame: frame.variance)
        most_ratio = _MOST_NOISE_RATIO**2
        # More light brings more photon noise, which one noise level function covers.
        if noisier.thumbnail.mean() - quieter.thumbnail.mean() > np.sqrt(quieter.variance) / 4:
            most_ratio = _MOST_NOISE_RATIO**4
        if noisier.variance > most_ratio * quieter.variance:
            return False
        scene_allowance = (1 - _LEAST_CORRELATION) * (self.thumbnail.var() + other.thumbnail.var())
        # Frames that show only noise match too.
        noise_allowance = _CORRELATED_NOISE_SLACK * noisier.variance / SHRINK**4
        return bool(np.var(self.thumbnail - other.thumbnail) <= scene_allowance + noise_allowance)

    def noise_correlation(self, other: "FrameStatistics") -> float:
        """The correlation of the two frames' fine frequencies, in the calmer half of the blocks."""
        spectra = np.stack([self.spectra, other.spectra])
        coarse = spectra[:, :, ~_FINE][:, :, 1:]
        detail = (coarse**2).sum(axis=(0, 2))
        # Constant blocks, such as clipped ones, show no noise.
        calmest_first = np.argsort(detail)[np.count_nonzero(detail == 0) :]
        calm = calmest_first[: len(calmest_first) // 2]
        first, second = spectra[:, calm][:, :, _FINE]
        return float(2 * np.sum(first * second) / (np.sum(first**2 + second**2) + TINY))
