"""The splitting methods' unknowns, laid out so that several iterations pass through memory once.

Each thread owns a strip of rows and some halo rows copied from its neighbours. A kernel runs down
a strip in place, each update a row or two behind the last, as if the strip were a whole image.
What that spoils stays inside the halo, so the result does not depend on the number of strips.

In a kernel, `strip[i, FIELD]` is row i of one unknown. A stored row has a ghost column at each end, so
pixel j is at j + 1, and then padding. Each strip starts with a guard row of zeros, the flux through its
top edge, so its rows count from 1. Gradients are forward differences. With Neumann borders a flux is zero
in the last column (x) or row (y).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline
from elastica_cli.jit.lanes import Lanes, count_span_from, where
from elastica_cli.jit.spans import padded_rows, position

BORDERS = ("neumann", "periodic")
# In each iteration, a kernel can report this many numbers a row,
TOTALS = 2
# and use this many rows of scratch space, besides those of the u-step.
SCRATCH_ROWS = 4
# Stands for a guard row in a list of the image's rows.
_GUARD = -1


class Layout(NamedTuple):
    """What a kernel must know about the strip that it is given."""

    columns: int
    periodic: bool
    channel: int = 0
    steps: int = 1  # The iterations in this pass.


class Strips:
    """Several float32 fields, each of shape (channels, rows, columns), stored as one strip a thread."""

    def __init__(self, shape: tuple[int, ...], fields: int, reach: int, depth: int, periodic: bool) -> None:
        """An iteration carries information `reach` rows. One `run` may hold up to `depth` iterations."""
        channels, rows, columns = shape
        self.layout = Layout(columns, periodic)
        bands = threads.bands(rows, channels * columns)
        # Keep the halo, which is worked on twice, to about an eighth of a strip on each side.
        affordable_depth = rows // len(bands) // (8 * reach)
        self.depth = max(min(depth, affordable_depth), 1)

        # Each strip's stored rows, with its guard and its halo.
        self.extents: list[slice] = []
        # The rows that each strip owns: where they are stored, and where they are in the image.
        self.owned: list[tuple[slice, slice]] = []
        # The image's row behind each stored row.
        image_rows: list[int] = []
        for top, bottom in bands:
            first = top - self.depth * reach
            last = bottom + self.depth * reach
            if not periodic:
                first = max(first, 0)
                last = min(last, rows)
            guard = len(image_rows)
            image_rows.append(_GUARD)
            image_rows.extend(row % rows for row in range(first, last))
            self.extents.append(slice(guard, len(image_rows)))
            shift = guard + 1 - first
            self.owned.append((slice(shift + top, shift + bottom), slice(top, bottom)))

        # For each row of the image, where its owner stores it.
        self.home = np.concatenate([np.arange(stored.start, stored.stop) for stored, _ in self.owned])
        self.halos = _halo_copies(np.array(image_rows), self.home)
        self.cells = padded_rows((channels, len(image_rows), fields), columns)
        self.totals = np.zeros((channels, len(image_rows), self.depth, TOTALS))
        self.scratch = padded_rows((len(bands), self.depth, SCRATCH_ROWS + 3 * reach), columns)

    def put(self, field: int, values: Array, flux: bool = False) -> None:
        """Store a scalar field, or one component of a flux, and fill its ghosts and halos."""
        rows = self._field(field)

        def copy_in(strip: tuple[slice, slice]) -> None:
            stored, in_image = strip
            rows[:, stored, 1:-1] = values[..., in_image, :]

        threads.parallel_map(copy_in, self.owned)
        self._fill_halos(rows)
        first_column = rows[..., 1]
        last_column = rows[..., -2]
        periodic = self.layout.periodic
        rows[..., 0] = last_column if periodic or flux else first_column
        rows[..., -1] = first_column if periodic else last_column

    def get(self, field: int, factor: float = 1) -> Planes:
        """Return `factor` times a field, as a new (channels, rows, columns)."""
        rows = self._field(field)
        values = np.empty((len(rows), len(self.home), self.layout.columns), np.float32)

        def copy_out(strip: tuple[slice, slice]) -> None:
            stored, in_image = strip
            np.multiply(rows[:, stored, 1:-1], np.float32(factor), out=values[:, in_image])

        threads.parallel_map(copy_out, self.owned)
        return values

    def run(self, kernel: Callable[..., None], *constants: Any, steps: int = 1) -> Array:
        """Call `kernel(strip, scratch, totals, layout, *constants)` on every strip of every channel.

        `scratch` and each row of `totals` have a part for each iteration. Returns `totals`, as
        (channels, rows, depth, TOTALS).
        """

        def run_strip(index: int) -> None:
            extent = self.extents[index]
            for channel, (cells, totals) in enumerate(zip(self.cells, self.totals, strict=True)):
                layout = self.layout._replace(channel=channel, steps=steps)
                kernel(cells[extent], self.scratch[index], totals[extent], layout, *constants)

        threads.parallel_map(run_strip, range(len(self.extents)))
        self._fill_halos(self.cells)
        return self.totals[:, self.home]

    def _fill_halos(self, channels: Array) -> None:
        for rows in channels:
            for halo, home in self.halos:
                rows[halo] = rows[home]

    def _field(self, field: int) -> Array:
        """Return a view of a field's stored rows, with their ghosts but not their padding."""
        return self.cells[:, :, field, : self.layout.columns + 2]


def _halo_copies(image_rows: Array, home: Array) -> list[tuple[slice, slice]]:
    """Pair each run of halo rows with the stored rows that it copies.

    They are slices, which NumPy copies far sooner than lists of rows.
    """
    away_from_home = home[image_rows] != np.arange(len(image_rows))
    halo = np.flatnonzero((image_rows != _GUARD) & away_from_home)
    originals = home[image_rows[halo]]
    breaks = np.flatnonzero((np.diff(halo) != 1) | (np.diff(originals) != 1)) + 1
    copies = []
    for run, original in zip(np.split(halo, breaks), np.split(originals, breaks), strict=True):
        if len(run):
            copies.append((slice(run[0], run[-1] + 1), slice(original[0], original[-1] + 1)))
    return copies


@inline
def fill_ghosts(row: Array, layout: Layout) -> None:
    """Continue a scalar field past both ends of its row."""
    last = layout.columns
    row[0] = row[last if layout.periodic else 1]
    row[last + 1] = row[1 if layout.periodic else last]


@inline
def fill_flux_ghost(row: Array, layout: Layout) -> None:
    """Let what leaves a row's last pixel enter its first. That is zero at a Neumann border."""
    row[0] = row[layout.columns]


@inline
def inside(values: Lanes, j: Any, layout: Layout) -> Lanes:
    """Return the values of the span j, with zero in the padding."""
    return where(count_span_from(position(j)) > layout.columns, 0, values)


@inline
def laplacian(above: Array, u: Array, below: Array, j: Any) -> Lanes:
    """Return the five-point Δu on the span j, from three rows of u."""
    return (u[j - 1] + u[j + 1]) + (above[j] + below[j]) - 4 * u[j]


@inline
def divergence(x: Array, y: Array, y_above: Array, j: Any) -> Lanes:
    """Return the divergence of the flux (x, y) on the span j, by backward differences."""
    return (x[j] - x[j - 1]) + (y[j] - y_above[j])
