"""E(u) = D(u) + R(u): the one problem behind all three tasks."""

from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import WHOLE, Planes, Window
from elastica_cli.model.data import DataTerm
from elastica_cli.model.regulariser import Regulariser


@dataclass(frozen=True)
class Problem:
    """The energy that a solver minimises over images u of shape (channels, rows, columns)."""

    data: DataTerm
    regulariser: Regulariser

    def energy(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        """Return the energy that every method reports. With a window of the frame, sum only over that."""
        return sum(self.terms(u, window, precision))

    def terms(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> tuple[float, float]:
        """Return the two parts of `energy`, D and R."""
        data_value = self.data.value(u, window, precision)
        return data_value, self.regulariser.value(u, self._on_canvas(window, u), precision)

    def is_whole(self, window: Window, u: Planes) -> bool:
        """Return whether a window of the frame takes in all of u."""
        return u[:, *self._on_canvas(window, u)].shape == u.shape

    def unsmoothed_energy(self, u: Planes) -> float:
        """Return D + a Σ |∇u| + b Σ κ² |∇u|_ε, with no ε in the length term.

        This is the objective of §4.4 of Ringholm, Lazić and Schönlieb (2018).
        """
        length, curvature = self.regulariser.terms()
        return self.data.value(u) + length.value(u) + curvature.value(u)

    def gradient(self, u: Planes) -> Planes:
        """Return ∇E(u) in u's shape and precision, with zero at the pixels that are held."""
        gradient = self.regulariser.gradient(u)
        if self.data.held is not None:
            gradient *= ~self.data.held
        else:
            gradient += self.data.gradient(u)
        return gradient

    def gradient_norm(self, u: Planes, window: Window = WHOLE) -> float:
        """Return ‖∇E(u)‖ in float64, over a window of the frame."""
        gradient = self.gradient(u.astype(np.float64))
        inside = gradient[:, *self._on_canvas(window, u)]
        return float(np.sqrt(np.square(inside).sum()))

    def _on_canvas(self, window: Window, u: Planes) -> Window:
        """Turn a window of the frame into one of u.

        A window that reaches the frame's edge takes in the canvas beyond it, so that tiles' energies add up.
        """
        slices = []
        for part, frame, side in zip(window, self.data.frame, u.shape[1:], strict=True):
            frame_start, frame_stop, _ = frame.indices(side)
            start, stop, _ = part.indices(frame_stop - frame_start)
            canvas_start = frame_start + start if start > 0 else 0
            canvas_stop = frame_start + stop if frame_start + stop < frame_stop else side
            slices.append(slice(canvas_start, canvas_stop))
        return slices[0], slices[1]
