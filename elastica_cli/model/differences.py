"""Forward differences and their adjoint, on whole arrays."""

import numpy as np

from elastica_cli.core.arrays import Array


def grad(u: Array, periodic: bool = False, axes: int = 2) -> tuple[Array, ...]:
    """(∂x u, ∂y u, …) over the last `axes` axes. At a Neumann border the last difference is zero."""
    slopes = tuple(np.zeros_like(u) for _ in range(axes))
    for axis, slope in enumerate(slopes, 1):
        along, out = u.swapaxes(-axis, -1), slope.swapaxes(-axis, -1)
        np.subtract(along[..., 1:], along[..., :-1], out=out[..., :-1])
        if periodic:
            out[..., -1] = along[..., 0] - along[..., -1]
    return slopes


def div(x: Array, *others: Array) -> Array:
    """The negative adjoint of `grad`, for either border: a Neumann flux ends in zeros, and those wrap."""
    total = x - np.roll(x, 1, -1)
    for axis, flux in enumerate(others, 2):
        total = total + flux - np.roll(flux, 1, -axis)
    return total
