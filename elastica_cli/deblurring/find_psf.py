"""The PSF to deblur with, the user's or an estimate, and the part of the frame that it applies to."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.findings import Finding
from elastica_cli.deblurring import findings
from elastica_cli.deblurring.blind.candidates import Search
from elastica_cli.deblurring.blind.estimate import LEAST_SIDE, estimate_blur
from elastica_cli.deblurring.blind.score import likeliest_gamma
from elastica_cli.deblurring.blind.shapes import extent
from elastica_cli.deblurring.crops import Crops
from elastica_cli.deblurring.overlays import find_overlays
from elastica_cli.errors import SettingError
from elastica_cli.model.psf import prepare
from elastica_cli.noise.model import NoiseModel
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation
from elastica_cli.restoration.result import Result, unchanged
from elastica_cli.settings.settings import PSF_FAMILIES, Settings


def with_overlays_missing(observed: Observation) -> tuple[Observation, list[Finding]]:
    """Mark frames, bars and stamps as missing. They were added after the blur, and come back as they are."""
    if observed.missing is not None and not observed.missing_is_padding:
        return observed, []  # The stored values of missing pixels must have no effect.
    overlays = find_overlays(observed.planes())
    if observed.unknown is not None:
        overlays |= observed.unknown
    if not overlays.any():
        return observed, []
    found: list[Finding] = [] if observed.missing_is_padding else [findings.OverlaysKept()]
    return replace(observed, missing=overlays[..., None]), found


def find_psf(
    image: Planes,
    crops: Callable[[], Crops],
    gammas: tuple[float, ...],
    observed: Observation,
    settings: Settings,
    log: Log,
) -> tuple[Array | None, float]:
    """Return the PSF, and that of the `gammas` to whose power it blurred the stored values.

    The PSF is None if it was to be estimated and none can be trusted. `crops` is from `crops_of`.
    """
    psf = given_psf(observed, settings, log)
    if psf is None:
        return estimate_psf(image, gammas, observed, settings, log)
    gamma = likeliest_gamma(crops(), psf, gammas) if len(gammas) > 1 else gammas[0]
    _report_gamma(gamma, gammas, settings, log)
    return psf, gamma


def crops_of(image: Planes, noise: NoiseModel, observed: Observation) -> Callable[[], Crops]:
    """Return a function for the image's crops, which are made once, and only if they are wanted."""
    return cache(partial(Crops.of, image, noise.clipped_from, observed.unknown))


def given_psf(observed: Observation, settings: Settings, log: Log) -> Array | None:
    """Return the user's PSF, or None if it is to be estimated. Refuse settings that do not suit the frame."""
    if not observed.estimates_psf:
        psf, found = prepare(observed.psf, observed.shape, settings.measured_psf)
        log.findings += found
        return psf

    rows, columns = observed.shape
    if settings.measured_psf:
        raise SettingError("--measured-psf needs the image of a bead or star. Give it with --psf.")
    if settings.psf_size and settings.psf_size > min(rows, columns):
        raise SettingError(
            f"--psf-size {settings.psf_size} is larger than the image ({columns}×{rows}). "
            f"A blur can be found up to a third of the shorter side, {_widest_blur(observed)} pixels."
        )
    return None


def without_blur(observed: Observation, settings: Settings, log: Log) -> Result:
    """Return the result for a frame that shows no blur. Its PSF is a single point."""
    return replace(unchanged(observed, settings, log), psf=np.ones((1, 1)))


def estimate_psf(
    image: Planes, gammas: tuple[float, ...], observed: Observation, settings: Settings, log: Log
) -> tuple[Array | None, float]:
    """Do what `find_psf` does when the user gave no PSF."""
    word = str(observed.psf).strip().lower()
    family = word if word in PSF_FAMILIES else None
    if min(observed.shape) >= LEAST_SIDE:
        log.stage("blur estimate")
        if settings.psf_size and settings.psf_size > _widest_blur(observed):
            log.findings.append(findings.PsfSizeCapped(_widest_blur(observed)))

    ignored = find_overlays(image) if observed.unknown is None else observed.unknown
    search = Search(family, settings.psf_size, gammas, settings.effort == "best")
    verdict, best = estimate_blur(image, ignored, search)
    if best is None:
        log.findings.append(findings.NoBlurFound(verdict, LEAST_SIDE))
        return None, 1.0
    log.findings.append(findings.BlurEstimated(verdict, best.kind, round(extent(best.psf)), family))
    _report_gamma(best.gamma, gammas, settings, log)
    return best.psf, best.gamma


def _report_gamma(gamma: float, gammas: tuple[float, ...], settings: Settings, log: Log) -> None:
    if len(gammas) > 1 or "gamma" in settings.given:
        log.findings.append(findings.Gamma(gamma))


def _widest_blur(observed: Observation) -> int:
    return min(observed.shape) // 3
