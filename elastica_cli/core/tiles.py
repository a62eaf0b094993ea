"""Cutting a picture into overlapping tiles, and finding the parts of it that hold holes."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from elastica_cli.core.arrays import Array, Window

# Tiles start on multiples of this, so that the grid of patches and DG's nine colours fall alike in all.
ALIGN = 24
# Holes are found in cells of this side.
GRID = 8
# A box whose holes touch less than this share of its cells is halved, to leave out the rest.
_SPARSE = 0.2


@dataclass(frozen=True)
class Tile:
    """A stage reads `window` and writes `core`. Cores never overlap."""

    core: Window
    window: Window

    @classmethod
    def around(cls, core: Window, margin: int, shape: tuple[int, ...]) -> "Tile":
        rows, columns = (
            slice(max(at.start - margin, 0) // ALIGN * ALIGN, min(at.stop + margin, side))
            for at, side in zip(core, shape, strict=True)
        )
        return cls(core, (rows, columns))

    @property
    def inner(self) -> Window:
        """The core, counted from the window's corner."""
        rows, columns = (
            slice(at.start - origin.start, at.stop - origin.start)
            for at, origin in zip(self.core, self.window, strict=True)
        )
        return rows, columns


def cover(shape: tuple[int, ...], side: int, margin: int, holes: Array | None = None) -> list[Tile]:
    """Tiles whose cores, at most `side` long unless that is 0, cover the picture or just its holes."""
    if holes is None:
        boxes = [(slice(0, shape[0]), slice(0, shape[1]))]
    else:
        boxes = hole_boxes(holes, margin + ALIGN, longest=side // 2)
    cores = [core for rows, columns in boxes for core in product(_cut(rows, side), _cut(columns, side))]
    return [Tile.around(core, margin, shape) for core in cores if holes is None or holes[core].any()]


def hole_boxes(holes: Array, gap: int, longest: int = 0) -> list[Window]:
    """Disjoint boxes that hold every hole, parted wherever the holes lie `gap` pixels apart.

    A box that is mostly empty, such as a long scratch's, is also cut down to `longest`, unless that is 0.
    """
    (height, width), gap, longest = holes.shape, max(gap // GRID, 1), longest // GRID
    boxes, pending = [], [(occupied(holes), 0, 0)]
    while pending:
        cells, top, left = pending.pop()
        rows, columns = (_runs(cells.max(axis=axis), gap) for axis in (1, 0))
        if len(rows) == len(columns) == 1:
            (y0, y1), (x0, x1) = rows[0], columns[0]
            if not 0 < longest < min(y1 - y0, x1 - x0) or cells[y0:y1, x0:x1].mean() >= _SPARSE:
                down = slice((top + y0) * GRID, min((top + y1) * GRID, height))
                boxes.append((down, slice((left + x0) * GRID, min((left + x1) * GRID, width))))
                continue
            rows, columns = list(pairwise((y0, (y0 + y1) // 2, y1))), list(pairwise((x0, (x0 + x1) // 2, x1)))
        elif len(rows) > 1:
            columns = [(0, cells.shape[1])]
        pending += [(cells[y0:y1, x0:x1], top + y0, left + x0) for y0, y1 in rows for x0, x1 in columns]
    return boxes


def occupied(holes: Array) -> Array:
    """For each cell of the grid, whether it holds any of the (rows, columns) mask."""
    cells = np.ascontiguousarray(np.pad(holes, [(0, -side % GRID) for side in holes.shape]))
    # Eight booleans in a row are one integer.
    return cells.view(np.uint64).reshape(-1, GRID, cells.shape[1] // GRID).max(axis=1) > 0


def mean_width(holes: Array) -> float:
    """Twice the holes' area over the length of their rim, in pixels."""
    rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (-1, -2))
    return float(2 * np.count_nonzero(holes) / (rim or 1))


def _runs(filled: Array, gap: int) -> list[tuple[int, int]]:
    """The stretches of a line that are separated by more than `gap` empty places."""
    places = np.flatnonzero(filled)
    runs = np.split(places, np.flatnonzero(np.diff(places) > gap + 1) + 1) if len(places) else []
    return [(int(run[0]), int(run[-1]) + 1) for run in runs]


def _cut(span: slice, side: int) -> list[slice]:
    length = span.stop - span.start
    parts = -(-length // side) if side else 1
    return [slice(*ends) for ends in pairwise(span.start + length * k // parts for k in range(parts + 1))]
