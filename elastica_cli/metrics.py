"""How near an image is to a reference: PSNR, SSIM, NRMSE and NMAD.

Both are (rows, columns) or (rows, columns, channels), of any real type, and in the same units. In the
formulas, u is the image and c the reference. A value that is NaN or infinite in either is left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elastica_cli.core.arrays import Array, require_same_size
from elastica_cli.errors import InputError
from elastica_cli.jit import threads

# SSIM's Gaussian window in pixels, and its constants for a peak of 1, as in Wang et al. (2004).
WINDOW_SIDE = 11
_WINDOW_SIGMA = 1.5
_LUMINANCE_CONSTANT = 0.01**2
_CONTRAST_CONSTANT = 0.03**2
# The window reaches this many pixels from its centre, and the mean leaves out a border as wide.
SSIM_REACH = WINDOW_SIDE // 2

# Images are worked through in blocks of about this many values, which stay in the processor's cache.
_BLOCK_VALUES = 1 << 15
# It keeps a window without any finite value from dividing by zero.
_TINY_WEIGHT = 1e-300
_NOTHING_FINITE = "No pixel is finite in both the image and the reference, so nothing can be compared."

# A separable window, as its taps down and across.
Taps = tuple[Array, Array]
Summer = Callable[[Array, Array, Taps], tuple[float, float]]


@dataclass(frozen=True)
class Quality:
    """All four measures. The fields are the keys of a record."""

    psnr: float
    ssim: float
    nrmse: float
    nmad: float

    @classmethod
    def of(cls, frames: Array, reference: Array, peak: float) -> "Quality":
        """Measure all frames together. Both stacks are (frames, rows, columns, channels)."""
        values = frames.reshape(-1, *frames.shape[2:])
        clean = reference.reshape(values.shape)
        pairs = [pair for pair in zip(frames, reference, strict=True) if np.isfinite(pair[1]).any()]
        return cls(
            psnr=psnr(values, clean, peak),
            ssim=float(np.mean([ssim(frame, clean_frame, peak) for frame, clean_frame in pairs])),
            nrmse=nrmse(values, clean),
            nmad=nmad(values, clean),
        )


def psnr(image: Array, reference: Array, peak: float = 1.0) -> float:
    """Return the peak signal-to-noise ratio in dB, 10 log₁₀(peak² / mean (u − c)²).

    `peak` is white minus black. Identical images give infinity.
    """
    count = 0
    squared_error = 0.0
    for values, clean in _finite_blocks(image, reference):
        count += values.size
        squared_error += _sum_of_squares((values - clean) / peak)
    if squared_error == 0:
        return math.inf
    return 10 * (math.log10(count) - math.log10(squared_error))


def nrmse(image: Array, reference: Array) -> float:
    """Return Σ(u − c)² / Σ(c − mean c)². It takes no root, as in the RALM paper's tables."""
    count = 0
    clean_sum = 0.0
    squared_error = 0.0
    for values, clean in _finite_blocks(image, reference):
        count += values.size
        clean_sum += float(clean.sum())
        squared_error += _sum_of_squares(values - clean)

    clean_mean = clean_sum / count
    variation = 0.0
    for _, clean in _finite_blocks(image, reference):
        variation += _sum_of_squares(clean - clean_mean)
    return _relative(squared_error, variation)


def nmad(image: Array, reference: Array) -> float:
    """Return the normalised mean absolute difference, Σ|u − c| / Σ|c|."""
    absolute_error = 0.0
    magnitude = 0.0
    for values, clean in _finite_blocks(image, reference):
        absolute_error += float(np.abs(values - clean).sum())
        magnitude += float(np.abs(clean).sum())
    return _relative(absolute_error, magnitude)


def ssim(image: Array, reference: Array, peak: float = 1.0, summer: Summer | None = None) -> float:
    """Return the mean structural similarity over all channels and all 11×11 Gaussian windows that fit.

    Wang, Bovik, Sheikh and Simoncelli (2004), "Image quality assessment: from error visibility to
    structural similarity". `peak` is white minus black.

    Along a side shorter than 11, the window is cut to that side and normalised again. A window with
    values left out uses the rest, and counts in the mean by the weight that is left to it.

    `summer` may be a quicker stand-in for `sum_similarity`.
    """
    image, reference = _with_channel_axis(image, reference)
    rows, columns, channels = image.shape
    window = (_gaussian_taps(rows), _gaussian_taps(columns))
    overlap = len(window[0]) - 1
    block_rows = max(_BLOCK_VALUES // columns, 3 * WINDOW_SIDE)

    def sum_block(top_and_channel: tuple[int, int]) -> tuple[float, float]:
        top, channel = top_and_channel
        block = np.s_[top : top + block_rows + overlap, :, channel]
        values = np.divide(image[block], peak, dtype=np.float64, order="C")
        clean = np.divide(reference[block], peak, dtype=np.float64, order="C")
        return (summer or sum_similarity)(values, clean, window)

    blocks = list(product(range(0, rows - overlap, block_rows), range(channels)))
    total, weight = map(math.fsum, zip(*threads.parallel_map(sum_block, blocks), strict=True))
    if weight == 0:
        raise InputError(_NOTHING_FINITE)
    return total / weight


def sum_similarity(values: Array, clean: Array, window: Taps) -> tuple[float, float]:
    """Return the weighted sum of SSIM over one block's windows, and the sum of their weights.

    Both blocks are (rows, columns) with a peak of 1, and may be overwritten.
    """
    finite = np.isfinite(values) & np.isfinite(clean)
    weights = None
    if not finite.all():
        values[~finite] = 0
        clean[~finite] = 0
        weights = _filter(finite.astype(np.float64), window)

    def local_mean(plane: Array) -> Array:
        filtered = _filter(plane, window)
        if weights is None:
            return filtered
        return filtered / np.maximum(weights, _TINY_WEIGHT)

    moments = (values, clean, values * clean, values * values + clean * clean)
    similarities = similarity(*map(local_mean, moments))
    if weights is None:
        return float(similarities.sum()), similarities.size
    return float((similarities * weights).sum()), float(weights.sum())


def similarity(mean: Any, clean_mean: Any, mean_product: Any, mean_squares: Any) -> Any:
    """Return SSIM from a window's means of u, c, uc and u² + c². They are numbers or arrays."""
    twice_product_of_means = 2 * mean * clean_mean
    squared_means = mean * mean + clean_mean * clean_mean
    twice_covariance = 2 * mean_product - twice_product_of_means
    variances = mean_squares - squared_means
    numerator = (twice_product_of_means + _LUMINANCE_CONSTANT) * (twice_covariance + _CONTRAST_CONSTANT)
    return numerator / ((squared_means + _LUMINANCE_CONSTANT) * (variances + _CONTRAST_CONSTANT))


def _filter(plane: Array, window: Taps) -> Array:
    """Correlate a plane with a separable window, given by its taps down and across, wherever it fits."""
    for axis, taps in enumerate(window):
        shifted = sliding_window_view(plane, len(taps), axis)
        # order="F" keeps the taps in the outer loop, so that the inner one is long and vectorised.
        plane = np.einsum("ijk,k->ji", shifted, taps, order="F").T
    return plane


def _gaussian_taps(image_side: int) -> Array:
    count = min(image_side, WINDOW_SIDE)
    offsets = np.arange(count) - (count - 1) / 2
    taps = np.exp(-0.5 * (offsets / _WINDOW_SIGMA) ** 2)
    return taps / taps.sum()


def _finite_blocks(image: Array, reference: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the values that are finite in both images, as flat blocks of float64. Raise if there are none."""
    image, reference = _with_channel_axis(image, reference)
    block_rows = max(1, _BLOCK_VALUES // image[0].size)
    count = 0
    for top in range(0, len(image), block_rows):
        values = image[top : top + block_rows].astype(np.float64, order="C").ravel()
        clean = reference[top : top + block_rows].astype(np.float64, order="C").ravel()
        finite = np.isfinite(values) & np.isfinite(clean)
        if not finite.all():
            values = values[finite]
            clean = clean[finite]
        count += values.size
        yield values, clean
    if count == 0:
        raise InputError(_NOTHING_FINITE)


def _with_channel_axis(image: Array, reference: Array) -> tuple[Array, Array]:
    """Check that two images can be compared, and return both as (rows, columns, channels)."""
    for array in (image, reference):
        if np.ndim(array) not in (2, 3) or np.size(array) == 0:
            raise InputError(f"An array of shape {np.shape(array)} is not an image.")
    image, reference = np.atleast_3d(image, reference)
    require_same_size("reference", reference.shape, image.shape)
    return image, reference


def _sum_of_squares(values: Array) -> float:
    return float(np.einsum("i,i->", values, values))  # Not BLAS, whose sums depend on its threads.


def _relative(error: float, scale: float) -> float:
    """Return error / scale, where 0 / 0 is 0."""
    if error == 0:
        return 0.0
    if scale == 0:
        return math.inf
    return error / scale
