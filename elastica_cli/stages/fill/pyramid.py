"""Where inpainting starts: holes filled from coarse to fine, so that width costs little."""

from collections.abc import Callable

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.masks import grow
from elastica_cli.core.tiles import Tile

# Improves a picture inside its holes.
Relax = Callable[[Planes, Array], Planes]

_MARGIN = 32
# A hole is wide where no known pixel is this near, and there gets this many more rounds.
_DEEP, _DEEP_ROUNDS = 4, 5


def coarse_to_fine(planes: Planes, holes: Array, relax: Relax, side: int) -> None:
    """Overwrite the holes, which have one plane or one a channel. What they held has no effect."""
    shape, anywhere = planes.shape[1:], holes.max(axis=0)
    np.copyto(planes, 0, where=holes)
    for box in tiles.hole_boxes(anywhere, 2 * _MARGIN):
        # The coarse levels need to see as far around a hole as it is wide.
        tile = Tile.around(box, max(_MARGIN, min(at.stop - at.start for at in box) // 2), shape)
        part, own = planes[:, *tile.window].copy(), holes[:, *tile.window]
        _fill(part, own, relax, side)
        np.copyto(planes[:, *box], part[:, *tile.inner], where=holes[:, *box])


def _fill(u: Planes, holes: Array, relax: Relax, side: int) -> None:
    if not holes.any() or u[0].size == 1:
        return
    np.copyto(u, 0, where=holes)
    # A coarse pixel is the mean of the known ones in it.
    count = _sum_squares((~holes).view(np.uint8))
    coarse = _sum_squares(u) / np.maximum(count, 1)
    _fill(coarse, count == 0, relax, side)
    for plane, small, own in zip(u, coarse, np.broadcast_to(holes, u.shape), strict=True):
        np.copyto(plane, _enlarge(_enlarge(small.T).T)[: len(plane), : plane.shape[1]], where=own)
    del coarse

    anywhere = holes.max(axis=0)
    _relax(u, holes, tiles.cover(u.shape[1:], side, _MARGIN, anywhere), relax)
    # An edge arrives blurred from the coarser level, and takes longer to sharpen across a wide hole.
    deep = ~grow(~anywhere, _DEEP)
    if deep.any():
        parts = tiles.cover(u.shape[1:], side, _MARGIN, grow(deep, 2 * _DEEP))
        for _ in range(_DEEP_ROUNDS):
            _relax(u, holes, parts, relax)


def _relax(u: Planes, holes: Array, parts: list[Tile], relax: Relax) -> None:
    def work(tile: Tile) -> Planes:
        return relax(u[:, *tile.window], holes[:, *tile.window])[:, *tile.inner]

    for tile, result in zip(parts, threads.spread(work, parts), strict=True):
        np.copyto(u[:, *tile.core], result, where=holes[:, *tile.core])


def _sum_squares(planes: Array) -> Array:
    """The sums of 2×2 pixels. An odd last row or column stands alone."""
    rows, columns = planes.shape[1] // 2, planes.shape[2] // 2
    total = planes[:, ::2, ::2].copy()
    total[:, :rows] += planes[:, 1::2, ::2]
    total[:, :, :columns] += planes[:, ::2, 1::2]
    total[:, :rows, :columns] += planes[:, 1::2, 1::2]
    return total


def _enlarge(plane: Array) -> Array:
    """Twice as many rows, by linear interpolation."""
    large = np.repeat(plane, 2, axis=0)
    quarter = np.diff(plane, axis=0) / 4
    large[1:-1:2] += quarter
    large[2::2] -= quarter
    return large
