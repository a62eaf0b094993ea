"""Whether any part of an image has sharp edges in every direction. A blur of the whole leaves none.

An edge's steepness is the fraction of its height that it climbs in one pixel.
"""

from typing import NamedTuple

import numpy as np
import scipy

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantiles import quantile
from elastica_cli.filters import gaussian_gradient
from elastica_cli.jit import threads
from elastica_cli.model.psf_forms import offsets

# The side of a cell, in pixels.
_CELL = 8
# The rows that a thread takes at a time: a multiple of the cell.
_STRIP = 256
# A part is this many cells across.
_PART = 9
# The steps (down, across) along which slopes are taken.
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
# An edge counts if it spans this fraction of what the strongest ones do,
_STRONG = 0.15
# and this many standard deviations of the noise.
_OVER_NOISE = 12.0
# All edges run one way if the slopes' weakest direction has at most this fraction of the strongest's energy.
_STRIPED = 0.03


class Sharpness(NamedTuple):
    """How sharp an image is at its best."""

    # The steepness of the sharpest part, in that part's softest direction.
    steepness: float
    # The steepness of the sharpest edges anywhere, whatever their direction.
    steepest: float
    # The cells in the whole image that hold an edge.
    edges: int


def measure_sharpness(grey: Array, unusable: Array, sigma: float) -> Sharpness:
    """Measure a (rows, columns) image whose noise has the standard deviation `sigma`."""
    spans = [slice(top, top + _STRIP + 3) for top in range(0, len(grey) - 2 - _CELL, _STRIP)]
    strips = threads.parallel_map(lambda span: _cell_statistics(grey[span], unusable[span]), spans)
    statistics = np.concatenate(strips, axis=1)
    highest, lowest = statistics[:2]
    slopes = statistics[2:]

    height = scipy.ndimage.maximum_filter(highest, 3) - scipy.ndimage.minimum_filter(lowest, 3)
    is_edge = (height > max(_OVER_NOISE * sigma, 1e-6)) & (slopes.max(axis=0) > 0)
    is_strong = is_edge & (height > _STRONG * quantile(height, 0.99))
    # The largest of a cell's slopes is raised by noise.
    steepness = np.maximum(slopes - sigma, 0) * is_strong / np.maximum(height, 1e-6)
    # The third steepest cell, so that a hot pixel or a speck of dust does not decide.
    by_direction = np.array(
        [scipy.ndimage.rank_filter(cells, -3, _PART, mode="constant") for cells in steepness]
    )
    return Sharpness(
        steepness=float(by_direction.min(axis=0).max()),
        steepest=float(by_direction.max()),
        edges=int(np.count_nonzero(is_edge)),
    )


def steepness_under(psf: Array) -> float:
    """Return the steepness of a sharp photograph after this blur: the peak of the flattest line spread."""
    psf = scipy.ndimage.gaussian_filter(psf, 0.6, mode="constant")
    down, across = offsets(psf.shape)
    peaks = []
    for step in _DIRECTIONS:
        along = (step[0] * down + step[1] * across).ravel()
        line_spread = np.bincount(along - along.min(), psf.ravel())
        peaks.append(line_spread.max() * np.hypot(*step))
    # An edge's height is read within three cells, so no blur seems wider than those.
    return max(float(min(peaks)), 1 / _CELL)


def stripe_normal(grey: Array) -> Array | None:
    """Return the unit vector (down, across) at right angles to the edges if they all run one way, or None."""
    slopes = np.array(gaussian_gradient(grey, 1.0))[:, 3:-3, 3:-3]
    structure_tensor = np.einsum("aij,bij->ab", slopes, slopes, dtype=np.float64)
    energies, directions = np.linalg.eigh(structure_tensor)
    return directions[:, 1] if energies[0] <= _STRIPED * energies[1] else None


def _cell_statistics(grey: Array, unusable: Array) -> Array:
    """Return planes of cells: the highest value, the lowest, and the steepest slope in each direction."""
    rows = (grey.shape[0] - 3) // _CELL * _CELL
    columns = (grey.shape[1] - 3) // _CELL * _CELL

    def shifted(plane: Array, down: int = 0, across: int = 0) -> Array:
        return plane[1 + down : 1 + down + rows, 1 + across : 1 + across + columns]

    def cell_maximum(plane: Array) -> Array:
        lines = plane.reshape(-1, _CELL, columns).max(axis=1)
        return np.maximum.reduce([lines[:, offset::_CELL] for offset in range(_CELL)])

    here = shifted(grey)
    usable = ~cell_maximum(shifted(unusable))
    statistics = [cell_maximum(here), -cell_maximum(-here)]
    for step in _DIRECTIONS:
        rise = cell_maximum(np.abs(shifted(grey, *step) - here))
        statistics.append(rise * usable / np.hypot(*step))
    return np.array(statistics, np.float32)
