"""The level of the noise in a blurred image, from the spectrum of its flattest 8×8 blocks.

Blur leaves little but noise above the lowest frequencies. The constants of this module are empirical.
"""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import opponent
from elastica_cli.core.dct import FREQUENCY, SIDE
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.filters import mix
from elastica_cli.noise.block_grid import grid_blocks
from elastica_cli.noise.blocking import blocking_sigma
from elastica_cli.noise.blocks import HIGH, RING, TINY, block_spectra
from elastica_cli.noise.clipping import LEVELS, clipped_ends, clipped_moments, look_up

# The DCT coefficients in which the floor is read.
_BAND = FREQUENCY > 4.5
# JPEG's error counts this many times, since it is not white.
_BLOCKING = 1.4
_LEAST_BLOCKS = 4
# Clipping alone takes half of a block at most. A block that has lost more than this fraction is burnt out.
_MOST_CLIPPED = 0.6
# The blocks are sorted by brightness into up to this many bins, of at least this many blocks.
_MOST_BINS = 8
_BLOCKS_PER_BIN = 96
# This fraction of each bin's blocks counts as flat.
_FLAT_FRACTION = 0.25
# Bins count as free of texture up to this many times the variance of the bin a fifth of the way up.
_CALM_RATIO = 1.2
# A block's coefficients, split like a chessboard.
_BLACK_SQUARES = np.indices((SIDE, SIDE)).sum(axis=0) % 2 == 0


def noise_floor(planes: Planes, ignore: Array | None, most: int = 4100) -> float:
    """Return the standard deviation of the noise and of JPEG's error, from about `most` blocks or fewer.

    `planes` is (channels, rows, columns), from 0 to 1. Pixels where `ignore` is True do not count.
    """
    floor = _spectral_floor(grid_blocks(planes, ignore, most), *clipped_ends(planes, ignore))
    return math.hypot(floor, _BLOCKING * blocking_sigma(planes))


def _spectral_floor(blocks: Array, at_black: bool, at_white: bool) -> float:
    """Return the standard deviation in (channels, blocks, 8, 8), which may be clipped at either end."""
    clipped = ((blocks <= 0) & at_black) | ((blocks >= 1) & at_white)
    blocks = blocks[:, clipped.all(axis=0).mean(axis=(1, 2)) <= _MOST_CLIPPED]
    count = blocks.shape[1]
    if count < _LEAST_BLOCKS:
        return 0.0

    by_brightness = np.argsort(blocks.mean(axis=(2, 3)).mean(axis=0), kind="stable")
    bins = np.array_split(by_brightness, np.clip(count // _BLOCKS_PER_BIN, 1, _MOST_BINS))
    spectra, flat_means = zip(*[_flat_spectrum(blocks[:, members]) for members in bins], strict=True)
    powers = np.array(spectra)
    if at_black or at_white:
        powers = _before_clipping(powers, flat_means, at_black, at_white)

    variances = powers[:, :, _BAND].mean(axis=(1, 2))
    calm = variances <= _CALM_RATIO * quantile(variances, 0.2)
    return math.sqrt(variances[calm].mean())


def _flat_spectrum(blocks: Array) -> tuple[Array, Array]:
    """Return the flattest blocks' power as (opponent colours, 8, 8), and their means as (channels, blocks).

    Each half of the coefficients picks the blocks on which the other half is measured, so that picking does
    not favour weak noise.
    """
    magnitudes = np.abs(mix(opponent(len(blocks)), block_spectra(blocks)))
    count = max(round(_FLAT_FRACTION * blocks.shape[1]), 2)
    power = np.empty((len(blocks), SIDE, SIDE))
    for half in _BLACK_SQUARES, ~_BLACK_SQUARES:
        detail = (magnitudes[0][:, half & (RING <= 5)] ** 2).sum(axis=1)
        flattest = np.argsort(detail, kind="stable")[:count]
        # The mean magnitude is less swayed by a stray edge than the mean square. π/2 relates the two.
        mean_magnitudes = magnitudes[:, flattest].mean(axis=1, dtype=np.float64)
        power[:, ~half] = np.pi / 2 * mean_magnitudes[:, ~half] ** 2 + TINY
    flat = blocks[:, flattest]
    power *= min(_most_sigma(flat) ** 2 / power[:, HIGH].mean(), 1)
    return power, flat.mean(axis=(2, 3))


def _most_sigma(blocks: Array) -> float:
    """Return a bound on the noise. Fine lines and dither fill a spectrum as it does, but not every pixel."""
    down = blocks[..., ::2, :] - blocks[..., 1::2, :]
    mixed_differences = np.abs(down[..., ::2] - down[..., 1::2]).ravel()
    quarter = mixed_differences.size // 4
    quartile = float(np.partition(mixed_differences, quarter)[quarter])
    # For Gaussian noise the quartile is 0.64 standard deviations. Rounding can hide one 8-bit level.
    return 2 * (quartile / 0.64 + 1 / 255)


def _before_clipping(powers: Array, means: tuple[Array, ...], at_black: bool, at_white: bool) -> Array:
    """Restore the part of each bin's power that clipping took, given the `means` of its blocks."""
    whole = powers
    # The loss depends on the level that is sought, so it is found by iteration.
    for _ in range(3):
        sigma = np.sqrt(median(whole[:, :, HIGH].mean(axis=(1, 2))))
        clipped_means, variance_left = clipped_moments(np.full_like(LEVELS, sigma), at_black, at_white)
        left_by_level = np.interp(LEVELS, clipped_means, variance_left)
        left = np.array([look_up(left_by_level, of_bin).mean() for of_bin in means])
        whole = powers / left[:, None, None, None]
    return whole
