"""The automatic choices: the noise of a scene, and the weights that follow from it.

Each function fills in `job.settings`, leaving what the user gave as it is.
"""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.restore.job import Job
from elastica_cli.restore.weights import rounded, with_weights
from elastica_cli.stages.dct import FREQUENCY
from elastica_cli.stages.noise.blocking import blocking_sigma
from elastica_cli.stages.noise.clipping import LEVELS
from elastica_cli.stages.noise.description import Noise
from elastica_cli.stages.noise.estimate import estimate_floor, estimate_noise
from elastica_cli.stages.noise.impulses import count_outliers
from elastica_cli.stages.solver_space import DARK, Space, log_deviation

# The gradient of an ordinary edge, and the deviation of an ordinary photograph.
_EDGE_SLOPE, _USUAL_DEVIATION = 0.1, 0.2
# A fill or a deblurring cannot be left out, so their strength never quite reaches zero.
_LEAST_STRENGTH = 0.01
# The range of b / a when inpainting.
_LEAST_CURVATURE, _MOST_CURVATURE = 0.25, 20.0
# Noise below this is float32's rounding.
_NO_NOISE = 1e-7


def for_denoising(job: Job, holes: Array | None) -> Noise:
    """Also serves noisy inpainting, where the data term covers the known pixels alone."""
    scene, given, rule = job.scene, job.settings, job.rules.denoise
    channels, clipped = len(scene.planes), scene.clipped()
    if given.noise == "speckle":
        noise = replace(
            Noise.white(_speckle_sigma(job), channels, (False, clipped[1])), gain=(LEVELS + DARK) ** 2
        )
    elif given.sigma is not None and (scene.request.task == "inpaint" or given.noise == "impulse"):
        noise = Noise.white(given.sigma, channels, clipped)
    else:
        noise = _gaussian_noise(job, clipped)
    sigma = rounded(noise.sigma) if given.sigma is None else given.sigma
    # In opponent colours the weights are those of the brightness.
    level = sigma * noise.channel_sigmas[0] / noise.sigma if sigma and given.colour == "opponent" else sigma
    if given.noise == "speckle":
        level = log_deviation(level)
    known = 1.0 if holes is None else 1 - holes.mean()
    length = given.strength * rule.length * level * math.sqrt(known)
    job.settings = with_weights(replace(given, sigma=sigma), length, rule.curvature, level, channels)
    return noise.scaled(given.strength)


def for_impulses(job: Job) -> None:
    rule = job.rules.impulse
    outliers = count_outliers(job.scene.planes)
    density = min(max(outliers.extreme + outliers.between, 0.02), 0.3)
    length = job.settings.strength * rule.length * (density / 0.1) ** rule.density_power
    job.settings = with_weights(job.settings, length, rule.curvature, _EDGE_SLOPE, len(job.scene.planes))


def for_inpainting(job: Job, holes: Array) -> None:
    """b / a is a length squared, and must grow with the gaps that level lines are to bridge."""
    rule = job.rules.inpaint
    rim = sum(np.count_nonzero(np.diff(holes, axis=axis)) for axis in (-1, -2))
    width = float(2 * np.count_nonzero(holes) / (rim or 1))
    curvature = min(max(rule.curvature * width**2, _LEAST_CURVATURE), _MOST_CURVATURE)
    length = strength(job) * rule.length
    job.settings = with_weights(job.settings, length, curvature, _EDGE_SLOPE, len(job.scene.planes))


def for_deblurring(job: Job, psf: Array) -> float:
    """Returns the noise level to work with."""
    scene, given, rule = job.scene, job.settings, job.rules.deblur
    sigma = given.sigma
    if sigma is None:
        job.stage("noise estimate")
        # Blur leaves little but noise above the lowest frequencies.
        floor = estimate_floor(scene.planes, scene.unknown, scene.clipped(), FREQUENCY > 4.5)
        sigma = rounded(math.hypot(floor, rule.blocking * blocking_sigma(scene.planes)))
    scale = contrast(job)
    level = strength(job) * max(sigma / scale, rule.least_sigma)
    length = (
        rule.length * (level / 0.01) ** rule.noise_power * (np.linalg.norm(psf) / 0.2) ** rule.kernel_power
    )
    job.settings = with_weights(
        replace(given, sigma=sigma), scale * length, rule.curvature, scale * _EDGE_SLOPE, len(scene.planes)
    )
    return level * scale


def strength(job: Job) -> float:
    return max(job.settings.strength, _LEAST_STRENGTH)


def contrast(job: Job, ignore: Array | None = None) -> float:
    """1 for an ordinary picture, and less in proportion for one that uses little of its range."""
    scene = job.scene
    step = max(1, math.isqrt(scene.planes[0].size // 40_000))
    ignore = scene.unknown if ignore is None else ignore
    sample = scene.planes[:, ::step, ::step]
    if ignore is not None:
        sample = sample[~np.broadcast_to(ignore[..., ::step, ::step], sample.shape)]
    deviation = float(sample.std(dtype=np.float64)) if sample.size else 0.0
    return min(2 * deviation / _USUAL_DEVIATION, 1.0) if deviation > _NO_NOISE else 1.0


def space(job: Job, noise: Noise | None = None) -> Space:
    """Chroma is smoothed in proportion to its noise, and harder, since it holds less detail."""
    channels, log = len(job.scene.planes), job.settings.noise == "speckle"
    if job.settings.colour == "separate":
        return Space(channels, log=log)
    sigmas = np.ones(channels) if noise is None or not noise.channel_sigmas[0] else noise.channel_sigmas
    hardness = np.clip(job.rules.denoise.chroma * sigmas / sigmas[0], 0.25, 4)
    hardness[0] = 1
    return Space(channels, hardness, log)


def _gaussian_noise(job: Job, clipped: tuple[bool, bool]) -> Noise:
    """A level from the user keeps the measured shape, unless the two are too far apart to be one noise."""
    scene, given = job.scene, job.settings
    if given.sigma is not None and not given.refine and given.colour == "separate":
        return Noise.white(given.sigma, len(scene.planes), clipped)
    job.stage("noise estimate")
    measured = estimate_noise(scene.planes, scene.unknown, clipped, job.rules.noise)
    found = rounded(measured.sigma) if measured.sigma > _NO_NOISE else 0.0
    sigma = found if given.sigma is None else given.sigma
    if not found / 2 < sigma < found * 2:
        return Noise.white(sigma, len(scene.planes), clipped)
    return measured.scaled(sigma / measured.sigma)


def _speckle_sigma(job: Job) -> float:
    scene = job.scene
    if job.settings.sigma is not None:
        return job.settings.sigma
    job.stage("noise estimate")
    # Near black and white, rounding and clipping hide the speckle.
    level = DARK if scene.image.dtype.itemsize == 1 else np.float32(1e-6)
    ends = (scene.planes < 4 * level) | (scene.planes == 1)
    logs = np.log(np.maximum(scene.planes, level))
    for ignore in (ends.any(axis=0), np.zeros(scene.shape, bool)):
        ignore = ignore if scene.unknown is None else ignore | scene.unknown
        if (sigma := estimate_floor(logs, ignore, (False, False), FREQUENCY > 5.5)) > _NO_NOISE:
            return rounded(math.sqrt(math.sqrt(1 + 2 * sigma**2) - 1))  # The inverse of `log_deviation`.
    return 0.0
