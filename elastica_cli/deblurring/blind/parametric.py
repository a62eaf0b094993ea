"""The likeliest Gaussian, disc and straight streak, each from a scan of its whole range."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.deblurring.blind.likelihood import Likelihood
from elastica_cli.model.psf import named

# The standard deviation of a sharp photograph's own edges, in pixels, which is not blur.
NATURAL_SIGMA = 0.7
# The smallest Gaussian, disc and streak that can be seen, in pixels.
_MIN_SIGMA = 0.55
_MIN_RADIUS = 1.5
_MIN_LENGTH = 3.0
# The ratios of neighbouring sizes in a scan. A disc has zeros, which a coarse scan would miss.
_SIGMA_STEP = 1.2
_RADIUS_STEP = 1.06
# So many of the best discs are refined.
_PEAKS = 2
# A rim is what is left when some of a smaller disc, of this relative radius, is taken away.
_INNER_RADIUS = 0.8
# The amounts that are taken away. A negative one dims the rim.
_RIMS = (0.0, -0.5, 0.5, 1.0)
# A disc with a rim must be likelier by this many nats a frequency.
_RIM_COST = 0.001
# So many dips of the cepstrum are tried as streaks.
_DIPS = 8


class _Disc(NamedTuple):
    radius: float
    rim: float = 0.0


def likeliest_gaussian(likelihood: Likelihood, max_sigma: float) -> Array:
    """Return the likeliest Gaussian PSF.

    `max_sigma` bounds the standard deviation of the image's edges, which the spectrum tells only loosely.
    """

    def ratio(sigma: float) -> float:
        return likelihood.ratio_of(np.exp(-((2 * math.pi * sigma * likelihood.radius) ** 2)), 1e-4)

    coarse = max(_sizes(min(max_sigma / 3, 1), max_sigma, _SIGMA_STEP), key=ratio)
    fine = max(_around(coarse, _SIGMA_STEP), key=ratio)
    variance = max(min(fine, max_sigma) ** 2 - NATURAL_SIGMA**2, _MIN_SIGMA**2)
    return named(f"gaussian:{math.sqrt(variance):.2f}")


def likeliest_disc(likelihood: Likelihood, widest: int) -> Array:
    """Return the likeliest disc of up to `widest` pixels across.

    Spherical aberration brightens a disc's rim, or dims it. The best radii are tried with such rims.
    """

    def ratio(disc: _Disc) -> float:
        return likelihood.ratio_of(_disc_transfer(disc, likelihood.radius) ** 2)

    def ratio_less_cost(disc: _Disc) -> float:
        return ratio(disc) - (_RIM_COST if disc.rim else 0)

    radii = _sizes(_MIN_RADIUS, max(widest / 2, _MIN_RADIUS), _RADIUS_STEP)
    ratios = np.array([ratio(_Disc(radius)) for radius in radii])
    is_peak = ratios == scipy.ndimage.maximum_filter1d(ratios, 3)
    peaks = [radii[index] for index in np.argsort(-ratios) if is_peak[index]]

    with_rims = []
    for radius, rim in itertools.product(peaks[:_PEAKS], _RIMS):
        # Discs with the same second moment have nearly the same first zero.
        with_rims.append(_Disc(radius / math.sqrt(1 + rim * (1 - _INNER_RADIUS**2)), rim))

    refined = []
    for leader in sorted(with_rims, key=ratio, reverse=True)[:_PEAKS]:
        refined += [_Disc(radius, leader.rim) for radius in _around(leader.radius, _RADIUS_STEP)]
    return _disc_psf(max(refined, key=ratio_less_cost))


def _disc_transfer(disc: _Disc, frequencies: Array) -> Array:
    def plain(phases: Array) -> Array:
        return 2 * scipy.special.j1(phases) / phases

    phases = 2 * math.pi * disc.radius * frequencies
    if not disc.rim:
        return plain(phases)
    inner_phases = (_INNER_RADIUS * phases.astype(np.float64)).astype(np.float32)
    return (1 + disc.rim) * plain(phases) - disc.rim * plain(inner_phases)


def _disc_psf(disc: _Disc) -> Array:
    outer = named(f"disk:{disc.radius:.2f}")
    inner = named(f"disk:{disc.radius * _INNER_RADIUS:.2f}")
    inner = np.pad(inner, (len(outer) - len(inner)) // 2)
    return np.maximum((1 + disc.rim) * outer - disc.rim * inner, 0)


def likeliest_streak(likelihood: Likelihood, widest: int, stripe_normal: Array | None = None) -> Array:
    """Return the likeliest straight streak of up to `widest` pixels.

    The cepstrum scans all lengths and angles at once, and its deepest dips are refined. If all edges run one
    way, the streak must follow their `stripe_normal`, a unit vector (down, across).
    """

    def ratio(streak: tuple[float, ...]) -> float:
        down, across = streak
        return likelihood.ratio_of(np.sinc(down * likelihood.down + across * likelihood.across) ** 2)

    best = max(_cepstral_dips(likelihood, widest, stripe_normal), key=ratio)
    for step in (0.7, 0.35, 0.15):
        choices = [(value, value - step, value + step) for value in best]
        best = max(itertools.product(*choices), key=ratio)

    down, across = best
    length = max(math.hypot(down, across), 1)
    degrees = math.degrees(math.atan2(-down, across))
    return named(f"motion:{length:.2f},{degrees:.2f}")


def _cepstral_dips(likelihood: Likelihood, widest: int, normal: Array | None) -> list[tuple[float, ...]]:
    """Return the lags (down, across) of the cepstrum's deepest local minima."""
    down, across = np.mgrid[-widest : widest + 1, : widest + 1]
    cepstrum = likelihood.cepstrum().take(down[:, 0], 0, mode="wrap").take(across[0], 1, mode="wrap")
    length = np.hypot(down, across)
    is_barred = (length < _MIN_LENGTH) | (length > widest)
    if normal is not None:  # A streak along stripes would explain them, and leave their blur as it is.
        is_barred |= np.abs(down * normal[1] - across * normal[0]) > 1
    is_slope = cepstrum > scipy.ndimage.minimum_filter(cepstrum, 3)
    deepest = np.lexsort([cepstrum.ravel(), is_slope.ravel(), is_barred.ravel()])[:_DIPS]
    return list(zip(down.flat[deepest].tolist(), across.flat[deepest].tolist(), strict=True))


def _sizes(smallest: float, largest: float, factor: float) -> list[float]:
    """Return a geometric series from `smallest` to just past `largest`."""
    count = int(math.log(largest / smallest, factor)) + 2
    return [smallest * factor**step for step in range(count)]


def _around(size: float, factor: float) -> list[float]:
    """Return finer steps around one of `_sizes`."""
    return [size * factor ** (step / 5) for step in range(-3, 4)]
