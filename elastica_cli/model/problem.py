"""E(u) = D(u) + R(u): the one problem behind all three tasks."""

from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import WHOLE, Planes, Window
from elastica_cli.model.data import DataTerm
from elastica_cli.model.regulariser import Regulariser


@dataclass(frozen=True)
class Problem:
    data: DataTerm
    regulariser: Regulariser

    def energy(self, u: Planes, window: Window = WHOLE) -> float:
        """The energy that every method reports. With a window of the frame, that window's share."""
        return self.data.value(u, window) + self.regulariser.value(u, self._on_canvas(window, u))

    def unsmoothed_energy(self, u: Planes) -> float:
        """D + a Σ |∇u| + b Σ κ² |∇u|_ε, with no ε in the length term, as in §4.4 of the DG paper."""
        length, curvature = self.regulariser.terms()
        return self.data.value(u) + length.value(u) + curvature.value(u)

    def gradient(self, u: Planes) -> Planes:
        """∇E(u) in u's precision, and zero at the pixels that are held."""
        gradient = self.regulariser.gradient(u)
        if self.data.held is not None:
            gradient *= ~self.data.held
        else:
            gradient += self.data.gradient(u)
        return gradient

    def gradient_norm(self, u: Planes, window: Window = WHOLE) -> float:
        """‖∇E(u)‖ in float64, over a window of the frame."""
        gradient = self.gradient(u.astype(np.float64))[:, *self._on_canvas(window, u)]
        return float(np.sqrt(np.square(gradient).sum()))

    def _on_canvas(self, window: Window, u: Planes) -> Window:
        """A window that reaches the frame's edge takes in the canvas beyond it, so that the shares add up."""
        inside = []
        for at, frame, side in zip(window, self.data.frame, u.shape[1:], strict=True):
            first, last, _ = frame.indices(side)
            start, stop, _ = at.indices(last - first)
            inside.append(slice(first + start if start else 0, first + stop if first + stop < last else side))
        return inside[0], inside[1]
