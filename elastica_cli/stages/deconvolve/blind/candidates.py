"""The PSFs that compete to explain a picture's blur."""

from typing import NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.model.psf_forms import trimmed
from elastica_cli.stages.deconvolve.blind import parametric
from elastica_cli.stages.deconvolve.blind.latent import IntensityPrior, is_page
from elastica_cli.stages.deconvolve.blind.likelihood import Likelihood
from elastica_cli.stages.deconvolve.blind.score import Validation, likeliest_gamma
from elastica_cli.stages.deconvolve.blind.search import search
from elastica_cli.stages.deconvolve.blind.shapes import kind_of
from elastica_cli.stages.deconvolve.views import Views

_GENTLE, _FIRM = IntensityPrior(pull=0.2, blank=0.5), IntensityPrior(pull=1.0, blank=0.15)
_KINDS = {"gaussian": "softness", "disk": "defocus", "motion": "shake"}
_NARROW, _LEAST_RATIO = 35, 0.003
_AT_BORDER = 0.9  # A PSF that fills this share of its search's width may have been cut off.


class Search(NamedTuple):
    """What to look for."""

    family: str | None = None  # "gaussian", "disk", "motion" or "shake", or None for all.
    widest: int | None = None  # In pixels. Never more than a third of the shorter side.
    gammas: tuple[float, ...] = (1.0, 2.2)
    thorough: bool = False


class Candidate(NamedTuple):
    family: str
    psf: Array
    gamma: float  # It blurred the stored values to this power.

    @property
    def kind(self) -> str:
        return _KINDS.get(self.family) or kind_of(self.psf)


def candidates(validation: Validation, wanted: Search) -> list[Candidate]:
    sharpest, third = validation.sharpest, min(validation.views.grey.shape) // 3
    most = min(wanted.widest or third, third)
    # No blur of the whole picture is wider than the edges of its sharpest part.
    deviation = min(_deviation(sharpest.steepness), 2 * _deviation(sharpest.steepest), most / 8)
    wide = most if wanted.widest else min(max(most // 2, 45), 151, most)
    # Where the edges all run one way, as a bar code's do, a free PSF could explain any of them.
    families = ("gaussian", "disk", "motion", "shake")[: 3 + validation.varied]

    def in_light(gamma: float) -> list[Candidate]:
        likelihood = validation.likelihood(gamma)
        scanned = min(most, min(likelihood.shape) // 3)
        finders = {
            "gaussian": lambda: [parametric.likeliest_gaussian(likelihood, deviation)],
            "disk": lambda: [parametric.likeliest_disc(likelihood, scanned)],
            "motion": lambda: [parametric.likeliest_streak(likelihood, scanned)],
            "shake": lambda: _searches(validation.light(gamma), wide, most, wanted.thorough),
        }
        return [
            Candidate(family, trimmed(psf, 0).astype(np.float64) / psf.sum(dtype=np.float64), gamma)
            for family in ([wanted.family] if wanted.family else families)
            for psf in finders[family]()
            if wanted.family or family not in ("disk", "motion") or _shows_zeros(psf, likelihood)
        ]

    found = [own for some in threads.spread(in_light, wanted.gammas) for own in some]
    # A Gaussian has no zeros by which the score could tell its gamma.
    soft = next((own for own in found if own.family == "gaussian"), None)
    gamma = likeliest_gamma(validation.views, soft.psf, wanted.gammas) if soft else None
    return [own for own in found if own.family != "gaussian" or own.gamma == gamma]


def _shows_zeros(psf: Array, likelihood: Likelihood) -> bool:
    """A scan that meets no zeros ends anywhere, or at a small shape that mimics a Gaussian."""
    return max(psf.shape) > 5 and likelihood.ratio(psf) > _LEAST_RATIO


def _searches(views: Views, wide: int, most: int, thorough: bool) -> list[Array]:
    """The PSFs that searches of a few kinds end at. None of them always wins."""
    # A wide search can lose a small blur among the picture's own repeats, so a narrow one runs beside it.
    narrow = min(wide // 2, _NARROW) if wide > 15 else wide
    kinds: list[tuple[int, IntensityPrior | None, bool]] = [(wide, None, False), (wide, None, True)]
    kinds.append((narrow, None, False))
    if thorough:
        kinds += [(most, None, True), ((wide + narrow) // 2, None, False), (max(narrow // 2, 5), None, False)]
    if is_page(views.at(1).grey):
        # Thin strokes mislead the plain search.
        kinds += [(min(wide, _NARROW), prior, False) for prior in (_GENTLE, _FIRM)]
    found = threads.spread(lambda kind: search(views, *kind), list(dict.fromkeys(kinds)))
    psf = found[0]
    if narrow < wide and len(psf) > 1.5 * narrow and len(found[2]) >= _AT_BORDER * narrow:
        del found[2]  # It is a piece of the long one.
    while wide < most and len(psf) >= _AT_BORDER * wide:
        wide = min(wide * 3 // 2, most)
        found.append(psf := search(views, wide))
    return found


def _deviation(steepness: float) -> float:
    """A step under a Gaussian of deviation σ climbs 0.4 / σ of its height in one pixel."""
    return 0.4 / max(steepness, 0.01)
