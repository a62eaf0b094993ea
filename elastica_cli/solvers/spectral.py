"""The splitting methods' linear solves by fast transforms."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from elastica_cli import threads
from elastica_cli.arrays import Array, Planes
from elastica_cli.model.data import Blurred, DataTerm
from elastica_cli.model.differences import laplacian_symbol


def screened_poisson(right: Planes, gain: Array, periodic: bool) -> Planes:
    """Solve (1 − cΔ) u = right, given gain = 1 / (1 + c · `laplacian_symbol`). Overwrites `right`."""
    workers = threads.count()
    if periodic:
        return fft.irfft2(fft.rfft2(right, workers=workers) * gain, right.shape[1:], workers=workers)
    spectrum = fft.dctn(right, axes=(1, 2), workers=workers, overwrite_x=True)
    spectrum *= gain
    return fft.idctn(spectrum, axes=(1, 2), workers=workers, overwrite_x=True)


def u_step(data: DataTerm, start: Planes, c: float, periodic: bool) -> Callable[[Planes, Planes], Planes]:
    """The function from u and div p, which it overwrites, to the next u."""
    if isinstance(data, Blurred):
        return _DeblurStep(data, start, c)
    observed = data.pointwise(start).target
    gain = 1 / (1 + c * laplacian_symbol(start.shape[1:], periodic))

    def denoise_step(_: Planes, div_p: Planes) -> Planes:
        div_p *= -c
        div_p += observed
        return screened_poisson(div_p, gain, periodic)

    return denoise_step


class _DeblurStep:
    """u ← u − H⁻¹ ∇(½‖Ku − f‖² + c/2 ‖∇u − p‖²), with H the Hessian of the same sum on a torus.

    The torus sees the whole canvas and joins its edges, so H is at least the true Hessian. The step
    therefore descends, is exact away from the frame's edge, and has the true minimiser as fixed point.
    """

    def __init__(self, data: Blurred, start: Planes, c: float) -> None:
        self.data, self.c = data, c
        transfer = data.blur.transfer
        hessian = np.abs(transfer) ** 2 + c * laplacian_symbol(start.shape[1:], periodic=True)
        self.data_gain, self.flux_gain = transfer.conj() / hessian, -c / hessian
        self.spectrum = data.blur.spectrum(start)

    def __call__(self, u: Planes, div_p: Planes) -> Planes:
        blur = self.data.blur
        # Outside the frame nothing was seen, so the present Ku stands in for it.
        seen = blur.canvas(self.spectrum * blur.transfer)
        seen[:, *blur.frame] = self.data.observed
        # Likewise the present jumps across the torus's seams stand in for p there.
        across, down = u[:, :, 0] - u[:, :, -1], u[:, 0] - u[:, -1]
        div_p[:, :, -1] += across
        div_p[:, :, 0] -= across
        div_p[:, -1] += down
        div_p[:, 0] -= down
        self.spectrum = blur.spectrum(seen)
        self.spectrum *= self.data_gain
        self.spectrum += blur.spectrum(div_p) * self.flux_gain
        return blur.canvas(self.spectrum)
