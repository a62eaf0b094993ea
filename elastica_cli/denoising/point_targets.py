"""Points of light, which a filter of patches takes for noise: stars, and radar's targets amid speckle."""

from functools import reduce

import numpy as np

from elastica_cli.core.arrays import Array, Planes, copy_into
from elastica_cli.core.quantiles import median
from elastica_cli.filters import box_mean
from elastica_cli.noise.description import Noise
from elastica_cli.noise.level_function import LevelFunction, relative_deviation
from elastica_cli.noise.windows import windows_at

# The thresholds in this module are empirical.

# The profile of a small star, which is the matched filter that finds one.
_STAR = np.array([[0.1, 0.3, 0.1], [0.3, 1, 0.3], [0.1, 0.3, 0.1]], np.float32)
# A star stands so many standard deviations above the result: at its centre, around it, and in both together.
_CENTRE_SCORE = 3.0
_SKIRT_SCORE = 1.0
_WHOLE_SCORE = 5.0
# The noise's level is looked up at pixels this far apart.
_LEVEL_STEP = 4

# The clutter around a pixel is measured in four boxes of this reach, in pixels.
_BOX_REACH = 3
# They lie this many pixels above it, below it, and to each side.
_BOX_DISTANCE = 6
# A target is at least this many times as bright as the clutter.
_LEAST_RATIO = 4.0
# Its cube root also stands this many standard deviations above that of the clutter.
_TARGET_SCORE = 5.0
# Speckle is strong if its logarithm has a standard deviation above this.
_STRONG_SPECKLE = 0.6
# In strong speckle, the logarithm is held to at most this many standard deviations under the clutter's.
_DEEPEST_PIT = 1.0


def with_stars(denoised: Planes, noisy: Planes, noise: Noise, *, out: Planes | None = None) -> Planes:
    """Put back the bright points that denoising has removed, and that noise could not have made.

    The images are (channels, rows, columns), after the variance-stabilising transform.
    """
    to_brightness = noise.colours[0].astype(np.float32)
    removed = np.einsum("c,cij->ij", to_brightness, noisy) - np.einsum("c,cij->ij", to_brightness, denoised)
    gain = noise.gain_at(denoised[:, ::_LEVEL_STEP, ::_LEVEL_STEP], _LEVEL_STEP)
    sigmas = noise.channel_sigmas[0] * np.sqrt(np.maximum(gain, 0.5 * noise.gain.mean()))

    candidates = np.flatnonzero(removed > float(_CENTRE_SCORE * sigmas.min()))
    rows, columns = np.divmod(candidates, removed.shape[1])
    local_sigmas = sigmas[rows // _LEVEL_STEP, columns // _LEVEL_STEP, None, None]
    scores = windows_at(removed, rows, columns, 1) / local_sigmas

    # Of each star's 3×3 pixels, those that lost more than one standard deviation get their values back.
    star, window_row, window_column = np.nonzero(_are_stars(scores)[:, None, None] & (scores > 1))
    rows = np.clip(rows[star] + window_row - 1, 0, removed.shape[0] - 1)
    columns = np.clip(columns[star] + window_column - 1, 0, removed.shape[1] - 1)
    out = copy_into(out, denoised)
    out[:, rows, columns] = noisy[:, rows, columns]
    return out


def _are_stars(scores: Array) -> Array:
    """Whether each of (windows, 3, 3), in standard deviations of the noise, shows a star at its centre."""
    centre = scores[:, 1, 1]
    whole = np.einsum("nij,ij->n", scores, _STAR)
    variance = np.sum(_STAR**2)
    has_skirt = whole - centre > _SKIRT_SCORE * np.sqrt(variance - 1)
    return (centre > _CENTRE_SCORE) & (whole > _WHOLE_SCORE * np.sqrt(variance)) & has_skirt


def set_targets_aside(planes: Planes, nlf: LevelFunction, log_sigma: float) -> tuple[Planes, Array]:
    """Replace the point targets in a speckled image by the clutter around them.

    `log_sigma` is the standard deviation of the speckle's logarithm. Returns the new (channels, rows,
    columns), and a mask of that shape which is True at the targets.
    """
    logs = nlf.curve(planes)
    clutter = _clutter_means(logs)
    # The cube root of a gamma variable is nearly Gaussian (Wilson and Hilferty, 1931).
    relative = relative_deviation(log_sigma)
    rare_excess = 3 * np.log1p(_TARGET_SCORE * relative / 3 - relative**2 / 9) + relative**2 / 2
    # The brightest of the four boxes keeps the edge of a bright field from passing for targets.
    targets = logs - reduce(np.maximum, clutter) > max(rare_excess, np.log(_LEAST_RATIO))
    if log_sigma > _STRONG_SPECKLE:
        # The logarithm of such speckle has deep pits, which would pass for detail.
        floor = reduce(np.minimum, clutter) - _DEEPEST_PIT * log_sigma
        planes = np.maximum(planes, nlf.uncurve(floor))
    planes = planes.copy()
    planes[targets] = nlf.uncurve(median([means[targets] for means in clutter], axis=0))
    return planes, targets


def _clutter_means(logs: Planes) -> list[Planes]:
    """The means of the boxes above, below, left of and right of each pixel."""
    rows, columns = logs.shape[1:]
    margin = (_BOX_DISTANCE, _BOX_DISTANCE)
    means = np.pad(box_mean(logs, _BOX_REACH), [(0, 0), margin, margin], "reflect")
    corners = _BOX_DISTANCE * np.array([(0, 1), (2, 1), (1, 0), (1, 2)])
    return [means[:, top : top + rows, left : left + columns] for top, left in corners]
