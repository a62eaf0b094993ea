"""The PSF of a star field, read from its stars.

A star is the image of a point, so it shows the PSF directly, as beads do under a microscope. The other
estimators look for steps between flat regions. They take a star for a small, nearly sharp object, and so
find a PSF that is too narrow.

Isolated, unsaturated stars are centred, scaled and averaged. They count as stars only if they have one
shape though their brightness differs, which cells, galaxies and printed dots do not.
"""

from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.deblurring.blind.parametric import NATURAL_SIGMA
from elastica_cli.deblurring.measurements import clipping_level
from elastica_cli.model.psf_forms import mass_offset, offsets, trimmed

# Stars are looked for in the middle of the image, on no more than this many pixels each way.
_FIELD_SIDE = 1536
# On a sky, the brightest pixel is this many times as far from the median as the darkest hundredth is.
_SKEW = 10.0
# The noise counts as at least this fraction of the range of the values, since a clipped sky shows none.
_MIN_NOISE = 1e-5
# A star's peak is at least this many standard deviations of the noise over the sky.
_OVER_NOISE = 15.0
# The sky is the median of blocks of this side, in pixels.
_SKY_BLOCK = 32
# So many of the brightest stars are used, and so many are needed.
_MAX_STARS = 60
_MIN_STARS = 4
# A star's core is where it exceeds this fraction of its peak. It is low enough to join a shaken star's knots.
_CORE = 0.25
# The furthest that a core may reach from its peak, in pixels.
_MAX_CORE_REACH = 24
# A star is cut out to this many times the radius of its core, which holds the wings of a Moffat profile.
_WINGS = 4.0
# Beyond its noise, a star may differ from the average by this fraction of the norm of its core.
_MISFIT = 0.12
# Of the objects that were tried, this fraction must fit.
_MIN_FITTING = 0.5
# The brightest of those must be so many times as bright as the faintest. Cell nuclei are roughly alike in
# both shape and brightness, so the ratio must be large unless the median misfit is under `_ALIKE`.
_ALIKE = 0.04
_RATIO_IF_ALIKE = 1.5
_RATIO_IF_UNLIKE = 10.0
# Neighbours only add light, so the average is this quantile, which lies under the median.
_WITHOUT_NEIGHBOURS = 0.3
# Stars whose cores cover fewer pixels are as sharp as pixels allow. A Gaussian of σ = 1 covers 8.7.
_SHARP_AREA = 8.0
# Richardson-Lucy steps that take a sharp star's own width out of the average.
_NARROWING_STEPS = 30


class StarProfile(NamedTuple):
    """What the stars of an image have in common."""

    # It sums to 1. It is None if the stars are sharp.
    psf: Array | None
    # It blurred the stored values to this power.
    gamma: float
    # How far the median star is from the average, as a fraction of its norm.
    misfit: float


class _Star(NamedTuple):
    # The centre of mass of its core.
    row: float
    column: float
    # Of its core, in pixels.
    area: int
    radius: float


def star_profile(planes: Planes, missing: Array | None, gammas: tuple[float, ...]) -> StarProfile | None:
    """Return what the stars of an image have in common, or None if it is no star field.

    Pixels where `missing`, (rows, columns), is True are ignored. The light is the stored values to the power
    of one of the `gammas`: that under which faint and bright stars are most alike.
    """
    field = [slice(max((side - _FIELD_SIDE) // 2, 0), (side + _FIELD_SIDE) // 2) for side in planes.shape[1:]]
    planes = planes[:, *field]
    known = np.ones(planes.shape[1:], bool) if missing is None else ~missing[*field]
    if min(known.shape) < _SKY_BLOCK or not known[::4, ::4].any():
        return None
    grey = planes.mean(axis=0)
    darkest, usual = quantile(grey[::4, ::4][known[::4, ::4]], (0.01, 0.5))
    if grey.max() - usual <= _SKEW * (usual - darkest):
        return None

    saturated = planes.max(axis=0) >= clipping_level(planes, _noise_sigma(grey, known))
    unusable = grow(saturated | ~known, 1)
    profiles = []
    for gamma in gammas:
        light = grey if gamma == 1 else (np.maximum(planes, 0) ** np.float32(gamma)).mean(axis=0)
        profile = _profile(light, unusable, _noise_sigma(light, known), gamma)
        if profile is not None:
            profiles.append(profile)
    return min(profiles, key=lambda profile: profile.misfit, default=None)


def _noise_sigma(grey: Array, known: Array) -> float:
    """Return the standard deviation of the sky's noise, from the median difference between neighbours."""
    differences = np.abs(np.diff(grey[::4], axis=1))[known[::4, 1:]]
    # For Gaussian noise, that median is 0.95 standard deviations.
    sigma = float(median(differences)) / 0.95 if differences.size else 0.0
    return max(sigma, _MIN_NOISE * float(np.ptp(grey)))


def _profile(light: Array, unusable: Array, sigma: float, gamma: float) -> StarProfile | None:
    above_sky = light - _sky(light)
    stars = _brightest_stars(above_sky, unusable, sigma)
    if len(stars) < _MIN_STARS:
        return None
    core_radius = float(median([star.radius for star in stars]))
    reach = round(_WINGS * core_radius)
    cutouts = np.array([_cut_out(above_sky, star, reach) for star in stars])

    in_core = np.hypot(*offsets(cutouts.shape[1:])) <= core_radius + 1
    cores = cutouts[:, in_core]
    brightness = cores.sum(axis=1)
    misfits = _misfits(cores, sigma)
    fits = misfits < _MISFIT
    if fits.sum() < max(_MIN_STARS, _MIN_FITTING * len(stars)):
        return None
    misfit = float(median(misfits[fits]))
    brightness_ratio = brightness[fits].max() / brightness[fits].min()
    if brightness_ratio < (_RATIO_IF_ALIKE if misfit < _ALIKE else _RATIO_IF_UNLIKE):
        return None

    if median([star.area for star in stars]) < _SHARP_AREA:
        return StarProfile(None, gamma, misfit)
    return StarProfile(_psf_of(_average(cutouts[fits], brightness[fits])), gamma, misfit)


def _sky(light: Array) -> Array:
    """Return the smooth background."""
    blocks = [max(side // _SKY_BLOCK, 1) for side in light.shape]
    medians = np.empty(blocks)
    for row, strip in enumerate(np.array_split(light, blocks[0])):
        medians[row] = [median(block) for block in np.array_split(strip, blocks[1], axis=1)]
    zoom = np.divide(light.shape, blocks)
    return scipy.ndimage.zoom(medians, zoom, order=1, mode="nearest", grid_mode=True)


def _brightest_stars(above_sky: Array, unusable: Array, sigma: float) -> list[_Star]:
    """Return the brightest compact objects that lie wholly on usable pixels."""
    is_peak = (above_sky == scipy.ndimage.maximum_filter(above_sky, 5)) & (above_sky > _OVER_NOISE * sigma)
    peaks = np.argwhere(is_peak & ~unusable)
    peaks = peaks[np.argsort(-above_sky[*peaks.T], kind="stable")]

    stars = []
    is_taken = unusable.copy()
    for row, column in peaks[: 10 * _MAX_STARS]:
        top = max(row - _MAX_CORE_REACH, 0)
        left = max(column - _MAX_CORE_REACH, 0)
        window = np.s_[top : row + _MAX_CORE_REACH + 1, left : column + _MAX_CORE_REACH + 1]
        excess = above_sky[window] - _CORE * above_sky[row, column]
        regions, _ = scipy.ndimage.label(excess > 0, np.ones((3, 3)))
        core = regions == regions[row - top, column - left]

        is_cut_off = core[[0, -1]].any() or core[:, [0, -1]].any()
        if is_cut_off or is_taken[window][core].any():
            continue
        is_taken[window] |= core
        centre = np.array(scipy.ndimage.center_of_mass(excess * core))
        radius = np.hypot(*(np.argwhere(core) - centre).T).max() + 0.5
        stars.append(_Star(top + centre[0], left + centre[1], int(core.sum()), float(radius)))
        if len(stars) == _MAX_STARS:
            break
    return stars


def _cut_out(above_sky: Array, star: _Star, reach: int) -> Array:
    """Return the square of pixels within `reach` of the star, centred to a fraction of a pixel."""
    # The spline needs a margin, but not the whole image.
    top = max(round(star.row) - reach - 4, 0)
    left = max(round(star.column) - reach - 4, 0)
    side = 2 * reach + 1
    surroundings = above_sky[top : top + side + 8, left : left + side + 8]
    down, across = offsets((side, side))
    return scipy.ndimage.map_coordinates(surroundings, [down + star.row - top, across + star.column - left])


def _misfits(cores: Array, sigma: float) -> Array:
    """Return how far each row of `cores` is from a multiple of the usual one, as a fraction of its norm."""
    norms = np.linalg.norm(cores, axis=1)
    usual = median(cores / norms[:, None], axis=0)
    explained = cores @ usual / np.linalg.norm(usual)
    unexplained = norms**2 - explained**2 - cores.shape[1] * sigma**2
    return np.sqrt(np.maximum(unexplained, 0)) / norms


def _average(cutouts: Array, brightness: Array) -> Array:
    """Return the stars' common shape, as far out as it stands above its error."""
    # The brightest third has the clearest wings.
    count = max(len(cutouts) // 3, _MIN_STARS)
    brightest = np.argsort(-brightness)[:count]
    shapes = cutouts[brightest] / brightness[brightest, None, None]
    average = quantile(shapes, _WITHOUT_NEIGHBOURS, axis=0)

    # What is left at the rim is the sky's error, or the light of faint neighbours.
    distance = np.hypot(*offsets(average.shape))
    rim = average[distance > len(average) // 2]
    average -= median(rim)
    is_clear = scipy.ndimage.uniform_filter(average, 3) > rim.std()
    regions, _ = scipy.ndimage.label(is_clear & (distance <= len(average) // 2))
    return np.maximum(average, 0) * (regions == regions.flat[average.argmax()])


def _psf_of(star: Array) -> Array:
    """Return the PSF that turns a sharp star into this one.

    A star that is narrowed to a single pixel would be square, and could not lie between pixels.
    """
    psf = star
    for _ in range(_NARROWING_STEPS):
        blurred = scipy.ndimage.gaussian_filter(psf, NATURAL_SIGMA)
        psf = psf * scipy.ndimage.gaussian_filter(star / np.maximum(blurred, 1e-12), NATURAL_SIGMA)
    psf = np.maximum(scipy.ndimage.shift(psf, -mass_offset(psf)), 0)
    psf = trimmed(psf, 1e-4)
    return psf / psf.sum()
