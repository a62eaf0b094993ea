"""What deblurring finds in a picture once it has a kernel: the noise, the clipping, the kernel's error."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes, Window
from elastica_cli.restore.chosen import rounded
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.deconvolve.blind.shapes import Moments
from elastica_cli.stages.deconvolve.evidence import Evidence, clipping_level
from elastica_cli.stages.deconvolve.lights import Brightness
from elastica_cli.stages.deconvolve.noise_floor import noise_floor
from elastica_cli.stages.deconvolve.photons import Photons, measure_photons


class Rule(NamedTuple):
    """Deviations, in a picture of ordinary contrast."""

    least_sigma: float = 0.0015  # About the rounding of 8 bits.
    # A kernel's error e acts as noise of `most` · (e / 0.25)^`power`. An estimate's is at least `estimated`.
    most: float = 0.03
    power: float = 1.3
    estimated: float = 0.008
    # A small one's is this, since a camera has sharpened such softness already, and its halos would grow.
    estimated_small: float = 0.015


RULE = Rule()
# A kernel whose error acts as this much noise may leave ripples.
_RINGS = 0.005
# From this error on, the user is told.
_POOR_FIT = 0.2
# A kernel of a smaller deviation has no ripples that reach beyond the edges.
_COMPACT = 2.0


@dataclass(frozen=True, eq=False)
class Found:
    sigma: float  # With photon noise, that of the dim pixels.
    contrast: float
    # The noise to work with, in a picture of ordinary contrast, and the share of its variance that is σ's.
    level: float
    noise_share: float
    inexact: bool  # The kernel may well ring.
    photons: Photons | None
    brightness: Brightness | None  # None for a named method, which looks for no lights.
    clipped_from: float
    darkest: float  # No result is darker.
    missing: Array | None

    def evidence(self, planes: Planes, window: Window) -> Evidence:
        seen = planes[:, *window]
        precision = trust = np.ones(seen.shape[1:], np.float32)
        if self.photons:
            precision = 1 / (1 + np.float32(self.noise_share) * (self.photons.variance(seen) - 1))
        if self.missing is not None:
            trust = trust * ~self.missing[window]
        return Evidence(seen, precision, trust, seen >= self.clipped_from)

    def findings(self) -> dict[str, dict[str, Any]]:
        if not self.photons:
            return {}
        count = float(f"{(1 - self.photons.black) / self.photons.gain:.2g}")
        return {
            "noise": {"description": f"photon noise, about {count:.0f} photons at white", "photons": count}
        }


def examine(planes: Planes, psf: Array, scene: Scene, journal: Journal) -> Found:
    approach, sigma = scene.approach, scene.given.sigma
    if sigma is None:
        journal.stage("noise estimate")
    floor = noise_floor(planes, scene.unknown) if sigma is None or not approach.alone else sigma
    clipped_from = clipping_level(planes, floor)
    zero = scene.origin
    photons = _photons(planes, clipped_from, zero, scene, journal)
    if sigma is None:
        sigma = rounded(photons.sigma if photons else floor)
    # Stars are deblurred apart. In the contrast, they would make the sky's noise seem negligible.
    brightness = None if approach.alone else Brightness.of(planes, sigma)
    contrast = (
        contrast_of(planes, scene.unknown)
        if brightness is None
        else brightness.dim_contrast(planes, scene.unknown)
    )

    compact = Moments.of(psf).wide <= _COMPACT
    error = (RULE.estimated_small if compact else RULE.estimated) if scene.request.estimates_psf else 0.0
    if not approach.alone:
        measured = _kernel_error(planes, psf, clipped_from, scene, journal)
        error = max(error, RULE.most * (measured / 0.25) ** RULE.power)
    level = max(math.hypot(sigma / contrast, error), RULE.least_sigma)
    # Light that was nowhere negative does not become so, not even by rounding.
    non_negative = (photons or not approach.alone) and planes.min() >= zero
    return Found(
        sigma=sigma,
        contrast=contrast,
        level=approach.positive_strength * level,
        noise_share=(sigma / contrast / level) ** 2,
        inexact=error >= _RINGS and not approach.alone and not compact,
        photons=photons,
        brightness=brightness,
        clipped_from=clipped_from,
        darkest=zero + 1e-6 * abs(zero) if non_negative else -math.inf,
        missing=None if approach.alone else scene.unknown,
    )


def _photons(
    planes: Planes, clipped_from: float, zero: float, scene: Scene, journal: Journal
) -> Photons | None:
    if scene.approach.noise == "gaussian":
        return None
    ignore = planes >= clipped_from
    photons = measure_photons(planes, ignore if scene.unknown is None else ignore | scene.unknown, zero)
    if scene.approach.noise == "auto":
        return photons if photons and photons.evident else None
    if photons is None:
        journal.notes.append("No photon noise could be measured, so all pixels count alike.")
    return photons


def _kernel_error(planes: Planes, psf: Array, clipped_from: float, scene: Scene, journal: Journal) -> float:
    from elastica_cli.stages.deconvolve.spectrum import Spectrum
    from elastica_cli.stages.deconvolve.views import Views

    view = Views.of(planes, clipped_from, scene.unknown).at(1)
    error = Spectrum(view, max(psf.shape)).fit(psf).error
    if error >= _POOR_FIT and not scene.request.estimates_psf:
        journal.notes.append(
            "The kernel fits this picture poorly, so the result is kept smoother to hold ringing down. "
            "Try --psf auto."
        )
    return error
