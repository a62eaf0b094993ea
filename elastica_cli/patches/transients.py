"""Putting back faint events of a single frame, which a filter across frames averages away.

A spark that is fainter than the noise in a patch does not keep that patch from matching those of other
frames. But it stands out in what the filter removed, once that is smoothed at the spark's size.
"""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.masks import dilated
from elastica_cli.core.quantiles import median
from elastica_cli.filters import gaussian_mean

# Events are sought with Gaussians of these standard deviations, in pixels. Larger ones spoil the match.
_SCALES = (1.2, 2.4)
# What was removed begins to count at the first of these standard deviations, and counts fully at the second.
# Noise passes the first at one pixel in 700.
_SCORES = (3.2, 4.0)
# What is put back is smoothed at this fraction of the scale. That takes most of its noise and little light.
_SMOOTHING = 0.5
# The standard deviation of a Gaussian over its median absolute value.
_SIGMA_PER_MEDIAN = 1.48


def with_transients(filtered: Array, noisy: Array, variance: Array, gain: Array) -> Array:
    """Add to `filtered` the small spots that it lacks, and that noise could not have made.

    Both are (channels, frames, rows, columns). `variance` is that of the noise in each channel, and `gain`
    the factor on it, as (frames, rows, columns). `filtered` is changed in place, and returned.
    """
    relative_sigma = np.sqrt(np.maximum(gain, 1e-4))
    for result, observed, channel_variance in zip(filtered, noisy, variance, strict=True):
        for scale in _SCALES:
            removed = observed - result
            smoothed = np.abs(gaussian_mean(removed, scale)) / relative_sigma
            # Smoothing leaves this much of white noise. Of correlated noise it leaves more.
            if_white = np.sqrt(channel_variance / (4 * np.pi * scale**2))
            sigma = max(if_white, _SIGMA_PER_MEDIAN * median(smoothed[:, ::3, ::3]))
            least, full = sigma * np.array(_SCORES, np.float32)
            for frame in np.flatnonzero(smoothed.max(axis=(1, 2)) > least):
                certainty = np.clip((smoothed[frame] - least) / (full - least + 1e-30), 0, 1)
                # An event is wider than the peak by which it shows.
                extent = gaussian_mean(dilated(certainty, round(1.5 * scale)), scale / 2)
                result[frame] += extent * gaussian_mean(removed[frame], _SMOOTHING * scale)
    return filtered
