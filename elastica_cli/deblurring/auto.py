"""Deblurring by the method auto, with a PSF that is given or estimated.

Total variation gives a sharp start, with lamps and stars deconvolved apart. The elastica solver takes a few
steps from there, and a patch filter and a small network bring the texture back.
"""

from dataclasses import replace

from elastica_cli.core.arrays import Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.deblurring import stages
from elastica_cli.deblurring.fidelity import robust_fidelity
from elastica_cli.deblurring.find_psf import crops_of, find_psf, with_overlays_missing, without_blur
from elastica_cli.deblurring.linear_light import possible_gammas, to_linear_light, to_power
from elastica_cli.deblurring.noise import estimate_blurred_noise
from elastica_cli.deblurring.weights import choose_weights, with_halm_penalty, with_tile_for
from elastica_cli.inpainting.impute import impute_missing
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result
from elastica_cli.restoration.tiling import map_tiles
from elastica_cli.settings.settings import Settings


def deblur(observed: Observation, settings: Settings, log: Log) -> Result:
    """Deblur one frame. One whose blur cannot be found comes back as it is."""
    observed, overlays = with_overlays_missing(observed)
    image = impute_missing(observed, settings, log)
    noise = estimate_blurred_noise(image, observed, settings, log)

    crops = crops_of(image, noise, observed)
    psf, gamma = find_psf(image, crops, possible_gammas(observed, settings, noise), observed, settings, log)
    if psf is None:
        return without_blur(observed, settings, log)
    log.findings += [*overlays, *noise.findings]

    light, light_noise = to_linear_light(image, noise, gamma, observed, settings, log)
    if gamma != 1:
        crops = crops_of(light, light_noise, observed)
    fidelity = robust_fidelity(light, crops().at(1), psf, light_noise, observed, settings, log)
    del crops  # They hold a grey copy of the frame.
    settings, length = choose_weights(psf, fidelity, observed, replace(settings, sigma=noise.sigma))
    settings = with_halm_penalty(settings, fidelity.contrast)
    settings = with_tile_for(psf, settings)
    start = stages.start_in_linear_light(light, gamma, observed, settings)

    def deblur_tile(tile: Tile) -> Planes:
        measured = fidelity.measurements(light, tile.window)
        initial = stages.total_variation_start(measured, psf, fidelity, length, settings, log)
        u = stages.solve_from(initial, start, gamma, tile, observed, settings, log)
        u = stages.refine(u, initial, fidelity, settings, log)
        return to_power(stages.assemble(u, initial, fidelity), 1 / gamma)

    image = map_tiles(deblur_tile, light, observed, settings, log, margin=3 * max(psf.shape))
    return stages.deblurred(image, psf, observed, settings, log)
