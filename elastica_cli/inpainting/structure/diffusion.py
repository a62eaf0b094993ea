"""Diffusion inside holes, at one scale: edge-enhancing, u′ = div(D ∇u), or biharmonic, u′ = −Δ²u.

Both run cycles of the fast semi-iterative scheme (Hafner, Ochs, Weickert, Reißel and Grewenig, 2016),
whose n steps go as far as n²/3 explicit ones:

    u ← α (u + τ · flow(u)) + (1 − α) · previous u,    α = (4k + 2) / (2k + 3) in step k

The kernels work on planes that are padded by one pixel on each side.
"""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.dct import SIDE
from elastica_cli.inpainting.scales import blur
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import Lanes
from elastica_cli.jit.patch import ONE_ROW, get, put

# One float64 in a loop would halve the width of its vectors.
HALF = np.float32(0.5)
ONE = np.float32(1)
# Just under the largest stable time steps, which are 1/4 and 1/32.
_EDGE_TIME_STEP = np.float32(0.245)
_BIHARMONIC_TIME_STEP = np.float32(1 / 33)
# The steps in one cycle. They are even, so that the result ends up in the array that it began in.
_EDGE_STEPS = 14
_BIHARMONIC_STEPS = 120
# The planes of `conductances`: from each pixel to its neighbour in that direction.
EAST, SOUTH, SOUTH_EAST, SOUTH_WEST = range(4)


class EdgeParameters(NamedTuple):
    """How edge-enhancing diffusion detects edges."""

    sigma: float  # The blur before taking gradients, in pixels.
    rho: float  # The blur of the structure tensor, in pixels.
    contrast: float  # The gradient above which flow across an edge is held back.
    corner: float  # How much a second direction, as at a corner, also holds back the flow along it.
    cycles: int = 3  # How often the edges are detected afresh.


def diffuse_along_edges(planes: Planes, holes: Array, parameters: EdgeParameters) -> Planes:
    """Return `planes` diffused in the holes, freely along the level lines and little across them.

    `planes` is (channels, rows, columns), and `holes` has one plane or one a channel.
    All channels share one structure tensor, and so their edges.
    """
    channels, rows, columns = planes.shape
    # The kernel takes eight pixels at a time, and passes over the runs of eight that hold no hole.
    spare = -columns % SIDE
    padded, time_steps = _pad(planes, holes, _EDGE_TIME_STEP, spare)
    runs = np.ascontiguousarray(np.pad(holes, [(0, 0), (1, 1), (0, spare)])).view(np.uint64)
    previous = np.empty(padded.shape[1:], np.float32)
    conductances = np.zeros((4, *padded.shape[1:]), np.float32)
    sensitivity = np.float32(1 / (channels * parameters.contrast**2))

    for _ in range(parameters.cycles):
        padded[:, :, columns + 2 :] = padded[:, :, columns + 1, None]
        products = np.zeros((3, rows + 1, columns + 1), np.float32)
        for plane in padded:
            _add_gradient_products(blur(plane, parameters.sigma), products)
        tensor = blur(products, parameters.rho)
        _set_conductances(tensor, sensitivity, np.float32(parameters.corner), conductances)
        for plane, time_step, its_runs in zip(padded, cycle(time_steps), cycle(runs)):
            previous[:] = plane
            _edge_cycle(plane, previous, conductances, time_step, its_runs, columns)
    return padded[:, 1 : rows + 1, 1 : columns + 1]


def diffuse_smoothly(planes: Planes, holes: Array) -> Planes:
    """Return `planes` moved towards the biharmonic fill of the holes, the one that bends least."""
    padded, time_steps = _pad(planes, holes, _BIHARMONIC_TIME_STEP)
    for plane, time_step in zip(padded, cycle(time_steps)):
        _biharmonic_cycle(plane, plane.copy(), np.empty_like(plane), time_step, _BIHARMONIC_STEPS)
    return padded[:, 1:-1, 1:-1]


def _pad(planes: Planes, holes: Array, time_step: np.float32, spare: int = 0) -> tuple[Planes, Array]:
    """Return the planes with a border and `spare` more columns, and time steps that are zero but in holes."""
    border = [(0, 0), (1, 1), (1, 1 + spare)]
    padded = np.pad(planes, border, "edge")
    return np.ascontiguousarray(padded), np.ascontiguousarray(np.pad(holes, border) * time_step)


@kernel
def _add_gradient_products(u: Array, products: Array) -> None:
    """Add the three entries of ∇u ∇uᵀ, taken in the middle of each square of four pixels."""
    for i in range(products.shape[1]):
        above = u[i]
        below = u[i + 1]
        xx = products[0, i]
        xy = products[1, i]
        yy = products[2, i]
        for j in range(products.shape[2]):
            falling = below[j + 1] - above[j]
            rising = above[j + 1] - below[j]
            x = HALF * (falling + rising)
            y = HALF * (falling - rising)
            xx[j] += x * x
            xy[j] += x * y
            yy[j] += y * y


@kernel
def _set_conductances(
    tensor: Array, sensitivity: np.float32, corner: np.float32, conductances: Array
) -> None:
    """Turn each square's structure tensor into conductances between its corners. Overwrites `tensor`."""
    _, rows, columns = tensor.shape
    for i in range(rows):
        xx = tensor[0, i]
        xy = tensor[1, i]
        yy = tensor[2, i]
        south_east = conductances[SOUTH_EAST, i]
        south_west = conductances[SOUTH_WEST, i]
        for j in range(columns):
            difference = xx[j] - yy[j]
            twice_xy = xy[j] + xy[j]
            eigenvalue_gap = math.sqrt(difference * difference + twice_xy * twice_xy)
            smaller_eigenvalue = max(HALF * (xx[j] + yy[j] - eigenvalue_gap), np.float32(0))
            across = _diffusivity((smaller_eigenvalue + eigenvalue_gap) * sensitivity)
            along = _diffusivity(corner * smaller_eigenvalue * sensitivity)

            # The diffusion tensor [[mean + skew, mixed], [mixed, mean − skew]] has these two eigenvalues.
            anisotropy = (across - along) / (eigenvalue_gap + np.float32(1e-30))
            mean = HALF * (across + along)
            skew = HALF * anisotropy * difference
            mixed = anisotropy * xy[j]
            xx[j] = HALF * (mean + skew - abs(mixed))
            yy[j] = HALF * (mean - skew - abs(mixed))
            south_east[j] = HALF * (abs(mixed) + mixed)
            south_west[j + 1] = HALF * (abs(mixed) - mixed)

    # Each side is shared by two squares.
    for i in range(rows):
        east = conductances[EAST, i]
        south = conductances[SOUTH, i]
        xx = tensor[0, i]
        xx_above = tensor[0, max(i - 1, 0)]
        yy = tensor[2, i]
        for j in range(columns - 1):
            east[j + 1] = xx[j + 1] + xx_above[j + 1]
            south[j + 1] = yy[j] + yy[j + 1]


@inline
def _diffusivity(square: np.float32) -> np.float32:
    """(1 + square)^(−3/4): between Charbonnier's, which blurs lines, and Perona and Malik's."""
    root = math.sqrt(ONE + square)
    return np.float32(ONE / (root * math.sqrt(root)))


@inline
def _repeat_border(u: Array) -> None:
    rows, columns = u.shape
    for i in range(rows):
        u[i, 0] = u[i, 1]
        u[i, columns - 1] = u[i, columns - 2]
    for j in range(columns):
        u[0, j] = u[1, j]
        u[rows - 1, j] = u[rows - 2, j]


@inline
def _extrapolation_weight(step: int) -> np.float32:
    return np.float32((4 * step + 2) / (2 * step + 3))


@kernel
def _edge_cycle(
    even: Array, odd: Array, conductances: Array, time_steps: Array, runs: Array, columns: int
) -> None:
    """Run one cycle of u′ = div(D ∇u). `even` and `odd` both start as u, and take turns to hold it.

    All steps pass down the plane together, each a row behind the last, so that their rows stay in the cache.
    """
    rows, width = even.shape
    for lead in range(1, rows + _EDGE_STEPS):
        for step in range(max(lead - rows + 2, 0), min(lead, _EDGE_STEPS)):
            u, updated = (odd, even) if step % 2 else (even, odd)
            alpha = _extrapolation_weight(step)
            row = lead - step
            has_hole = runs[row]
            for run in range(len(has_hole)):
                if not has_hole[run]:
                    continue
                at = row * width + 1 + run * SIDE
                centre = get(u, at, ONE_ROW)
                flow = (
                    _flow_along(1, conductances[EAST], u, at)
                    + _flow_along(width, conductances[SOUTH], u, at)
                    + _flow_along(width + 1, conductances[SOUTH_EAST], u, at)
                    + _flow_along(width - 1, conductances[SOUTH_WEST], u, at)
                )
                before = get(updated, at, ONE_ROW)
                put(updated, at, before + alpha * (centre + get(time_steps, at, ONE_ROW) * flow - before))

            updated[row, 0] = updated[row, 1]
            updated[row, columns + 1] = updated[row, columns]
            for border in (0, rows - 1):
                if abs(row - border) == 1:
                    for column in range(columns + 2):
                        updated[border, column] = updated[row, column]


@inline
def _flow_along(offset: int, conductances: Array, u: Array, at: int) -> Lanes:
    """What flows into eight pixels from their two neighbours that lie `offset` after and before them."""
    centre = get(u, at, ONE_ROW)
    from_after = get(conductances, at, ONE_ROW) * (get(u, at + offset, ONE_ROW) - centre)
    from_before = get(conductances, at - offset, ONE_ROW) * (get(u, at - offset, ONE_ROW) - centre)
    return from_after + from_before


@kernel
def _biharmonic_cycle(u: Array, previous: Array, laplacian: Array, time_steps: Array, steps: int) -> None:
    """Run one cycle of u′ = −Δ²u. `previous` starts as a copy of `u`, and `laplacian` is scratch space."""
    rows, columns = u.shape
    for step in range(steps):
        alpha = _extrapolation_weight(step)
        for i in range(1, rows - 1):
            for left in range(columns - 2):
                laplacian[i, left + 1] = _laplacian(u, i, left)
        _repeat_border(laplacian)
        for i in range(1, rows - 1):
            here = u[i]
            updated = previous[i]
            time_step = time_steps[i]
            for left in range(columns - 2):
                j = left + 1
                updated[j] += alpha * (here[j] - time_step[j] * _laplacian(laplacian, i, left) - updated[j])
        _repeat_border(previous)
        u, previous = previous, u


@inline
def _laplacian(u: Array, i: int, left: int) -> np.float32:
    """Δu in row `i`, at the column after `left`."""
    above = u[i - 1]
    here = u[i]
    below = u[i + 1]
    j = left + 1
    return (here[left] + here[j + 1]) + (above[j] + below[j]) - np.float32(4) * here[j]
