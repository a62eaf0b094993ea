"""The stages of deblurring one tile, in linear light: a start, the solver, and the refinement.

The estimate u is wider than the tile, since light from outside spills in. `blur.frame` is the tile in it.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.deblurring import texture
from elastica_cli.deblurring.evidence import Evidence
from elastica_cli.deblurring.fidelity import Fidelity
from elastica_cli.deblurring.highlights import separate_highlights
from elastica_cli.deblurring.linear_light import to_power
from elastica_cli.deblurring.measurements import Measurements
from elastica_cli.deblurring.plug_and_play import plug_and_play
from elastica_cli.deblurring.ringing import without_ringing
from elastica_cli.deblurring.tikhonov import tikhonov
from elastica_cli.deblurring.total_variation import total_variation
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import Blurred, WeightedBlurred
from elastica_cli.noise.solver_space import SolverSpace, colour_space
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result, restored
from elastica_cli.restoration.solve import after_solver, solve
from elastica_cli.restoration.start import given_start
from elastica_cli.settings.settings import Settings


class StartWeights(NamedTuple):
    """The weights of the two starts. `benchmarks/fit_rules.py` fits them."""

    # The Tikhonov weight of the linear start, as a multiple of σ.
    damping: float = 0.71
    # The total variation's weight, as a multiple of the elastica's a.
    length_alone: float = 1.5


WEIGHTS = StartWeights()
_TOTAL_VARIATION_STEPS = {"fast": 3, "normal": 8, "best": 12}
_POINT_SOURCE_STEPS = {"fast": 25, "normal": 50, "best": 80}
# The least room, in pixels, that keeps opposite edges apart on the FFT's torus.
_LEAST_PADDING = 12
_NO_POINT_SOURCES = np.zeros((), np.float32)


class InitialEstimate(NamedTuple):
    """Where the solver starts on a tile. The image is u plus the point sources."""

    # The data term and u, both in the solver's colours.
    data: Blurred
    u: Planes
    space: SolverSpace
    point_sources: Planes
    # What was seen of u, which is the tile without the point sources' blur.
    measured: Measurements


def start_in_linear_light(
    light: Planes, gamma: float, observed: Observation, settings: Settings
) -> Planes | None:
    """Return the start that the user chose for the whole frame, if any."""
    start = given_start(light, observed, settings)
    if start is not None and observed.start is not None:
        return to_power(start, gamma)
    return start


def linear_start(
    measured: Measurements, psf: Array, fidelity: Fidelity, settings: Settings, log: Log, is_wanted: bool
) -> InitialEstimate:
    """Return a named method's data term, and Tikhonov's deconvolution if it `is_wanted` as the start."""
    space = colour_space(len(measured.planes), settings.colour == "opponent")
    blur = Blur(psf, measured.planes.shape[1:])
    blurred = space.forward(measured.planes)
    data = WeightedBlurred(blurred, blur, measured.weight) if fidelity.photons else Blurred(blurred, blur)
    if is_wanted:
        log.stage("Tikhonov start")
        u = tikhonov(data, WEIGHTS.damping * fidelity.level)
    else:
        u = blur.extend(blurred)
    return InitialEstimate(data, u, space, _NO_POINT_SOURCES, measured)


def total_variation_start(
    measured: Measurements, psf: Array, fidelity: Fidelity, length: float, settings: Settings, log: Log
) -> InitialEstimate:
    """Deconvolve with total variation, whose weight follows the elastica's a = `length`.

    Lamps and stars would ring, so they are deconvolved apart, and the rest once more without them.
    """
    assert fidelity.brightness
    in_opponent_colours = settings.colour == "opponent"
    space = colour_space(len(measured.planes), in_opponent_colours)
    blur = Blur(psf, measured.planes.shape[1:], padding=max(max(psf.shape) // 2, _LEAST_PADDING))
    weight = WEIGHTS.length_alone * length
    steps = _TOTAL_VARIATION_STEPS[settings.effort]

    log.stage("TV start")
    u, blurred = total_variation(measured, blur, space, weight, fidelity.contrast, steps, in_opponent_colours)

    point_sources = _NO_POINT_SOURCES
    sharp = space.inverse(u[:, *blur.frame])
    sigma = fidelity.level * fidelity.contrast
    separated = separate_highlights(
        measured, sharp, psf, sigma, fidelity.brightness, _POINT_SOURCE_STEPS[settings.effort]
    )
    if separated:
        log.stage("highlights")
        point_sources, measured = separated
        u, blurred = total_variation(
            measured, blur, space, weight, fidelity.contrast, 2 * steps, in_opponent_colours
        )

    data = WeightedBlurred(blurred, blur, measured.weight)
    return InitialEstimate(data, u, space, point_sources, measured._replace(planes=space.inverse(blurred)))


def solve_from(
    initial: InitialEstimate,
    start: Planes | None,
    gamma: float,
    tile: Tile,
    observed: Observation,
    settings: Settings,
    log: Log,
) -> Planes:
    """Run the solver from the initial estimate or the user's `start`. Return u in the image's colours."""
    blur = initial.data.blur
    first = initial.u
    if start is not None:
        first = blur.extend(initial.space.forward(start[:, *tile.window]))

    # A few steps after the TV start would change nothing in the chroma, at twice the brightness's cost.
    brightness_only = settings.has_fixed_steps and start is None and settings.colour == "opponent"
    solved = 1 if brightness_only else len(first)
    data = copy(initial.data)
    data.observed = data.observed[:solved]

    def in_image_colours(u: Planes) -> Planes:
        return initial.space.inverse(np.concatenate([u, first[solved:]]))

    def to_image(u: Planes) -> Planes:
        return to_power(in_image_colours(u)[:, *blur.frame] + initial.point_sources, 1 / gamma)

    return in_image_colours(solve(data, first[:solved], tile, observed, settings, log, to_image))


def refine(u: Planes, initial: InitialEstimate, fidelity: Fidelity, settings: Settings, log: Log) -> Planes:
    """Bring texture back to the solver's u, and take out the ringing that an inexact PSF leaves."""
    if not settings.refine:
        return u
    measured = initial.measured
    blur = initial.data.blur
    with after_solver(settings, log):
        evidence = Evidence(measured, blur, fidelity)
        log.stage("texture")
        solved = u
        u = texture.filter_brightness(solved, evidence)
        if settings.effort != "fast":
            log.stage("network")
            u = texture.corrected(u, solved, evidence, initial.point_sources)
        if settings.effort == "best":
            u = plug_and_play(u, evidence, log.reporter("plug and play"))
        if fidelity.inexact:
            log.stage("ringing", 1.0)
            u = without_ringing(u, measured.planes, blur, fidelity.level * fidelity.contrast)
    return u


def assemble(u: Planes, initial: InitialEstimate, fidelity: Fidelity) -> Planes:
    """Return the tile's light: its part of u, with the point sources back in their places."""
    light = u[:, *initial.data.blur.frame] + initial.point_sources
    return np.maximum(light, fidelity.darkest)


def deblurred(image: Planes, psf: Array, observed: Observation, settings: Settings, log: Log) -> Result:
    """Return the result of deblurring a frame with this PSF."""
    return replace(restored(image, observed, settings, log), psf=psf)
