"""From a sample of an image to the description of its noise:  features → network → `Estimate`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.dct import SIDE
from elastica_cli.core.quantiles import median, quantile
from elastica_cli.noise import features, network
from elastica_cli.noise.blocks import RING
from elastica_cli.noise.clipping import LEVELS
from elastica_cli.noise.description import ChannelGroup, Levels, Noise
from elastica_cli.noise.features import COARSE_RING, KNOTS, BlockFeatures, Scale
from elastica_cli.noise.level_fit import fit_level_function
from elastica_cli.noise.level_function import PHOTONS, SPECKLE, LevelFunction
from elastica_cli.noise.level_map import LevelMap
from elastica_cli.noise.network import FORMS, TRAITS, Prediction
from elastica_cli.noise.sample import Sample, sample_of
from elastica_cli.noise.windows import SHRINK

__all__ = ["Estimate", "estimate", "sample_of"]

# The constants of this file were chosen by the scores of `make scores`.
# A cell of the level map has about this many blocks that do not overlap.
_BLOCKS_PER_CELL = 16
# A knot that less than this fraction of the blocks lie near is a guess, and is left out.
_LEAST_KNOT_FRACTION = 0.02
# A level map is used from this probability of uneven noise on.
_SURELY_UNEVEN = 0.8
# The spectrum is taken to be flat from this probability of white noise on.
_LIKELY_WHITE = 0.7
# Beyond a block, the brightness's noise has at most this many times the power of a block's lowest band.
_STEEPEST_RISE = 3.0
# From this factor of expected error on, speckle is measured again.
_UNSURE_SPECKLE = 1.15
# Blotches of colour are everywhere alike: the median of their power is under this many times its lowest
# decile. A scene's colours vary far more.
_STEADY_BLOTCHES = 3.0
# They count if they have this many times the power that the network expects.
_PLAIN_BLOTCHES = 4.0
# With more than this many times the fine noise's variance they are the scene's, such as a bed of flowers.
_STRONGEST_BLOTCHES = 8.0
# A smaller image, in pixels, has too few separate surroundings to tell whether they are alike.
_LEAST_FOR_BLOTCHES = 96**2
# An image is mostly grey if its fine chroma has less than this fraction of the power of its fine brightness.
_MOSTLY_GREY = 0.1
# From this probability on, noise that is found in grey overrules the colours, in which none was found.
_SURELY_NOISY = 0.99


@dataclass(frozen=True)
class Estimate:
    """What the estimator says of a group of channels."""

    # The noise, supposing that there is any. `traits["noisy"]` says how likely that is.
    group: ChannelGroup
    # The probability of each of `network.TRAITS`.
    traits: dict[str, float]
    # The factor by which the standard deviation is expected to be off.
    spread: float
    # The fraction of the values that are impulses, supposing that there are any.
    impulse_share: float
    # What the search for impulses needs to know of the image.
    scale: Scale
    context: Array
    # Whether the estimate was made from the mean of the channels.
    in_grey: bool = False


def estimate(
    sample: Sample, channels: list[int], clipped: tuple[bool, bool], origin: float, stabilise: bool = True
) -> Estimate | None:
    """Estimate the noise of some channels of a sample. Return None if they are constant.

    `clipped` says whether the image is cut off at black, and at white. `origin` is where the file's value 0
    lies on the scale from black, 0, to white, 1. Unless the variance is to be stabilised, the noise level
    function becomes the filter's gain.
    """
    sample = sample.of_channels(channels)
    in_colour = _estimate_once(sample, channels, clipped, origin, stabilise)
    if in_colour is None:
        return None
    if len(channels) == 1:
        return _measured_on_logarithm(in_colour, sample)

    # Grain that all channels share, as in a grey image or a render, looks like detail. In grey it does not.
    fine_powers = features.opponent_bands(sample.pixels, features.FINE[:, 2:]).sum(axis=2)
    brightness, chroma = median(fine_powers, axis=0)
    has_colour = np.ptp(sample.pixels, axis=1).any()
    if has_colour and (in_colour.traits["noisy"] > 0.5 or chroma >= _MOSTLY_GREY * brightness):
        return in_colour
    in_grey = _estimate_once(sample.in_grey(), channels[:1], clipped, origin, stabilise)
    if in_grey is None or (has_colour and in_grey.traits["noisy"] < _SURELY_NOISY):
        return in_colour
    return _for_all_channels(in_grey, channels, chroma_ratio=chroma / (brightness + 1e-30) + 1e-4)


def _measured_on_logarithm(first: Estimate, sample: Sample) -> Estimate:
    """Speckle on light that spans decades is hard to measure. On the logarithm, it is additive noise."""
    noise = first.group.noise
    if noise.levels.nlf.power != SPECKLE or first.spread < _UNSURE_SPECKLE:
        return first
    logarithm = LevelFunction(SPECKLE, noise.levels.nlf.zero, noise.levels.nlf.toe)
    stabilised = sample.mapped(logarithm.forward)
    second = _estimate_once(stabilised, first.group.channels, (False, False), 0.0, stabilise=False)
    if second is None or second.spread >= first.spread:
        return first
    # The scene's texture raises the second level, so the geometric mean of the two is taken.
    ratio = noise.sigma * noise.levels.nlf.span / (second.group.sigma * logarithm.span)
    measured = second.group.noise.scaled(math.sqrt(min(ratio, 1)))
    noise = Noise(measured.spectrum, levels=replace(noise.levels, nlf=logarithm), coarse=measured.coarse)
    group = replace(first.group, noise=noise, unit=_usual_deviation(logarithm, sample))
    return replace(first, group=group, spread=second.spread)


def _usual_deviation(nlf: LevelFunction, sample: Sample) -> float:
    """Return the root mean square of what one unit of the stabilised scale stands for."""
    return float(np.sqrt(np.mean(nlf.deviation(sample.values.mean(axis=1)) ** 2)))


def _for_all_channels(grey: Estimate, channels: list[int], chroma_ratio: float) -> Estimate:
    """Restate an estimate of the channels' mean in opponent colours. The ratio is one of variances."""
    ratios = np.append(1, np.full(len(channels) - 1, chroma_ratio))
    factors = len(channels) * ratios[:, None, None]
    noise = grey.group.noise
    noise = replace(noise, spectrum=factors * noise.spectrum, coarse=factors * noise.coarse)
    return replace(grey, group=replace(grey.group, channels=channels, noise=noise), in_grey=True)


def _estimate_once(
    sample: Sample, channels: list[int], clipped: tuple[bool, bool], origin: float, stabilise: bool
) -> Estimate | None:
    blocks = features.block_features(sample)
    if blocks is None:
        return None
    prediction = _predict(sample, blocks)
    probabilities = 1 / (1 + np.exp(-np.clip(prediction.traits, -30, 30)))
    traits = dict(zip(TRAITS, probabilities.tolist(), strict=True))
    form = FORMS[int(prediction.forms.argmax())]

    nlf, gain, variance = _by_brightness(prediction, blocks, form, origin, stabilise)
    # A camera's noise is simulated, and so estimated, as it is after the highlights were clipped.
    levels = Levels(nlf, clipped=(clipped[0] and traits["clipped"] > 0.5, clipped[1] and form != "camera"))
    if traits["unequal"] > 0.5 and len(channels) > 1:
        factors = np.exp(prediction.by_channel, dtype=float)
        levels = replace(levels, scales=np.sqrt(factors / factors.mean()))
    if traits["uneven"] > _SURELY_UNEVEN:
        cells = prediction.by_cell.reshape(_cells_per_side(sample), -1).astype(float)
        levels = replace(levels, map=LevelMap(cells, sample.shape))

    fine, coarse = _spectra(prediction, traits["white"] > _LIKELY_WHITE, len(channels))
    noise = Noise(variance * fine, gain, levels, variance * coarse)
    if form == "even" and len(channels) > 1 and math.prod(sample.shape) >= _LEAST_FOR_BLOTCHES:
        noise = _with_blotches(noise, sample)
    return Estimate(
        group=ChannelGroup(channels, noise, _usual_deviation(nlf, sample)),
        traits=traits,
        spread=math.exp(math.exp(prediction.spread) / 2),
        impulse_share=min(0.01 * math.exp(prediction.impulse_percentage), 1),
        scale=blocks.scale,
        context=prediction.context,
    )


def _with_blotches(noise: Noise, sample: Sample) -> Noise:
    """Add wide blotches of false colour, which the network overlooks under white noise."""
    assert noise.coarse is not None
    chroma = features.opponent_bands(sample.surroundings, features.COARSE)[:, 1]
    decile, quartile, usual = quantile(chroma, (0.1, 0.25, 0.5), axis=0)
    expected = noise.coarse[1].ravel() @ features.COARSE
    if usual[0] > _STEADY_BLOTCHES * decile[0] or quartile[0] < _PLAIN_BLOTCHES * expected[0]:
        return noise
    coarse = noise.coarse.copy()
    coarse[1:] = np.maximum(quartile, expected)[np.maximum(COARSE_RING - 1, 0)]
    if coarse[1].mean() > _STRONGEST_BLOTCHES * noise.spectrum.mean():
        return noise
    return replace(noise, coarse=coarse)


def _cells_per_side(sample: Sample) -> int:
    independent_blocks = min(len(sample.corners), math.prod(sample.shape) // SIDE**2)
    return max(math.isqrt(independent_blocks // _BLOCKS_PER_CELL), 2)


def _predict(sample: Sample, blocks: BlockFeatures) -> Prediction:
    side = _cells_per_side(sample)
    members = [
        features.hat_weights(blocks.tone, KNOTS),
        features.cell_weights(sample.corners, sample.shape, side),
        sample.channel == np.arange(sample.pixels.shape[1])[:, None],
    ]
    weights = network.fitted_weights()
    return network.predict(weights, blocks.values, np.vstack(members, dtype=np.float32), side**2)


def _by_brightness(
    prediction: Prediction, blocks: BlockFeatures, form: str, origin: float, stabilise: bool
) -> tuple[LevelFunction, Array, float]:
    """Return the noise level function, the gain at each of `LEVELS`, and the stabilised variance."""
    mean_variance = blocks.scale.variance * math.exp(prediction.level)
    gain = np.ones_like(LEVELS)
    if form == "even":
        return LevelFunction(), gain, mean_variance

    fractions = features.hat_weights(blocks.tone, KNOTS).mean(axis=1)
    supported = fractions >= _LEAST_KNOT_FRACTION
    knots = blocks.knots[supported]
    variances = mean_variance * np.exp(prediction.by_tone[supported], dtype=float)
    if not stabilise:
        return LevelFunction(), np.interp(LEVELS, knots, variances / mean_variance), mean_variance

    nlf, variance = fit_level_function(knots, variances, fractions[supported], blocks.scale, form, origin)
    if nlf.power == PHOTONS:
        # Anscombe's transform leaves less variance where photons are few.
        photons = nlf.light(nlf.inverse(LEVELS)) / nlf.photon
        gain = np.interp(photons, (0.3, 2), (0.6, 1))
    return nlf, gain, variance


def _spectra(prediction: Prediction, white: bool, channels: int) -> tuple[Array, Array]:
    """Return each DCT coefficient's variance over the mean, as (channels, 8, 8): at full size, and shrunk."""
    log_bands = np.zeros_like(prediction.spectrum) if white else prediction.spectrum
    # The first opponent colour is brightness, and all others share the spectrum of chroma.
    bands = np.exp(log_bands, dtype=float)[np.minimum(np.arange(channels), 1)]
    fine_bands, coarse_bands = np.split(bands, [features.FINE.shape[1]], axis=1)
    # What rises faster than this beyond a block is the scene.
    coarse_bands[0] = np.minimum(coarse_bands[0], _STEEPEST_RISE * fine_bands[0, 0])

    # The mean of a block varies as the lowest frequencies of the shrunk copy do.
    of_block_means = coarse_bands[:, :2].mean(axis=1)
    fine = np.column_stack([of_block_means, fine_bands])[:, RING]
    coarse = coarse_bands[:, np.maximum(COARSE_RING - 1, 0)] / SHRINK**2
    # Only on images unlike those of the fit does the network leave this mean far from 1.
    mean = fine.reshape(channels, -1)[:, 1:].mean()
    return fine / mean, coarse / mean
