"""What the blurred image says about an estimate of the sharp one.

Deconvolving what the estimate does not explain gives its lost detail, together with amplified noise. The
stages after the solver all tell those two apart.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import DCT, SIDE
from elastica_cli.deblurring.fidelity import Fidelity
from elastica_cli.deblurring.measurements import Measurements
from elastica_cli.filters import mix
from elastica_cli.fourier.transforms import filtered
from elastica_cli.model.blur import Blur


class Residual(NamedTuple):
    """The deconvolved misfit of an estimate, on the blur's canvas."""

    planes: Planes
    # (8, 8): the variance of its noise in each DCT coefficient, at the median pixel.
    spectrum: Array


@dataclass(frozen=True, eq=False)
class Evidence:
    """One tile's measurements, with their blur and their noise."""

    measured: Measurements
    blur: Blur
    fidelity: Fidelity

    @cached_property
    def level(self) -> float:
        """σ: the noise's standard deviation at the median pixel, in an image of ordinary contrast."""
        return self.fidelity.level / math.sqrt(self.measured.usual_precision)

    @cached_property
    def gain(self) -> Array:
        """(rows, columns): the noise's variance on the canvas, over that at the median pixel."""
        return self.measured.usual_precision / self.blur.extend(self.measured.precision[None])[0]

    def residual(self, u: Planes, damping: float, colours: Array | None = None) -> Residual:
        """Deconvolve the misfit of `u`, with a Tikhonov weight of `damping` · σ.

        With `colours`, `u` holds only those mixtures of the channels.
        """
        blur = self.blur
        observed = self.measured.planes if colours is None else mix(colours, self.measured.planes)
        misfit = self.measured.validity * (observed - blur.apply(u))

        damped = 1 / (blur.power + np.float32(damping * self.level))
        planes = filtered(blur.embed(misfit), blur.adjoint_transfer * damped)
        variance = (self.level * self.fidelity.contrast) ** 2
        return Residual(planes, variance * block_spectrum(blur.power * damped**2, blur.canvas_shape))


def block_spectrum(power: Array, shape: tuple[int, ...]) -> Array:
    """Return a power spectrum, laid out as by `rfft2` of `shape`, as each 8×8 DCT coefficient sees it."""
    down = _dct_response(np.fft.fftfreq(shape[0]))
    across = _dct_response(np.fft.rfftfreq(shape[1]))
    across[:, 1:] *= 2  # `rfft2` leaves out the mirror half.
    # Not a BLAS product, whose sums depend on its number of threads.
    by_row = np.einsum("ki,ij->kj", down, power)
    by_coefficient = np.einsum("kj,lj->kl", by_row, across)
    return by_coefficient / np.outer(down.sum(axis=1), across.sum(axis=1))


def _dct_response(frequencies: Array) -> Array:
    """Return the power that each DCT basis function passes at `frequencies`, in cycles a pixel."""
    waves = np.exp(-2j * np.pi * np.outer(np.arange(SIDE), frequencies))
    return np.abs(DCT @ waves) ** 2 + 1e-12
