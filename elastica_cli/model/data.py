"""The data terms D(u). They are all that tells the three tasks apart.

The unknown u and the observed image f are (channels, rows, columns).
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.model.misfit import squared_misfit

if TYPE_CHECKING:
    from elastica_cli.model.blur import Blur


class DataTerm(ABC):
    """How far u is from the observed image. A solver that uses only this interface solves every task.

    A solver can use `value` and `gradient`, or the separable form Σ weight · ½(u − target)². For the kind
    "absolute" that form is Σ weight · |u − target|.
    """

    # One of "squared", "absolute", "held" and "blurred", for choosing default steps.
    kind: str
    observed: Planes
    # Float32 (rows, columns), for every channel. Infinity holds a pixel at its target, at no cost.
    weight: Array
    # Where the pixels must not move (rows, columns), or None when all are free.
    held: Array | None = None
    # Where the image was observed (rows, columns), or None when it has no holes.
    known: Array | None = None
    # Where the observed image lies in u.
    frame: Window = WHOLE
    # True for a blur that reflects the image at its border.
    mirrored = False

    @abstractmethod
    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        """Return D(u), summed in float64 over a window of the frame. A blur is applied in `precision`."""

    @abstractmethod
    def gradient(self, u: Planes) -> Planes:
        """Return ∇D(u), in u's shape and precision."""

    def target(self, u: Planes) -> Planes:
        """Return the separable form's target, which is float32 and finite.

        For a blur, the form majorises D up to a constant, and touches it at u.
        """
        return self.observed


class Squared(DataTerm):
    """½ Σ weight (u − f)², for Gaussian noise. The weight is 1 by default, and 0 or False in a hole."""

    kind = "squared"

    def __init__(self, observed: Planes, weight: Array | None = None) -> None:
        self.observed = observed
        self.uniform = weight is None
        if weight is None:
            self.weight = np.ones(observed.shape[1:], np.float32)
        else:
            self.weight = weight.astype(np.float32)
            self.known = None if weight.all() else weight > 0

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        return 0.5 * squared_misfit(u, self.observed, self.weight, window)

    def gradient(self, u: Planes) -> Planes:
        return self.weight * (u - self.observed)


class Absolute(DataTerm):
    """‖u − f‖₁, for impulse noise.

    Its gradient is that of √((u − f)² + 1e-12), as in §4.4 of Ringholm, Lazić and Schönlieb (2018).
    """

    kind = "absolute"

    def __init__(self, observed: Planes) -> None:
        self.observed = observed
        self.weight = np.ones(observed.shape[1:], np.float32)

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        misfit = np.subtract(u[:, *window], self.observed[:, *window], dtype=np.float64)
        return float(np.abs(misfit).sum())

    def gradient(self, u: Planes) -> Planes:
        misfit = u - self.observed
        return misfit / np.sqrt(misfit**2 + 1e-12)


class Held(DataTerm):
    """The constraint of inpainting: the known pixels keep their values, and the others are free."""

    kind = "held"

    def __init__(self, observed: Planes, known: Array) -> None:
        self.observed = observed
        self.known = known
        self.held = known
        self.weight = np.where(known, np.float32(np.inf), np.float32(0))

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        return 0.0

    def gradient(self, u: Planes) -> Planes:
        return np.zeros_like(u)


class Blurred(DataTerm):
    """½‖Ku − f‖², for deblurring. Here u is a canvas wider than the frame, as `Blur` describes."""

    kind = "blurred"

    def __init__(self, observed: Planes, blur: "Blur") -> None:
        self.observed = observed
        self.blur = blur
        self.frame = blur.frame
        self.weight = np.full(blur.canvas_shape, blur.lipschitz, np.float32)

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        misfit = self._misfit(u.astype(precision, copy=False))[:, *window]
        return 0.5 * float(np.einsum("cij,cij->ci", misfit, misfit).sum(dtype=np.float64))

    def gradient(self, u: Planes) -> Planes:
        return self.blur.adjoint(self._misfit(u))

    def target(self, u: Planes) -> Planes:
        return (u - self.gradient(u) / self.blur.lipschitz).astype(np.float32)

    def imputed(self, blurred: Planes) -> Planes:
        """Return the f′ for which ½‖Ku − f′‖² majorises D, and touches it where Ku is `blurred`."""
        return self.observed

    def _misfit(self, u: Planes) -> Planes:
        return self.blur.apply(u) - self.observed


class WeightedBlurred(Blurred):
    """½ Σ w (Ku − f)². `confidence`, which is w, has the frame's shape and lies between 0 and 1.

    With no w above 1, every bound on the plain term's curvature holds for this one too.
    """

    def __init__(self, observed: Planes, blur: "Blur", confidence: Array) -> None:
        super().__init__(observed, blur)
        self.confidence = confidence

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        misfit = self._misfit(u)[:, *window]
        row_sums = np.einsum("cij,cij,ij->ci", misfit, misfit, self.confidence[window])
        return 0.5 * float(row_sums.sum(dtype=np.float64))

    def gradient(self, u: Planes) -> Planes:
        return self.blur.adjoint(self.confidence * self._misfit(u))

    def imputed(self, blurred: Planes) -> Planes:
        return blurred + self.confidence * (self.observed - blurred)
