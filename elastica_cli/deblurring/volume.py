"""Deconvolution of a volume: steps towards the minimiser of ½ Σ w (Ku − f)² + ½ Σ α |∇u|², with u ≥ floor.

It is over-relaxed ADMM on a torus, with Ku, ∇u and u split off (after Almeida and Figueiredo, 2013).
The weight w is 1 / variance at the present Ku, which makes the data term Poisson's likelihood. It is 0
outside the volume and at missing voxels, so that the light there is solved for. The weight α falls where u
is steep, as in total variation, and where it is bright, as in Good's roughness (Good and Gaskins, 1971).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantiles import quantile
from elastica_cli.filters import box_mean
from elastica_cli.fourier.transforms import from_spectrum, spectrum_of
from elastica_cli.model.blur import Blur
from elastica_cli.model.differences import div, grad
from elastica_cli.noise.floor import noise_floor
from elastica_cli.noise.photons import measure_photons


class VolumeWeights(NamedTuple):
    """Fitted by `benchmarks/stacks.py --fit`. Brightness and slope count in standard deviations of noise."""

    smoothing: float = 0.12
    brightness_power: float = 0.7
    brightness_toe: float = 0.4
    slope_power: float = 0.7
    slope_toe: float = 1.0
    # The penalties on the splits of Ku, ∇u and u. The last two scale as (noise / contrast)^`penalty_power`.
    data_penalty: float = 0.064
    slope_penalty: float = 0.02
    floor_penalty: float = 0.005
    penalty_power: float = 0.32


WEIGHTS = VolumeWeights()
# ADMM converges for any over-relaxation under 2.
_RELAXATION = 1.7
# The slices of a slab.
SLAB = 64
# How far slabs and tiles reach beyond their own part, in slices, rows and columns.
_MARGINS = (12, 24, 24)
# The noise counts as at least this fraction of the contrast, since no PSF is exact.
_MIN_NOISE = 0.003


class Light(NamedTuple):
    """The levels of a whole volume, in the units of its values."""

    # The noise has the variance `sigma`² + `gain` · max(value − `dim`, 0).
    sigma: float
    gain: float
    dim: float
    background: float
    # The standard deviation of the values.
    contrast: float
    # The least value of a result.
    floor: float
    # This value is saturated, and so only a lower bound.
    clipped: float = np.inf


def deconvolve(
    observed: Array,
    psf: Array,
    light: Light,
    voxel: Sequence[float],
    strength: float,
    steps: int,
    stepped: Callable[[], None] = lambda: None,
    weights: VolumeWeights = WEIGHTS,
) -> Array:
    """Return u from f, which is `observed`. Both are float32 (slices, rows, columns).

    f is NaN where nothing was measured. `voxel` is the spacing along each axis, in any unit. `strength`
    multiplies the smoothing, and `stepped` is called after each of the `steps`.
    """
    admm = _ADMM(observed, psf, light, voxel, strength, weights)
    for _ in range(steps):
        admm.step()
        stepped()
    return np.maximum(admm.u[admm.blur.frame] * light.sigma + light.background, light.floor)


class _ADMM:
    """The iteration's state, on the canvas. Values count from the background, in units of the noise's σ.

    Each split has its variable, and its sum: that plus its multiplier. The first is the second's proximal
    point. The variables are v for Ku, z for ∇u, and `bounded` for u.
    """

    def __init__(
        self,
        observed: Array,
        psf: Array,
        levels: Light,
        voxel: Sequence[float],
        strength: float,
        weights: VolumeWeights,
    ) -> None:
        self.blur = Blur(psf, observed.shape)
        self.weights = weights
        self.known = np.isfinite(observed)
        self.f = np.where(self.known, (observed - levels.background) / levels.sigma, 0)
        self.saturated = np.nonzero(observed == levels.clipped)
        self.bounds = self.f[self.saturated]
        self.dim = (levels.dim - levels.background) / levels.sigma
        self.floor = (levels.floor - levels.background) / levels.sigma
        self.gain = levels.gain / levels.sigma
        # In the order of `grad`, which puts the columns first.
        self.inverse_spacing = [min(voxel) / side for side in reversed(voxel)]

        usual_variance = float(self._variance(self.f).mean())
        noise_over_contrast = min(levels.sigma * usual_variance**0.5 / levels.contrast, 1)
        scale = strength * noise_over_contrast**weights.penalty_power
        self.data_penalty = weights.data_penalty / usual_variance
        # These two are relative to the data's.
        self.slope_penalty = scale * weights.slope_penalty / weights.data_penalty
        self.floor_penalty = scale * weights.floor_penalty / weights.data_penalty
        self.smoothing = strength * weights.smoothing / (self.slope_penalty * self.data_penalty)
        power = self.blur.power
        self.inverse = np.float32(1 / (power + self.slope_penalty * self._roughness() + self.floor_penalty))

        self.v = self.blur.extend(self.f[None])[0]
        self.spectrum = spectrum_of(self.v, self.blur.adjoint_transfer + self.floor_penalty, axes=3)
        self.spectrum *= self.inverse
        self.u = from_spectrum(self.spectrum, self.blur.canvas_shape)
        self.z = self._slopes()
        self.bounded = self.u.copy()
        self.v_sum = self.v.copy()
        self.z_sums = [slope.copy() for slope in self.z]
        self.bounded_sum = self.u.copy()

    def step(self) -> None:
        """Update the three splits, and then u."""
        variance = self._update_data()
        self._update_bound()
        flux = self._update_slopes(variance)

        pull = self.floor_penalty * (2 * self.bounded - self.bounded_sum) - self.slope_penalty * flux
        self.spectrum = spectrum_of(2 * self.v - self.v_sum, self.blur.adjoint_transfer, axes=3)
        self.spectrum += spectrum_of(pull, axes=3)
        self.spectrum *= self.inverse
        self.u = from_spectrum(self.spectrum, self.blur.canvas_shape)

    def _update_data(self) -> Array:
        """Pull v towards the known values of f. Return the variance of the noise at the present Ku."""
        blurred = from_spectrum(self.spectrum, self.blur.canvas_shape, self.blur.transfer)
        variance = self._variance(blurred)
        self.v_sum += _RELAXATION * (blurred - self.v)
        self.v[...] = self.v_sum
        inside = self.v[self.blur.frame]
        self.f[self.saturated] = np.maximum(inside[self.saturated], self.bounds)
        inside += self.known * (self.f - inside) / (1 + self.data_penalty * variance[self.blur.frame])
        return variance

    def _update_bound(self) -> None:
        self.bounded_sum += _RELAXATION * (self.u - self.bounded)
        np.maximum(self.bounded_sum, self.floor, out=self.bounded)

    def _update_slopes(self, variance: Array) -> Array:
        """Shrink z by the present α. Return the divergence of 2z less its sum."""
        weights = self.weights
        slopes = self._slopes()
        steepness = sum(slope**2 for slope in slopes) / variance + weights.slope_toe**2
        brightness = np.maximum(self.u, 0) / np.sqrt(variance) + weights.brightness_toe
        # This is proportional to 1 / α.
        freedom = variance * brightness**weights.brightness_power * steepness ** (weights.slope_power / 2)
        kept = freedom / (freedom + self.smoothing)

        reflections = []
        for slope, z, z_sum, factor in zip(slopes, self.z, self.z_sums, self.inverse_spacing, strict=True):
            z_sum += _RELAXATION * (slope - z)
            np.multiply(z_sum, kept, out=z)
            reflections.append(factor * (2 * z - z_sum))
        return div(*reflections)

    def _variance(self, blurred: Array) -> Array:
        return 1 + self.gain * np.maximum(blurred - self.dim, 0)

    def _slopes(self) -> list[Array]:
        differences = grad(self.u, True, 3)
        return [factor * along for factor, along in zip(self.inverse_spacing, differences, strict=True)]

    def _roughness(self) -> Array:
        """Return the spectrum of −div ∇ on the canvas."""
        slices, rows, columns = self.blur.canvas_shape
        frequencies = np.ix_(np.fft.fftfreq(slices), np.fft.fftfreq(rows), np.fft.rfftfreq(columns))
        roughness = np.zeros(())
        for factor, frequency in zip(self.inverse_spacing, reversed(frequencies), strict=True):
            roughness = roughness + (2 * factor * np.sin(np.pi * frequency)) ** 2
        return roughness


class Part(NamedTuple):
    """A stretch of one axis, and the weight in the result of each position in it."""

    span: slice
    weight: Array


def overlapping(shape: Sequence[int], tile: int) -> list[list[Part]]:
    """Split each axis of a volume into parts that fade into each other, so that their weights sum to 1.

    `tile` is the side of a part in rows and columns. With a `tile` of 0, each axis is one part.
    """
    sides = (SLAB, tile, tile) if tile else shape
    return [_split_axis(*axis) for axis in zip(shape, sides, _MARGINS, strict=True)]


def _split_axis(length: int, side: int, margin: int) -> list[Part]:
    count = max(math.ceil((length - 2 * margin) / side), 1)
    cuts = [length * index // count for index in range(count + 1)]
    positions = np.arange(length, dtype=np.float32)
    # A part's border is its worst, so only the inner half of a margin counts.
    fades = [np.clip((positions + 0.5 - cut) / margin + 0.5, 0, 1) for cut in cuts[1:-1]]
    rises: list[Array] = [np.ones_like(positions), *fades, np.zeros_like(positions)]

    parts = []
    for index, (start, stop) in enumerate(pairwise(cuts)):
        span = slice(max(start - margin, 0), min(stop + margin, length))
        weight = rises[index] - rises[index + 1]
        parts.append(Part(span, weight[span]))
    return parts


def in_slabs(
    read: Callable[[slice], Array], solve: Callable[[Array], Array], parts: list[list[Part]]
) -> Iterator[Array]:
    """Yield the solved slices in order, while holding only one slab.

    `read` gives a range of slices, `solve` treats one tile of them, and `parts` come from `overlapping`.
    """
    slabs, row_parts, column_parts = parts
    # A slice is finished when the next slab no longer reaches it.
    ends = [slab.span.start for slab in slabs[1:]] + [slabs[-1].span.stop]
    unfinished: list[Array] = []
    for slab, end in zip(slabs, ends, strict=True):
        observed = read(slab.span)
        total = np.zeros_like(observed)
        for rows, columns in product(row_parts, column_parts):
            window = np.s_[:, rows.span, columns.span]
            solved = solve(observed[window])
            total[window] += solved * slab.weight[:, None, None] * np.outer(rows.weight, columns.weight)
        for plane, earlier in zip(total, unfinished, strict=False):
            plane += earlier

        finished = end - slab.span.start
        yield from total[:finished]
        unfinished = list(total[finished:].copy())


def measure_light(slices: Array, zero: float, noise: str, sigma: float | None, clipped: float) -> Light:
    """Measure a volume's levels on some of its `slices`, which are NaN where nothing was measured.

    `zero` is the value of no light, and `clipped` the saturated one. `noise` is "gaussian", "poisson" or
    "auto". A given `sigma` replaces the measured one.
    """
    missing = ~np.isfinite(slices)
    values = np.zeros(1) if missing.all() else slices[~missing]
    contrast = max(float(values.std()), 1e-9)
    slices = np.where(missing, values.mean(), slices)

    photons = None
    if noise != "gaussian":
        photons = measure_photons(slices, missing | (slices == clipped), zero)
    if photons and (photons.evident or noise == "poisson"):
        sigma = photons.sigma if sigma is None else sigma
        gain = photons.gain * (sigma / photons.sigma) ** 2
        dim = photons.dim
    else:
        if sigma is None:  # On the slices as one tall image, since each misses other voxels.
            sigma = noise_floor(np.concatenate(slices)[None], np.concatenate(missing))
        gain = 0.0
        dim = 0.0
    sigma = max(sigma, _MIN_NOISE * contrast)

    background = float(quantile(box_mean(slices, 2), 0.01))
    # Values that lie further below zero than noise would take them are no amounts of light.
    is_light = background > zero - sigma
    floor = zero + 1e-6 * abs(zero) if is_light else -np.inf  # With room for rounding.
    return Light(sigma, gain, dim, background, contrast, floor, clipped)
