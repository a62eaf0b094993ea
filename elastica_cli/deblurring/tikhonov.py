"""Linear deconvolution: the minimiser of ½‖Ku − f‖² + damping/2 ‖∇u‖², which is sharp if noisy.

On a torus that is one division of spectra, but it needs the blurred image outside the frame too. A wrong
guess there rings far into the frame. So the outside is solved for, by conjugate gradients.
"""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.fourier.transforms import filtered, torus_symbol
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import Blurred
from elastica_cli.solvers.krylov import conjugate_gradients

# The room that keeps opposite edges apart on the torus, as a multiple of the PSF's side.
_PADDING = 3
# The steps of conjugate gradients: so many for each pixel of the PSF's side, up to a limit.
_STEPS_PER_PIXEL = 2
_MAX_STEPS = 60


def tikhonov(data: Blurred, damping: float) -> Planes:
    """Return the minimiser, on the canvas of `data.blur`."""
    side = max(data.blur.psf.shape)
    blur = Blur(data.blur.psf, data.observed.shape[1:], padding=_PADDING * side)
    roughness = np.float32(damping) * torus_symbol(blur.canvas_shape)
    hessian = blur.power + roughness
    # For a blurred image y on the whole torus, the least value of the sum is ½ yᵀ cost y.
    cost = np.complex64(roughness / hessian)

    is_outside = np.ones(blur.canvas_shape, bool)
    is_outside[blur.frame] = False
    outside = np.flatnonzero(is_outside)
    blurred = extend_periodically(data.observed, blur)
    trial = np.zeros(blurred.shape, blurred.dtype)

    # The unknowns are the pixels outside, as (channels, 1, pixels).
    def gradient_outside(y: Planes) -> Planes:
        return filtered(y, cost).reshape(len(y), 1, -1).take(outside, axis=2)

    def curvature_outside(unknowns: Planes) -> Planes:
        trial.reshape(len(trial), 1, -1)[..., outside] = unknowns
        return gradient_outside(trial)

    steps = min(_STEPS_PER_PIXEL * side, _MAX_STEPS)
    change = conjugate_gradients(curvature_outside, -gradient_outside(blurred), 1e-4, steps)
    blurred[:, is_outside] += change[:, 0]

    u = filtered(blurred, blur.adjoint_transfer * (1 / hessian))
    rows, columns = data.blur.canvas_shape
    return np.ascontiguousarray(u[:, :rows, :columns])


def extend_periodically(frame: Planes, blur: Blur) -> Planes:
    """Return the frame on the blur's canvas, with each edge fading into the opposite one."""
    canvas: Array = frame
    for axis, side in zip((1, 2), blur.canvas_shape, strict=True):
        first = canvas.take(0, axis)
        last = canvas.take(-1, axis)
        gap = side - canvas.shape[axis]
        fade = np.linspace(last, first, gap + 1, endpoint=False, axis=axis, dtype=np.float32)
        canvas = np.concatenate([canvas, np.delete(fade, 0, axis)], axis)
    return np.roll(canvas, [span.start for span in blur.frame], (1, 2))
