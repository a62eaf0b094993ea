"""Denoising the frames of a volume or a time-lapse together.

The frames are split into runs that show the same thing. A run gets one noise model. Each frame is denoised
alone, and the joint filter then refines it with patches from its neighbours.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from elastica_cli.core.dct import SIDE
from elastica_cli.core.findings import Finding
from elastica_cli.core.quantiles import quantile
from elastica_cli.denoising import findings
from elastica_cli.denoising.analysis import SharedNoise
from elastica_cli.denoising.joint_filter import SlabFrame, refine_slab
from elastica_cli.denoising.shared_noise import compare_neighbours, noise_drifts, noise_of_frame, noise_of_run
from elastica_cli.patches.stacks import OVERLAP, SLAB
from elastica_cli.restoration.frames import map_frames
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Settings

STAGE = "joint filter"
# So few frames along an unnamed axis may well be channels.
_FEW_FRAMES = 4
# The joint filter takes for detail what neighbours have in common, so their noise must correlate less.
_MOST_CORRELATION = 0.25
# For the progress bar: the fraction of a slab's time that its frames take alone.
_PILOT_FRACTION = 0.3

# Denoises one frame, with what is known of its noise if it belongs to a run.
DenoiseFrame = Callable[[Observation, Settings, Log, SharedNoise | None], Result]


def denoise_sequence(
    frames: list[Observation], axis: str, settings: Settings, log: Log, denoise_frame: DenoiseFrame
) -> Iterator[Result]:
    """Yield the result of each frame. `axis` is the letter of the axis that they lie along."""
    count = len(frames)
    obstacle = _obstacle(frames, axis, settings)
    matches = np.full(count - 1, obstacle is None)
    correlations = np.zeros(count - 1)
    if obstacle is None and settings.stack != "joint":
        log.branch().stage("noise estimate")
        matches, correlations = compare_neighbours(frames, settings)

    cuts = (np.flatnonzero(~matches) + 1).tolist()
    for first, last in pairwise([0, *cuts, count]):
        run_log = log.branch(first / count, last / count)
        if last - first > 1:
            noise_repeats = bool(quantile(correlations[first : last - 1], 0.8) > _MOST_CORRELATION)
            yield from _denoise_run(frames[first:last], axis, noise_repeats, settings, run_log, denoise_frame)
            continue
        result = denoise_frame(frames[first], settings, run_log, None)
        if result.iterations:
            reasons = [findings.FrameDenoisedAlone("unlike")] if obstacle is None else obstacle
            result = replace(result, findings=[*result.findings, *reasons])
        yield result


def _obstacle(frames: list[Observation], axis: str, settings: Settings) -> list[Finding] | None:
    """None if frames can be joined. Otherwise why not, unless nobody would expect them to be."""
    is_asked_for = settings.stack == "joint"
    if not settings.strength or settings.pattern == "periodic" or settings.noise == "impulse":
        return [findings.CannotJoinFrames("no random noise")] if is_asked_for else []
    if min(frames[0].shape) < 2 * SIDE:
        return [findings.CannotJoinFrames("too small")] if is_asked_for else []
    if axis == "Q" and len(frames) <= _FEW_FRAMES and not is_asked_for:
        return [findings.FrameDenoisedAlone("may be channels")]
    return None


def _denoise_run(
    frames: list[Observation],
    axis: str,
    noise_repeats: bool,
    settings: Settings,
    log: Log,
    denoise_frame: DenoiseFrame,
) -> Iterator[Result]:
    """Denoise frames that show the same thing. If their noise repeats, they share only its model."""
    count = len(frames)
    shared = noise_of_run(frames, settings, log)

    if count > _FEW_FRAMES and noise_drifts(frames, shared.noise, settings):
        for first, last in pairwise([0, count // 2, count]):
            half_log = log.branch(first / count, last / count)
            yield from _denoise_run(
                frames[first:last], axis, noise_repeats, settings, half_log, denoise_frame
            )
        return

    if shared.noise.sigma > 0 and settings.refine and not noise_repeats:
        yield from _filter_jointly(frames, axis, shared, settings, log, denoise_frame)
        return

    if shared.noise.sigma > 0:
        log.findings.append(findings.OnlyNoiseShared("noise repeats" if noise_repeats else "no refinement"))
    estimate_seconds = log.seconds() / count
    for index, frame in enumerate(frames):
        frame_log = log.branch(index / count, (index + 1) / count)
        result = denoise_frame(frame, settings, frame_log, noise_of_frame(frame, shared, settings))
        yield replace(
            result,
            stages=list(dict.fromkeys([*log.stages, *result.stages])),
            findings=[*log.findings, *result.findings],
            seconds=estimate_seconds + result.seconds,
        )


def _filter_jointly(
    frames: list[Observation],
    axis: str,
    shared: SharedNoise,
    settings: Settings,
    log: Log,
    denoise_frame: DenoiseFrame,
) -> Iterator[Result]:
    """Work through the frames in overlapping slabs, so that memory does not grow with their number."""
    count = len(frames)
    # The joint filter needs only a rough pilot.
    pilot_settings = settings
    if settings.has_fixed_steps and settings.effort == "normal":
        pilot_settings = replace(settings, effort="fast")

    def with_pilot(frame: Observation, frame_log: Log) -> SlabFrame:
        noise = noise_of_frame(frame, shared, settings)
        return SlabFrame(frame, noise.patterns, denoise_frame(frame, pilot_settings, frame_log, noise))

    held: dict[int, SlabFrame] = {}
    seconds_before = 0.0
    slabs = -(-count // SLAB)
    for first, last in pairwise(count * slab // slabs for slab in range(slabs + 1)):
        slab_log = log.branch(first / count, last / count)
        near = range(max(first - OVERLAP, 0), min(last + OVERLAP, count))
        held = {index: held[index] for index in near if index in held}

        new = near[len(held) :]
        with slab_log.part(0, _PILOT_FRACTION):
            pilots = map_frames(with_pilot, [frames[index] for index in new], slab_log)
        held.update(zip(new, pilots, strict=True))

        with slab_log.part(_PILOT_FRACTION, 1):
            wanted = range(first - near.start, last - near.start)
            refine_slab(list(held.values()), wanted, axis, shared.noise, settings, slab_log.reporter(STAGE))

        seconds = (log.seconds() - seconds_before) / (last - first)
        for index in range(first, last):
            result = held[index].result
            keywords = dict(result.settings)
            if pilot_settings is not settings:
                keywords["effort"] = settings.effort
            yield replace(
                result,
                settings=keywords,
                stages=list(dict.fromkeys([*log.stages, *result.stages, STAGE])),
                findings=[*result.findings, findings.FramesJoined(axis, count)],
                seconds=seconds,
            )
        seconds_before = log.seconds()
