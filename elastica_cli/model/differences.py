"""Forward differences and their adjoint, on whole arrays."""

import numpy as np

from elastica_cli.core.arrays import Array


def grad(u: Array, periodic: bool = False) -> tuple[Array, Array]:
    """(∂x u, ∂y u) over the last two axes. At a Neumann border the last difference is zero."""
    x, y = np.zeros_like(u), np.zeros_like(u)
    np.subtract(u[..., 1:], u[..., :-1], out=x[..., :-1])
    np.subtract(u[..., 1:, :], u[..., :-1, :], out=y[..., :-1, :])
    if periodic:
        x[..., -1] = u[..., 0] - u[..., -1]
        y[..., -1, :] = u[..., 0, :] - u[..., -1, :]
    return x, y


def div(x: Array, y: Array) -> Array:
    """The negative adjoint of `grad`, for either border: a Neumann flux ends in zeros, and those wrap."""
    return x - np.roll(x, 1, -1) + y - np.roll(y, 1, -2)
