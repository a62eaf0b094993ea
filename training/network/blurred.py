"""Examples of deblurring. A scene is blurred, and the product deblurs it up to the network's stage."""

from typing import Any
from unittest import mock

import numpy as np
from scipy import ndimage, signal

import elastica_cli
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.deblurring import stages, texture
from elastica_cli.deblurring.evidence import Evidence
from elastica_cli.deblurring.fidelity import Fidelity
from elastica_cli.model.psf import named
from training import blur_draws
from training.fields import Random, chance, log_uniform, normal, one_of, through_jpeg, weighted_choice
from training.network.examples import SIDE, Example, Scenes, as_stored, draw_scene
from training.photographs import Canvas, Photographs


def _psf(random: Random) -> Array:
    kind = weighted_choice(random, {"shake": 48, "gaussian": 27, "disk": 15, "motion": 10})
    if kind == "gaussian":
        return named(f"gaussian:{log_uniform(random, 0.8, 3)}")
    return blur_draws.draw_psf(random, kind, length=log_uniform(random, 5, 28))


def _slightly_wrong(random: Random, psf: Array) -> Array:
    """Return the PSF as it might be measured or estimated: turned, softened, uneven and without its tails."""
    turned = ndimage.rotate(psf, random.normal(0, 3), reshape=False, order=1)
    softened = ndimage.gaussian_filter(turned, random.uniform(0, 0.6))
    uneven = softened * np.exp(
        random.uniform(0, 0.5) * ndimage.gaussian_filter(random.normal(size=psf.shape), 0.7)
    )
    cut = np.maximum(uneven - random.uniform(0, 0.04) * uneven.max(), 0)
    return cut / cut.sum()


def blurred_example(random: Random, photographs: Photographs, scenes: Scenes) -> Example | None:
    """Draw an example for deblurring."""
    psf = _psf(random)
    margin = len(psf) // 2
    gamma = one_of(random, 1, 1, 1, 1, 2.2)
    light = draw_scene(Canvas(random, SIDE + 2 * margin, photographs), scenes, 0.4) ** np.float32(gamma)
    exposed = np.maximum(signal.fftconvolve(light, np.float32(psf[None]), "valid"), 0)

    if chance(random, 0.1):
        photons = log_uniform(random, 300, 20_000)
        stored = (random.poisson(photons * exposed) / photons) ** (1 / gamma)
    else:
        sigma = one_of(random, log_uniform(random, 0.002, 0.05), log_uniform(random, 0.005, 0.02))
        stored = exposed ** (1 / gamma) + sigma * normal(random, exposed.shape)
    if chance(random, 0.12):
        stored = through_jpeg(random, stored, quality=random.uniform(80, 98))

    told_psf = _slightly_wrong(random, psf) if chance(random, 0.2) else psf
    # The quickest effort gives a poorer start, as a named method may.
    effort = one_of(random, "fast", "normal", "normal", "normal")
    reached = _after_solver(as_stored(stored), told_psf, gamma, effort)
    if reached is None:
        return None
    return _example(*reached, truth=light[:, margin:-margin, margin:-margin].copy())


def _example(evidence: Evidence, solved: Planes, truth: Planes) -> Example:
    guidance = texture.guidance_for(texture.filter_brightness(solved, evidence), solved, evidence)
    return Example(guidance.mapped(lambda image: image[..., *evidence.blur.frame].copy()), truth)


def _after_solver(pixels: Array, psf: Array, gamma: float, effort: str) -> tuple[Evidence, Planes] | None:
    """Deblur up to the solver's result."""
    reached = []

    def listen(u: Planes, initial: stages.InitialEstimate, fidelity: Fidelity, *_: Any) -> Planes:
        reached.append((Evidence(initial.measured, initial.data.blur, fidelity), u))
        return u

    with mock.patch.object(stages, "refine", listen):
        result = elastica_cli.deblur(
            pixels, psf, gamma=gamma, effort=effort, range=(0, 255), log=None, threads=1
        )
    # Lamps are deconvolved apart, so u would not be an image of the scene.
    return reached[0] if len(reached) == 1 and "highlights" not in result.stages else None
