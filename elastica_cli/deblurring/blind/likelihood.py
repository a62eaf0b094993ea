"""The marginal likelihood of a PSF, read from the image's spectrum.

Where a PSF passes nothing, the image must hold noise alone. Whatever else is there shows that the PSF is
wrong, and it is just what a deconvolution would blow up into ringing. The power is modelled as

    scene · (|K|² + error²) + noise

with the scene's power free in each cell of frequencies and along each ray (after Whittle, 1953, and
Goldstein and Fattal, 2012). Nothing is deconvolved for this measure, so ringing cannot pass for sharpness.
"""

from functools import cached_property

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.masks import grow
from elastica_cli.deblurring.crops import Crop
from elastica_cli.filters import gaussian_mean
from elastica_cli.fourier.transforms import fast_length, from_spectrum, spectrum_of, torus_symbol

# In cycles a pixel. Lower frequencies say little about a PSF, and higher ones hold little but noise.
_LOWEST = 0.012
_HIGHEST = 0.3
# Above this frequency the samples thin out, so that a wide PSF's few frequencies are not drowned.
_DENSE = 0.08
# A half turn of directions is split into this many sectors. A cell is one octave of a sector.
_SECTORS = 12
# It is also split into this many rays.
_RAYS = 60
# The fraction of each side over which the window rises.
_TAPER = 0.25
# The likelihood has a heavy tail, so that the peaks of a brick wall or a fence say little.
_TAIL = 4.0
# The least noise that is assumed, or the rounding errors of a drawing would count as evidence.
_MIN_SIGMA = 5e-4
# Real lenses and hands blunt a transfer function's zeros by about this much.
_USUAL_ERROR = 0.015
# The errors that `psf_error` tries.
_ERRORS = (0.0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.25)
# Chance alone makes one of them likelier than none by this much.
_CHANCE = 0.0015
# A crop up to this side shows no error.
_MIN_SIDE = 64


class Likelihood:
    """The periodogram of a crop's slopes, which PSFs up to half as wide as the crop are tested on.

    It is held at a sample of frequencies: `down`, `across` and their length `radius`, in cycles a pixel.
    """

    def __init__(self, crop: Crop) -> None:
        window = _window(crop.usable)
        rows, columns = window.shape
        self.shape = (fast_length(rows), fast_length(columns))
        self._window_lags = _autocorrelation(window, self.shape)

        down, across = np.meshgrid(
            np.fft.fftfreq(self.shape[0]), np.fft.rfftfreq(self.shape[1]), indexing="ij"
        )
        radius = np.hypot(down, across)
        is_drawn = np.random.default_rng(0).random(radius.shape) * radius < _DENSE
        self._sampled = np.nonzero((radius > _LOWEST) & (radius < _HIGHEST) & is_drawn)
        self.down = down[self._sampled].astype(np.float32)
        self.across = across[self._sampled].astype(np.float32)
        self.radius = radius[self._sampled].astype(np.float32)

        slopes = np.stack([np.diff(crop.grey, axis=axis)[:rows, :columns] * window for axis in (0, 1)])
        periodogram = (np.abs(_padded_spectrum(slopes, self.shape)) ** 2).sum(axis=0)
        self._power = periodogram[self._sampled] + np.float32(1e-12)
        self._noise = np.float32(max(crop.sigma, _MIN_SIGMA) ** 2 * torus_symbol(self.shape)[self._sampled])

        half_turns = np.arctan2(self.across, self.down) / np.pi
        octaves = np.log2(_HIGHEST / self.radius).astype(int).clip(max=3)
        self._rays = np.rint(half_turns * _RAYS).astype(int) % _RAYS
        self._cells = octaves * _SECTORS + np.rint(half_turns * _SECTORS).astype(int) % _SECTORS
        self._natural_fall = 1 / np.sqrt(self.radius)  # Of a natural scene's slopes, within a cell.

        self._unblurred_costs, self._scene = self._fit(np.ones_like(self._power))
        # The fraction of the frequencies that stand above the noise.
        self.signal_fraction = float((self._scene / (self._scene + self._noise)).mean())

    @cached_property
    def softness(self) -> float:
        """The ratio of the best power law. A lens or noise reduction steepens a sharp spectrum so."""
        frequency = self.radius / np.float32(_HIGHEST)
        ratios = [self.ratio_of(frequency**-power, 0) for power in (0.5, 1, 1.5, 2, 3, 4)]
        return max(0, *ratios)

    def ratio(self, psf: Array, error: float = _USUAL_ERROR) -> float:
        """Return the log-likelihood ratio of this PSF to no blur, in nats a frequency."""
        return self.ratio_of(self.passed(psf), error)

    def ratio_of(self, passed: Array, error: float = _USUAL_ERROR) -> float:
        """Return the same for a PSF whose |K|² at the sampled frequencies is `passed`."""
        costs, _ = self._fit(passed + np.float32(error**2))
        return float((self._unblurred_costs - costs).mean())

    def passed(self, psf: Array) -> Array:
        """Return |K|² at the sampled frequencies, smeared as the window smears the image's spectrum."""
        autocorrelation = _autocorrelation(psf, tuple(fast_length(2 * max(side, 8)) for side in psf.shape))
        reaches = [min(side, whole // 2) for side, whole in zip(psf.shape, self.shape, strict=True)]
        lags = np.ix_(*(np.arange(1 - reach, reach) for reach in reaches))
        torus = np.zeros(self.shape, np.float32)
        torus[lags] = autocorrelation[lags] * self._window_lags[lags]
        return np.maximum(spectrum_of(torus).real[self._sampled], 0)

    def cepstrum(self) -> Array:
        """Return, by lag, how the power oscillates about the scene's. A streak leaves a dip at its length."""
        scene = self._scene
        log_ratio = np.log((self._power + self._noise) / (scene + 2 * self._noise))
        oscillation = np.minimum(log_ratio, 1.5) - log_ratio.mean()
        spectrum = np.zeros((self.shape[0], self.shape[1] // 2 + 1), np.complex64)
        spectrum[self._sampled] = oscillation * scene / (scene + self._noise)
        return from_spectrum(spectrum, self.shape)

    def _fit(self, passed: Array) -> tuple[Array, Array]:
        """Return each frequency's negative log-likelihood, and the blurred scene's likeliest power there."""
        power = self._power
        scene = passed * self._natural_fall
        scene *= _ratio_of_sums(power, scene, self._cells)
        for _ in range(3):
            for groups in (self._cells, self._rays):
                expected = scene + self._noise
                signal = scene / expected
                weighted_power = signal * (_TAIL + 1) * power / (_TAIL * expected + power)
                scene *= _ratio_of_sums(weighted_power, signal, groups)
        expected = scene + self._noise
        costs = np.log(expected) + (_TAIL + 1) * np.log1p(power / (_TAIL * expected))
        return costs, scene


def psf_error(crop: Crop, psf: Array) -> float:
    """Return the likeliest error of the PSF's transfer function, which is 1 at frequency zero.

    It is 0 if no error shows.
    """
    if min(crop.grey.shape) <= max(2 * max(psf.shape), _MIN_SIDE):
        return 0.0
    likelihood = Likelihood(crop)
    passed = likelihood.passed(psf)
    ratios = np.array([likelihood.ratio_of(passed, max(error, 1e-4)) for error in _ERRORS])
    behind_best = ratios.max() - ratios
    if behind_best[0] < _CHANCE:
        return 0.0
    # Too small an error rings, and too large a one only softens. So of those that are level, the largest.
    level_with_best = np.flatnonzero(behind_best < 2 * _CHANCE)
    return _ERRORS[level_with_best[-1]]


def _padded_spectrum(values: Array, shape: tuple[int, ...]) -> Array:
    """Return the spectrum of (..., rows, columns), with zeros after them up to this shape."""
    *others, rows, columns = values.shape
    padded = np.zeros((*others, *shape), np.float32)
    padded[..., :rows, :columns] = values
    return spectrum_of(padded)


def _autocorrelation(plane: Array, shape: tuple[int, ...]) -> Array:
    spectrum = _padded_spectrum(plane, shape)
    return from_spectrum(spectrum, shape, spectrum.conj())


def _ratio_of_sums(numerators: Array, denominators: Array, groups: Array) -> Array:
    """Return for each entry the ratio of the two sums over its group."""
    ratios = np.bincount(groups, numerators) / (np.bincount(groups, denominators) + 1e-30)
    return ratios.astype(np.float32)[groups]


def _window(usable: Array) -> Array:
    """Return the window on a crop's differences: a row and a column smaller, and of unit energy."""
    rows, columns = usable.shape
    window = np.outer(_taper(rows - 1), _taper(columns - 1))
    if not usable.all():
        # Saturated light is no convolution, so it is faded out.
        well_inside = ~grow(~usable, 6)
        window *= gaussian_mean(well_inside, 3)[1:, 1:]
    window /= max(np.sqrt((window**2).sum()), 1e-9)
    return window


def _taper(size: int) -> Array:
    """Return a Tukey window."""
    positions = np.arange(size)
    from_border = np.minimum(positions, positions[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_border / (_TAPER * size), 1), dtype=np.float32) ** 2
