"""Denoising by the method auto, for noise of unknown kind and level.

The elastica solver makes a first clean image, the pilot. A Wiener filter on groups of similar patches,
steered by the pilot, then brings the texture back. Both work behind a variance-stabilising transform.
At the best effort, a small network corrects their result.
"""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.denoising.analysis import SharedNoise, analyse
from elastica_cli.denoising.impulses import impulse_filler, impulse_mask, inpaint_impulses
from elastica_cli.denoising.learned import improve_denoised
from elastica_cli.denoising.refinement import (
    constrain_to_jpeg,
    needs_wide_margin,
    refine,
    remove_bias,
    set_point_targets_aside,
)
from elastica_cli.denoising.smoothing import choose_weights, each_group, solve_pilot, without_smoothing
from elastica_cli.denoising.tone_curve import restore_lost_light
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.noise.model import NoiseModel
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result, restored
from elastica_cli.restoration.start import given_start
from elastica_cli.restoration.tiling import MARGIN, map_tiles
from elastica_cli.settings.settings import Settings


def denoise(observed: Observation, settings: Settings, log: Log, shared: SharedNoise | None = None) -> Result:
    """Denoise one frame. `shared` is what the other frames of its stack have already told about the noise."""
    image = impute_missing(observed, settings, log, within_known_values=True)
    image, noise, had_patterns = analyse(image, observed, settings, log, shared)
    impulses = impulse_mask(noise, observed)
    if not noise.groups:
        return inpaint_impulses(image, impulses, observed, settings, log)

    settings = choose_weights(noise, impulses, observed, settings)
    if not settings.a and not settings.b:
        return without_smoothing(image, had_patterns, observed, settings, log)

    image = remove_random_noise(image, noise, impulses, observed, settings, log)
    return restored(image, observed, settings, log)


def remove_random_noise(
    image: Planes, noise: NoiseModel, holes: Array | None, observed: Observation, settings: Settings, log: Log
) -> Planes:
    """Overwrite `image`, (channels, rows, columns), with its denoised version, and return it.

    The data term leaves out the `holes`, which have one plane or one a channel.
    """
    start = given_start(image, observed, settings) if holes is None else None
    read_tile = impulse_filler(image, noise, holes, log)

    def denoise_tile(tile: Tile) -> Planes:
        noisy = read_tile(tile)
        clutter, point_targets = set_point_targets_aside(noisy, noise)
        pilot, clutter = solve_pilot(clutter, noise, holes, start, tile, observed, settings, log)

        result = clutter.copy()
        for channels, group in each_group(noise, tile, observed, settings, log):
            smooth = refine(pilot[channels], clutter[channels], group, settings, log)
            unbiased = remove_bias(smooth, clutter[channels], group, settings, log)
            result[channels] = improve_denoised(unbiased, clutter[channels], group, noise, settings, log)

        result = restore_lost_light(result, clutter, noise, log)
        result = constrain_to_jpeg(result, clutter, noise, tile, settings, log)
        return result if point_targets is None else np.where(point_targets, noisy, result)

    margin = MARGIN if holes is not None or needs_wide_margin(noise, settings) else MARGIN // 2
    return map_tiles(denoise_tile, image, observed, settings, log, margin)
