"""Blurring, halving and doubling images. `planes` are (channels, rows, columns), and widths are in pixels."""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.filters import gaussian_mean

# A Gaussian is cut off at this many standard deviations.
_GAUSSIAN_CUTOFF = 2.5
# The blurs at each scale that smooth out the steps left by enlarging.
_MEMBRANE_SWEEPS = 3


def blur(planes: Planes, sigma: float) -> Planes:
    """Blur by a Gaussian of standard deviation `sigma`. The border is repeated, and the result is float32."""
    reach = math.ceil(_GAUSSIAN_CUTOFF * sigma)
    return gaussian_mean(planes, sigma, reach / sigma, "edge")


def extrapolate(planes: Planes, known: Array, sigma: float) -> Planes:
    """Average the `known` pixels, (rows, columns), over `sigma`, and continue that smoothly to all others."""
    weights = np.maximum(blur(known[None], sigma), 1e-6)
    averages = blur(planes * known, sigma) / weights
    return _fill_as_membrane(averages, ~known)


def _fill_as_membrane(planes: Planes, holes: Array) -> Planes:
    """Overwrite the holes with an approximately harmonic fill, from coarse to fine."""
    if not holes.any() or holes.size == 1:
        return planes
    coarse, coarse_holes = halve_known(planes, holes[None])
    coarse = _fill_as_membrane(coarse, coarse_holes[0])
    for plane, coarse_plane in zip(planes, coarse, strict=True):
        np.copyto(plane, enlarge(coarse_plane, holes.shape), where=holes)
    for _ in range(_MEMBRANE_SWEEPS):
        np.copyto(planes, blur(planes, 1.0), where=holes)
    return planes


def halve(planes: Planes) -> Planes:
    """Return the means of 2×2 pixels, as float32."""
    counts = _sum_2x2(np.ones_like(planes[:1], np.uint8))
    return _sum_2x2(planes.astype(np.float32, copy=False)) / counts


def halve_mask(mask: Array) -> Array:
    """Halve a (rows, columns) mask. A coarse pixel is True if any of its four pixels is."""
    return halve(mask[None])[0] > 0


def halve_known(planes: Planes, holes: Array) -> tuple[Planes, Array]:
    """Return the means of the known ones among 2×2 pixels, and a mask of where none is known.

    `holes` has one plane or one a channel. They are set to zero in `planes`.
    """
    np.copyto(planes, 0, where=holes)
    counts = _sum_2x2((~holes).view(np.uint8))
    return _sum_2x2(planes) / np.maximum(counts, 1), counts == 0


def _sum_2x2(planes: Array) -> Array:
    """Sum each 2×2 pixels. An odd last row or column stands alone."""
    rows = planes.shape[1] // 2
    columns = planes.shape[2] // 2
    total = planes[:, ::2, ::2].copy()
    total[:, :rows] += planes[:, 1::2, ::2]
    total[:, :, :columns] += planes[:, ::2, 1::2]
    total[:, :rows, :columns] += planes[:, 1::2, 1::2]
    return total


def enlarge(plane: Array, shape: tuple[int, ...]) -> Array:
    """Double a (rows, columns) plane by bilinear interpolation, and crop it to `shape`."""
    wider = _double_rows(np.ascontiguousarray(plane.T)).T
    return _double_rows(np.ascontiguousarray(wider))[: shape[0], : shape[1]]


def _double_rows(plane: Array) -> Array:
    doubled = np.repeat(plane, 2, axis=0)
    quarter_steps = np.diff(plane, axis=0) / 4
    doubled[1:-1:2] += quarter_steps
    doubled[2::2] -= quarter_steps
    return doubled
