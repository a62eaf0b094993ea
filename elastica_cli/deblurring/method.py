"""Deblurring by one paper's method: its solver on ½‖Ku − f‖² + R(u), from a linear deconvolution."""

from dataclasses import replace

from elastica_cli.core.arrays import Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.deblurring import stages
from elastica_cli.deblurring.fidelity import plain_fidelity
from elastica_cli.deblurring.find_psf import crops_of, find_psf, without_blur
from elastica_cli.deblurring.linear_light import possible_gammas, to_linear_light, to_power
from elastica_cli.deblurring.noise import estimate_blurred_noise
from elastica_cli.deblurring.weights import choose_weights
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.restoration.tiling import MARGIN, map_tiles
from elastica_cli.settings.settings import Settings


def deblur(observed: Observation, settings: Settings, log: Log) -> Result:
    """Deblur one frame. Linear light and the later stages are used only if the user asks for them."""
    image = impute_missing(observed, settings, log)
    noise = estimate_blurred_noise(image, observed, settings, log)

    gammas = possible_gammas(observed, settings, noise)
    psf, gamma = find_psf(image, crops_of(image, noise, observed), gammas, observed, settings, log)
    if psf is None:
        return without_blur(observed, settings, log)
    log.findings += noise.findings

    light, light_noise = to_linear_light(image, noise, gamma, observed, settings, log)
    fidelity = plain_fidelity(light, psf, light_noise, observed, settings)
    settings, _ = choose_weights(psf, fidelity, observed, replace(settings, sigma=noise.sigma))
    start = stages.start_in_linear_light(light, gamma, observed, settings)

    def deblur_tile(tile: Tile) -> Planes:
        measured = fidelity.measurements(light, tile.window)
        initial = stages.linear_start(measured, psf, fidelity, settings, log, is_wanted=start is None)
        u = stages.solve_from(initial, start, gamma, tile, observed, settings, log)
        u = stages.refine(u, initial, fidelity, settings, log)
        return to_power(stages.assemble(u, initial, fidelity), 1 / gamma)

    image = map_tiles(deblur_tile, light, observed, settings, log, margin=MARGIN + 3 * max(psf.shape))
    return stages.deblurred(image, psf, observed, settings, log)
