"""The data term of any linear measurement, such as a tomograph's or a coarser camera's."""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.errors import InputError
from elastica_cli.model.data import DataTerm

# The steps of the power method. They leave ‖A‖² about 2% too low where the largest singular values crowd
# together, as a blur's do,
_POWER_STEPS = 50
# and this factor makes up for that.
_SAFETY = 1.05
# How far ⟨Ax, y⟩ and ⟨x, Aᵀy⟩ may differ, as a fraction. It admits an operator that works in float32.
_ADJOINT_TOLERANCE = 1e-3


class Operator:
    """A user's linear map A from an image to measurements, which may be complex.

    The user's `matrix` acts on the raveled (rows, columns, channels). The methods here take and return
    (channels, rows, columns). Measurements that are not `known` are zero, and count for nothing.
    """

    def __init__(self, matrix: Any, shape: tuple[int, int, int], known: Array) -> None:
        """Raise InputError unless the matrix has the right shape, is linear, and has a true adjoint."""
        try:
            self.matrix = aslinearoperator(matrix)
        except (TypeError, ValueError):
            raise InputError(
                f"The operator must be a 2-D matrix or a SciPy LinearOperator. This {type(matrix).__name__} "
                "is neither. Wrap functions as LinearOperator(shape, matvec, rmatvec)."
            ) from None
        wanted = (known.size, math.prod(shape))
        if self.matrix.shape != wanted:
            raise InputError(
                f"The operator's shape is {self.matrix.shape}, but it must be {wanted}: "
                "a row for each measurement, and a column for each value of the image."
            )
        self.shape = shape
        self.known = known
        self._check()

    def apply(self, u: Planes) -> Array:
        """Return Au, as a vector in double precision."""
        raveled = np.moveaxis(u, 0, -1).astype(np.float64, order="C").ravel()
        return self.known * _as_double(self.matrix.matvec(raveled))

    def adjoint(self, measurements: Array) -> Planes:
        """Return Aᵀy in float64. For a complex A it is the real part of Aᴴy, since images are real."""
        raveled = _as_double(self.matrix.rmatvec(self.known * measurements)).real
        return np.ascontiguousarray(np.moveaxis(raveled.reshape(self.shape), -1, 0))

    def squared_norm_bound(self) -> float:
        """Return a little more than ‖A‖², the largest eigenvalue of AᵀA, by the power method."""
        u = self._random_image(np.random.default_rng(0))
        eigenvalue = _norm(u)
        for _ in range(_POWER_STEPS):
            u = self.adjoint(self.apply(u / eigenvalue))
            eigenvalue = _norm(u)
        return _SAFETY * eigenvalue

    def _random_image(self, rng: np.random.Generator) -> Planes:
        rows, columns, channels = self.shape
        return rng.standard_normal((channels, rows, columns))

    def _check(self) -> None:
        rng = np.random.default_rng(0)
        x = self._random_image(rng)
        other = self._random_image(rng)
        try:
            of_x = self.apply(x)
            of_other = self.apply(other)
            of_difference = self.apply(x - 2 * other)
            # With Ax in y, ⟨Ax, y⟩ is large, so a wrong factor shows. The rest of y shows other faults.
            y = of_x + of_other
            back = self.adjoint(y)
        except NotImplementedError:
            raise InputError("The operator has no adjoint. Give the LinearOperator an rmatvec.") from None
        except ValueError as error:
            raise InputError(
                f"The operator failed: {error}. Its matvec must turn a vector of {x.size} values into one "
                f"of {self.known.size}, and its rmatvec the other way."
            ) from error

        if not (np.isfinite(y).all() and np.isfinite(back).all()):
            raise InputError("The operator gives NaN or infinity. Every entry of it must be finite.")
        if not of_x.any():
            raise InputError("The operator is zero for every known measurement, so nothing is measured.")
        if _norm(of_difference - of_x + 2 * of_other) > _ADJOINT_TOLERANCE * _norm(of_difference):
            raise InputError(
                "The operator is not linear. Take any clipping out of it, and subtract any offset from "
                "the measurements."
            )
        for image, measurements in ((x, of_x), (other, of_other)):
            forward = np.sum(measurements.conj() * y).real
            backward = np.sum(image * back)
            if abs(forward - backward) > _ADJOINT_TOLERANCE * _norm(measurements) * _norm(y):
                raise InputError(
                    f"The operator's rmatvec is not the adjoint of its matvec: ⟨Ax, y⟩ is {forward:.6g}, "
                    f"but ⟨x, Aᵀy⟩ is {backward:.6g}. Check its scale, its borders and the order of its axes."
                )


class Measured(DataTerm):
    """½‖Au − m‖² / L, where L ≥ ‖A‖².

    Dividing by L gives it the curvature of a blur's term, for which the methods choose their steps.
    """

    kind = "blurred"

    def __init__(self, measurements: Array, operator: Operator, lipschitz: float) -> None:
        self.measurements = measurements
        self.operator = operator
        self.lipschitz = lipschitz
        self.weight = np.ones(operator.shape[:2], np.float32)

    def value(self, u: Planes, window: Window = WHOLE, precision: type = np.float64) -> float:
        """Return D(u). A measurement belongs to no one pixel, so the window must be the whole image."""
        return 0.5 * _norm(self._misfit(u)) ** 2 / self.lipschitz

    def gradient(self, u: Planes) -> Planes:
        gradient = self.operator.adjoint(self._misfit(u)) / self.lipschitz
        return gradient.astype(u.dtype, copy=False)

    def target(self, u: Planes) -> Planes:
        return (u - self.gradient(u)).astype(np.float32)

    def _misfit(self, u: Planes) -> Array:
        return self.operator.apply(u) - self.measurements


def _as_double(values: Array) -> Array:
    return np.asarray(values, np.result_type(values, np.float64))


def _norm(values: Array) -> float:
    # Not BLAS, whose sums depend on its number of threads.
    return math.sqrt(np.square(np.abs(values)).sum())
