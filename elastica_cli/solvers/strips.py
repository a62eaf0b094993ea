"""The splitting methods' unknowns, laid out so that an iteration passes through memory once.

Each thread owns a strip of rows and a few halo rows copied from its neighbours. A kernel runs down
a strip in place, each update a row or two behind the last, as if the strip were a whole picture.
What that spoils stays inside the halo, so the result does not depend on the number of strips.

A stored row has one ghost column at each end: pixel j is at j + 1. Each strip starts with one guard
row of zeros, the flux through its top edge, so its rows count from 1. Gradients are forward
differences. With Neumann borders a flux is zero in the last column (x) or the last row (y).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from elastica_cli import threads
from elastica_cli.arrays import Array, Planes
from elastica_cli.jit import inline

BORDERS = ("neumann", "periodic")
# A kernel can report this many numbers a row, and use this many rows of scratch space.
TOTALS, SCRATCH_ROWS = 2, 10


class Strips:
    def __init__(self, shape: tuple[int, ...], fields: int, reach: int, periodic: bool) -> None:
        """`reach` is how many rows up or down one `run` can carry information."""
        channels, rows, columns = shape
        self.shape, self.periodic = shape, periodic
        self.spans: list[slice] = []  # Each strip's stored rows.
        self.owned: list[tuple[slice, slice]] = []  # Its own rows: where stored, and where in the picture.
        pictured: list[int] = []  # The picture's row behind each stored row, or -1 for a guard.
        for top, bottom in threads.bands(rows, channels * columns):
            first, last = top - reach, bottom + reach
            if not periodic:
                first, last = max(first, 0), min(last, rows)
            guard = len(pictured)
            pictured += [-1, *(row % rows for row in range(first, last))]
            self.spans.append(slice(guard, len(pictured)))
            self.owned.append(
                (slice(guard + 1 + top - first, guard + 1 + bottom - first), slice(top, bottom))
            )
        self.home = np.concatenate([np.arange(at.start, at.stop) for at, _ in self.owned])
        source = np.array(pictured)
        self.halo = np.flatnonzero((source >= 0) & (self.home[source] != np.arange(len(source))))
        self.halo_home = self.home[source[self.halo]]
        self.cells = np.zeros((channels, len(source), fields, columns + 2), np.float32)
        self.totals = np.zeros((channels, len(source), TOTALS))
        self.scratch = np.zeros((len(self.spans), SCRATCH_ROWS + 3 * reach, columns + 2), np.float32)

    def put(self, field: int, values: Array, flux: bool = False) -> None:
        """Store a scalar field, or one component of a flux, and fill its ghosts and halos."""
        rows = self.cells[:, :, field]
        for stored, pictured in self.owned:
            rows[:, stored, 1:-1] = values[..., pictured, :]
        rows[:, self.halo] = rows[:, self.halo_home]
        rows[..., 0] = rows[..., -2 if self.periodic or flux else 1]
        rows[..., -1] = rows[..., 1 if self.periodic else -2]

    def get(self, field: int) -> Planes:
        return np.concatenate([self.cells[:, stored, field, 1:-1] for stored, _ in self.owned], axis=1)

    def run(self, kernel: Callable[..., None], *constants: Any) -> Array:
        """Call `kernel(strip, scratch, totals, periodic, *constants)` on every strip of every channel.

        Returns what it wrote to `totals`, as (channels, rows, TOTALS).
        """

        def work(index: int) -> None:
            span = self.spans[index]
            for cells, totals in zip(self.cells, self.totals, strict=True):
                kernel(cells[span], self.scratch[index], totals[span], self.periodic, *constants)

        threads.spread(work, range(len(self.spans)))
        self.cells[:, self.halo] = self.cells[:, self.halo_home]
        return self.totals[:, self.home]


@inline
def fill_ghosts(row: Array, periodic: bool) -> None:
    """Continue a scalar field past both ends of its row."""
    last = len(row) - 2
    row[0] = row[last if periodic else 1]
    row[last + 1] = row[1 if periodic else last]


@inline
def fill_flux_ghost(row: Array) -> None:
    """What enters the first pixel is what leaves the last, which is zero at a Neumann border."""
    row[0] = row[len(row) - 2]
