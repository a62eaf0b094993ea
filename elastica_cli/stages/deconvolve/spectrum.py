"""How well a kernel fits a blurred picture, read from the picture's spectrum.

Where a kernel passes nothing, the picture must hold noise alone. Whatever else is there shows that the
kernel is wrong, and it is just what a deblurring would blow up into ringing. The power is modelled as

    scene · (|K|² + error²) + noise

with the scene's power free in each cell of frequencies, and the likeliest `error` is taken. Nothing is
deblurred for this measure, so ringing cannot pass for sharpness.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from elastica_cli.core.arrays import Array
from elastica_cli.model.blur import Blur
from elastica_cli.solvers.splitting.spectral import torus_symbol
from elastica_cli.stages.deconvolve.views import View

# The errors that are tried: for a kernel that is taken as it is, and by default.
EXACT, _ERRORS = (0.0,), (0.0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.25)
# In cycles a pixel. Lower frequencies say little about a kernel, and higher ones hold little but noise.
_LOWEST, _HIGHEST = 0.02, 0.25
_SECTORS, _LEAST_SAMPLES = 12, 400
# Chance alone makes some error likelier than none by this much, in nats a frequency.
_CHANCE = 0.0015
_TAIL = 4.0
_LEAST_SIGMA = 5e-4  # Or the rounding errors of a drawing would count as evidence.


class Fit(NamedTuple):
    error: float  # In the transfer function, which is 1 at frequency zero.
    # How much likelier the spectrum is with this kernel than with no blur, in nats a frequency.
    evidence: float
    by_direction: Array = np.zeros(_SECTORS)  # The same for each direction of frequencies.


class Spectrum:
    """The power of a view's slopes, for judging kernels of up to `side` pixels."""

    def __init__(self, view: View, side: int) -> None:
        rows, columns = (size - 1 for size in view.grey.shape)
        self.telling = min(rows, columns) >= max(2 * side, 16)
        if not self.telling:
            return
        self.torus = torus = Blur(np.ones((side, side)), (rows, columns))
        window = np.outer(np.hanning(rows), np.hanning(columns)).astype(np.float32)
        if not view.usable.all():
            # Clipped light is no convolution, so it is faded out.
            window *= ndimage.gaussian_filter(np.float32(ndimage.minimum_filter(view.usable, 13)), 3)[1:, 1:]
        window /= max(np.sqrt((window**2).sum()), 1e-9)
        down, across = np.meshgrid(
            fft.fftfreq(torus.canvas_shape[0]), fft.rfftfreq(torus.canvas_shape[1]), indexing="ij"
        )
        radius = np.hypot(down, across)
        # The axes hold the long straight edges of buildings and pages, which follow no smooth law.
        self.used = used = (radius > _LOWEST) & (radius < _HIGHEST) & (np.minimum(abs(down), across) > 0.008)
        slopes = np.stack([np.diff(view.grey, axis=axis)[:rows, :columns] * window for axis in (0, 1)])
        self.power = (np.abs(torus.spectrum(torus.embed(slopes))) ** 2).sum(axis=0)[used].astype(np.float64)
        self.telling = len(self.power) >= _LEAST_SAMPLES and self.power.any()
        # The window smears the picture's spectrum, so a kernel's is smeared alike.
        self.smear = torus.canvas(np.abs(torus.spectrum(torus.embed(window[None])[0])) ** 2)
        self.noise = max(view.sigma, _LEAST_SIGMA) ** 2 * torus_symbol(torus.canvas_shape)[used]
        self.fall = 1 / np.sqrt(radius[used])  # Of a natural scene's slopes, within a cell.
        ring = (1.1 * np.log2(radius[used] / _LOWEST)).astype(int)
        self.sectors = (np.arctan2(across, down)[used] / np.pi * _SECTORS).astype(int)
        self.cells = ring * _SECTORS + self.sectors
        if self.telling:
            self.unblurred = self._cost(np.ones(1))

    def fit(self, psf: Array, errors: tuple[float, ...] = _ERRORS) -> Fit:
        """No error and no evidence if the view is too small or too flat to tell."""
        if not self.telling:
            return Fit(0.0, 0.0)
        torus = self.torus
        power = np.abs(fft.rfft2(psf.astype(np.float32), torus.canvas_shape)) ** 2
        passed = np.maximum(torus.spectrum(torus.canvas(power) * self.smear).real[self.used], 1e-9)
        gains = [self.unblurred - self._cost(passed + error**2) for error in errors]
        evidence = np.mean(gains, axis=1)
        best = 0 if evidence[0] > evidence.max() - _CHANCE else int(evidence.argmax())
        return Fit(errors[best], float(evidence[best]), gains[best])

    def _cost(self, passed: Array) -> Array:
        """The negative log-likelihood of the power in each sector, with the best scene in each cell.

        It is Whittle's with a heavy tail, so that the peaks of a brick wall or a fence say little.
        """

        def ratio(above: Array, below: Array) -> Array:
            sums = np.bincount(self.cells, above) / np.maximum(np.bincount(self.cells, below), 1e-300)
            return sums[self.cells]

        scene = passed * self.fall
        scene *= ratio(self.power, scene)
        for _ in range(5):
            expected = scene + self.noise
            share = scene / expected
            scene *= ratio(share * (_TAIL + 1) * self.power / (_TAIL * expected + self.power), share)
        expected = scene + self.noise
        costs = np.log(expected) + (_TAIL + 1) * np.log1p(self.power / (_TAIL * expected))
        return np.bincount(self.sectors, costs, _SECTORS) * (_SECTORS / len(costs))
