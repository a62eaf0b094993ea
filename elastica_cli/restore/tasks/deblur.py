"""Deblurring:  measure the noise → Tikhonov start → solver → texture."""

import math
from typing import NamedTuple

import numpy as np

from elastica_cli.compute.jit import off_the_clock
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.errors import InputError
from elastica_cli.model.data import Blurred
from elastica_cli.model.psf import prepare
from elastica_cli.restore.chosen import EDGE_SLOPE, Chosen, Restored, regulariser_for, rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import MARGIN, Solving
from elastica_cli.restore.starts import given_start, with_stand_ins
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.dct import FREQUENCY
from elastica_cli.stages.deconvolve.refine import refine_deblurred
from elastica_cli.stages.noise.blocking import blocking_sigma
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.estimate import estimate_floor
from elastica_cli.stages.solver_space import colour_space


class Rule(NamedTuple):
    """a = `length` · (σ / 0.01)^`noise_power` · (‖kernel‖₂ / 0.2)^`kernel_power`."""

    length: float = 6e-4
    noise_power: float = 1.6
    kernel_power: float = 0.2
    curvature: float = 0.18
    steps: int = 20
    least_sigma: float = 0.0015  # About the rounding of 8 bits, and a guard against an inexact kernel.
    blocking: float = 1.4  # JPEG's error counts this many times, since it is not white.
    start_damping: float = 0.71  # The Tikhonov weight of the start, as a multiple of σ.


RULE = Rule()


def deblur(scene: Scene, journal: Journal) -> Restored:
    psf = given_kernel(scene, journal)
    with off_the_clock():
        from elastica_cli.model.blur import Blur
        from elastica_cli.stages.deconvolve.tikhonov import tikhonov

    planes = with_stand_ins(scene, journal)
    sigma = _measure_noise(planes, scene, journal) if scene.given.sigma is None else scene.given.sigma
    contrast = contrast_of(planes, scene.unknown)
    # The noise to work with, in a picture of ordinary contrast.
    level = scene.approach.positive_strength * max(sigma / contrast, RULE.least_sigma)
    solving = Solving(scene, _choose(psf, sigma, level, contrast, scene), journal)
    space, start = colour_space(len(planes), scene.approach.colour == "opponent"), given_start(planes, scene)

    def work(tile: Tile) -> Planes:
        seen = planes[:, *tile.window]
        blur = Blur(psf, seen.shape[1:])
        data = Blurred(space.enter(seen), blur)
        if start is None:
            journal.stage("Tikhonov start")
            first = tikhonov(data, RULE.start_damping * level)
        else:
            first = blur.extend(space.enter(start[:, *tile.window]))
        u = space.leave(solving.solve(tile, data, first, lambda u: space.leave(u[:, *blur.frame])))
        if scene.approach.refine:
            with solving.afterwards():
                plain = Blurred(seen / contrast, blur)
                u = contrast * refine_deblurred(plain, u / contrast, level, journal.reporter("texture"))
        return u[:, *blur.frame]

    return Restored(solving.over_tiles(planes, work, MARGIN + 3 * max(psf.shape)), solving.chosen, psf=psf)


def given_kernel(scene: Scene, journal: Journal) -> Array:
    if scene.request.psf is None or scene.request.estimates_psf:
        raise InputError("Deblurring needs a kernel, such as gaussian:1.6.")
    psf, notes = prepare(scene.request.psf, scene.shape)
    journal.notes += notes
    return psf


def _measure_noise(planes: Planes, scene: Scene, journal: Journal) -> float:
    journal.stage("noise estimate")
    # Blur leaves little but noise above the lowest frequencies.
    floor = estimate_floor(planes, scene.unknown, clipped_ends(planes, scene.unknown), FREQUENCY > 4.5)
    return rounded(math.hypot(floor, RULE.blocking * blocking_sigma(planes)))


def _choose(psf: Array, sigma: float, level: float, contrast: float, scene: Scene) -> Chosen:
    sharpness = float(np.linalg.norm(psf)) / 0.2
    length = contrast * RULE.length * (level / 0.01) ** RULE.noise_power * sharpness**RULE.kernel_power
    channels = scene.image.shape[2]
    regulariser = regulariser_for(scene.given, length, RULE.curvature, contrast * EDGE_SLOPE, channels)
    return Chosen(regulariser, RULE.steps, sigma)
