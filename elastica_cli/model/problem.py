"""E(u) = D(u) + R(u): the one problem behind all three tasks."""

from dataclasses import dataclass

from elastica_cli.arrays import WHOLE, Planes, Window
from elastica_cli.model.data import DataTerm
from elastica_cli.model.regulariser import Regulariser


@dataclass(frozen=True)
class Problem:
    data: DataTerm
    regulariser: Regulariser

    def energy(self, u: Planes, window: Window = WHOLE) -> float:
        """The energy that every method reports. With a window of the frame, that window's share."""
        inside = window
        if window != WHOLE:
            top, left = (at.start or 0 for at in self.data.frame)
            rows, columns = window
            inside = (
                slice(top + rows.start, top + rows.stop),
                slice(left + columns.start, left + columns.stop),
            )
        return self.data.value(u, window) + self.regulariser.value(u, inside)

    def gradient(self, u: Planes) -> Planes:
        """∇E(u) in u's precision, and zero at the pixels that are held."""
        gradient = self.regulariser.gradient(u)
        if self.data.held is not None:
            gradient *= ~self.data.held
        else:
            gradient += self.data.gradient(u)
        return gradient
