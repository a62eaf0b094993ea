"""Deblurring as in §4.2 of Grimm et al. (2017): past the frame, the scene is the frame's mirror image."""

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import DataTerm


class Mirrored(DataTerm):
    """½‖Ku − f‖², where u is no larger than the frame and K reflects it at the border."""

    kind = "blurred"
    mirrored = True

    def __init__(self, observed: Planes, psf: Array) -> None:
        frame_shape = observed.shape[1:]
        self.observed = observed
        self.blur = Blur(psf, frame_shape)
        # Along each axis, the pixel of the frame that each pixel of the canvas shows.
        self.sources = []
        for inside, side in zip(self.blur.frame, self.blur.canvas_shape, strict=True):
            indices = np.arange(inside.stop - inside.start)
            self.sources.append(np.pad(indices, (inside.start, side - inside.stop), "symmetric"))

        # ‖K‖² is at most the largest row sum of |K| times its largest column sum.
        row_sum = np.abs(psf).sum()
        column_sums = self._fold(Blur(np.abs(psf), frame_shape).adjoint(np.ones((1, *frame_shape))))
        self.lipschitz = float(row_sum * column_sums.max())
        self.weight = np.full(frame_shape, self.lipschitz, np.float32)

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        misfit = self._misfit(u.astype(precision, copy=False))[:, *window]
        return 0.5 * float(np.einsum("cij,cij->ci", misfit, misfit).sum(dtype=np.float64))

    def gradient(self, u: Planes) -> Planes:
        return self._fold(self.blur.adjoint(self._misfit(u)))

    def target(self, u: Planes) -> Planes:
        return (u - self.gradient(u) / self.lipschitz).astype(np.float32)

    def _misfit(self, u: Planes) -> Planes:
        return self.blur.apply(self.blur.extend(u, mirror=True)) - self.observed

    def _fold(self, canvas: Planes) -> Planes:
        """Apply the adjoint of mirroring: each pixel of the frame collects what fell on its mirror images."""
        for axis, (inside, source) in enumerate(zip(self.blur.frame, self.sources, strict=True), 1):
            lines = np.moveaxis(canvas, axis, 0)
            folded = lines[inside].copy(order="K")
            outside = [*range(inside.start), *range(inside.stop, len(source))]
            for line in outside:
                folded[source[line]] += lines[line]
            canvas = np.moveaxis(folded, 0, axis)
        return np.ascontiguousarray(canvas)
