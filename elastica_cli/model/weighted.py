"""The blurred data term for pixels that are not equally sure."""

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import Blurred


class WeightedBlurred(Blurred):
    """½ Σ w (Ku − f)². `sureness`, which is w, has the frame's shape and lies between 0 and 1.

    With no w above 1, every bound on the plain term's curvature holds for this one too.
    """

    def __init__(self, observed: Planes, blur: Blur, sureness: Array) -> None:
        super().__init__(observed, blur)
        self.sureness = sureness

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        misfit = (self.blur.apply(u) - self.observed)[:, *window]
        row_sums = np.einsum("cij,cij,ij->ci", misfit, misfit, self.sureness[window])
        return 0.5 * float(row_sums.sum(dtype=np.float64))

    def gradient(self, u: Planes) -> Planes:
        return self.blur.adjoint(self.sureness * (self.blur.apply(u) - self.observed))

    def stand_in(self, blurred: Planes) -> Planes:
        return blurred + self.sureness * (self.observed - blurred)
