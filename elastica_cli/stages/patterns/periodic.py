"""Peaks in the spectrum: waves of interference, and a printer's screen.

Interference has one strength and one phase all over the frame. A screen's dots swell and shrink with the
tone, and a scene's own pattern covers only a part, or bends with the perspective.
"""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes

_WINDOW, _LEAST_SIDE, _NEIGHBOURHOOD = 512, 64, 8
# The chance that a picture whose spectrum is smooth shows a peak.
_FALSE_ALARMS = 1e-6
# A peak whose amplitude is under this share of the picture's deviation does not show.
_FAINT = 0.02
_MOST_PEAKS, _CELLS = 24, 4
# Frequencies this near are the same, in cycles a pixel.
_SAME = 0.005
# A wave may differ between the cells by this share of its amplitude, beyond the error of the measurement. It must
# be this many times that error, or else anything would pass for steady.
_STEADY, _CLEAR = 0.15, 2.5
# The deviation of a notch, as a share of the screen's own frequency.
_NOTCH = 0.22


class Wave(NamedTuple):
    frequency: Array  # In cycles a pixel, down and across.
    amplitudes: Array  # Complex, for each channel.

    def subtract(self, corner: tuple[int, int], *, out: Planes) -> None:
        """From a part of the picture whose first pixel is at `corner`."""
        down, across = (
            np.exp(2j * np.pi * f * np.arange(first, first + n))
            for f, first, n in zip(self.frequency, corner, out.shape[1:], strict=True)
        )
        for plane, amplitude in zip(out, self.amplitudes, strict=True):
            rows = amplitude * down
            wave = np.array([rows.real, -rows.imag], "f4").T @ np.array([across.real, across.imag], "f4")
            # Black and white stay, so that salt and pepper can still be found.
            np.subtract(plane, wave, out=plane, where=(plane != 0) & (plane != 1))


def spectral_peaks(planes: Planes) -> Array:
    """(peaks, 2) frequencies in cycles a pixel, the strongest first, from a window in the middle."""
    if min(planes.shape[1:]) < _LEAST_SIDE:
        return np.empty((0, 2))
    sides = [min(n, _WINDOW) // (2 * _NEIGHBOURHOOD) * 2 * _NEIGHBOURHOOD for n in planes.shape[1:]]
    window = planes[
        :, *(slice((n - own) // 2, (n + own) // 2) for n, own in zip(planes.shape[1:], sides, strict=True))
    ].mean(axis=0)
    taper = np.outer(*(np.hanning(n).astype(np.float32) for n in sides))
    power = np.abs(np.fft.rfft2((window - window.mean()) * taper)) ** 2
    cells = (
        power[:, :-1]
        .reshape(-1, _NEIGHBOURHOOD, sides[1] // 2 // _NEIGHBOURHOOD, _NEIGHBOURHOOD)
        .swapaxes(1, 2)
    )
    usual = np.sort(cells.reshape(*cells.shape[:2], -1))[..., _NEIGHBOURHOOD**2 // 2] / math.log(2)
    usual = np.pad(np.kron(usual, np.ones((_NEIGHBOURHOOD,) * 2, np.float32)), [(0, 0), (0, 1)], "edge")
    # A periodogram is exponentially distributed about its smooth mean.
    rows, columns = np.nonzero(
        power > math.log(power.size / _FALSE_ALARMS) * usual + (_FAINT * window.std() * taper.sum() / 2) ** 2
    )
    found = np.column_stack([np.fft.fftfreq(sides[0])[rows], columns / sides[1]])[
        np.argsort(-power[rows, columns])
    ]
    # The scene's own shading swamps the lowest frequencies.
    found, peaks = found[np.abs(found * sides).max(axis=1) >= _NEIGHBOURHOOD], list[Array]()
    while len(found) and len(peaks) < _MOST_PEAKS:
        peaks.append(found[0])
        found = found[
            (np.minimum(np.abs(found - found[0]), np.abs(found + found[0])) * sides).max(axis=1) > 3
        ]
    return np.reshape(peaks, (-1, 2))


def steady_wave(planes: Planes, frequency: Array) -> Wave | None:
    """The wave near this frequency, if every part of the picture shows the same one."""
    # Each look at more of the picture makes the frequency exact enough for the next.
    side, wave = _WINDOW // 2, None
    while wave is None or side < max(planes.shape[1:]):
        side *= 2
        part = planes[:, *(slice(max(n - side, 0) // 2, (n + side) // 2) for n in planes.shape[1:])]
        grey = part.mean(axis=0)
        for reach in (1, 1 / 8):
            frequency = _sharpest(grey, frequency, reach)
        cells = _amplitudes(grey, frequency[:1], frequency[1:], _CELLS)[:, 0, :, 0]
        # What the scene and the noise put into a cell shows at the frequencies beside the wave's.
        beside = [f + np.array([-2, 2]) * _CELLS / n for f, n in zip(frequency, grey.shape, strict=True)]
        errors = (
            np.sqrt(np.mean(np.abs(_amplitudes(grey, beside[0], beside[1], _CELLS)) ** 2, axis=(1, 3)))
            + 1e-12
        )
        amplitude = np.average(cells, weights=1 / (errors**2 + np.median(errors) ** 2))
        misfit = np.abs(cells - amplitude) ** 2 / (
            errors**2 + np.median(errors) ** 2 + abs(_STEADY * amplitude) ** 2
        )
        if misfit.mean() > 1 or abs(amplitude) < _CLEAR * np.median(errors):
            return None
        wave = Wave(frequency, np.array([amplitude]))
    weights = 1 / (errors**2 + np.median(errors) ** 2)
    own = [
        np.average(_amplitudes(plane, frequency[:1], frequency[1:], _CELLS)[:, 0, :, 0], weights=weights)
        for plane in planes
    ]
    return Wave(frequency, np.array(own))


def _sharpest(grey: Array, frequency: Array, reach: float) -> Array:
    """The frequency of the greatest amplitude, within `reach` cycles over the picture."""
    offsets = np.linspace(-reach, reach, 17)
    down, across = (f + offsets / n for f, n in zip(frequency, grey.shape, strict=True))
    cells = _amplitudes(grey, down, across, _CELLS)
    best = np.unravel_index(np.abs(cells.sum(axis=(0, 2))).argmax(), (len(offsets),) * 2)
    return np.array([down[best[0]], across[best[1]]])


def _amplitudes(plane: Array, down: Array, across: Array, cells: int) -> Array:
    """(cells, down, cells, across): each cell's complex amplitude at each frequency, under a Hann window."""

    def probes(frequencies: Array, side: int) -> Array:
        places = np.arange(side)
        shares = (places + 0.5) / side * (cells + 1) - np.arange(cells)[:, None]
        windows = np.sin(np.pi / 2 * np.clip(shares, 0, 2)) ** 2
        waves = np.exp(-2j * np.pi * np.outer(frequencies, places))
        return (
            (windows[:, None] / windows.sum(axis=1)[:, None, None] * waves)
            .reshape(-1, side)
            .astype(np.complex64)
        )

    rows, columns = probes(down, plane.shape[0]), probes(across, plane.shape[1])
    centred = plane - plane.mean()
    summed = np.ascontiguousarray(rows.real) @ centred + 1j * (np.ascontiguousarray(rows.imag) @ centred)
    return 2 * (summed @ columns.T).reshape(cells, len(down), cells, len(across))


def form_a_lattice(peaks: Array) -> bool:
    """Whether two are alike and at right angles, or some add up to another. Waves have no such harmonics."""
    signed = np.vstack([peaks, -peaks])[:, None]
    turned, pairs = signed[..., ::-1] * (1, -1), (signed + signed[:, 0]).reshape(-1, 1, 2)
    triples = (2 * signed + signed[:, 0])[
        ~np.eye(len(signed), k=len(peaks), dtype=bool) & ~np.eye(len(signed), k=-len(peaks), dtype=bool)
    ]
    misses = (np.vstack([turned, pairs, triples[:, None]]) - peaks + 0.5) % 1 - 0.5
    return bool((np.abs(misses).max(axis=2, initial=0) < _SAME).any())


def on_pixel_grid(peaks: Array) -> Array:
    """True for what repeats every 8×8 pixels: the traces of JPEG, of a mosaic, or of an ordered dither."""
    return np.abs(8 * peaks - np.rint(8 * peaks)).max(axis=1) < 8 * _SAME


def descreened(planes: Planes, peaks: Array) -> Planes:
    """With wide notches at a screen's peaks, and without what is finer than the screen could print."""
    from scipy import fft

    own = float(np.hypot(*peaks[0]))
    margin = min(math.ceil(4 / own), min(planes.shape[1:]) - 1)
    shape = [fft.next_fast_len(n + 2 * margin, real=True) for n in planes.shape[1:]]
    down, across = fft.fftfreq(shape[0]).astype("f4")[:, None], fft.rfftfreq(shape[1]).astype("f4")
    gain = np.exp(-((np.hypot(down, across) / (0.8 * own)) ** 4))
    for f, g in np.vstack([peaks, -peaks]).tolist():
        # Lower peaks are moiré, where a wide notch would take the picture with it.
        width = _NOTCH * own * min(math.hypot(f, g) / own, 1) ** 3
        gain *= 1 - np.exp(-((down - f) ** 2) / (2 * width**2)) * np.exp(
            -((across - g) ** 2) / (2 * width**2)
        )
    gain /= gain[0, 0]
    margins = [(margin, side - n - margin) for side, n in zip(shape, planes.shape[1:], strict=True)]
    inside = [slice(margin, margin + n) for n in planes.shape[1:]]
    return np.stack(
        [
            fft.irfft2(fft.rfft2(np.pad(plane, margins, "symmetric")) * gain, shape)[*inside]
            for plane in planes
        ]
    )
