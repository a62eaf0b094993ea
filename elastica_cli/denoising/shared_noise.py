"""What the frames of a sequence tell together about their noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.quantiles import median
from elastica_cli.denoising.analysis import SharedNoise
from elastica_cli.denoising.frame_statistics import FrameStatistics
from elastica_cli.denoising.jpeg_history import lost_quantisation
from elastica_cli.denoising.patterns.found import Patterns, find_patterns
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.noise.estimate import estimate_noise
from elastica_cli.noise.features import Sample
from elastica_cli.noise.fitted import sample_of
from elastica_cli.noise.model import NoiseModel
from elastica_cli.noise.windows import SHRINK, shrunk
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.settings.settings import Settings

# The noise of a run is estimated from blocks of at most this many frames.
_SAMPLED_FRAMES = 12
# From this ratio of the standard deviations at its two ends, a run is too uneven for one noise model.
_MOST_DRIFT = 1.6


def compare_neighbours(frames: list[Observation], settings: Settings) -> tuple[Array, Array]:
    """Return, for each pair of neighbours, whether they match and how much their noise correlates."""
    statistics = (FrameStatistics.of(_image(frame, settings)) for frame in frames)
    matches = []
    correlations = []
    for one, following in pairwise(statistics):
        matches.append(one.matches(following))
        correlations.append(one.noise_correlation(following))
    return np.array(matches, bool), np.array(correlations)


def noise_of_run(frames: list[Observation], settings: Settings, log: Log) -> SharedNoise:
    """Estimate the noise from blocks of many frames, and the sensor's fixed pattern from the mean of all."""
    fixed = Patterns()
    if settings.pattern != "none":
        mean = sum(_image(frame, settings) for frame in frames) / np.float32(len(frames))
        fixed = find_patterns(np.asarray(mean), settings.pattern)

    indices = np.unique(np.linspace(0, len(frames) - 1, _SAMPLED_FRAMES).astype(int))
    samples = []
    for part, index in enumerate(indices):
        image, _ = _without_patterns(frames[index], fixed, settings)
        sample = sample_of(image, frames[index].unknown, part, len(indices))
        if sample:
            samples.append(sample)

    middle = frames[len(frames) // 2]
    earlier_jpeg = lost_quantisation(_image(middle, settings), middle, settings)
    middle = replace(middle, quantisation=earlier_jpeg or middle.quantisation)
    image, _ = _without_patterns(middle, fixed, settings)
    noise = estimate_noise(image, middle, settings, log, Sample.joined(samples) if samples else None)
    return SharedNoise(replace(noise, impulses=None), fixed)


def noise_of_frame(frame: Observation, run: SharedNoise, settings: Settings) -> SharedNoise:
    """Add a frame's own patterns to those of its run. Row noise and interference are new in each."""
    _, patterns = _without_patterns(frame, run.patterns, settings)
    return SharedNoise(run.noise, patterns)


def noise_drifts(frames: list[Observation], noise: NoiseModel, settings: Settings) -> bool:
    """Return whether the noise grows or fades from end to end, by more than the brightness explains."""
    if not noise.sigma:
        return False
    ends = [_image(frames[0], settings), _image(frames[-1], settings)]
    for group in noise.groups:
        variances = []
        for image in ends:
            stabilised = group.noise.levels.nlf.forward(image[group.channels])
            gain = median(group.noise.gain_at(shrunk(stabilised), SHRINK))
            variances.append(FrameStatistics.of(stabilised).variance / gain)
        if max(variances) > _MOST_DRIFT**2 * min(variances) > 0:
            return True
    return False


def _without_patterns(frame: Observation, fixed: Patterns, settings: Settings) -> tuple[Planes, Patterns]:
    """The frame's image without the fixed patterns and its own, and all of those."""
    image = fixed.removed_from(_image(frame, settings))
    passing = Patterns() if settings.pattern == "none" else find_patterns(image, settings.pattern)
    return passing.removed_from(image, out=image), fixed + passing


def _image(frame: Observation, settings: Settings) -> Planes:
    if frame.unknown is not None and frame.unknown.all():
        return np.zeros((frame.channels, *frame.shape), np.float32)
    return impute_missing(frame, settings, Log())
