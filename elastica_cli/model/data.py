"""The data terms D(u). They are all that tells the three tasks apart."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window

if TYPE_CHECKING:
    from elastica_cli.model.blur import Blur


class DataTerm(ABC):
    """A solver that uses only this interface solves every task.

    Its separable form is Σ weight · ½(u − target)², or Σ weight · |u − target| for the kind "absolute".
    """

    # One of "squared", "absolute", "held" and "blurred", for choosing default steps.
    kind: str
    observed: Planes
    # Float32 (rows, columns), for every channel. Infinity holds a pixel at its target, at no cost.
    weight: Array
    # Where the pixels must not move (rows, columns), or None when all are free.
    held: Array | None = None
    # Where the picture was seen (rows, columns), or None when it has no holes.
    known: Array | None = None
    # Where the picture lies in u.
    frame: Window = WHOLE
    # A blur that reflects the picture at its border.
    mirrored = False

    @abstractmethod
    def value(self, u: Planes, window: Window = WHOLE) -> float:
        """D(u), summed in float64 over a window of the frame."""

    @abstractmethod
    def gradient(self, u: Planes) -> Planes:
        """∇D(u), in u's precision."""

    def target(self, u: Planes) -> Planes:
        """Float32 and finite. For a blur, the form majorises D up to a constant, and touches it at u."""
        return self.observed


class Squared(DataTerm):
    """½ Σ weight (u − f)². The weight is 1 by default, and 0 or False in a hole."""

    kind = "squared"

    def __init__(self, observed: Planes, weight: Array | None = None) -> None:
        self.observed, self.uniform = observed, weight is None
        self.weight = np.ones(observed.shape[1:], np.float32) if weight is None else weight.astype(np.float32)
        self.known = None if weight is None or weight.all() else weight > 0

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        total = 0.0
        for plane, observed in zip(u, self.observed, strict=True):
            misfit = np.subtract(plane[window], observed[window], dtype=np.float64)
            weighted = misfit if self.uniform else misfit * self.weight[window]
            total += float(np.einsum("ij,ij->", misfit, weighted))
        return 0.5 * total

    def gradient(self, u: Planes) -> Planes:
        return self.weight * (u - self.observed)


class Absolute(DataTerm):
    """‖u − f‖₁. Its gradient is that of √((u − f)² + 1e-12), as in the DG paper's §4.4."""

    kind = "absolute"

    def __init__(self, observed: Planes) -> None:
        self.observed = observed
        self.weight = np.ones(observed.shape[1:], np.float32)

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        return float(np.abs(np.subtract(u[:, *window], self.observed[:, *window], dtype=np.float64)).sum())

    def gradient(self, u: Planes) -> Planes:
        misfit = u - self.observed
        return misfit / np.sqrt(misfit**2 + 1e-12)


class Held(DataTerm):
    """The known pixels keep their values, and the others are free."""

    kind = "held"

    def __init__(self, observed: Planes, known: Array) -> None:
        self.observed, self.known, self.held = observed, known, known
        self.weight = np.where(known, np.float32(np.inf), np.float32(0))

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        return 0.0

    def gradient(self, u: Planes) -> Planes:
        return np.zeros_like(u)


class Blurred(DataTerm):
    """½‖Ku − f‖², where u is a canvas wider than the frame."""

    kind = "blurred"

    def __init__(self, observed: Planes, blur: "Blur") -> None:
        self.observed, self.blur, self.frame = observed, blur, blur.frame
        self.weight = np.full(blur.canvas_shape, blur.lipschitz, np.float32)

    def value(self, u: Planes, window: Window = WHOLE) -> float:
        misfit = (self.blur.apply(u.astype(np.float64)) - self.observed)[:, *window]
        return 0.5 * float(np.einsum("cij,cij->", misfit, misfit))

    def gradient(self, u: Planes) -> Planes:
        return self.blur.adjoint(self.blur.apply(u) - self.observed)

    def target(self, u: Planes) -> Planes:
        return (u - self.gradient(u) / self.blur.lipschitz).astype(np.float32)

    def stand_in(self, blurred: Planes) -> Planes:
        """The f′ for which ½‖Ku − f′‖² majorises D, and touches it where Ku is `blurred`."""
        return self.observed


class WeightedBlurred(Blurred):
    """½ Σ w (Ku − f)². `sureness`, which is w, has the frame's shape and lies between 0 and 1.

    With no w above 1, every bound on the plain term's curvature holds for this one too.
    """

    def __init__(self, observed: Planes, blur: "Blur", sureness: Array) -> None:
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
