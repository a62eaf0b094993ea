"""The statistics of a sample's blocks, from which the network estimates the noise.

No feature changes when the image is scaled or shifted, so any bit depth and any units look alike.
The order of the features, and the constants that bring them near the range from −1 to 1, belong to the
fitted weights: after any change, run `make fit`.
"""

import operator
from dataclasses import dataclass
from functools import cache

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.colour import opponent
from elastica_cli.core.dct import DCT, FREQUENCY, SIDE
from elastica_cli.jit import threads
from elastica_cli.noise.blocks import RING
from elastica_cli.noise.sample import Sample, spread_corners
from elastica_cli.noise.windows import SHRINK

__all__ = ["Sample", "spread_corners"]

# The noise level function is given at this many brightnesses.
KNOTS = 8
# The DCT coefficients of a block's shrunk surroundings fall into three rings. Ring 0 is the mean.
COARSE_RING = np.digitize(FREQUENCY, (0.5, 2.5, 5.5))
# The 8×8 DCT as one matrix, for blocks that are flattened to 64 values.
_FLAT_DCT = np.kron(DCT, DCT).T.astype(np.float32)
_PERIODOGRAM_QUANTILES = np.array([0.1, 0.25, 0.5, 0.8, 0.999])
_POWER_QUANTILES = np.array([0.02, 0.1, 0.5])
# The smoothest windows are sought in this many ranges of tone.
_TONE_RANGES = 4
# Without JPEG's grid, the logarithm of the strongest phase's power over the median seldom exceeds this.
_CHANCE_GRID = 0.15


def _ring_means(rings: Array) -> Array:
    """Return the matrix (64, rings) that averages the DCT coefficients of each ring, from ring 1 on."""
    members = [(rings == ring).ravel() for ring in range(1, rings.max() + 1)]
    return np.stack([member / member.sum() for member in members], axis=1).astype(np.float32)


# The frequency bands: 8 for a block, and 3 for its shrunk surroundings.
FINE = _ring_means(RING)
COARSE = _ring_means(COARSE_RING)


@dataclass(frozen=True)
class Scale:
    """The units in which a sample's features are stated. The sample itself sets them."""

    lowest: float
    highest: float
    # The least gap between two values.
    step: float
    # The variance of the calmer blocks: the lower quartile of the power at middle and high frequencies.
    variance: float


@dataclass(frozen=True)
class BlockFeatures:
    """What the network is shown of a sample, and what is needed to read its answer."""

    values: Array  # (blocks, features)
    # Each block's brightness from 0 to 1, half by rank and half by value, so that both common and rare
    # brightnesses get knots.
    tone: Array
    # The brightness at `KNOTS` even steps of tone.
    knots: Array
    scale: Scale


def coefficients(blocks: Array, chosen: Array | slice = slice(None)) -> Array:
    """Return the DCT of (..., 8, 8) or (..., 64) as (blocks, 64), less each block's first pixel.

    So a constant block gives exact zeros. If only some of the 64 are `chosen`, it returns those.
    """
    flat = blocks.reshape(-1, SIDE**2)
    return (flat - flat[:, :1]) @ _FLAT_DCT[:, chosen]


def opponent_bands(blocks: Array, bands: Array) -> Array:
    """Return the power of (blocks, channels, 8, 8) in each of `bands`, as (blocks, 2, bands).

    The first of the two is for brightness, and the second is the mean for chroma. In grey they are equal.
    """
    count, channels = blocks.shape[:2]
    mixed = opponent(channels).astype(np.float32) @ coefficients(blocks).reshape(count, channels, -1)
    power = ((mixed**2).reshape(-1, SIDE**2) @ bands).reshape(count, channels, -1)
    chroma = power[:, 1:] if channels > 1 else power
    return np.stack([power[:, 0], chroma.mean(axis=1)], axis=1)


class _Statistics:
    """What several features need of each block, in the channel that the block stands for."""

    def __init__(self, sample: Sample) -> None:
        self.values = sample.values
        self.squares = self.values.reshape(-1, SIDE, SIDE)
        self.ordered = np.sort(self.values, axis=1)
        self.gaps = np.diff(self.ordered, axis=1)
        self.means = self.values.mean(axis=1)
        self.medians = self.ordered[:, SIDE**2 // 2]
        self.varied = self.ordered[:, 0] < self.ordered[:, -1]
        self.row_differences = self.squares[:, :, 1:] - self.squares[:, :, :-1]
        self.magnitudes = np.abs(coefficients(self.values))
        self.ring_powers = self.magnitudes**2 @ FINE


def block_features(sample: Sample) -> BlockFeatures | None:
    """Return the features of each block of a sample, or None if every block is constant."""
    blocks = _Statistics(sample)
    if not blocks.varied.any():
        return None
    scale = _scale(blocks)
    tone, knots = _tones(blocks)

    floor = np.float32(1e-5 + scale.step**2 / 50 / scale.variance)

    def first_half() -> list[Array]:
        return [np.log(_powers(sample, blocks, scale) / np.float32(scale.variance) + floor) / 2]

    def second_half() -> list[Array]:
        moments = [_laplacian_moments(sample, blocks, tone, scale, floor, reach) for reach in (1, 2)]
        return [_dimensionless_features(sample, blocks, scale, tone), *moments]

    first, second = threads.parallel_map(operator.call, [first_half, second_half])
    values = np.hstack([*first, *second], dtype=np.float32)
    return BlockFeatures(np.clip(values, -10, 10), tone, knots, scale)


def _scale(blocks: _Statistics) -> Scale:
    lowest = float(blocks.ordered[:, 0].min())
    highest = float(blocks.ordered[:, -1].max())
    step = float(blocks.gaps[blocks.gaps > 0].min())
    powers = np.sort(blocks.ring_powers[blocks.varied, 2:].mean(axis=1))
    # About the rounding error of single precision. It keeps a smooth ramp's variance above zero.
    least = (1e-7 * (highest - lowest)) ** 2 + 1e-30
    return Scale(lowest, highest, step, variance=float(powers[len(powers) // 4]) + least)


def _tones(blocks: _Statistics) -> tuple[Array, Array]:
    """Return each block's tone, and the brightness of each knot."""
    levels = np.sort(blocks.means[blocks.varied]).astype(float)
    by_rank = np.linspace(0, 1, len(levels))
    # If all blocks are equally bright, the tiny terms make this the rank too.
    by_value = (levels - levels[0] + 1e-20 * by_rank) / (levels[-1] - levels[0] + 1e-20)
    tones = (by_rank + by_value) / 2
    return np.interp(blocks.means, levels, tones), np.interp(np.linspace(0, 1, KNOTS), tones, levels)


def _powers(sample: Sample, blocks: _Statistics, scale: Scale) -> Array:
    """Return the features that have the units of a variance, as (blocks, features)."""
    count = len(blocks.values)
    spectra = [
        blocks.ring_powers,
        opponent_bands(sample.pixels, FINE).reshape(count, -1),
        opponent_bands(sample.surroundings, COARSE).reshape(count, -1) * SHRINK**2,
    ]
    above_black = (blocks.means - scale.lowest)[:, None] ** 2 / 64
    return np.hstack(
        [
            *spectra,
            *_robust_powers(blocks),
            _periodogram_quantiles(sample),
            _power_off_colour_line(sample),
            above_black,
        ]
    )


def _robust_powers(blocks: _Statistics) -> list[Array]:
    """Impulses, strokes and edges fill a spectrum as noise does, but leave some of these small."""
    count = len(blocks.values)
    # The mean magnitude is small if a few coefficients hold the power, as in a halftone screen.
    mean_magnitudes = blocks.magnitudes @ FINE[:, [2, 4, 6]]

    mixed_differences = blocks.row_differences[:, 1:] - blocks.row_differences[:, :-1]
    mixed_differences = np.sort(np.abs(mixed_differences).reshape(count, -1), axis=1) / 2

    quarters = blocks.squares.reshape(-1, 2, 4, 2, 4).swapaxes(2, 3).reshape(-1, 4, 16)
    quarter_variances = np.sort(quarters.var(axis=2), axis=1)

    tails = blocks.ordered[:, [0, 1, 16, -17, -2, -1]] - blocks.medians[:, None]

    along_rows = (blocks.magnitudes[:, 3:SIDE] ** 2).mean(axis=1)
    along_columns = (blocks.magnitudes[:, 3 * SIDE :: SIDE] ** 2).mean(axis=1)
    return [
        mean_magnitudes**2,
        mixed_differences[:, [6, 12, 24, 40]] ** 2,
        quarter_variances[:, [0, -1]],
        tails**2,
        np.sort([along_rows, along_columns], axis=0).T,
    ]


def _dimensionless_features(sample: Sample, blocks: _Statistics, scale: Scale, tone: Array) -> Array:
    """Return the features that are not powers, as (blocks, features)."""
    span = scale.highest - scale.lowest
    width = np.sqrt(blocks.ring_powers.mean(axis=1) + scale.variance / 100)
    width = width + np.ptp(blocks.ordered, axis=1) / 4
    skewness = 4 * (blocks.means - blocks.medians) / width
    of_each_block = [
        2 * tone - 1,
        2 * (blocks.means - scale.lowest) / span - 1,
        # How much of the block is clipped at either end.
        np.sqrt((blocks.values == scale.lowest).mean(axis=1)) * 2,
        np.sqrt((blocks.values == scale.highest).mean(axis=1)) * 2,
        # How often neighbours are equal, and any two values.
        (blocks.row_differences == 0).mean(axis=(1, 2)) * 2,
        (blocks.gaps == 0).mean(axis=1),
        skewness,
        ~blocks.varied,
    ]
    distinct_values = len(set(blocks.values[:128, ::4].ravel().tolist()))
    of_the_sample = [
        np.log(scale.variance / span**2 + 1e-9) / 6 + 1,
        np.log(scale.step**2 / scale.variance + 1e-4) / 4 + 1,
        sample.pixels.shape[1] > 1,
        np.log(distinct_values) / 2 - 2,
        3 * _grid_strength(blocks.squares, sample.corners),
    ]
    repeated = [np.full(len(tone), feature) for feature in of_the_sample]
    return np.transpose(of_each_block + repeated)


def _grid_strength(squares: Array, corners: Array) -> float:
    """Return how plainly the blocks show the steps of JPEG's grid along both axes. Zero means not at all."""
    strengths = []
    for lines, starts in (squares, corners[:, 1]), (squares.swapaxes(1, 2), corners[:, 0]):
        # A third difference ignores shading. Each block counts alike, however much detail it has.
        differences = np.diff(np.ascontiguousarray(lines.transpose(2, 0, 1)), 3, axis=0)
        powers = np.einsum("jni,jni->nj", differences, differences) / SIDE
        powers = (powers + 1e-30) / (powers.mean(axis=1, keepdims=True) + 1e-30)
        phases = ((starts[:, None] + np.arange(powers.shape[1])) % SIDE).ravel()
        by_phase = (np.bincount(phases, powers.ravel(), SIDE) + 1) / (np.bincount(phases, None, SIDE) + 1)
        strengths.append(np.log(by_phase.max() / np.sort(by_phase)[SIDE // 2]))
    return max(float(min(strengths)) - _CHANCE_GRID, 0)


def _laplacian_moments(
    sample: Sample, blocks: _Statistics, tone: Array, scale: Scale, floor: np.float32, reach: int
) -> Array:
    """Return the power, skewness and kurtosis of the Laplacian around each block, and quantiles of the power.

    Noise is symmetric and steady. Stars and grains are skewed, and texture comes in bursts. Noise is also
    everywhere, so the smoothest windows of each tone bound it. The neighbours are `reach` pixels away.
    """
    laplacian, area = _laplacian(sample.channel_windows, reach)
    count = len(laplacian)
    laplacian *= np.float32(1 / np.sqrt(scale.variance))

    squares = laplacian**2
    power = np.einsum("ij->i", squares) / area + floor
    squares /= power[:, None]
    skewness = np.einsum("ij,ij->i", squares, laplacian) / (area * np.sqrt(power))
    kurtosis = np.einsum("ij,ij->i", squares, squares) / area
    log_power = np.log(power) / 2
    ordered = np.sort(log_power[blocks.varied])
    quantiles = ordered[(_POWER_QUANTILES * len(ordered)).astype(int)]
    of_each_block = [
        log_power,
        _smoothest_of_tone(log_power, tone),
        np.arcsinh(2 * skewness),
        np.log(kurtosis / 3 + 0.1) * 2,
    ]
    return np.hstack([np.transpose(of_each_block), np.tile(quantiles, (count, 1))])


def _laplacian(windows: Array, reach: int) -> tuple[Array, int]:
    """Return the Laplacian of flattened windows, less its mean and 0 on their rim, and the area within that.

    All windows are taken as one line, which NumPy works on far sooner than on many short ones.
    """
    side = 2 * SIDE
    within = np.pad(np.ones((side - 2 * reach,) * 2, np.float32), reach).ravel()
    area = int(within.sum())
    line = windows.ravel()
    down = reach * side
    end = len(line) - down

    laplacian = np.zeros_like(windows)
    neighbours = line[: end - down] + line[2 * down :]
    neighbours += line[down - reach : end - reach] + line[down + reach : end + reach]
    laplacian.ravel()[down:end] = line[down:end] - neighbours / 4
    laplacian *= within
    laplacian -= np.einsum("ij->i", laplacian)[:, None] / area
    laplacian *= within
    return laplacian, area


def _smoothest_of_tone(powers: Array, tone: Array) -> Array:
    """Return, for each block, the lowest decile of the powers of the blocks that have a similar tone."""
    ranges = np.minimum(tone * _TONE_RANGES, _TONE_RANGES - 1).astype(int)
    deciles = np.empty_like(powers)
    for index in np.flatnonzero(np.bincount(ranges)):
        ordered = np.sort(powers[ranges == index])
        deciles[ranges == index] = ordered[len(ordered) // 10]
    return deciles


@cache
def _windowed_dft() -> Array:
    """Return the matrix from 16×16 pixels to the finer part of their Hann-windowed spectrum.

    The real parts come first, and then the imaginary ones.
    """
    side = 2 * SIDE
    down, across = np.mgrid[-SIDE:SIDE, 0 : SIDE + 1].reshape(2, -1)
    fine = (np.hypot(down, across) > 3.5) & (across % SIDE > 0)
    taper = np.hanning(side + 2)[1:-1]
    waves = np.exp(2j * np.pi / side * np.outer(np.arange(side), np.arange(side))) * taper
    basis = (waves[down[fine], :, None] * waves[across[fine], None]).reshape(fine.sum(), -1)
    basis = basis / np.linalg.norm(basis[0])
    return np.vstack([basis.real, basis.imag]).T.astype(np.float32)


def _periodogram_quantiles(sample: Sample) -> Array:
    """The lower quantiles show the noise between the peaks of a screen, and beside the streak of an edge."""
    windows = sample.channel_windows
    spectrum = (windows - windows.mean(axis=1, keepdims=True)) @ _windowed_dft()
    real, imaginary = np.split(spectrum, 2, axis=1)
    power = np.sort(real**2 + imaginary**2, axis=1)
    return power[:, (_PERIODOGRAM_QUANTILES * power.shape[1]).astype(int)]


def _power_off_colour_line(sample: Sample) -> Array:
    """Return the power of a block's low and high frequencies that the next channel does not explain.

    The colours of a small piece of a scene lie near a line, and those of most noise do not.
    """
    count, channels = sample.pixels.shape[:2]
    if channels == 1:
        return np.zeros((count, 2), np.float32)
    this = coefficients(sample.values)
    other = coefficients(sample.pixels[np.arange(count), (sample.channel + 1) % channels])
    bands = np.stack([FINE[:, :3].mean(axis=1), FINE[:, 3:].mean(axis=1)], axis=1)
    covariance = (this * other) @ bands
    slope = covariance / (other**2 @ bands + 1e-30)
    return np.maximum(this**2 @ bands - covariance * slope, 0)


def hat_weights(positions: Array, count: int) -> Array:
    """Return the weights of linear interpolation between `count` knots, as (..., `count`, points).

    `positions` is (..., points), from 0 at the first knot to 1 at the last.
    """
    distances = np.abs(positions[..., None, :] * (count - 1) - np.arange(count)[:, None])
    return np.maximum(1 - distances, 0)


def cell_weights(corners: Array, shape: tuple[int, ...], cells: int) -> Array:
    """Return how much each block belongs to each of `cells` × `cells` parts of the image: (parts, blocks)."""
    middles = ((corners + SIDE / 2) / shape * cells - 0.5) / (cells - 1)
    down, across = hat_weights(np.clip(middles.T, 0, 1), cells)
    return (down[:, None] * across).reshape(cells**2, -1)
