"""Point sources, such as lamps and stars: so bright that their blur drowns the image around them.

A linear deconvolution rings around them, since their streaks are saturated and since the smallest error
in the PSF is multiplied by their brightness. So they are recovered by Richardson-Lucy steps, which never
make negative light. Their blur is subtracted, the rest is deblurred, and they are added back.

In a photograph only tall, narrow peaks are treated so. In a star field, everything that stands out of the
sky is, since there the faintest ring shows once the image is stretched.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.contrast import contrast_of
from elastica_cli.core.masks import grow
from elastica_cli.core.quantiles import quantile
from elastica_cli.core.tiles import Tile, cover
from elastica_cli.deblurring.blind.shapes import extent
from elastica_cli.deblurring.measurements import Measurements
from elastica_cli.filters import box_mean
from elastica_cli.jit import threads
from elastica_cli.model.blur import Blur

# Whatever is this many times as bright as white is a point source: a lamp.
_LAMP_OVER_WHITE = 1.5
# So is a star. It rises over its background by this many times what the brightest tenth of the image
# rises over the median,
_STAR_OVER_USUAL = 10.0
# and by at least this many standard deviations of the noise.
_STAR_OVER_NOISE = 15.0
# A first deconvolution is smooth, so in it a star need only show this fraction of that rise.
_HINT_FRACTION = 0.5
# The middle of a source must rise this many times as far as its rim, and as its blurred self.
_PEAK_RATIO = 3.0
# The Richardson-Lucy steps that even the noisiest source gets.
_MIN_STEPS = 5
# The fraction of a source's blur that may be wrong.
_GLARE_ERROR = 0.15
# This many standard deviations are added to all values, so that dark pixels do not freeze.
_LIFT = 2.0
# The thresholds are read from about this many pixels.
_SAMPLED_PIXELS = 40_000

# In a star field, the sky is what is wider than this many times the PSF.
_SKY_WIDTH = 3
# A peak is sharpened from this signal-to-noise ratio on,
_MIN_SIGNAL_TO_NOISE = 5.0
# and gets this many more steps for each unit of that ratio.
_STEPS_PER_SIGNAL_TO_NOISE = 0.7
# Between these multiples of the noise, sharpened light passes from the rest of the image to the stars.
# A sudden change would draw contours into nebulae.
_FAINT_STAR = 6.0
_BRIGHT_STAR = 30.0


class Brightness(NamedTuple):
    """What counts as a point source in one image."""

    # The value from which anything does.
    lamp: float
    # The image's median.
    median: float
    # The rise over the background from which a star does. Infinite if nothing in the image rises so far.
    star: float
    # The image shows stars on a sky.
    is_star_field: bool = False

    @classmethod
    def of(cls, planes: Planes, sigma: float) -> "Brightness":
        """Read the thresholds from an image whose noise has the standard deviation `sigma`."""
        stride = max(1, math.isqrt(planes[0].size // _SAMPLED_PIXELS))
        sample = planes[:, ::stride, ::stride].max(axis=0)
        median, bright = quantile(sample, (0.5, 0.9)).tolist()
        maximum = float(planes.max())
        rise = max(_STAR_OVER_USUAL * (bright - median), _STAR_OVER_NOISE * sigma, 0.01 * (maximum - median))
        has_stars = maximum > median + _PEAK_RATIO * rise
        return cls(_LAMP_OVER_WHITE * max(maximum, 1), median, rise if has_stars else math.inf)

    def in_star_field(self, sigma: float) -> "Brightness":
        """Return the thresholds for a star field, which depend on the noise alone."""
        return self._replace(star=_BRIGHT_STAR * sigma, is_star_field=True)

    def dim_contrast(self, planes: Planes, ignore: Array | None) -> float:
        """Return the image's contrast without its stars, and without the pixels where `ignore` is True."""
        if math.isfinite(self.star):
            planes = np.minimum(planes, self.median + self.star)
        return contrast_of(planes, ignore)


def separate_highlights(
    measured: Measurements, estimate: Planes, psf: Array, sigma: float, thresholds: Brightness, steps: int
) -> tuple[Planes, Measurements] | None:
    """Return the sharp point sources and the measurements without their blur, or None if there are none.

    `estimate` is a first deconvolution, of the measurements' shape, which hints at where they are.
    `sigma` is the standard deviation of the noise, and `steps` the most Richardson-Lucy steps.
    """
    if _has_negative_lobes(psf):
        return None
    if thresholds.is_star_field:
        return _separate_stars(measured, psf, sigma, steps)
    if math.isinf(thresholds.star) and estimate.max() <= thresholds.lamp:
        return None

    reach = max(psf.shape)
    background = _background(measured.planes, reach)
    hint_level = np.minimum(background + _HINT_FRACTION * thresholds.star, thresholds.lamp)
    hints = np.asarray((estimate > hint_level).any(axis=0))
    if not hints.any():
        return None

    # Later steps would break a noisy surface into points, so their number follows the signal-to-noise ratio.
    signal_to_noise = float(((measured.planes - background) * np.sqrt(measured.precision)).max()) / sigma
    local_steps = np.full(hints.shape, min(steps, _MIN_STEPS + round(signal_to_noise)))
    near_hints = grow(hints, reach // 2)
    ceiling = np.minimum(background + thresholds.star, thresholds.lamp)
    sharp = np.minimum(estimate, ceiling)
    lift = _LIFT * sigma - min(float(measured.planes.min()), 0)
    _sharpen_in_place(sharp, near_hints, measured, psf, lift, local_steps)

    # A bright surface, a cell or a galaxy passes the ceiling here and there, and would be left with holes.
    # So only what is joined to a tall peak counts.
    rise = np.maximum(np.abs(ceiling - background), measured.planes - background)
    peaks = (sharp > background + _PEAK_RATIO * rise).any(axis=0) & near_hints
    if not peaks.any():
        return None
    above_ceiling = sharp > ceiling
    joined = scipy.ndimage.binary_propagation(peaks, mask=above_ceiling.any(axis=0) & near_hints)
    sources = np.where(joined & above_ceiling, sharp - background, np.float32(0))
    return sources, _without_glare(measured, sources, background, psf, sigma)


def _separate_stars(
    measured: Measurements, psf: Array, sigma: float, steps: int
) -> tuple[Planes, Measurements] | None:
    """Do for a star field what `separate_highlights` does for a photograph.

    The sky is subtracted first. Richardson-Lucy's light cannot fall under zero, and so no ring can fall
    under the sky.
    """
    width = round(extent(psf)) | 1
    sky_width = _SKY_WIDTH * width
    sky = box_mean(_background(measured.planes, sky_width), sky_width // 4)
    above_sky = np.maximum(measured.planes - sky, np.float32(-_LIFT * sigma))

    # Later steps would break a noisy nebula into false stars, so each place stops by its own peaks' height.
    smoothed = box_mean(above_sky, 1)
    peaks = scipy.ndimage.white_tophat(smoothed, (1, width, width)).max(axis=0) * np.sqrt(measured.precision)
    signal_to_noise = box_mean(scipy.ndimage.maximum_filter(peaks, width), width // 2) / sigma
    near_stars = signal_to_noise > _MIN_SIGNAL_TO_NOISE
    if not near_stars.any():
        return None
    local_steps = np.minimum(_MIN_STEPS + _STEPS_PER_SIGNAL_TO_NOISE * signal_to_noise, steps)

    sharp = np.zeros_like(above_sky)
    lift = 1.5 * _LIFT * sigma
    _sharpen_in_place(sharp, near_stars, measured._replace(planes=above_sky), psf, lift, local_steps)
    fraction = np.clip((sharp / np.float32(sigma) - _FAINT_STAR) / (_BRIGHT_STAR - _FAINT_STAR), 0, 1)
    stars = sharp * fraction * near_stars
    return stars, _without_glare(measured, stars, sky, psf, sigma)


def richardson_lucy(observed: Planes, clipped: Array, validity: Array, psf: Array, steps: Array) -> Planes:
    """Deconvolve `observed` by the method of Richardson (1972) and Lucy (1974).

    The steps have Nesterov's momentum on the logarithm. Where `clipped` is True, a value counts only while
    the blurred estimate is below it. Both arrays and the result are (channels, rows, columns). `validity`,
    which is 0 at missing pixels, and each pixel's number of `steps` are (rows, columns).
    """
    blur = Blur(psf, observed.shape[1:])
    tiny = np.float32(1e-4 * observed.max())
    # The floor slows the pixels outside the frame, which few observations hold.
    coverage = np.maximum(blur.adjoint(validity[None]), 0.3)
    least_shortfall = np.where(clipped, np.float32(0), np.float32(-1))
    steps = blur.extend(steps[None])

    u = blur.extend(np.maximum(observed, tiny))
    extrapolated = u
    for step in range(math.ceil(steps.max())):
        blurred = np.maximum(blur.apply(extrapolated), tiny)
        shortfall = validity * np.maximum(observed / blurred - 1, least_shortfall)
        factor = np.maximum(1 + blur.adjoint(shortfall) / coverage, 0.1)
        previous = u
        u = np.where(step < steps, np.maximum(extrapolated * factor, tiny), previous)
        momentum = np.float32(step / (step + 3))
        extrapolated = u * np.clip(u / previous, 0.5, 2) ** momentum
    return u[:, *blur.frame]


def _has_negative_lobes(psf: Array) -> bool:
    """Richardson-Lucy cannot use such a PSF."""
    return bool(psf.min() < -0.01 * psf.max())


def _sharpen_in_place(
    sharp: Planes, wanted: Array, measured: Measurements, psf: Array, lift: float, steps: Array
) -> None:
    """Overwrite `sharp` with Richardson-Lucy's result, on tiles that cover the `wanted` pixels.

    `lift` is added before, and taken away after.
    """

    def solve(tile: Tile) -> None:
        window = tile.window
        lifted = measured.planes[:, *window] + np.float32(lift)
        solved = richardson_lucy(
            lifted, measured.clipped[:, *window], measured.validity[window], psf, steps[window]
        )
        sharp[:, *tile.core] = solved[:, *tile.inner] - np.float32(lift)

    threads.parallel_map(solve, cover(wanted.shape, 0, max(psf.shape), wanted))


def _without_glare(
    measured: Measurements, sources: Planes, background: Planes, psf: Array, sigma: float
) -> Measurements:
    """Subtract the blur of the sources, and trust the pixels less where it was bright."""
    blur = Blur(psf, sources.shape[1:])
    glare = np.maximum(blur.apply(blur.embed(sources)), 0)
    error_over_noise = np.float32(_GLARE_ERROR / sigma) * glare.max(axis=0)
    validity = 1 / (1 + measured.precision * error_over_noise**2)
    # Where little is valid, the background is a calmer first guess than the difference.
    rest = background + np.sqrt(validity) * (measured.planes - glare - background)
    return measured._replace(planes=rest, validity=measured.validity * validity)


def _background(planes: Planes, side: int) -> Planes:
    """Return the image without the bright things that are narrower than `side` pixels."""
    smoothed = box_mean(planes, 2)
    return scipy.ndimage.grey_opening(smoothed, (1, side | 1, side | 1))
