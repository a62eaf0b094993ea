"""Reading from its pixels whether an image was once a JPEG, and with which grid and tables.

JPEG rounds each DCT coefficient of its 8×8 blocks to a multiple of a step. After cropping, or saving again,
the coefficients on that grid still cluster at those multiples (Fan and de Queiroz, "Identification of bitmap
compression history", 2003). Here the clustering of coefficients c at the multiples of q is measured as
the mean of cos(2π c / q), which a later and finer rounding only lowers a little.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import LUMA
from elastica_cli.core.dct import DCT, SIDE
from elastica_cli.core.quantiles import median
from elastica_cli.core.quantisation import Quantisation
from elastica_cli.restoration.observation import Observation
from elastica_cli.settings.settings import Settings

# All steps and coefficients in this module are in 8-bit levels.
_WHITE = 255
# The example tables of ITU-T T.81, Annex K, which most encoders scale.
_LUMA_TABLE = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
)
_CHROMA_TABLE = np.pad(
    [[17, 18, 24, 47], [18, 21, 26, 66], [24, 26, 56, 99], [47, 66, 99, 99]], (0, 4), constant_values=99
)

# A window of this side holds one block of every possible grid.
_WINDOW = 2 * SIDE - 1
# About this many windows are sampled, and the grid is sought in the best of them. That bounds the cost.
_SAMPLED_WINDOWS = 1024
_SEARCHED_WINDOWS = 256
# The grid is sought at these frequencies, down and across. Their coefficients are least often rounded to 0.
_LOW_FREQUENCIES = (np.array([0, 0, 1, 1, 0, 2]), np.array([0, 1, 0, 1, 2, 0]))
# The steps that are tried. A finer one is hidden by the rounding of the pixels, and leaves no blocks to see.
_STEPS = np.arange(3, 256)
# Coefficients are counted in bins of one level, up to this size.
_BINS = 400
# Any image has many coefficients near zero, so those under this fraction of a step do not count.
_LEAST_COUNTED = 0.25

# The thresholds below are empirical.
# Coefficients cluster at a step's multiples if the mean cosine is at least this.
_LEAST_COHERENCE = 0.3
# Their sum must also be this many standard deviations above that of random phases.
_LEAST_SCORE = 4.0
# A grid must show steps at this many of the low frequencies.
_LEAST_FREQUENCIES = 2
# A step that differs from the scaled example table by more than this factor is taken for a mistake.
_MOST_DEPARTURE = 2.0
# A regular pattern repeats a few blocks, whose coefficients are multiples of something. A JPEG has more.
_LEAST_DISTINCT_BLOCKS = 8
# On its grid, rounding again changes a JPEG by less than this fraction of what it does on any other.
_MOST_CHANGE = 0.93
# Steps that are not this many times a file's own are those very steps, measured with some error.
_CLEARLY_COARSER = 1.3
# Up to this factor on the example table, which is a quality of about 80, the image passes for a clean one.
_INVISIBLE_SCALE = 0.44


class _Lattice(NamedTuple):
    """For each set of coefficients, the step at whose multiples they cluster, or 0, and the mean cosine."""

    steps: Array
    coherence: Array


def lost_quantisation(image: Planes, observed: Observation, settings: Settings) -> Quantisation | None:
    """The tables of an earlier JPEG compression, if its blocks show, and the file's tables do not tell it."""
    if settings.noise != "auto" or observed.channels_are_sites:
        return None
    found = find_quantisation(image)
    if found is None:
        return None
    negligible = _INVISIBLE_SCALE * _LUMA_TABLE / _WHITE
    if observed.quantisation:
        negligible = np.maximum(negligible, _CLEARLY_COARSER * observed.quantisation.steps[0])
    is_coarser = median((found.steps[0] / negligible)[_LOW_FREQUENCIES]) > 1
    return found if is_coarser else None


def find_quantisation(planes: Planes) -> Quantisation | None:
    """The coarsest JPEG compression that a grey or RGB image shows, or None if it shows none.

    `planes` is (channels, rows, columns), with white at 1. The grid and the steps of the brightness are
    measured. Where every coefficient was rounded to zero, the standard's example table stands in, scaled
    to match. So it does for chroma, which is taken to be subsampled 2×2, as it nearly always is.
    """
    if len(planes) not in (1, 3) or min(planes.shape[1:]) < _WINDOW:
        return None
    windows = _sample_windows(planes)
    corner = _grid_corner(windows[:_SEARCHED_WINDOWS])
    if corner is None:
        return None

    top, left = corner
    spectra = _spectra(windows, top, left)
    measured = _fit_lattice(np.moveaxis(spectra, 0, -1)).steps
    if not measured[_LOW_FREQUENCIES].any():
        return None
    scale = _table_scale(measured)
    is_measured = _is_plausible(measured, scale * _LUMA_TABLE)
    luma = np.where(is_measured, measured, _scaled(_LUMA_TABLE, scale))

    if not _lie_on_lattice(spectra / luma, is_measured):
        return None
    if not _is_least_changed(windows[:_SEARCHED_WINDOWS], corner, luma):
        return None

    origin = (-(-top % SIDE), -(-left % SIDE))
    if len(planes) == 1:
        return Quantisation(luma[None] / _WHITE, ((1, 1),), origin)
    chroma = _scaled(_CHROMA_TABLE, scale)
    return Quantisation(
        np.stack([luma, chroma, chroma]) / _WHITE, ((1, 1), (2, 2), (2, 2)), origin, ycbcr=True
    )


def _sample_windows(planes: Planes) -> Array:
    """The brightness of windows whose corners are multiples of 8, as (windows, 15, 15), the best first.

    The best have detail, so that not all their coefficients are zero, and no clipping, which moves them.
    """
    windows = sliding_window_view(planes, (_WINDOW, _WINDOW), axis=(1, 2))[:, ::SIDE, ::SIDE]
    stride = max(round(math.sqrt(windows.shape[1] * windows.shape[2] / _SAMPLED_WINDOWS)), 1)
    sample = windows[:, ::stride, ::stride].reshape(len(planes), -1, _WINDOW**2)
    is_clipped = (sample.min(axis=(0, 2)) <= 0) | (sample.max(axis=(0, 2)) >= 1)
    brightness = np.einsum("c,cwp->wp", LUMA, sample) if len(planes) == 3 else sample[0]
    detail = brightness.std(axis=1)
    best_first = np.argsort(-np.where(is_clipped, detail / 10, detail), kind="stable")
    return _WHITE * brightness[best_first].reshape(-1, _WINDOW, _WINDOW)


def _spectra(windows: Array, top: int, left: int) -> Array:
    """The DCT of each window's block on one grid, as (windows, 8, 8)."""
    return _with_relative_means(DCT @ windows[:, top : top + SIDE, left : left + SIDE] @ DCT.T)


def _with_relative_means(spectra: Array) -> Array:
    """In (blocks, ..., down, across), replace each block's constant term by its difference from the last's.

    Such differences are multiples of the step too, and they lie around zero, as the other coefficients do.
    """
    spectra[..., 0, 0] -= np.roll(spectra[..., 0, 0], 1, axis=0)
    return spectra


def _lie_on_lattice(multiples: Array, is_measured: Array) -> bool:
    """Whether (blocks, 8, 8) coefficients over their steps are near whole numbers, and not by chance."""
    counted = multiples[np.abs(multiples) > _LEAST_COUNTED]
    distinct_blocks = {tuple(block) for block in np.rint(multiples[:, is_measured]).tolist()}
    if len(distinct_blocks) < _LEAST_DISTINCT_BLOCKS:
        return False
    return bool(np.mean(np.cos(2 * np.pi * counted)) >= _LEAST_COHERENCE)


def _is_least_changed(windows: Array, corner: tuple[int, int], steps: Array) -> bool:
    """Whether rounding to these steps changes the blocks at `corner` clearly less than on any other grid.

    Gradients and pixel art have coefficients on a lattice too, but no one grid on which all of them are.
    """
    changes = {}
    for top, left in np.ndindex(SIDE, SIDE):
        spectra = _spectra(windows, top, left)
        changes[top, left] = np.mean(np.abs(spectra - steps * np.rint(spectra / steps)))
    on_grid = changes.pop(corner)
    # The least of the others may be the grid of a later compression.
    _, rival, *_ = sorted(changes.values())
    return bool(on_grid < _MOST_CHANGE * rival)


def _grid_corner(windows: Array) -> tuple[int, int] | None:
    """The row and column, from 0 to 7, of the grid with the coarsest clear steps. None if no grid has any."""
    # (windows, tops, down, lefts, across), and then in the order (windows, tops, lefts, across, down).
    cosines = _lowest_cosines()
    products = (cosines @ windows.astype(np.float32) @ cosines.T).reshape(-1, SIDE, 3, SIDE, 3)
    spectra = _with_relative_means(products.transpose(0, 1, 3, 4, 2))
    low = spectra[..., _LOW_FREQUENCIES[1], _LOW_FREQUENCIES[0]]
    steps, coherence = _fit_lattice(np.moveaxis(low, 0, -1))

    is_grid = np.count_nonzero(steps, axis=-1) >= _LEAST_FREQUENCIES
    if not is_grid.any():
        return None
    # Chance findings are seldom very coherent, so the square keeps them from winning by their size.
    coarseness = is_grid * (steps * coherence**2).sum(axis=-1)
    top, left = np.unravel_index(coarseness.argmax(), coarseness.shape)
    return int(top), int(left)


@cache
def _lowest_cosines() -> Array:
    """The DCT's three lowest cosines at each of the eight places in a window, as (8 · 3, 15)."""
    placed = [np.pad(DCT[:3], [(0, 0), (place, SIDE - 1 - place)]) for place in range(SIDE)]
    return np.concatenate(placed, dtype=np.float32)


def _fit_lattice(coefficients: Array) -> _Lattice:
    """Along the last axis, find the largest step at whose multiples the coefficients cluster.

    They also cluster at the multiples of its divisors, and of the steps of any later compression.
    """
    *shape, _ = coefficients.shape
    sets = math.prod(shape)
    bins = np.minimum(np.rint(np.abs(coefficients)), _BINS).astype(np.intp).reshape(sets, -1)
    bins += (_BINS + 1) * np.arange(sets)[:, None]
    histograms = np.bincount(bins.ravel(), minlength=sets * (_BINS + 1)).reshape(sets, -1).astype(np.float32)

    cosines, counted = _cosine_table()
    sums = histograms @ cosines
    counts = histograms @ counted
    coherence = sums / np.maximum(counts, 1)
    # The cosine of a random phase has a variance of 1 / 2.
    is_clear = (coherence >= _LEAST_COHERENCE) & (sums > _LEAST_SCORE * np.sqrt(counts / 2))

    # Steps a little beside the true one are clear too, so take the best of those near the largest.
    largest = (is_clear * _STEPS).max(axis=1, keepdims=True)
    fits = np.where(is_clear & (largest * 0.7 <= _STEPS), coherence, 0)
    steps = np.where(is_clear.any(axis=1), _STEPS[fits.argmax(axis=1)], 0)
    return _Lattice(steps.reshape(shape), fits.max(axis=1).reshape(shape))


@cache
def _cosine_table() -> tuple[Array, Array]:
    """For each bin and step, cos(2π c / q) if the bin counts, and whether it does. Both are (bins, steps).

    The last bin holds all larger coefficients, and does not count. Nor does what the pixels' rounding leaves.
    """
    sizes = np.arange(_BINS + 1, dtype=np.float32)[:, None]
    cycles = sizes / _STEPS.astype(np.float32)
    counted = ((cycles > _LEAST_COUNTED) & (sizes > 1) & (sizes < _BINS)).astype(np.float32)
    return counted * np.cos(np.float32(2 * np.pi) * cycles), counted


def _table_scale(measured: Array) -> float:
    """The factor on the example table that best gives the (8, 8) `measured` steps, which are 0 if unknown."""
    low_ratios = (measured / _LUMA_TABLE)[_LOW_FREQUENCIES]
    rough = median(low_ratios[low_ratios > 0])
    # The larger steps of the higher frequencies make it more exact.
    usable = _is_plausible(measured, rough * _LUMA_TABLE)
    return float(median((measured / _LUMA_TABLE)[usable])) if usable.any() else float(rough)


def _is_plausible(steps: Array, expected: Array) -> Array:
    return (steps > expected / _MOST_DEPARTURE) & (steps < expected * _MOST_DEPARTURE)


def _scaled(table: Array, scale: float) -> Array:
    return np.clip(np.rint(scale * table), 1, _WHITE)
