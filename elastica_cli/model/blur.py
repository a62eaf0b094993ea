"""Convolution as a camera does it: light from outside the frame spills in, and nothing wraps."""

from typing import Any

import numpy as np
from scipy import fft

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit import threads


def inverse_fft(spectrum: Array, shape: tuple[int, ...]) -> Array:
    """Return the real array whose last axes have this shape and this spectrum, which is overwritten.

    That is a third quicker than `irfftn`, which copies it.
    """
    other_axes = range(-len(shape), -1)
    lines = fft.ifftn(spectrum, axes=other_axes, overwrite_x=True, workers=threads.count())
    return fft.irfft(lines, shape[-1], workers=threads.count())


def transfer_function(psf: Array, shape: tuple[int, ...]) -> Array:
    """Return the optical transfer function on a torus of this shape, laid out as by `rfftn`."""
    padded = np.zeros(shape)
    padded[tuple(slice(side) for side in psf.shape)] = psf
    centred = np.roll(padded, [-(side // 2) for side in psf.shape], range(psf.ndim))
    return fft.rfftn(centred, workers=threads.count()).astype(np.complex64)


class Blur:
    """The operator K, which blurs a canvas and crops it to the frame inside it, and its adjoint.

    The frame is what was observed. The canvas is wider by at least the PSF's radius on each side, plus
    `padding` pixels, and has a size that suits the FFT. It has as many axes as the PSF, whose centre is its
    entry `side // 2` along each. Images have a first axis of channels besides.
    """

    def __init__(self, psf: Array, frame_shape: tuple[int, ...], padding: int = 0) -> None:
        self.psf = psf
        radii = [side // 2 for side in psf.shape]
        extents = list(zip(frame_shape, radii, strict=True))
        self.canvas_shape = tuple(
            fft.next_fast_len(side + 2 * radius + padding, real=True) for side, radius in extents
        )
        # The frame's slices of the canvas. They do not depend on its size, so tiles place the frame alike.
        self.frame: Any = tuple(slice(radius, radius + side) for side, radius in extents)
        self._axes = tuple(range(-psf.ndim, 0))

        self.transfer = transfer_function(psf, self.canvas_shape)
        # The largest eigenvalue of KᵀK is at most this. It is 1 for a PSF with no negative entry.
        self.lipschitz = float(np.abs(self.transfer).max() ** 2)

    def spectrum(self, canvas: Planes) -> Array:
        """Return the real FFT of each channel of a canvas."""
        return fft.rfftn(canvas, axes=self._axes, workers=threads.count())

    def canvas(self, spectrum: Array) -> Planes:
        """Return the canvas that has this spectrum, which is overwritten."""
        return inverse_fft(spectrum, self.canvas_shape)

    def filtered(self, canvas: Planes, gain: Array) -> Planes:
        """Return the canvas with its spectrum multiplied by `gain`."""
        spectrum = self.spectrum(canvas)
        spectrum *= gain
        return self.canvas(spectrum)

    def embed(self, frame: Planes) -> Planes:
        """Put the frame on a canvas of zeros."""
        canvas = np.zeros((len(frame), *self.canvas_shape), frame.dtype)
        canvas[:, *self.frame] = frame
        return canvas

    def extend(self, frame: Planes, mirror: bool = False) -> Planes:
        """Put the frame on a canvas, with its border pixels repeated outwards, or with its mirror images."""
        margins = [(0, 0)]
        for inside, side in zip(self.frame, self.canvas_shape, strict=True):
            margins.append((inside.start, side - inside.stop))
        return np.pad(frame, margins, "symmetric" if mirror else "edge")

    def apply(self, canvas: Planes) -> Planes:
        """Return K applied to a canvas, in the frame's shape."""
        return self.filtered(canvas, self.transfer)[:, *self.frame]

    def adjoint(self, frame: Planes) -> Planes:
        """Return Kᵀ applied to a frame, in the canvas's shape."""
        return self.filtered(self.embed(frame), self.transfer.conj())
