"""Telling a picture's noise from its texture, given the spectrum of its flat blocks.

Noise with a flat spectrum is white, and is read at the highest frequencies, where pictures hold least.
A camera's noise is correlated, and so looks like texture. It is known by what noise must obey: it is
equally strong in all blocks of one brightness, its variance grows no faster than the brightness, and
when it is strong it has as much colour as brightness.
"""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.rules import NoiseRule
from elastica_cli.stages.dct import SIDE
from elastica_cli.stages.noise.clipping import LEVELS
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.flat_blocks import HIGH, MIDDLE, RING, Bins, measure


def estimate_noise(
    planes: Planes, ignore: Array | None, clipped: tuple[bool, bool], rule: NoiseRule
) -> Noise:
    """The noise outside the pixels that `ignore` marks. Zero if there is too little picture to tell."""
    bins = measure(planes, ignore, clipped)
    if bins is None:
        return Noise.white(0.0, len(planes))
    # The flattest bins decide: texture can only raise the middle band.
    colouring = _low(bins.band(MIDDLE)[:, 0] / bins.band(HIGH)[:, 0])
    white = _white_noise(bins, rule)
    if colouring <= rule.white_until:
        return Noise(_with_jpeg_chroma(white.spectrum, bins, rule), white.gain, clipped)
    # What colours the spectrum is a camera's noise, or else texture, which reaches the high band too.
    share = _belief(bins, rule) * _ramp(colouring, rule.white_until, rule.correlated_from)
    camera = _camera_noise(bins, rule)
    spectrum = (1 - share) * white.spectrum * rule.white_until / colouring + share * camera.spectrum
    return Noise(spectrum, (1 - share) * white.gain + share * camera.gain)


def estimate_floor(planes: Planes, ignore: Array | None, clipped: tuple[bool, bool], band: Array) -> float:
    """The deviation of the noise in the DCT coefficients of `band`, taken to be the same everywhere."""
    bins = measure(planes, ignore, clipped)
    return float(np.sqrt(_lower_mean(bins.band(band).mean(axis=1)))) if bins else 0.0


def _white_noise(bins: Bins, rule: NoiseRule) -> Noise:
    high = bins.band(HIGH)
    level = _physical(bins.brightness, high[:, 0], rule)
    trusted = bins.spread < rule.steady_until
    if trusted.sum() > 1 and level[trusted].max() > rule.uneven_from * level[trusted].min():
        luma, gain = level[trusted].mean(), np.interp(LEVELS, bins.brightness[trusted], level[trusted])
    else:
        luma = _lower_mean(high[:, 0])
        gain = np.full_like(LEVELS, luma)
    variances = luma * np.median(high / high[:, :1], axis=0)
    return Noise(np.tile(variances[:, None, None], (1, SIDE, SIDE)), gain / luma)


def _with_jpeg_chroma(spectrum: Array, bins: Bins, rule: NoiseRule) -> Array:
    """JPEG leaves white noise in the brightness, but halves the chroma's resolution and colours its noise."""
    for own, rings in zip(spectrum[1:], _rings(bins.power.min(axis=0))[1:], strict=True):
        if 4 * own.mean() < min(rings[2], spectrum[0].mean()):
            np.clip(_extrapolated(rings, rule.chroma_rise)[RING], own, spectrum[0], out=own)
    return spectrum


def _belief(bins: Bins, rule: NoiseRule) -> float:
    """From 0 to 1, how surely a coloured spectrum is noise. Any one of three signs is enough."""
    middle = bins.band(MIDDLE)
    faint = 1 - _ramp(np.sqrt(_low(middle[:, 0])), rule.faint_until, rule.texture_from)
    signs = [
        faint * (1 - _ramp(np.sort(bins.spread)[:2].mean(), rule.steady_until, rule.unsteady_from)),
        1 - _ramp(np.median(bins.spread), rule.gaussian_until, rule.gaussian_never),
    ]
    if middle.shape[1] > 1:
        coloured = _ramp(np.median(middle[:, 1:].min(axis=1) / middle[:, 0]), 0.05, 0.15)
        signs.append(
            coloured
            * (1 - _ramp(np.median(bins.chroma_spread), rule.gaussian_never, rule.chroma_unsteady_from))
        )
    # In a few blocks, anything can look steady.
    return float(max(signs) * _ramp(bins.blocks, 60, 240)) ** 2


def _camera_noise(bins: Bins, rule: NoiseRule) -> Noise:
    middle, high = bins.band(MIDDLE)[:, 0], bins.band(HIGH)[:, 0]
    steady = 1 - _ramp(bins.spread, rule.steady_until, rule.unsteady_from)
    # A bin that is not believed gets the weakest level that any bin shows.
    level = np.minimum(
        _physical(bins.brightness, middle, rule), middle.min() + steady * (middle - middle.min())
    )
    shapes = bins.power / middle[:, None, None, None]
    rings = _rings(np.average(shapes, axis=0, weights=steady + middle.min() / middle))

    # Compression zeroes the weak coefficients of flat blocks, and so hides part of a faint noise.
    # It shows as a spectrum that falls steeply.
    hidden = _ramp(np.median(middle / high), rule.correlated_from, rule.compressed_from)
    hidden = hidden * min(rule.hides_until**2 / level.mean(), 1)
    luma = _extrapolated(rings[0], rule.luma_rise)
    boost = 1 + (rule.chroma_boost - 1) * hidden
    chroma = [np.minimum(boost * _extrapolated(own, rule.chroma_rise), 2 * luma) for own in rings[1:]]
    spectrum = (
        np.array([luma, *chroma])[:, RING] * (1 + (rule.boost - 1) * hidden) + rule.hidden_floor * hidden
    )
    return Noise(spectrum * level.mean(), np.interp(LEVELS, bins.brightness, level / level.mean()))


def _physical(brightness: Array, variance: Array, rule: NoiseRule) -> Array:
    """Each bin's variance, cut to what photon noise could have grown to from any darker bin."""
    light = np.maximum(brightness, 0.02)
    return np.minimum(variance, rule.growth_slack * light * np.minimum.accumulate(variance / light))


def _rings(power: Array) -> Array:
    return np.stack([power[:, ring == RING].mean(axis=1) for ring in range(RING.max() + 1)], axis=1)


def _extrapolated(rings: Array, rise: float) -> Array:
    """The picture's own shading swamps the two lowest rings, so they follow from the third."""
    rings = rings.copy()
    rings[1] = min(rings[1], rise * rings[2])
    rings[0] = rise * rings[1]
    return rings


def _low(values: Array) -> float:
    """The value a fifth of the way up: texture has raised it little, and it is no lone outlier."""
    return float(np.interp((len(values) - 1) / 5, np.arange(len(values)), np.sort(values)))


def _lower_mean(values: Array) -> float:
    return float(values[values <= 1.2 * _low(values)].mean())


def _ramp(value: Array | np.floating | float, low: float, high: float) -> Array:
    """From 0 at `low` to 1 at `high`, on a log scale."""
    return np.clip(np.log(np.asarray(value) / low) / np.log(high / low), 0, 1)
