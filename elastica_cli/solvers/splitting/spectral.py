"""The splitting methods' linear solves by fast transforms."""

from collections.abc import Callable

import numpy as np
import scipy

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.fourier.transforms import filtered, from_spectrum, spectrum_of, torus_symbol
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import kernel
from elastica_cli.model.data import Blurred, DataTerm
from elastica_cli.model.spill import add_spill, bands_of


def screened_poisson(right_side: Planes, c: Array, periodic: bool) -> Planes:
    """Solve (1 − cΔ) u = right_side, with one c a channel, and periodic or Neumann borders.

    `right_side` is float32 (channels, rows, columns), and is overwritten.
    """
    workers = threads.count()
    shape = right_side.shape[1:]
    if periodic:
        gain = 1 / (1 + c.astype(np.float32)[:, None, None] * torus_symbol(shape))
        return from_spectrum(spectrum_of(right_side) * gain, shape)

    # A DCT along the rows leaves a tridiagonal system down each column, which is cheaper than its DCT.
    spectrum = np.ascontiguousarray(scipy.fft.dct(right_side, workers=workers, overwrite_x=True))
    columns = shape[1]
    eigenvalues = (2 * np.sin(np.pi * np.arange(columns) / (2 * columns))) ** 2  # Of −∂xx.
    for plane, channel_c in zip(spectrum, c, strict=True):
        weight = (1 + channel_c * eigenvalues).astype(np.float32)
        _solve_columns(plane, weight, np.float32(channel_c), np.empty_like(plane))
    return scipy.fft.idct(spectrum, workers=workers, overwrite_x=True)


@kernel
def _solve_columns(x: Array, weight: Array, c: np.float32, excess: Array) -> None:
    """Solve (weight − c ∂yy) x_new = x in place, on all columns at once, by Thomas's algorithm.

    `excess` is scratch space for what each row's pivot holds beyond its link downwards, which is c.
    Carrying that in place of the pivot avoids a cancellation.
    """
    rows, columns = x.shape
    # Eliminate downwards.
    for j in range(columns):
        excess[0, j] = weight[j]
    for i in range(1, rows):
        here = x[i]
        above = x[i - 1]
        excess_here = excess[i]
        excess_above = excess[i - 1]
        for j in range(columns):
            factor = c / (excess_above[j] + c)
            here[j] += factor * above[j]
            excess_here[j] = weight[j] + factor * excess_above[j]
    # Substitute upwards.
    for j in range(columns):
        x[rows - 1, j] /= excess[rows - 1, j]
    for i in range(rows - 2, -1, -1):
        here = x[i]
        below = x[i + 1]
        excess_here = excess[i]
        for j in range(columns):
            here[j] = (here[j] + c * below[j]) / (excess_here[j] + c)


def u_step(data: DataTerm, start: Planes, c: float, periodic: bool) -> Callable[[Planes, Planes], Planes]:
    """Return the function that takes u and −c div p, which it overwrites, to the next u."""
    if isinstance(data, Blurred):
        return _DeblurStep(data, start, c)

    def denoise_step(u: Planes, right_side: Planes) -> Planes:
        """Solve (1 − cΔ) u_new = f − c div p."""
        right_side += data.observed
        return screened_poisson(right_side, np.full(len(u), c), periodic)

    return denoise_step


class _DeblurStep:
    """u ← u − H⁻¹ ∇(½‖Ku − f‖² + c/2 ‖∇u − p‖²), with H the Hessian of the same sum on a torus.

    The torus sees the whole canvas and joins its edges, so H is at least the true Hessian. The step
    therefore descends, is exact away from the frame's edge, and has the true minimiser as fixed point.
    """

    def __init__(self, data: Blurred, start: Planes, c: float) -> None:
        self.data = data
        self.c = np.float32(c)
        blur = data.blur
        self.gain = (1 / (blur.power + self.c * torus_symbol(blur.canvas_shape))).astype(np.complex64)
        # With no weights, only the part outside the frame changes from step to step.
        self.bands = bands_of(blur) if type(data) is Blurred else None
        if self.bands:
            self.from_frame = blur.adjoint(data.observed)
        else:
            self.spectrum = spectrum_of(start)  # That of the present u.

    def __call__(self, u: Planes, right_side: Planes) -> Planes:
        # p is unknown across the torus's seams, so the present jumps are imputed there.
        jump_x = self.c * (u[:, :, 0] - u[:, :, -1])
        jump_y = self.c * (u[:, 0] - u[:, -1])
        right_side[:, :, -1] -= jump_x
        right_side[:, :, 0] += jump_x
        right_side[:, -1] -= jump_y
        right_side[:, 0] += jump_y

        blur = self.data.blur
        # Likewise nothing was observed outside the frame, so the present Ku is imputed there.
        if self.bands:
            right_side += self.from_frame
            add_spill(u, self.bands, out=right_side)
            return filtered(right_side, self.gain)

        observed = from_spectrum(self.spectrum, blur.canvas_shape, blur.transfer)
        observed[:, *blur.frame] = self.data.imputed(observed[:, *blur.frame])
        self.spectrum = spectrum_of(observed, blur.adjoint_transfer)
        self.spectrum += spectrum_of(right_side)
        self.spectrum *= self.gain
        return from_spectrum(self.spectrum, blur.canvas_shape)
