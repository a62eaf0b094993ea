"""Convolution as a camera does it: light from outside the frame spills in, and nothing wraps."""

from functools import cached_property
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.fourier.transforms import fast_length, filtered, spectrum_of


def transfer_function(psf: Array, shape: tuple[int, ...]) -> Array:
    """Return the optical transfer function on a torus of this shape, as a complex64 spectrum."""
    centred = np.zeros(shape, np.float32)
    centred[np.ix_(*(np.arange(side) - side // 2 for side in psf.shape))] = psf
    return spectrum_of(centred, axes=psf.ndim)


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
        self.canvas_shape = tuple(fast_length(side + 2 * radius + padding) for side, radius in extents)
        # The frame's slices of the canvas. They do not depend on its size, so tiles place the frame alike.
        self.frame: Any = tuple(slice(radius, radius + side) for side, radius in extents)

    @cached_property
    def transfer(self) -> Array:
        """The optical transfer function on the canvas."""
        return transfer_function(self.psf, self.canvas_shape)

    @cached_property
    def adjoint_transfer(self) -> Array:
        """Its complex conjugate."""
        return self.transfer.conj()

    @cached_property
    def power(self) -> Array:
        """Its squared magnitude, which is the spectrum of KᵀK on the torus."""
        return np.abs(self.transfer) ** 2

    @cached_property
    def lipschitz(self) -> float:
        """A bound on the largest eigenvalue of KᵀK. It is 1 for a PSF with no negative entry."""
        return float(self.power.max())

    def outside(self) -> Array:
        """Return a new mask of the canvas, which is True outside the frame."""
        mask = np.ones(self.canvas_shape, bool)
        mask[self.frame] = False
        return mask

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
        return filtered(canvas, self.transfer)[:, *self.frame]

    def adjoint(self, frame: Planes) -> Planes:
        """Return Kᵀ applied to a frame, in the canvas's shape."""
        return filtered(self.embed(frame), self.adjoint_transfer)
