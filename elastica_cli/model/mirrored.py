"""Deblurring as in §4.2 of Grimm et al. (2017): the scene past the frame is the picture's mirror image."""

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import DataTerm


class Mirrored(DataTerm):
    """½‖Ku − f‖², where u is no larger than the frame and K reflects it at the border."""

    kind, mirrored = "blurred", True

    def __init__(self, observed: Planes, psf: Array) -> None:
        self.observed, self.blur = observed, Blur(psf, observed.shape[1:])
        # Along each axis, the pixel of the frame that each pixel of the canvas shows.
        self.sources = [
            np.pad(np.arange(at.stop - at.start), (at.start, side - at.stop), "symmetric")
            for at, side in zip(self.blur.frame, self.blur.canvas_shape, strict=True)
        ]
        # ‖K‖² is at most the largest row sum of |K| times its largest column sum.
        spread = Blur(np.abs(psf), observed.shape[1:]).adjoint(np.ones((1, *observed.shape[1:])))
        self.lipschitz = float(np.abs(psf).sum() * self._folded(spread).max())
        self.weight = np.full(observed.shape[1:], self.lipschitz, np.float32)

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        misfit = self._misfit(u.astype(np.float64))[:, *window]
        return 0.5 * float(np.einsum("cij,cij->", misfit, misfit))

    def gradient(self, u: Planes) -> Planes:
        return self._folded(self.blur.adjoint(self._misfit(u)))

    def target(self, u: Planes) -> Planes:
        return (u - self.gradient(u) / self.lipschitz).astype(np.float32)

    def _misfit(self, u: Planes) -> Planes:
        return self.blur.apply(self.blur.extend(u, mirror=True)) - self.observed

    def _folded(self, canvas: Planes) -> Planes:
        """The adjoint of mirroring: each pixel collects what fell on its images."""
        for axis, (at, source) in enumerate(zip(self.blur.frame, self.sources, strict=True), 1):
            lines = np.moveaxis(canvas, axis, 0)
            inside = lines[at].copy(order="K")
            for line in (*range(at.start), *range(at.stop, len(source))):
                inside[source[line]] += lines[line]
            canvas = np.moveaxis(inside, 0, axis)
        return np.ascontiguousarray(canvas)
