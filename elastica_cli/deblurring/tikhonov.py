"""Linear deconvolution: the minimiser of ½‖Ku − f‖² + damping/2 ‖∇u‖², which is sharp if noisy.

On a torus that is one division of spectra, but it needs the blurred image outside the frame too. A wrong
guess there rings far into the frame. So the outside is solved for, by conjugate gradients.
"""

from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.fourier.transforms import filtered, torus_symbol
from elastica_cli.jit import threads
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import Blurred
from elastica_cli.model.spill import bands_of
from elastica_cli.solvers.krylov import conjugate_gradients

# The room that keeps opposite edges apart on the torus, as a multiple of the PSF's side.
_PADDING = 3
# The steps of conjugate gradients: so many for each pixel of the PSF's side, up to a limit.
_STEPS_PER_PIXEL = 2
_MAX_STEPS = 60
# Pixels that lie twice this many radii of the PSF apart hardly affect each other.
_REACH_OF_COST = 6


def tikhonov(data: Blurred, damping: float) -> Planes:
    """Return the minimiser, on the canvas of `data.blur`."""
    side = max(data.blur.psf.shape)
    blur = Blur(data.blur.psf, data.observed.shape[1:], padding=_PADDING * side)
    hessian, cost = _hessian_and_cost(blur.transfer, blur.canvas_shape, damping)
    blurred = extend_periodically(data.observed, blur)

    # The unknowns are the pixels outside, as (channels, 1, pixels).
    is_outside = blur.outside()
    gradient = filtered(blurred, cost)[:, is_outside][:, None]
    steps = min(_STEPS_PER_PIXEL * side, _MAX_STEPS)
    change = conjugate_gradients(_curvature(blur, is_outside, cost, damping), -gradient, 1e-4, steps)
    blurred[:, is_outside] += change[:, 0]

    u = filtered(blurred, blur.adjoint_transfer * (1 / hessian))
    rows, columns = data.blur.canvas_shape
    return np.ascontiguousarray(u[:, :rows, :columns])


def _hessian_and_cost(transfer: Array, shape: tuple[int, ...], damping: float) -> tuple[Array, Array]:
    """Return both as spectra. For a blurred image y on a whole torus, the least sum is ½ yᵀ cost y."""
    roughness = np.float32(damping) * torus_symbol(shape)
    hessian = np.abs(transfer) ** 2 + roughness
    return hessian, (roughness / hessian).astype(np.complex64)


def _curvature(blur: Blur, is_outside: Array, cost: Array, damping: float) -> Callable[[Planes], Planes]:
    """Return the function that applies the cost to the pixels outside, and keeps only those.

    The cost dies away with distance, so on a large canvas it is applied to the bands around the frame.
    """
    count = np.count_nonzero(is_outside)
    # Each pixel's number among the unknowns. Those of the frame all get the one after the last.
    numbers = np.full(blur.canvas_shape, count)
    numbers[is_outside] = np.arange(count)
    parts = [
        (numbers[band.index], band.outside, _hessian_and_cost(band.transfer, band.outside.shape, damping)[1])
        for band in bands_of(blur, _REACH_OF_COST) or ()
    ] or [(numbers, is_outside, cost)]

    def apply(unknowns: Planes) -> Planes:
        with_zero = np.pad(unknowns[:, 0], [(0, 0), (0, 1)])
        product = np.empty_like(unknowns)

        def apply_to_part(part: tuple[Array, Array, Array]) -> None:
            part_numbers, kept, part_cost = part
            values = filtered(with_zero.take(part_numbers, axis=1), part_cost).reshape(len(unknowns), -1)
            product[:, 0, part_numbers[kept]] = values.compress(kept.ravel(), axis=1)

        threads.parallel_map(apply_to_part, parts)
        return product

    return apply


def extend_periodically(frame: Planes, blur: Blur) -> Planes:
    """Return the frame on the blur's canvas, with each edge fading into the opposite one."""
    rows, columns = blur.frame
    canvas = np.empty((len(frame), *blur.canvas_shape), frame.dtype)
    canvas[:, rows, columns] = frame
    for lines, inside in ((canvas[:, :, columns], rows), (canvas.swapaxes(1, 2), columns)):
        side = lines.shape[1]
        outside = np.arange(inside.stop, side + inside.start) % side
        first = lines[:, inside.start, None]
        last = lines[:, inside.stop - 1, None]
        fractions = np.arange(1, len(outside) + 1, dtype=np.float32) / (len(outside) + 1)
        lines[:, outside] = last + fractions[:, None] * (first - last)
    return canvas
