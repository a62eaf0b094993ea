"""The regulariser's value, with the same bits on any number of threads."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline, summing_kernel
from elastica_cli.model.weights import Weights

# The models as the kernels know them. Those from ELASTICA up have a curvature term.
TV = 0
TVP = 1
ELASTICA = 2
TRV = 3
TAC = 4
CODES = {"tv": TV, "colour-tv": TV, "tvp": TVP, "elastica": ELASTICA, "trv": TRV, "tac": TAC}


def channel_sums(regulariser: Weights, u: Planes, window: Window, precision: type) -> Array:
    """Return R of each channel of u (channels, rows, columns), summed over the pixels in `window`."""
    rows = range(u.shape[1])[window[0]]
    columns = range(u.shape[2])[window[1]]
    row_sums = np.zeros((len(u), len(rows)))
    weights = [precision(weight) for weight in (regulariser.a, regulariser.b, regulariser.eps, regulariser.p)]
    model = model_code(regulariser)
    u = np.require(u, requirements=["C", "W"])

    def sum_band(band: tuple[int, int]) -> None:
        # TV leaves the normals at zero, and so has no curvature.
        scratch: Array = np.zeros((6, len(columns) + 2), precision)
        top, bottom = band
        for plane, out in zip(u, row_sums, strict=True):
            _row_sums(plane, rows.start + top, columns.start, scratch, out[top:bottom], model, *weights)

    if rows and columns:
        threads.parallel_map(sum_band, threads.bands(len(rows), len(u) * len(columns)))
    return row_sums.sum(axis=1)


def model_code(regulariser: Weights) -> int:
    """Return the model's number for the kernels: TV, which is cheaper, wherever it is the same sum."""
    code = CODES[regulariser.model]
    if regulariser.b == 0 and code in (ELASTICA, TAC):
        return TV
    return code


@summing_kernel
def _row_sums(
    plane: Array,
    top: int,
    left: int,
    scratch: Array,
    sums: Array,
    model: int,
    a: float,
    b: float,
    eps: float,
    p: float,
) -> None:
    """Put Σ φ(κ) |∇u| along each row of a rectangle in `sums`. Its corner in the plane is (`top`, `left`).

    `scratch` has six rows that are two wider than it: three for the normals on the pixels' edges, and three
    for the latest rows of pixels. Its type is the precision.
    """
    width = scratch.shape[1] - 2
    number = scratch.dtype.type  # One float64 in a loop would halve the width of its vectors.
    quarter = number(0.25)
    west, north, south = scratch[0], scratch[1], scratch[2]
    above, here, below = scratch[3], scratch[4], scratch[5]
    for i in range(-1, len(sums) + 1):
        above, here, below = here, below, above
        _copy_with_margin(plane[min(max(top + i, 0), len(plane) - 1)], left, below)
        if i < 0:
            continue
        north, south = south, north  # The last row's southern edges are this row's northern ones.
        if model >= ELASTICA:
            for j in range(width):
                across = below[j + 1] - here[j + 1]
                along = quarter * ((here[j + 2] - here[j]) + (below[j + 2] - below[j]))
                south[j] = across / math.sqrt(across * across + along * along + eps)
        if i == 0:  # The margin gives the first row its northern normals, and has no sum.
            continue

        if model >= ELASTICA:
            for j in range(width + 1):
                across = here[j + 1] - here[j]
                along = quarter * ((below[j] - above[j]) + (below[j + 1] - above[j + 1]))
                west[j] = across / math.sqrt(across * across + along * along + eps)

        total = number(0)
        if model == TVP:  # Apart, because a power would keep the other models' loop from vectorising.
            for j in range(width):
                dx = here[j + 1] - here[j]
                dy = here[j + 1] - above[j + 1]
                total += a * (dx * dx + dy * dy + eps) ** (p / number(2))
        else:
            for j in range(width):
                dx = here[j + 1] - here[j]
                dy = here[j + 1] - above[j + 1]
                kappa = (west[j + 1] - west[j]) + (south[j] - north[j])
                phi = a + b * (abs(kappa) if model == TAC else kappa * kappa)
                length = math.sqrt(dx * dx + dy * dy + eps)
                total += (math.sqrt(phi) if model == TRV else phi) * length
        sums[i - 1] = total


@inline
def _copy_with_margin(row: Array, left: int, out: Array) -> None:
    """Copy a part of a row, and a pixel on each side of it. Past the row's end, its last pixel repeats."""
    width = len(out) - 2
    part = row[left:]
    for j in range(width):
        out[j + 1] = part[j]
    out[0] = row[max(left - 1, 0)]
    out[width + 1] = row[min(left + width, len(row) - 1)]
