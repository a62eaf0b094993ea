"""Peaks in the spectrum: waves of interference, and a printer's screen.

Interference has one strength and one phase all over the frame. A screen's dots swell and shrink with the
tone, and a pattern in the scene covers only a part of the frame, or bends with the perspective.
"""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.fourier.transforms import fast_margins, filtered
from elastica_cli.noise.windows import SHRINK, shrunk

# Peaks are sought in a central square of this many pixels a side, which bounds the cost.
WINDOW = 512
# A smaller image has too coarse a spectrum.
_LEAST_SIDE = 64
# A peak is compared with the spectrum up to this many bins away.
_NEIGHBOURHOOD = 8
# A peak spreads over this many bins on each side, under the taper.
_PEAK_REACH = 2
# The scene's shading swamps frequencies of fewer cycles than this in the window.
_FEWEST_CYCLES = 5
_MOST_PEAKS = 24
# The chance that an image whose spectrum is smooth shows a peak.
_FALSE_PEAKS = 0.1
# The chance that it shows a wave.
_FALSE_WAVES = 1e-6
# The root of a peak's summed power, over the wave's amplitude and the sum of the taper: π² / 16.
_PEAK_GAIN = 0.62
# A wave is measured in this many overlapping cells along each side.
_CELLS = 4
# The cells overlap, which makes the variance of their mean this many times that of independent ones.
_CELL_OVERLAP = 1.56
# A wave may differ between the cells by this fraction of its amplitude, beyond the error of the measurement.
_STEADY = 0.15
# The greatest mean χ² of the cells at which a wave counts as steady. It is empirical, as are those beside it.
_MOST_MISFIT = 1.6
# The standard deviation of a notch, as a fraction of the screen's frequency.
_NOTCH = 0.22
# Descreening also removes what is finer than this fraction of the screen's frequency.
_SCREEN_CUTOFF = 0.8


class Wave(NamedTuple):
    """A plane wave: the real part of amplitude · exp(2πi frequency · (row, column))."""

    # In cycles a pixel, down and across.
    frequency: Array
    # Complex, one for each channel.
    amplitudes: Array

    @property
    def laplacian_gain(self) -> float:
        """The factor by which the discrete Laplacian scales it."""
        return float(_laplacian_gain(self.frequency))

    def brightness(self, corner: tuple[int, int], shape: tuple[int, ...]) -> Array:
        """The mean of its channels, in a part of the image of this shape whose first pixel is at `corner`."""
        return self._plane(self.amplitudes.mean(), corner, shape)

    def subtract(self, corner: tuple[int, int], *, out: Planes) -> None:
        """Subtract the wave in place from a part of the image, whose first pixel is at `corner`."""
        for plane, amplitude in zip(out, self.amplitudes, strict=True):
            # Black and white stay, so that salt and pepper can still be found.
            unclipped = (plane != 0) & (plane != 1)
            np.subtract(plane, self._plane(amplitude, corner, plane.shape), out=plane, where=unclipped)

    def _plane(self, amplitude: complex, corner: tuple[int, int], shape: tuple[int, ...]) -> Array:
        top, left = corner
        rows, columns = shape
        down = amplitude * np.exp(2j * np.pi * self.frequency[0] * np.arange(top, top + rows))
        across = np.exp(2j * np.pi * self.frequency[1] * np.arange(left, left + columns))
        row_terms = np.array([down.real, -down.imag], np.float32)
        column_terms = np.array([across.real, across.imag], np.float32)
        return row_terms.T @ column_terms


class WeightedLaplacian(NamedTuple):
    """div(w ∇u) of an image's brightness u, with a weight w that is low where the scene is busy.

    The Laplacian flattens a scene's spectrum, and the weight lets the calm areas show a faint wave.
    """

    values: Array
    # The response of `values` to a wave, apart from its frequency. It is zero where the image is clipped.
    response: Array
    # The standard deviation of the brightness.
    image_std: float

    @classmethod
    def of(cls, planes: Planes, side: int) -> "WeightedLaplacian":
        """That of the central square of (channels, rows, columns), at most `side` pixels a side."""
        planes = planes[:, *central_window(planes, side)]
        grey = planes.mean(axis=0)
        down = np.diff(grey, axis=0, append=grey[-1:])
        across = np.diff(grey, axis=1, append=grey[:, -1:])

        activity = shrunk((down**2 + across**2)[None])[0]
        calm = np.float32(quantile(activity[::2, ::2], 0.25) + 0.01 * activity.mean() + 1e-30)
        weights = repeated((calm / (activity + calm)) ** 2, SHRINK, grey.shape)

        down *= weights
        across *= weights
        divergence = down + across
        divergence[1:] -= down[:-1]
        divergence[:, 1:] -= across[:, :-1]
        unclipped = ((planes != 0) & (planes != 1)).mean(axis=0, dtype=np.float32)
        return cls(divergence, weights * unclipped, float(grey[::3, ::3].std()))


def central_window(planes: Planes, side: int) -> Window:
    """The central square of (channels, rows, columns), at most `side` pixels a side."""
    rows, columns = (slice(max(length - side, 0) // 2, (length + side) // 2) for length in planes.shape[1:])
    return rows, columns


def repeated(plane: Array, times: int, shape: tuple[int, ...]) -> Array:
    """Each value as a square of `times` pixels a side, cropped to `shape`."""
    return plane.repeat(times, axis=1).repeat(times, axis=0)[: shape[0], : shape[1]]


def _laplacian_gain(frequencies: Array) -> Array:
    """The factor by which the discrete Laplacian scales waves of these (..., 2) frequencies."""
    return -4 * np.sum(np.sin(np.pi * frequencies) ** 2, axis=-1)


def spectral_peaks(laplacian: WeightedLaplacian) -> tuple[Array, Array]:
    """The spectrum's peaks, the strongest first: (peaks, 2) frequencies in cycles a pixel, and amplitudes."""
    shape = np.array(laplacian.values.shape)
    if min(shape) < _LEAST_SIDE:
        return np.empty((0, 2)), np.empty(0)
    taper = np.outer(*(np.hanning(length).astype(np.float32) ** 0.5 for length in shape))
    power = np.abs(np.fft.rfft2(laplacian.values * taper)) ** 2
    # A periodogram is exponentially distributed about its smooth mean, which is the median over log 2.
    least_ratio = math.log(power.size / _FALSE_PEAKS) / math.log(2)

    frequencies = []
    heights = []
    for candidate in _candidate_bins(power, shape, least_ratio):
        around = _neighbourhood(power, shape, candidate)
        # Stripes and long edges make ridges, which are no peaks.
        ridges = median([around[_NEIGHBOURHOOD], around[:, _NEIGHBOURHOOD]], axis=1)
        background = max(median(around), *ridges)
        near = slice(_NEIGHBOURHOOD - _PEAK_REACH, _NEIGHBOURHOOD + _PEAK_REACH + 1)
        peak = around[near, near]
        if peak[_PEAK_REACH, _PEAK_REACH] == peak.max() and peak.max() > least_ratio * background:
            marginals = np.array([peak.sum(axis=1), peak.sum(axis=0)])
            centroid = marginals @ np.arange(-_PEAK_REACH, _PEAK_REACH + 1) / peak.sum()
            frequencies.append((candidate + centroid) / shape)
            heights.append(math.sqrt(peak.sum()))

    peaks = np.reshape(frequencies, (-1, 2))
    sensitivity = _PEAK_GAIN * np.vdot(taper, laplacian.response) + 1e-30
    amplitudes = np.array(heights) / -_laplacian_gain(peaks) / sensitivity
    strongest = np.argsort(-amplitudes)[:_MOST_PEAKS]
    return peaks[strongest], amplitudes[strongest]


def _candidate_bins(power: Array, shape: Array, least_ratio: float) -> list[Array]:
    """The strongest bins of a half spectrum that stand out from a rough background, and lie well apart."""
    coarse_logs = shrunk(shrunk(np.log(power[None] + 1e-30)))[0]
    background = repeated(np.exp(coarse_logs), SHRINK**2, power.shape)
    bins = np.argwhere(power > least_ratio * background)
    bins = bins[np.argsort(-power[*bins.T])]
    bins[:, 0] = _signed(bins[:, 0], shape[0])
    bins = bins[np.abs(bins).max(axis=1) >= _FEWEST_CYCLES]

    candidates: list[Array] = []
    while len(bins) and len(candidates) < 2 * _MOST_PEAKS:
        strongest = bins[0]
        candidates.append(strongest)
        to_peak = np.abs(_signed(bins - strongest, shape)).max(axis=1)
        to_mirror_image = np.abs(_signed(bins + strongest, shape)).max(axis=1)
        bins = bins[np.minimum(to_peak, to_mirror_image) > _PEAK_REACH + 1]
    return candidates


def _signed(bins: Array, length: Array) -> Array:
    """Bins of a spectrum of this length, wrapped to lie around zero."""
    return (bins + length // 2) % length - length // 2


def _neighbourhood(power: Array, shape: Array, centre: Array) -> Array:
    """The square around one bin of a half spectrum, which continues by symmetry."""
    offsets = np.arange(-_NEIGHBOURHOOD, _NEIGHBOURHOOD + 1)
    rows = centre[0] + offsets[:, None]
    columns = (centre[1] + offsets) % shape[1]
    sign = np.where(columns > shape[1] // 2, -1, 1)
    return power[sign * rows % shape[0], sign * columns % shape[1]]


def steady_wave(planes: Planes, laplacian: WeightedLaplacian, frequency: Array) -> Wave | None:
    """The wave near this frequency, if every part of the image shows the same one."""
    # Each look at more of the image makes the frequency exact enough for the next.
    while True:
        frequency = _refined_frequency(laplacian.values, frequency)
        fit = _fit_wave(laplacian, frequency)
        if not fit.is_steady:
            return None
        if laplacian.values.shape == planes.shape[1:]:
            return _measure_channels(planes, frequency, fit.amplitude)
        laplacian = WeightedLaplacian.of(planes, 3 * max(laplacian.values.shape))


def _refined_frequency(plane: Array, frequency: Array) -> Array:
    """The frequency within half a bin at which the spectrum is highest, on ever finer grids."""
    for reach in (1 / 2, 1 / 16):
        down, across = _frequencies_around(frequency, np.linspace(-reach, reach, 17), plane.shape)
        heights = np.abs(_cell_amplitudes(plane, down, across).sum(axis=(0, 2)))
        row, column = np.unravel_index(heights.argmax(), heights.shape)
        frequency = np.array([down[row], across[column]])
    return frequency


def _frequencies_around(frequency: Array, bins: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The frequencies down and across that lie so many `bins` from a given one."""
    return frequency[0] + bins / shape[0], frequency[1] + bins / shape[1]


def _measure_channels(planes: Planes, frequency: Array, guess: complex) -> Wave:
    """A wave sways the weights, so each channel's amplitude is measured on what a first guess leaves."""
    corrections = []
    for plane in planes:
        remainder = plane[None].copy()
        Wave(frequency, np.array([guess])).subtract((0, 0), out=remainder)
        laplacian = WeightedLaplacian.of(remainder, max(remainder.shape))
        corrections.append(_fit_wave(laplacian, frequency).amplitude)
    return Wave(frequency, guess + np.array(corrections))


class _Fit(NamedTuple):
    amplitude: complex
    # The wave is significant, and passes a χ² test of being the same in all cells.
    is_steady: bool


def _fit_wave(laplacian: WeightedLaplacian, frequency: Array) -> _Fit:
    """Fit one complex amplitude to all cells, by weighted least squares."""
    down, across = _frequencies_around(frequency, np.array([-2, 0, 2]) * _CELLS, laplacian.values.shape)
    by_cell = _cell_amplitudes(laplacian.values, down, across).swapaxes(1, 2).reshape(_CELLS**2, 9)
    by_cell = by_cell / _laplacian_gain(frequency)
    measured = by_cell[:, 4]
    # What the scene and the noise put into a cell shows at the eight frequencies around the wave's.
    variances = np.mean(np.abs(np.delete(by_cell, 4, axis=1)) ** 2, axis=1)
    variances = variances + 0.3 * median(variances) + 1e-30

    response = _cell_amplitudes(laplacian.response, np.zeros(1), np.zeros(1)).real.ravel() / 2
    precision = response**2 / variances
    amplitude = np.sum(response * measured / variances) / (precision.sum() + 1e-30)

    allowed = variances + np.abs(_STEADY * amplitude * response) ** 2
    misfit = np.mean(np.abs(measured - amplitude * response) ** 2 / allowed)
    # Without a wave, the squared amplitude over its variance is exponentially distributed.
    evidence = abs(amplitude) ** 2 * _CELLS**2 * median(precision) / _CELL_OVERLAP
    is_significant = evidence > math.log(laplacian.values.size / _FALSE_WAVES)
    return _Fit(amplitude, bool(misfit < _MOST_MISFIT and is_significant))


def _cell_amplitudes(plane: Array, down: Array, across: Array) -> Array:
    """Each cell's complex amplitude at each frequency, as (cells, down, cells, across)."""
    rows = _cell_probes(down, plane.shape[0])
    columns = _cell_probes(across, plane.shape[1])
    # Two real products spare a complex copy of the plane.
    summed = np.ascontiguousarray(rows.real) @ plane + 1j * (np.ascontiguousarray(rows.imag) @ plane)
    return 2 * (summed @ columns.T).reshape(_CELLS, len(down), _CELLS, len(across))


def _cell_probes(frequencies: Array, length: int) -> Array:
    """(cells · frequencies, length): complex waves under Hann windows that overlap by half and sum to one."""
    pixels = np.arange(length)
    half_windows = (pixels + 0.5) / length * (_CELLS + 1) - np.arange(_CELLS)[:, None]
    windows = np.sin(np.pi / 2 * np.clip(half_windows, 0, 2)) ** 2
    waves = np.exp(-2j * np.pi * np.outer(frequencies, pixels))
    probes = windows[:, None] / windows.sum(axis=1)[:, None, None] * waves
    return probes.reshape(-1, length).astype(np.complex64)


def in_lattice(peak: Array, others: Array, tolerance: float) -> bool:
    """Whether a peak is a harmonic of `others`, or has some among them, or has a twin at a right angle.

    A wave of interference has no such relatives. All are frequencies in cycles a pixel.
    """
    others = np.vstack([others, -others])
    everything = np.vstack([others, peak, -peak])
    relatives = [_at_right_angle(others)]
    for multiple in (1, 2):
        relatives.append((others[:, None] + multiple * everything).reshape(-1, 2))
    aliased_distances = np.abs((np.vstack(relatives) - peak + 0.5) % 1 - 0.5)
    return bool((aliased_distances.max(axis=1) < tolerance).any())


def is_screen(peaks: Array) -> bool:
    """Whether the first of (peaks, 2) frequencies has a twin at a right angle, to within 5%."""
    twin = _at_right_angle(peaks[0])
    distances = np.hypot(*(np.vstack([peaks, -peaks]) - twin).T)
    return bool(distances.min() < 0.05 * np.hypot(*twin))


def _at_right_angle(frequencies: Array) -> Array:
    return frequencies[..., ::-1] * (1, -1)


def descreened(planes: Planes, peaks: Array) -> Planes:
    """Remove a printer's screen, whose (peaks, 2) frequencies are given, from (channels, rows, columns)."""
    _, rows, columns = planes.shape
    period = 1 / float(np.hypot(*peaks[0]))
    margin = min(math.ceil(4 * period), rows - 1, columns - 1)
    margins = fast_margins((rows, columns), margin)
    shape = rows + sum(margins[0]), columns + sum(margins[1])
    down = np.fft.fftfreq(shape[0]).astype(np.float32)[:, None]
    across = np.fft.rfftfreq(shape[1]).astype(np.float32)
    gain = _descreening_gain(down, across, peaks)

    inside = np.s_[margin : margin + rows, margin : margin + columns]
    return np.stack([filtered(np.pad(plane, margins, "symmetric"), gain)[inside] for plane in planes])


def _descreening_gain(down: Array, across: Array, peaks: Array) -> Array:
    """A filter with wide notches at the peaks, which also removes what is too fine for the screen."""
    screen_frequency = float(np.hypot(*peaks[0]))
    relative_frequency = np.hypot(down, across) / (_SCREEN_CUTOFF * screen_frequency)
    gain = np.exp(-(relative_frequency**4)) if is_screen(peaks) else np.ones_like(relative_frequency)
    for peak_down, peak_across in np.vstack([peaks, -peaks]).tolist():
        # Lower peaks are moiré, where a wide notch would take the image with it.
        narrowing = min(math.hypot(peak_down, peak_across) / screen_frequency, 1) ** 3
        spread = 2 * (_NOTCH * screen_frequency * narrowing) ** 2
        gain *= 1 - np.exp(-((down - peak_down) ** 2) / spread) * np.exp(
            -((across - peak_across) ** 2) / spread
        )
    return gain / gain[0, 0]
