"""Cutting a plane into blocks of rows that stay in the processor's cache."""

import numpy as np

from elastica_cli.core.arrays import Array

# About this many pixels fit in the cache, with the copies that are made of them.
_CHUNK_PIXELS = 40_000
# A chunk has at least this many rows, so that its margins are a small part of the work.
_MIN_CHUNK_ROWS = 16


def chunks(band: tuple[int, int], width: int) -> list[slice]:
    """Cut a range of rows, each `width` pixels long, into slices that fit in the cache."""
    start, stop = band
    height = max(_CHUNK_PIXELS // width, _MIN_CHUNK_ROWS)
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
