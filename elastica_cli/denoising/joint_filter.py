"""The collaborative filter on a slab of frames, tile by tile, on the scale where the noise is even."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.core import tiles, units
from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.core.dct import SIDE
from elastica_cli.denoising.patterns.found import Patterns
from elastica_cli.denoising.refinement import remove_bias, retouch
from elastica_cli.denoising.smoothing import channel_index
from elastica_cli.filters import mix
from elastica_cli.noise.description import ChannelGroup
from elastica_cli.noise.model import NoiseModel
from elastica_cli.patches.stacks import refine_stack
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.settings.settings import Settings

# A tile has about this many values in all its frames, which bounds the memory.
_VALUES_PER_TILE = 2_200_000
_MARGIN = 12
# A value this many standard deviations from its frame's own result is an impulse that was filled in.
_IMPULSE_DISTANCE = 5.0


class SlabFrame(NamedTuple):
    """A frame, its patterns, and the result of denoising it alone, which is the filter's pilot."""

    observed: Observation
    patterns: Patterns
    result: Result


def refine_slab(
    slab: list[SlabFrame],
    wanted: range,
    axis: str,
    noise: NoiseModel,
    settings: Settings,
    progress: Callable[[float], None],
) -> None:
    """Overwrite the results' images of the `wanted` frames. The others only lend their patches."""
    first = slab[0].observed
    side = int(np.sqrt(_VALUES_PER_TILE / len(slab) / first.channels))
    parts = tiles.cover(first.shape, side, _MARGIN)
    for done, tile in enumerate(parts):
        progress(done / len(parts))
        pairs = [_noisy_and_pilot(frame, tile.window) for frame in slab]
        noisy, pilot = (np.stack(images, axis=1) for images in zip(*pairs, strict=True))
        del pairs

        for group in noise.groups:
            channels = channel_index(group, first)
            in_tile = replace(group, noise=group.noise.within(tile.window))
            refined = _refine_group(noisy[channels], pilot[channels], in_tile, wanted, axis, settings)
            pilot[channels, wanted.start : wanted.stop] = refined

        for index in wanted:
            observed, _, result = slab[index]
            result.image[tile.core] = observed.to_pixels(pilot[:, index, *tile.inner], tile.core)


def _noisy_and_pilot(frame: SlabFrame, window: Window) -> tuple[Planes, Planes]:
    observed = frame.observed
    noisy = units.to_planes(observed.pixels[window], *observed.range)
    pilot = units.to_planes(frame.result.image[window], *observed.range)
    frame.patterns.removed_from(noisy, window, out=noisy)
    if observed.missing is None:
        return noisy, pilot

    # The result has kept the stored values of what is missing, which must have no effect.
    missing = np.broadcast_to(np.moveaxis(observed.missing[window], 2, 0), pilot.shape)
    for plane, gaps in zip(pilot, missing, strict=True):
        plane[gaps] = 0.5 if gaps.all() else plane[~gaps].mean()
    return np.where(missing, pilot, noisy), pilot


def _refine_group(
    noisy: Array, pilot: Array, group: ChannelGroup, wanted: range, axis: str, settings: Settings
) -> Array:
    """Return the `wanted` frames. The arrays are (channels, frames, rows, columns), and are overwritten."""
    noise = group.noise
    nlf = noise.levels.nlf
    scales = 1 if noise.levels.scales is None else noise.levels.scales[:, None, None]

    # To the stabilised scale and opponent colours, with the pilot in the place of impulses.
    stabilised = np.empty_like(noisy)
    gain = np.empty_like(noisy[0])
    for frame in range(len(gain)):
        values = nlf.forward(noisy[:, frame])
        guide = nlf.forward(pilot[:, frame])
        gain[frame] = noise.gain_at(guide)
        sigma = scales * np.sqrt(noise.spectrum.mean() * np.maximum(gain[frame], 1))
        impulses = np.abs(values - guide) > _IMPULSE_DISTANCE * sigma
        stabilised[:, frame] = mix(noise.colours, np.where(impulses, guide, values))
        np.copyto(noisy[:, frame], pilot[:, frame], where=impulses)
        pilot[:, frame] = mix(noise.colours, guide)

    removed = noise.scaled(group.strength * settings.strength)
    # Seen from the side, correlated noise has another spectrum, and a few slices fill no patch.
    is_volume = axis == "Z" and not noise.correlated and len(gain) >= SIDE
    refined = refine_stack(stabilised, pilot, removed.spectrum, gain, wanted, is_volume, settings.effort)

    to_channels = np.linalg.inv(noise.colours)
    for place, frame in enumerate(wanted):
        u = retouch(mix(to_channels, refined[:, place]), nlf.forward(noisy[:, frame]), removed, settings)
        refined[:, place] = remove_bias(nlf.inverse(u), noisy[:, frame], group, settings, Log())
    return refined
