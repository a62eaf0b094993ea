"""Convolution as a camera does it: light from outside the frame spills in, and nothing wraps."""

import numpy as np
from scipy import fft

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array, Planes, Window


class Blur:
    """K, which takes a canvas to the frame inside it, and its adjoint.

    The canvas is wider than the frame by at least the PSF's reach plus `spare`, and has a size that
    suits the FFT. The PSF's centre is its entry (rows // 2, columns // 2).
    """

    def __init__(self, psf: Array, frame_shape: tuple[int, ...], spare: int = 0) -> None:
        self.psf = psf
        sides = list(zip(frame_shape, psf.shape, strict=True))
        self.canvas_shape = tuple(
            fft.next_fast_len(side + 2 * (k // 2) + spare, real=True) for side, k in sides
        )
        # Whatever the canvas's size, so that tiles place the frame alike.
        top, left = (k // 2 for k in psf.shape)
        self.frame: Window = (slice(top, top + frame_shape[0]), slice(left, left + frame_shape[1]))
        centred = np.zeros(self.canvas_shape)
        centred[: psf.shape[0], : psf.shape[1]] = psf
        centred = np.roll(centred, (-(psf.shape[0] // 2), -(psf.shape[1] // 2)), (0, 1))
        self.transfer = fft.rfft2(centred).astype(np.complex64)
        # The largest eigenvalue of KᵀK is at most this. It is 1 for a PSF with no negative entry.
        self.lipschitz = float(np.abs(self.transfer).max() ** 2)

    def spectrum(self, canvas: Planes) -> Array:
        return fft.rfft2(canvas, workers=threads.count())

    def canvas(self, spectrum: Array) -> Planes:
        return fft.irfft2(spectrum, self.canvas_shape, workers=threads.count())

    def embed(self, frame: Planes) -> Planes:
        """The frame on a canvas of zeros."""
        canvas = np.zeros((len(frame), *self.canvas_shape), frame.dtype)
        canvas[:, *self.frame] = frame
        return canvas

    def extend(self, frame: Planes, mirror: bool = False) -> Planes:
        """The frame on a canvas, with its border pixels repeated outwards, or with its mirror images."""
        margins = [(at.start, side - at.stop) for at, side in zip(self.frame, self.canvas_shape, strict=True)]
        return np.pad(frame, [(0, 0), *margins], "symmetric" if mirror else "edge")

    def apply(self, canvas: Planes) -> Planes:
        return self.canvas(self.spectrum(canvas) * self.transfer)[:, *self.frame]

    def adjoint(self, frame: Planes) -> Planes:
        return self.canvas(self.spectrum(self.embed(frame)) * self.transfer.conj())
