"""The regulariser's value, with the same bits on any number of threads."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import summing_kernel
from elastica_cli.model.weights import Weights

# The models as the kernels know them. Those from ELASTICA up have a curvature term.
TV = 0
TVP = 1
ELASTICA = 2
TRV = 3
TAC = 4
CODES = {"tv": TV, "colour-tv": TV, "tvp": TVP, "elastica": ELASTICA, "trv": TRV, "tac": TAC}

# Rows are copied for the kernels about this many pixels at a time, so that the copy stays in cache.
CHUNK_PIXELS = 40_000
# A chunk has at least this many rows, so that its margins are a small part of the work.
MIN_CHUNK_ROWS = 16


def channel_sums(regulariser: Weights, u: Planes, window: Window, precision: type) -> Array:
    """Return R of each channel of u (channels, rows, columns), summed over the pixels in `window`."""
    rows = range(u.shape[1])[window[0]]
    columns = range(u.shape[2])[window[1]]
    row_sums = np.zeros((len(u), len(rows)))
    weights = [precision(weight) for weight in (regulariser.a, regulariser.b, regulariser.eps, regulariser.p)]
    model = model_code(regulariser)

    def sum_band(band: tuple[int, int]) -> None:
        # TV leaves them at zero, and so has no curvature.
        normals: Array = np.zeros((3, len(columns) + 1), precision)
        for chunk in chunks(band, len(columns)):
            for plane, out in zip(u, row_sums, strict=True):
                block = padded_block(plane, rows[chunk], columns, 1, precision)
                _row_sums(block, normals, out[chunk], model, *weights)

    if rows and columns:
        threads.parallel_map(sum_band, threads.bands(len(rows), len(u) * len(columns)))
    return row_sums.sum(axis=1)


def model_code(regulariser: Weights) -> int:
    """Return the model's number for the kernels: TV, which is cheaper, wherever it is the same sum."""
    code = CODES[regulariser.model]
    if regulariser.b == 0 and code in (ELASTICA, TAC):
        return TV
    return code


def chunks(band: tuple[int, int], width: int) -> list[slice]:
    """Cut a range of rows, each `width` pixels long, into slices that fit in the cache."""
    start, stop = band
    height = max(CHUNK_PIXELS // width, MIN_CHUNK_ROWS)
    return [slice(top, min(top + height, stop)) for top in range(start, stop, height)]


def padded_block(plane: Array, rows: range, columns: range, margin: int, dtype: type) -> Array:
    """Copy a rectangle and `margin` pixels round it. Past the image's edge, the border pixels repeat."""
    first_row = rows.start - margin
    first_column = columns.start - margin
    inside = plane[max(first_row, 0) : rows.stop + margin, max(first_column, 0) : columns.stop + margin]

    block: Array = np.empty((len(rows) + 2 * margin, len(columns) + 2 * margin), dtype)
    top = max(-first_row, 0)
    left = max(-first_column, 0)
    bottom = top + inside.shape[0]
    right = left + inside.shape[1]
    block[top:bottom, left:right] = inside
    block[:, :left] = block[:, left, None]
    block[:, right:] = block[:, right - 1, None]
    block[:top] = block[top]
    block[bottom:] = block[bottom - 1]
    return block


@summing_kernel
def _row_sums(
    block: Array, normals: Array, sums: Array, model: int, a: float, b: float, eps: float, p: float
) -> None:
    """Put Σ φ(κ) |∇u| along each inner row of a block with a margin of one in `sums`.

    `normals` is three rows of scratch space, for the normals on the pixels' edges.
    """
    width = block.shape[1] - 2
    number = block.dtype.type  # One float64 in a loop would halve the width of its vectors.
    quarter = number(0.25)
    west = normals[0]
    north = normals[1]
    south = normals[2]
    for i in range(len(block) - 1):
        here = block[i]
        below = block[i + 1]
        north, south = south, north  # The last row's southern edges are this row's northern ones.
        if model >= ELASTICA:
            for j in range(width):
                across = below[j + 1] - here[j + 1]
                along = quarter * ((here[j + 2] - here[j]) + (below[j + 2] - below[j]))
                south[j] = across / math.sqrt(across * across + along * along + eps)
        if i == 0:  # The margin gives the first row its northern normals, and has no sum.
            continue

        above = block[i - 1]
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
