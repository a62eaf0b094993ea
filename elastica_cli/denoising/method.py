"""Denoising by one paper's method: its solver on ½‖u − f‖² + R(u), with later stages only on request."""

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.denoising.analysis import SharedNoise, analyse
from elastica_cli.denoising.impulses import impulse_filler, impulse_mask, inpaint_impulses
from elastica_cli.denoising.l1 import denoise_by_l1
from elastica_cli.denoising.learned import improve_denoised
from elastica_cli.denoising.refinement import correct_mean, refine_plainly
from elastica_cli.denoising.smoothing import choose_weights, each_group, solve_pilot, without_smoothing
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.noise.level_function import PHOTONS
from elastica_cli.noise.model import NoiseModel
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result, restored
from elastica_cli.restoration.start import given_start
from elastica_cli.restoration.tiling import map_tiles
from elastica_cli.settings.settings import Settings


def denoise(observed: Observation, settings: Settings, log: Log, shared: SharedNoise | None = None) -> Result:
    """Denoise one frame. `shared` is what the other frames of its stack have already told about the noise."""
    image = impute_missing(observed, settings, log)
    if settings.noise == "impulse":
        return denoise_by_l1(image, observed, settings, log)

    # Patterns and impulses are sought only if the user asks for that.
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
    """Overwrite `image`, (channels, rows, columns), with the method's result, and return it.

    The data term leaves out the `holes`, which have one plane or one a channel.
    """
    start = given_start(image, observed, settings) if holes is None else None
    read_tile = impulse_filler(image, noise, holes, log)

    def denoise_tile(tile: Tile) -> Planes:
        u, noisy = solve_pilot(read_tile(tile), noise, holes, start, tile, observed, settings, log)

        result = noisy.copy()
        for channels, group in each_group(noise, tile, observed, settings, log):
            smooth = refine_plainly(u[channels], noisy[channels], group, settings, log)
            # The papers smooth the logarithm of speckle, and leave it at that.
            if group.noise.levels.nlf.power == PHOTONS:
                smooth = correct_mean(smooth, smooth, noisy[channels], group, log)
            result[channels] = improve_denoised(smooth, noisy[channels], group, noise, settings, log)
        return result

    return map_tiles(denoise_tile, image, observed, settings, log)
