"""Forward differences and their adjoint, on whole arrays."""

import numpy as np

from elastica_cli.core.arrays import Array


def grad(u: Array, periodic: bool = False, axes: int = 2) -> tuple[Array, ...]:
    """Return the forward differences (∂x u, ∂y u, …) over the last `axes` axes, each in u's shape.

    x is the last axis. At a Neumann border the last difference is zero.
    """
    differences = tuple(np.empty_like(u) for _ in range(axes))
    for axis, difference in enumerate(differences, 1):
        lines = u.swapaxes(-axis, -1)
        out = difference.swapaxes(-axis, -1)
        np.subtract(lines[..., 1:], lines[..., :-1], out=out[..., :-1])
        out[..., -1] = lines[..., 0] - lines[..., -1] if periodic else 0
    return differences


def div(x: Array, *others: Array) -> Array:
    """Return the divergence of the flux (x, y, …), which is the negative adjoint of `grad`.

    It serves both kinds of border: a Neumann flux ends in zeros, and those wrap.
    """
    total = sum(others, start=x) if others else x.copy()
    for axis, flux in enumerate((x, *others), 1):
        lines = flux.swapaxes(-axis, -1)
        out = total.swapaxes(-axis, -1)
        out[..., 1:] -= lines[..., :-1]
        out[..., 0] -= lines[..., -1]
    return total
