"""The light that a blur spills outside the frame, worked out on two narrow bands and not the whole canvas."""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.fourier.transforms import fast_length, filtered
from elastica_cli.model.blur import Blur, transfer_function


class Spill:
    """The operator CᵀMC, where C blurs the canvas as a torus, and M keeps what lies outside the frame.

    On the torus, the outside is one band of rows and one band of columns.
    """

    def __init__(self, blur: Blur) -> None:
        self._bands = [_Band(blur, axis) for axis in (0, 1)]

    @staticmethod
    def pays_for(blur: Blur) -> bool:
        """Return whether the bands are a small part of the canvas, as they are unless the PSF is wide."""
        return sum(_band_width(blur, axis) / blur.canvas_shape[axis] for axis in (0, 1)) < 0.5

    def add(self, u: Planes, out: Planes) -> None:
        """Add the operator's result to `out`. Both are on the canvas."""
        for band in self._bands:
            band.add(u, out)


def _band_width(blur: Blur, axis: int) -> int:
    """The lines outside the frame, and those within the PSF's radius of them."""
    inside = blur.frame[axis]
    outside = blur.canvas_shape[axis] - (inside.stop - inside.start)
    return fast_length(outside + 2 * (blur.psf.shape[axis] // 2))


class _Band:
    """The lines around the frame's two edges along one axis, which are a small torus of their own.

    What wraps around it falls inside the frame, and is dropped.
    """

    def __init__(self, blur: Blur, axis: int) -> None:
        first = blur.frame[axis].stop - blur.psf.shape[axis] // 2
        lines = (first + np.arange(_band_width(blur, axis))) % blur.canvas_shape[axis]
        self._index = (..., lines, slice(None)) if axis == 0 else (..., lines)

        counts = np.ones(blur.canvas_shape, bool)
        counts[blur.frame] = False
        # The band of rows takes all that is above and below the frame, and that of columns what is beside it.
        is_level_with_frame = np.zeros((blur.canvas_shape[0], 1), bool)
        is_level_with_frame[blur.frame[0]] = True
        counts &= is_level_with_frame if axis == 1 else ~is_level_with_frame
        self._counts = counts[self._index]
        self._transfer = transfer_function(blur.psf, self._counts.shape)

    def add(self, u: Planes, out: Planes) -> None:
        spilt = filtered(u[self._index], self._transfer) * self._counts
        out[self._index] += filtered(spilt, self._transfer.conj())
