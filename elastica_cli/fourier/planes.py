"""The real FFT of a float32 plane, as a pass along the rows and a pass down the columns.

Between the passes lie the rows' spectra, in blocks of eight frequencies: (blocks, rows, `ENTRY`). So a block
is eight columns as `stockham.transform` takes them. Rows go sixteen at a time, eight as the real parts and
eight as the imaginary ones, and are parted again by the symmetry of a real row's spectrum. Where a side is
no multiple of a block, the last block overlaps the one before it.
"""

import math
from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.dct import SIDE
from elastica_cli.fourier.stockham import ENTRY, Plan, plan_for, transform
from elastica_cli.jit import threads
from elastica_cli.jit.complex_lanes import COMPLEX, from_pairs, product, to_pairs
from elastica_cli.jit.decorators import kernel
from elastica_cli.jit.patch import PATCH, cut, get, paste, prefetch, put, transposed
from elastica_cli.jit.spans import aligned_empty

ROWS_AT_ONCE = 2 * SIDE
# A transform does so little with each pixel that it takes this many to make up one of `threads.bands`.
_PIXELS_PER_UNIT_OF_WORK = 6


def transform_planes(sources: Array, targets: Array, shape: tuple[int, ...], gain: Array | None) -> None:
    """Transform each of the `sources`, multiply it by `gain`, and put it in the `targets`.

    Either holds float32 planes of this shape, or their complex64 spectra, and is C-contiguous.
    """
    rows, columns = shape
    frequencies = columns // 2 + 1
    blocks = aligned_empty((math.ceil(frequencies / SIDE), rows, ENTRY))
    nothing = np.empty((0, frequencies), np.complex64)
    gain = nothing if gain is None else np.require(gain, np.complex64, ["C", "W"]).reshape(rows, frequencies)
    from_plane = np.isrealobj(sources)
    to_plane = np.isrealobj(targets)

    for source, target in zip(sources, targets, strict=True):
        if from_plane:
            _along_rows(_blocks_from_rows, source, blocks, plan_for(columns, inverse=False))
        _down_columns(blocks, nothing if from_plane else source, gain, nothing if to_plane else target)
        if to_plane:
            _along_rows(_rows_from_blocks, target, blocks, plan_for(columns, inverse=True))


def _along_rows(row_kernel: Callable[..., None], plane: Array, blocks: Array, plan: Plan) -> None:
    rows, columns = plane.shape
    groups = rows // ROWS_AT_ONCE

    def run(band: tuple[int, int]) -> None:
        first, stop = band
        # The rows that overlap round differently in each group, so one thread must write both.
        bottom = rows if stop == groups else stop * ROWS_AT_ONCE
        row_kernel(plane, blocks, first * ROWS_AT_ONCE, bottom, aligned_empty((2, columns + 1, ENTRY)), plan)

    threads.parallel_map(run, threads.bands(groups, ROWS_AT_ONCE * columns // _PIXELS_PER_UNIT_OF_WORK))


def _down_columns(blocks: Array, source: Array, gain: Array, target: Array) -> None:
    count, rows, _ = blocks.shape
    plans = plan_for(rows, inverse=False), plan_for(rows, inverse=True)
    source, gain, target = (spectrum.view(np.float32) for spectrum in (source, gain, target))

    def run(band: tuple[int, int]) -> None:
        _filter_blocks(blocks, source, gain, target, *band, aligned_empty((rows, ENTRY)), plans)

    threads.parallel_map(run, threads.bands(count, rows * ENTRY // _PIXELS_PER_UNIT_OF_WORK))


@kernel
def _blocks_from_rows(plane: Array, blocks: Array, first: int, stop: int, scratch: Array, plan: Plan) -> None:
    rows, columns = plane.shape
    lines = scratch[0]
    for group in range(first, stop, ROWS_AT_ONCE):
        top = min(group, rows - ROWS_AT_ONCE)
        for column in range(0, columns, SIDE):
            left = min(column, columns - SIDE)
            for part in (0, SIDE):
                square = cut(plane, (top + part) * columns + left, columns, PATCH)
                paste(lines, left * ENTRY + part, ENTRY, transposed(square))

        transform(lines, scratch[1], plan)
        put(lines, columns * ENTRY, get(lines, 0, COMPLEX))  # Frequency 0 is its own mirror image.

        # Of z = u + i v, the spectra are U(k) = (Z(k) + Z(−k)*) / 2 and V(k) = (Z(k) − Z(−k)*) / 2i.
        for block in range(len(blocks)):
            lowest = min(block * SIDE, columns // 2 + 1 - SIDE)
            out = blocks[block, top:]
            for part in (0, SIDE):
                direct = 0.5 * cut(lines, lowest * ENTRY + part, ENTRY, PATCH)
                mirrored = 0.5 * cut(lines, (columns - lowest) * ENTRY + part, -ENTRY, PATCH)
                difference = direct - mirrored if part else mirrored - direct
                paste(out, part * ENTRY, ENTRY, transposed(direct + mirrored))
                paste(out, (SIDE - part) * ENTRY + SIDE, ENTRY, transposed(difference))


@kernel
def _rows_from_blocks(plane: Array, blocks: Array, first: int, stop: int, scratch: Array, plan: Plan) -> None:
    rows, columns = plane.shape
    lines = scratch[0]
    scale = 1 / (rows * columns)
    for group in range(first, stop, ROWS_AT_ONCE):
        top = min(group, rows - ROWS_AT_ONCE)
        # Z(k) = U(k) + i V(k), and Z(−k) = U(k)* + i V(k)*.
        for block in range(len(blocks)):
            lowest = min(block * SIDE, columns // 2 + 1 - SIDE)
            spectra = blocks[block, top:]
            for part in (0, SIDE):
                real = transposed(cut(spectra, part * ENTRY, ENTRY, PATCH))
                imaginary = transposed(cut(spectra, (SIDE - part) * ENTRY + SIDE, ENTRY, PATCH))
                if not part:
                    imaginary = -imaginary
                paste(lines, (columns - lowest) * ENTRY + part, -ENTRY, real - imaginary)
                paste(lines, lowest * ENTRY + part, ENTRY, real + imaginary)

        transform(lines, scratch[1], plan)

        for column in range(0, columns, SIDE):
            left = min(column, columns - SIDE)
            for part in (0, SIDE):
                square = scale * cut(lines, left * ENTRY + part, ENTRY, PATCH)
                paste(plane, (top + part) * columns + left, columns, transposed(square))


@kernel
def _filter_blocks(
    blocks: Array,
    source: Array,
    gain: Array,
    target: Array,
    first: int,
    stop: int,
    spare: Array,
    plans: tuple[Plan, Plan],
) -> None:
    """Transform some blocks, multiply them by `gain`, and transform them back.

    A `source` spectrum takes the place of the first step, and a `target` of the last. These two and `gain`
    are (rows, 2 · frequencies) of floats, or have no rows.
    """
    width = gain.shape[1]
    for block in range(first, stop):
        left = min(block * ENTRY, width - ENTRY)
        lines = blocks[block]
        if not len(source):
            transform(lines, spare, plans[0])
        for row in range(len(lines)):
            at = row * width + left
            for spectrum in (source, gain, target):
                if len(spectrum):
                    prefetch(spectrum, at + ENTRY)  # The next block's.
            z = from_pairs(get(source, at, COMPLEX)) if len(source) else get(lines, row * ENTRY, COMPLEX)
            if len(gain):
                z = product(z, from_pairs(get(gain, at, COMPLEX)))
            if len(target):
                put(target, at, to_pairs(z))
            else:
                put(lines, row * ENTRY, z)
        if not len(target):
            transform(lines, spare, plans[1])
