"""What happens outside a blur's frame, worked out on two narrow bands and not on the whole canvas.

On the canvas's torus, the outside is one band of rows and one band of columns.
"""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.fourier.transforms import fast_length, filtered
from elastica_cli.jit import threads
from elastica_cli.model.blur import Blur, transfer_function


class Band:
    """The lines outside the frame along one axis, and `reach` more on each side: a small torus of their own.

    What wraps around it falls inside the frame.
    """

    def __init__(self, blur: Blur, axis: int, reach: int) -> None:
        side = blur.canvas_shape[axis]
        inside = blur.frame[axis]
        width = fast_length(side - (inside.stop - inside.start) + 2 * reach)
        lines = (inside.stop - reach + np.arange(width)) % side
        # Its index in a canvas.
        self.index = (..., lines, slice(None)) if axis == 0 else (..., lines)

        outside = blur.outside()
        # The band of rows takes all that is above and below the frame, and that of columns what is beside it.
        is_level_with_frame = np.zeros((blur.canvas_shape[0], 1), bool)
        is_level_with_frame[blur.frame[0]] = True
        outside &= is_level_with_frame if axis == 1 else ~is_level_with_frame
        # True at the pixels outside the frame that belong to it.
        self.outside = outside[self.index]
        self.transfer = transfer_function(blur.psf, self.outside.shape)


def bands_of(blur: Blur, radii: int = 1) -> list[Band] | None:
    """Return both bands, reaching so many radii of the PSF. Return None if they are much of the canvas."""
    rows, columns = blur.canvas_shape
    reach = radii * (max(blur.psf.shape) // 2)
    outside = 1 - np.prod([part.stop - part.start for part in blur.frame]) / (rows * columns)
    if outside + 2 * reach * (1 / rows + 1 / columns) >= 0.5:
        return None
    return [Band(blur, axis, reach) for axis in (0, 1)]


def add_spill(u: Planes, bands: list[Band], *, out: Planes) -> None:
    """Add CᵀMC u to `out`, where C blurs the canvas as a torus, and M keeps what lies outside the frame."""

    def spill_of(band: Band) -> Planes:
        spilt = filtered(u[band.index], band.transfer) * band.outside
        return filtered(spilt, band.transfer.conj())

    for band, spill in zip(bands, threads.parallel_map(spill_of, bands), strict=True):
        out[band.index] += spill
