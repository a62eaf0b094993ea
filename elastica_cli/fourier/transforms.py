"""Real FFTs over an array's last axes. Spectra are laid out as by `numpy.fft.rfftn`.

A `gain` multiplies the spectrum of each plane or volume. It must be the spectrum of a real filter.
"""

import math
from functools import cache

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.fourier.planes import ROWS_AT_ONCE, transform_planes
from elastica_cli.fourier.stockham import radices_of
from elastica_cli.jit import threads


@cache
def fast_length(least: int) -> int:
    """Return the first length from `least` on that has no prime factor over 5."""
    length = least
    while math.prod(radices_of(length)) != length:
        length += 1
    return length


def fast_margins(shape: tuple[int, ...], least: int) -> list[tuple[int, int]]:
    """Return margins that pad a shape to fast lengths: `least` in front, and as much or more behind."""
    return [(least, fast_length(side + 2 * least) - side - least) for side in shape]


def spectrum_of(values: Array, gain: Array | None = None, axes: int = 2) -> Array:
    """Return the spectrum over the last `axes` axes."""
    shape = values.shape[-axes:]
    if _suits_kernels(values, shape):
        spectrum = np.empty((*values.shape[:-1], shape[-1] // 2 + 1), np.complex64)
        return _by_kernels(values, spectrum, shape, gain)
    from scipy import fft  # It is slow to import, and most runs never come here.

    spectrum = fft.rfftn(values, shape, workers=threads.count())
    return spectrum if gain is None else np.multiply(spectrum, gain, out=spectrum)


def from_spectrum(spectrum: Array, shape: tuple[int, ...], gain: Array | None = None) -> Array:
    """Return the real array whose last axes have this shape, and this spectrum."""
    if _suits_kernels(spectrum, shape):
        return _by_kernels(spectrum, np.empty((*spectrum.shape[:-2], *shape), np.float32), shape, gain)
    from scipy import fft

    # In two calls the first can overwrite the product, which is a third quicker than `irfftn`.
    product = spectrum.copy() if gain is None else spectrum * gain
    lines = fft.ifftn(product, axes=range(-len(shape), -1), overwrite_x=True, workers=threads.count())
    return fft.irfft(lines, shape[-1], workers=threads.count())


def filtered(values: Array, gain: Array) -> Array:
    """Return the values convolved on a torus, which has as many axes as `gain`."""
    shape = values.shape[-gain.ndim :]
    if _suits_kernels(values, shape):
        return _by_kernels(values, np.empty(values.shape, np.float32), shape, gain)
    return from_spectrum(spectrum_of(values, axes=gain.ndim), shape, gain)


def torus_symbol(shape: tuple[int, ...]) -> Array:
    """Return the float32 eigenvalues of −Δ with periodic borders, as a spectrum."""
    down = 4 * np.sin(np.pi * np.fft.fftfreq(shape[0])).astype(np.float32) ** 2
    across = 4 * np.sin(np.pi * np.fft.rfftfreq(shape[1])).astype(np.float32) ** 2
    return down[:, None] + across


def _suits_kernels(values: Array, shape: tuple[int, ...]) -> bool:
    is_single = values.dtype in (np.float32, np.complex64)
    return is_single and len(shape) == 2 and all(ROWS_AT_ONCE <= side == fast_length(side) for side in shape)


def _by_kernels(source: Array, target: Array, shape: tuple[int, ...], gain: Array | None) -> Array:
    sources = np.require(source, requirements=["C", "W"]).reshape(-1, *source.shape[-2:])
    transform_planes(sources, target.reshape(-1, *target.shape[-2:]), shape, gain)
    return target
