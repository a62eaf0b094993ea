"""Conjugate gradients, for the methods that solve a linear system in each step."""

from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.solvers.base import dot


def conjugate_gradients(
    apply: Callable[[Planes], Planes], right: Planes, tol: float, steps: int, scale: Array | float = 1.0
) -> Planes:
    """x with apply(x) ≈ right, once the residual has fallen by the factor `tol`, or after `steps` steps.

    `scale` is a diagonal preconditioner. Each step lowers ½⟨x, apply(x)⟩ − ⟨right, x⟩, so x always leads
    downhill. The search ends early where `apply` is not positive, as in Steihaug's method.
    """
    x, residual = np.zeros_like(right), right.copy()
    direction = scale * residual
    size = first = dot(residual, direction)
    for step in range(steps):
        if size <= tol**2 * first:
            break
        image = apply(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            return x if step else direction
        x += size / curvature * direction
        residual -= size / curvature * image
        scaled = scale * residual
        size, previous = dot(residual, scaled), size
        direction = scaled + size / previous * direction
    return x
