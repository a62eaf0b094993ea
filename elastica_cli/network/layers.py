"""The network's layers, on float32 arrays of (rows, columns, channels).

A convolution also takes a batch of images, with one more axis in front.

A 3×3 convolution uses Winograd's minimal filtering F(4×4, 3×3) (Lavin and Gray, 2016). Each square of 4×4
results takes 36 products a pair of channels, where the definition takes 144.

Every sum has a fixed order, so the result does not depend on the number of threads. BLAS does not promise
that.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.jit.lanes import Lanes
from elastica_cli.jit.patch import ONE_ROW, blank, get, height, put
from elastica_cli.jit.spans import aligned_zeros

# A layer's number of output channels is a multiple of this: two registers of eight numbers.
CHANNEL_STEP = 16
_SIXTEEN = height(2)
# The side of a square of results. An image's sides are multiples of it.
SQUARE = 4
# The side of the square that they are computed from, and the number of its transformed values.
_SEEN = SQUARE + 2
FREQUENCIES = _SEEN * _SEEN
# A product is worked on so many rows at once. Their sums take twelve of the sixteen registers of AVX2.
_ROWS_AT_ONCE = 6
# So many squares are transformed before they are multiplied. They stay in the second-level cache.
_BATCH = 4 * _ROWS_AT_ONCE
# The matrix G, which transforms a filter along one axis.
FILTER_TRANSFORM = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_NO_BIAS = np.empty(0, np.float32)
# Numba would compile `_multiply` again for each plain constant that it is given.
_FROM_THE_TOP: Any = np.intp(0)
_BATCH_ROWS: Any = np.intp(_BATCH)


def transform_filters(filters: Array) -> Array:
    """Prepare filters of (3, 3, inputs, outputs) for a convolution."""
    along_rows = np.einsum("iy,yxco->ixco", FILTER_TRANSFORM, filters)
    transformed = aligned_zeros((_SEEN, _SEEN, *filters.shape[2:]))
    transformed[...] = np.einsum("jx,ixco->ijco", FILTER_TRANSFORM, along_rows)
    return transformed.reshape(FREQUENCIES, *filters.shape[2:])


def convolve_and_gate(image: Array, filters: Array, bias: Array) -> Array:
    """Return the first half of a residual block: a convolution with a bias, and a gated linear unit.

    Of the convolution's channels, the first half are values and the second half their gates. A value is
    multiplied by its gate plus ½, limited to 0 and 1 (after Dauphin and others, 2017).
    """
    rows, columns, _ = image.shape
    out = np.empty((rows, columns, filters.shape[2] // 2), np.float32)
    _convolve(image, filters, bias, out)
    return out


def convolve_and_add(image: Array, filters: Array, out: Array) -> None:
    """Add a convolution to `out`, which is the second half of a residual block."""
    _convolve(image, filters, _NO_BIAS, out.reshape(-1, *out.shape[-2:]))


def _convolve(image: Array, filters: Array, bias: Array, out: Array) -> None:
    """Correlate an image with transformed filters, with zeros beyond its border.

    With a bias, the result is gated and stored. Without one, it is added to `out`.
    """
    images = image.reshape(-1, *image.shape[-3:])
    _, inputs, outputs = filters.shape
    squares = image.size // (inputs * SQUARE**2)

    def work(band: tuple[int, int]) -> None:
        # The extra sixteen keep the 36 planes from competing for the same lines of the cache.
        seen = aligned_zeros((FREQUENCIES, _BATCH * inputs + CHANNEL_STEP))
        products = aligned_zeros((FREQUENCIES, _BATCH * outputs + CHANNEL_STEP))
        results = aligned_zeros((_BATCH, SQUARE, SQUARE, outputs))
        scratch = aligned_zeros((FREQUENCIES, 8))
        _convolve_squares(images, filters, bias, *band, (seen, products, results, scratch), out)

    threads.parallel_map(work, threads.bands(squares, SQUARE**2 * outputs))


def pointwise(image: Array, matrix: Array) -> Array:
    """Multiply each pixel's channels by a matrix of (inputs, outputs). There are at least six pixels."""
    rows, columns, _ = image.shape
    out = np.empty((rows, columns, matrix.shape[1]), np.float32)
    pixels = image.reshape(-1)
    results = out.reshape(-1)

    def work(band: tuple[int, int]) -> None:
        _multiply(pixels, matrix, band[0] * columns, band[1] * columns, results)

    threads.parallel_map(work, threads.bands(rows, columns))
    return out


def halve(image: Array, matrix: Array) -> Array:
    """Multiply each cell of 2×2 pixels by a matrix of (4 · inputs, outputs), which gives one pixel."""
    out = np.empty((image.shape[0] // 2, image.shape[1] // 2, matrix.shape[1]), np.float32)
    _by_rows_of_cells(_halve_rows, image, matrix, out)
    return out


def double_and_add(image: Array, matrix: Array, out: Array) -> None:
    """Multiply each pixel by a matrix of (inputs, 4 · outputs), and add that to its cell of 2×2 in `out`."""
    _by_rows_of_cells(_double_rows, out, matrix, image)


def _by_rows_of_cells(rows_kernel: Callable[..., None], fine: Array, matrix: Array, coarse: Array) -> None:
    rows, columns, _ = coarse.shape
    assert columns >= _ROWS_AT_ONCE

    def work(band: tuple[int, int]) -> None:
        cells = np.empty(fine[:2].size, np.float32)
        rows_kernel(fine, matrix, coarse.reshape(rows, -1), *band, cells)

    threads.parallel_map(work, threads.bands(rows, 4 * columns))


@kernel
def _halve_rows(fine: Array, matrix: Array, coarse: Array, first: int, last: int, cells: Array) -> None:
    columns = fine.shape[1] // 2
    pair = 2 * fine.shape[2]
    for row in range(first, last):
        for y in range(2):
            source = fine[2 * row + y]
            for cell in range(columns):
                for at in range(0, pair, 8):
                    put(cells, (2 * cell + y) * pair + at, get(source, cell * pair + at, ONE_ROW))
        _multiply(cells, matrix, _FROM_THE_TOP, columns, coarse[row])


@kernel
def _double_rows(fine: Array, matrix: Array, coarse: Array, first: int, last: int, cells: Array) -> None:
    columns = fine.shape[1] // 2
    pair = 2 * fine.shape[2]
    for row in range(first, last):
        _multiply(coarse[row], matrix, _FROM_THE_TOP, columns, cells)
        for y in range(2):
            target = fine[2 * row + y]
            for cell in range(columns):
                for at in range(0, pair, 8):
                    values = get(cells, (2 * cell + y) * pair + at, ONE_ROW)
                    put(target, cell * pair + at, get(target, cell * pair + at, ONE_ROW) + values)


@kernel
def _convolve_squares(
    images: Array, filters: Array, bias: Array, start: int, stop: int, buffers: tuple[Array, ...], out: Array
) -> None:
    seen, products, results, scratch = buffers
    for first in range(start, stop, _BATCH):
        count = min(_BATCH, stop - first)
        transform_squares(images, first, count, scratch, seen)
        _multiply_and_transform_back(seen, filters, products, scratch, results)
        if len(bias):
            _store_gated(results, first, count, bias, out)
        else:
            _add(results, first, count, out)


@kernel
def _multiply(left: Array, matrix: Array, first: int, last: int, out: Array) -> None:
    """Set the rows from `first` to `last` of out = left · matrix. `left` and `out` are flat."""
    inputs, outputs = matrix.shape
    for next_row in range(first, last, _ROWS_AT_ONCE):
        # The last rows may be too few, so some before them are worked out again.
        row = min(next_row, last - _ROWS_AT_ONCE)
        for output in range(0, outputs, CHANNEL_STEP):
            sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = blank(_SIXTEEN)
            for index in range(inputs):
                weights = get(matrix, index * outputs + output, _SIXTEEN)
                # An unsigned index needs no check for being negative.
                at = np.uintp(row * inputs + index)
                stride = np.uintp(inputs)
                sum_0 += weights * left[at]
                sum_1 += weights * left[at + stride]
                sum_2 += weights * left[at + np.uintp(2) * stride]
                sum_3 += weights * left[at + np.uintp(3) * stride]
                sum_4 += weights * left[at + np.uintp(4) * stride]
                sum_5 += weights * left[at + np.uintp(5) * stride]
            put(out, row * outputs + output, sum_0)
            put(out, (row + 1) * outputs + output, sum_1)
            put(out, (row + 2) * outputs + output, sum_2)
            put(out, (row + 3) * outputs + output, sum_3)
            put(out, (row + 4) * outputs + output, sum_4)
            put(out, (row + 5) * outputs + output, sum_5)


@inline
def _six(array: Array, at: int, stride: int) -> tuple[Lanes, ...]:
    """Load six rows of eight numbers."""
    return (
        get(array, at, ONE_ROW),
        get(array, at + stride, ONE_ROW),
        get(array, at + 2 * stride, ONE_ROW),
        get(array, at + 3 * stride, ONE_ROW),
        get(array, at + 4 * stride, ONE_ROW),
        get(array, at + 5 * stride, ONE_ROW),
    )


@inline
def _put_forward(d: tuple[Lanes, ...], out: Array, at: int, stride: int) -> None:
    """Store Bᵀ d, the transform of six values along one axis."""
    even_near = d[4] - 4 * d[2]
    odd_near = d[3] - 4 * d[1]
    even_far = d[4] - d[2]
    odd_far = 2 * (d[3] - d[1])
    put(out, at, 4 * d[0] - 5 * d[2] + d[4])
    put(out, at + stride, even_near + odd_near)
    put(out, at + 2 * stride, even_near - odd_near)
    put(out, at + 3 * stride, even_far + odd_far)
    put(out, at + 4 * stride, even_far - odd_far)
    put(out, at + 5 * stride, 4 * d[1] - 5 * d[3] + d[5])


@inline
def _backward(m: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """Return Aᵀ m, the four results that six products stand for along one axis."""
    even_near = m[1] + m[2]
    odd_near = m[1] - m[2]
    even_far = m[3] + m[4]
    odd_far = m[3] - m[4]
    return (
        m[0] + even_near + even_far,
        odd_near + 2 * odd_far,
        even_near + 4 * even_far,
        odd_near + 8 * odd_far + m[5],
    )


@kernel
def transform_squares(images: Array, first: int, count: int, scratch: Array, seen: Array) -> None:
    """Transform what `count` squares see, from the square `first` on, into (frequency, square · channel)."""
    _, rows, columns, channels = images.shape
    plane = seen.shape[1]
    for square in range(count):
        square_row, square_column = divmod(first + square, columns // SQUARE)
        index, row = divmod(square_row * SQUARE, rows)
        image = images[index]
        top = row - 1
        left = square_column * SQUARE - 1
        is_inside = 0 <= top <= rows - _SEEN and 0 <= left <= columns - _SEEN
        for channel in range(0, channels, 8):
            corner = (top * columns + left) * channels + channel
            if is_inside:
                for y in range(_SEEN):
                    values = _six(image, corner + y * columns * channels, channels)
                    _put_forward(values, scratch, y * _SEEN * 8, 8)
            else:
                for y in range(_SEEN):
                    for x in range(_SEEN):
                        value = blank(ONE_ROW)
                        if 0 <= top + y < rows and 0 <= left + x < columns:
                            value = get(image, corner + (y * columns + x) * channels, ONE_ROW)
                        put(scratch, (y * _SEEN + x) * 8, value)
                    _put_forward(_six(scratch, y * _SEEN * 8, 8), scratch, y * _SEEN * 8, 8)
            for x in range(_SEEN):
                values = _six(scratch, x * 8, _SEEN * 8)
                _put_forward(values, seen, x * plane + square * channels + channel, _SEEN * plane)


@inline
def _multiply_and_transform_back(
    seen: Array, filters: Array, products: Array, scratch: Array, results: Array
) -> None:
    """Turn a batch of transformed squares into its results."""
    for frequency in range(FREQUENCIES):
        _multiply(seen[frequency], filters[frequency], _FROM_THE_TOP, _BATCH_ROWS, products[frequency])

    channels = filters.shape[2]
    plane = products.shape[1]
    for square in range(_BATCH):
        for channel in range(0, channels, 8):
            for x in range(_SEEN):
                column = _backward(_six(products, x * plane + square * channels + channel, _SEEN * plane))
                for y in range(SQUARE):
                    put(scratch, (y * _SEEN + x) * 8, column[y])
            for y in range(SQUARE):
                row = _backward(_six(scratch, y * _SEEN * 8, 8))
                for x in range(SQUARE):
                    put(results, ((square * SQUARE + y) * SQUARE + x) * channels + channel, row[x])


@inline
def _first_pixel(square: int, y: int, columns: int) -> int:
    """Return the index, in the raveled image, of the pixel that begins row `y` of a square."""
    square_row, square_column = divmod(square, columns // SQUARE)
    return (square_row * SQUARE + y) * columns + square_column * SQUARE


@inline
def _store_gated(results: Array, first: int, count: int, bias: Array, out: Array) -> None:
    _, columns, half = out.shape
    for square in range(count):
        for y in range(SQUARE):
            pixel = _first_pixel(first + square, y, columns)
            for x in range(SQUARE):
                at = ((square * SQUARE + y) * SQUARE + x) * 2 * half
                for channel in range(0, half, 8):
                    value = get(results, at + channel, ONE_ROW) + get(bias, channel, ONE_ROW)
                    gate = get(results, at + half + channel, ONE_ROW) + get(bias, half + channel, ONE_ROW)
                    put(out, (pixel + x) * half + channel, value * min(max(gate + 0.5, 0), 1))


@inline
def _add(results: Array, first: int, count: int, out: Array) -> None:
    _, columns, channels = out.shape
    row_length = SQUARE * channels
    for square in range(count):
        for y in range(SQUARE):
            source = (square * SQUARE + y) * row_length
            target = _first_pixel(first + square, y, columns) * channels
            for offset in range(0, row_length, 8):
                total = get(out, target + offset, ONE_ROW) + get(results, source + offset, ONE_ROW)
                put(out, target + offset, total)
