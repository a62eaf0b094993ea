"""Measuring a picture's noise on its flattest 8×8 blocks, at each brightness.

The DCT coefficients of a block are split like a chessboard. Each half picks the flat blocks on which
the other half is measured, so that picking does not favour weak noise.

Noise with a flat spectrum is white, and is read at the highest frequencies, where pictures hold least.
A camera's noise is correlated, and so looks like texture. It is told apart by what noise must obey:
it is equally strong in all blocks of one brightness, its variance grows no faster than the
brightness, and it has a limited size.
"""

from dataclasses import dataclass

import numpy as np

from elastica_cli.arrays import Array, Planes
from elastica_cli.restore.clipping import LEVELS, clipped_moments, look_up
from elastica_cli.restore.colour import mix, opponent
from elastica_cli.restore.dct import DCT, FREQUENCY, SIDE
from elastica_cli.restore.noise import Noise
from elastica_cli.restore.rules import NoiseRule

MOST_BLOCKS, LEAST_BLOCKS = 16_000, 4
MOST_BINS, BLOCKS_PER_BIN = 8, 96
FLAT_SHARE = 0.25

_RING = np.minimum(np.rint(FREQUENCY), 8).astype(int)
_PARITY = np.indices((SIDE, SIDE)).sum(axis=0) % 2
_MIDDLE, _HIGH = (_RING >= 2) & (_RING <= 4), _RING >= 6


@dataclass(frozen=True)
class _Bins:
    """What the flat blocks show, for each range of brightness from dark to light."""

    brightness: Array
    power: Array  # (bins, channels, 8, 8)
    # How much stronger ordinary blocks are than the flattest. About 1.5 for noise alone.
    spread: Array


def estimate_noise(
    planes: Planes, ignore: Array | None, clipped: tuple[bool, bool], rule: NoiseRule
) -> Noise:
    """The noise in a picture, leaving out the pixels that `ignore` marks. Zero if there is too little to see."""
    bins = _measure(planes, ignore, clipped)
    if bins is None:
        return Noise.white(0.0, len(planes))
    middle, high = (_band(bins, band) for band in (_MIDDLE, _HIGH))
    # The flattest bins decide: texture can only raise the middle band.
    colouring = float(np.quantile(middle[:, 0] / high[:, 0], 0.2))
    white = _white_noise(bins, high, rule)
    if colouring <= rule.white_until:
        return Noise(_with_chroma(white.spectrum, bins, rule), white.gain, clipped)
    # What colours the spectrum is a camera's noise, or else texture, which reaches the high band too.
    small = 1 - _ramp(np.sqrt(np.quantile(middle[:, 0], 0.2)), rule.camera_until, rule.texture_from)
    very_steady = 1 - _ramp(np.median(bins.spread), rule.gaussian_until, rule.gaussian_never)
    somewhere_steady = 1 - _ramp(np.sort(bins.spread)[:2].mean(), rule.steady_until, rule.unsteady_from)
    belief = max(small * somewhere_steady, very_steady) ** 2
    share = belief * _ramp(colouring, rule.white_until, rule.correlated_from)
    camera = _camera_noise(bins, middle[:, 0], high[:, 0], rule)
    spectrum = (1 - share) * white.spectrum * rule.white_until / colouring + share * camera.spectrum
    return Noise(spectrum, (1 - share) * white.gain + share * camera.gain)


def estimate_floor(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool], band: Array) -> float:
    """The deviation of the noise in the DCT coefficients that `band` marks, taken to be the same everywhere."""
    bins = _measure(planes, ignore, clipped)
    return float(np.sqrt(_lower_mean(_band(bins, band).mean(axis=1)))) if bins else 0.0


def _white_noise(bins: _Bins, high: Array, rule: NoiseRule) -> Noise:
    level = _physical(bins.brightness, high[:, 0], rule)
    trusted = bins.spread < rule.steady_until
    if trusted.sum() > 1 and level[trusted].max() > rule.uneven_from * level[trusted].min():
        gain = np.interp(LEVELS, bins.brightness[trusted], level[trusted])
        luma = level[trusted].mean()
    else:
        luma = _lower_mean(high[:, 0])
        gain = np.full_like(LEVELS, luma)
    variances = luma * np.median(high / high[:, :1], axis=0)
    return Noise(np.tile(variances[:, None, None], (1, SIDE, SIDE)), gain / luma)


def _with_chroma(spectrum: Array, bins: _Bins, rule: NoiseRule) -> Array:
    """JPEG leaves white noise in the brightness, but halves the chroma's resolution and so colours its noise."""
    rings = _rings(bins.power.min(axis=0))
    for channel in range(1, len(spectrum)):
        if (
            rings[channel, 2] > 4 * spectrum[channel, 0, 0]
            and spectrum[channel, 0, 0] < spectrum[0, 0, 0] / 4
        ):
            shape = _extrapolated(rings[channel], rule.chroma_rise)[_RING]
            spectrum[channel] = np.clip(shape, spectrum[channel], spectrum[0])
    return spectrum


def _camera_noise(bins: _Bins, middle: Array, high: Array, rule: NoiseRule) -> Noise:
    steady = 1 - _ramp(bins.spread, rule.steady_until, rule.unsteady_from)
    level = _physical(bins.brightness, middle, rule)
    # A bin that is not believed gets the weakest level that any bin shows.
    level = np.minimum(level, middle.min() + steady * (level - middle.min()))
    weight = steady + middle.min() / middle
    rings = _rings(np.average(bins.power / middle[:, None, None, None], axis=0, weights=weight))
    luma = _extrapolated(rings[0], rule.luma_rise)
    chroma = [
        np.minimum(rule.chroma_boost * _extrapolated(ring, rule.chroma_rise), luma * 2) for ring in rings[1:]
    ]
    # Compression zeroes the weak coefficients of flat blocks, which hides part of the noise. It shows
    # as a spectrum that falls steeply.
    compressed = _ramp(np.median(middle / high), rule.correlated_from, rule.compressed_from)
    spectrum = np.array([luma, *chroma])[:, _RING] * (1 + (rule.boost - 1) * compressed)
    spectrum = (spectrum + rule.hidden_floor * compressed) * level.mean()
    return Noise(spectrum, np.interp(LEVELS, bins.brightness, level / level.mean()))


def _physical(brightness: Array, variance: Array, rule: NoiseRule) -> Array:
    """Each bin's variance, cut to what photon noise could have grown to from any darker bin."""
    light = np.maximum(brightness, 0.02)
    return np.minimum(variance, rule.growth_slack * light * np.minimum.accumulate(variance / light))


def _extrapolated(rings: Array, rise: float) -> Array:
    """The picture's own shading swamps the two lowest rings, so they follow from the third."""
    rings = rings.copy()
    rings[1] = min(rings[1], rise * rings[2])
    rings[0] = rise * rings[1]
    return rings


def _measure(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool]) -> _Bins | None:
    blocks = _blocks(planes, ignore, clipped)
    count = blocks.shape[1]
    if count < LEAST_BLOCKS:
        return None
    means = blocks.mean(axis=(2, 3))
    flat = mix(opponent(len(planes)), blocks - means[:, :, None, None]).reshape(len(planes), count, SIDE**2)
    size = np.abs(flat @ np.kron(DCT, DCT).T.astype(np.float32)).reshape(blocks.shape)
    energy = size[0] ** 2
    scores = [energy[:, (parity == _PARITY) & (_RING > 0) & (_RING <= 5)].sum(axis=1) for parity in (0, 1)]
    middle = energy[:, (_RING >= 2) & (_RING <= 5)].sum(axis=1)

    brightness = means.mean(axis=0)
    groups = np.array_split(
        np.argsort(brightness, kind="stable"), np.clip(count // BLOCKS_PER_BIN, 1, MOST_BINS)
    )
    power, spread = np.empty((len(groups), *size[:, 0].shape)), np.empty(len(groups))
    picked = []
    for index, group in enumerate(groups):
        for parity, score in enumerate(scores):
            flattest = group[
                np.argsort(score[group], kind="stable")[: max(round(FLAT_SHARE * len(group)), 2)]
            ]
            # The mean size is less swayed by a stray edge than the mean square. π/2 relates the two.
            variance = np.pi / 2 * size[:, flattest].mean(axis=1, dtype=np.float64) ** 2
            power[index][:, parity != _PARITY] = variance[:, parity != _PARITY]
        picked.append(flattest)
        ordinary, flattest_level = np.quantile(middle[group], (0.4, 0.1))
        spread[index] = (ordinary + 1e-20) / (flattest_level + 1e-20)
    power = np.maximum(power, 1e-20)

    if any(clipped):
        measured = power.copy()
        for _ in range(3):  # The loss to clipping depends on the level that is sought.
            sigma = np.sqrt(np.median(power[:, :, _HIGH].mean(axis=(1, 2))))
            seen, left = clipped_moments(np.full_like(LEVELS, sigma), *clipped)
            shares = [
                look_up(np.interp(LEVELS, seen, left), means[:, flattest]).mean() for flattest in picked
            ]
            power = measured / np.array(shares)[:, None, None, None]
    return _Bins(np.array([brightness[group].mean() for group in groups]), power, spread)


def _blocks(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool]) -> Array:
    """Usable blocks from all over the picture, as (channels, blocks, 8, 8)."""
    channels, rows, columns = planes.shape
    if min(rows, columns) < SIDE:
        return np.empty((channels, 0, SIDE, SIDE), np.float32)
    # Small pictures need overlapping blocks. Large ones take whole multiples of JPEG's grid, and
    # straddle its lines, so that all blocks see its artefacts alike.
    area = rows * columns
    step = SIDE * int(np.ceil(np.sqrt(area / MOST_BLOCKS) / SIDE)) if area > 40_000 else SIDE // 2
    corners = np.s_[min(SIDE // 2, rows - SIDE) :: step, min(SIDE // 2, columns - SIDE) :: step]

    def cut(plane: Array) -> Array:
        return np.lib.stride_tricks.sliding_window_view(plane, (SIDE, SIDE))[corners].reshape(-1, SIDE, SIDE)

    blocks = np.stack([cut(plane) for plane in planes])
    usable = np.ones(blocks.shape[1], bool) if ignore is None else ~cut(ignore).any(axis=(1, 2))
    # Burnt-out areas and plain borders hide the noise. Clipping alone takes half of a block at most.
    saturated = ((blocks <= 0) & clipped[0]) | ((blocks >= 1) & clipped[1])
    usable &= np.count_nonzero(saturated.all(axis=0), axis=(1, 2)) <= 0.6 * SIDE**2
    return blocks[:, usable]


def _band(bins: _Bins, band: Array) -> Array:
    return bins.power[:, :, band].mean(axis=2)


def _rings(power: Array) -> Array:
    return np.stack([power[:, ring == _RING].mean(axis=1) for ring in range(_RING.max() + 1)], axis=1)


def _lower_mean(values: Array) -> float:
    """The mean of the lower two thirds, which texture has raised least."""
    return float(np.sort(values)[: -(-2 * len(values) // 3)].mean())


def _ramp(value: Array | float, low: float, high: float) -> Array:
    """From 0 at `low` to 1 at `high`, on a log scale."""
    return np.clip(np.log(np.asarray(value) / low) / np.log(high / low), 0, 1)
