"""How near a picture is to a reference.

Pictures are (rows, columns) or (rows, columns, channels), of any real type, and in the same units.
A value that is NaN or infinite in either picture is left out.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, require_same_size
from elastica_cli.errors import InputError

# Wang, Bovik, Sheikh and Simoncelli (2004): the window, and the constants for a peak of 1.
_WINDOW, _SIGMA = 11, 1.5
# The window reaches this far, and the mean leaves out a border as wide.
SSIM_REACH = _WINDOW // 2
_C1, _C2 = 0.01**2, 0.03**2
# Pictures are worked through in blocks of about this many values, which stay in the cache.
_BLOCK = 1 << 15
_NOTHING_FINITE = "No pixel is finite in both the picture and the reference, so nothing can be compared."


def psnr(image: Array, reference: Array, peak: float = 1.0) -> float:
    """10 log₁₀(peak² / mean (u − c)²) in dB. Infinite for identical pictures."""
    count, error = _sums(image, reference, lambda u, c: [_sum_of_squares((u - c) / peak)])
    return 10 * (math.log10(count) - math.log10(error)) if error else math.inf


def nrmse(image: Array, reference: Array) -> float:
    """Σ(u − c)² / Σ(c − mean c)², with no root, as in the RALM paper's tables."""
    count, error, total = _sums(image, reference, lambda u, c: [_sum_of_squares(u - c), c.sum()])
    _, spread = _sums(image, reference, lambda u, c: [_sum_of_squares(c - total / count)])
    return _ratio(error, spread)


def nmad(image: Array, reference: Array) -> float:
    """Σ|u − c| / Σ|c|."""
    _, error, size = _sums(image, reference, lambda u, c: [np.abs(u - c).sum(), np.abs(c).sum()])
    return _ratio(error, size)


def ssim(image: Array, reference: Array, peak: float = 1.0) -> float:
    """The mean structural similarity over all channels and all 11×11 Gaussian windows that fit.

    Along a side shorter than 11, the window is cut to that side and normalised again. A window with
    values left out uses the rest, and counts in the mean by the weight that is left to it.
    """
    image, reference = _pair(image, reference)
    rows, columns, channels = image.shape
    down, across = _gaussian(rows), _gaussian(columns)
    height = max(_BLOCK // columns, 3 * _WINDOW)
    total = weight = 0.0
    for top in range(0, rows - len(down) + 1, height):
        for channel in range(channels):
            block = np.s_[top : top + height + len(down) - 1, :, channel]
            u, c = (np.divide(x[block], peak, dtype=np.float64, order="C") for x in (image, reference))
            block_total, block_weight = _similarity(u, c, down, across)
            total += block_total
            weight += block_weight
    if not weight:
        raise InputError(_NOTHING_FINITE)
    return total / weight


def _similarity(u: Array, c: Array, down: Array, across: Array) -> tuple[float, float]:
    """The weighted sum of SSIM over one block's windows, and the sum of their weights."""
    known = np.isfinite(u) & np.isfinite(c)
    share = None
    if not known.all():
        u[~known] = c[~known] = 0
        share = _smooth(known.astype(np.float64), down, across)

    def mean(values: Array) -> Array:
        smooth = _smooth(values, down, across)
        return smooth if share is None else smooth / np.maximum(share, 1e-300)

    # The two variances appear only as their sum, which saves one filter in five.
    mean_u, mean_c = mean(u), mean(c)
    product, squares = 2 * mean_u * mean_c, mean_u * mean_u + mean_c * mean_c
    index = (product + _C1) * (2 * mean(u * c) - product + _C2)
    index /= (squares + _C1) * (mean(u * u + c * c) - squares + _C2)
    if share is None:
        return float(index.sum()), index.size
    return float((index * share).sum()), float(share.sum())


def _smooth(values: Array, down: Array, across: Array) -> Array:
    # order="F" keeps the taps in the outer loop, so that the inner one is long and vectorised.
    for taps, axis in ((down, 0), (across, 1)):
        windows = sliding_window_view(values, len(taps), axis)
        values = np.einsum("ijk,k->ji", windows, taps, order="F").T
    return values


def _gaussian(side: int) -> Array:
    taps = min(side, _WINDOW)
    weights = np.exp(-0.5 * ((np.arange(taps) - (taps - 1) / 2) / _SIGMA) ** 2)
    return weights / weights.sum()


def _sums(image: Array, reference: Array, terms: Callable[[Array, Array], list[float]]) -> list[float]:
    """How many values are finite in both pictures, and the sums of `terms` over flat blocks of those."""
    image, reference = _pair(image, reference)
    height, sums = max(1, _BLOCK // image[0].size), np.zeros(1)
    for top in range(0, len(image), height):
        u, c = (x[top : top + height].astype(np.float64, order="C").ravel() for x in (image, reference))
        known = np.isfinite(u) & np.isfinite(c)
        u, c = (u, c) if known.all() else (u[known], c[known])
        sums = np.add(sums, [u.size, *terms(u, c)])
    if not sums[0]:
        raise InputError(_NOTHING_FINITE)
    return sums.tolist()


def _pair(image: Array, reference: Array) -> tuple[Array, Array]:
    """Both pictures as (rows, columns, channels)."""
    for picture in (image, reference):
        if np.ndim(picture) not in (2, 3) or np.size(picture) == 0:
            raise InputError(f"An array of shape {np.shape(picture)} is not a picture.")
    image, reference = np.atleast_3d(image, reference)
    require_same_size("reference", reference.shape, image.shape)
    return image, reference


def _sum_of_squares(values: Array) -> float:
    return float(np.einsum("i,i->", values, values))  # Not BLAS, whose sums depend on its threads.


def _ratio(error: float, scale: float) -> float:
    return error / scale if scale else math.inf if error else 0.0
