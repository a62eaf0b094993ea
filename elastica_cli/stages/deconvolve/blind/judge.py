"""From a picture to a verdict: sharp, blurred by a kernel that can be trusted, or in doubt.

A bell has no zeros, so a wrong one cannot ring. Any other kernel can, and so has to earn its place: it
must explain the spectrum clearly better than the best bell does, and hold in the picture's sharpest part.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.stages.deconvolve.blind import shapes
from elastica_cli.stages.deconvolve.blind.search import search
from elastica_cli.stages.deconvolve.blind.shapes import Candidate, Moments
from elastica_cli.stages.deconvolve.blind.sharpness import Sharpest, sharpest_part
from elastica_cli.stages.deconvolve.spectrum import Fit, Spectrum
from elastica_cli.stages.deconvolve.views import VIEW_SIDE, Views


class Rule(NamedTuple):
    # A part whose edges are this steep is sharp. One whose edges are this steep may be.
    sharp: float = 0.47
    maybe_sharp: float = 0.36
    # Evidence is in nats a frequency. See `Spectrum`. Every kernel needs this much, and less than this error.
    evidence: float = 0.035
    error: float = 0.25
    # The lead over the bell that a compact kernel needs, and one that reaches far.
    compact_lead: float = 0.006
    far_lead: float = 0.025
    # The deviation of a sharp photograph's own edges, which is not blur.
    natural: float = 0.7
    # In doubt, this share of the least blur in any direction is taken out, up to this deviation.
    mild_share: float = 0.7
    mildest: float = 1.0


RULE = Rule()
LEAST_SIDE = 48
_LEAST_EDGES, _LEAST_ROOM = 16, 25
_LEAST_BELL = 0.55  # A narrower one changes nothing that can be seen.


class Verdict(NamedTuple):
    outcome: Literal["blurred", "sharp", "flat", "doubt"]
    # In doubt, a mild one or none.
    kernel: Candidate | None = None


def usual_width(shape: tuple[int, ...]) -> int:
    """The widest blur to look for in a picture of this size."""
    side = min(shape)
    return min(max(side // 10, min(35, side // 3)), 151) | 1


def judge(views: Views, widest: int, insist: bool) -> Verdict:
    """With `insist`, sharp edges alone do not end the search."""
    sharpest = sharpest_part(views.grey, views.unusable, views.sigma)
    if sharpest.edges < _LEAST_EDGES:
        return Verdict("flat")
    if sharpest.steepness >= RULE.sharp and not insist:
        return Verdict("sharp")

    # A wide search can lose a small blur among the picture's own repeats, so a narrow one runs beside it.
    widths = [widest, min(widest // 2 + 2, 35) | 1] if widest > 15 else [widest]
    found = [Candidate.of(psf) for psf in threads.spread(lambda width: search(views, width), widths)]
    side = max(_LEAST_ROOM, *(max(own.psf.shape) for own in found))
    spectrum = Spectrum(views.at(1, max(VIEW_SIDE, 3 * side)), min(side, min(views.grey.shape) // 3))
    # No blur of the whole picture is wider than the edges of its sharpest part.
    sigma = shapes.likeliest_bell(spectrum, min(_deviation(sharpest.steepness), widest / 4))
    baseline = spectrum.fit(shapes.bell(sigma).psf, (0.0,)).evidence
    maybe_sharp = sharpest.steepness >= RULE.maybe_sharp

    for candidate in _better_than(baseline, sigma, found, spectrum, sharpest):
        if _evidence_at(views, sharpest, candidate.psf) >= RULE.evidence * (1.5 if maybe_sharp else 0.25):
            return Verdict("blurred", candidate)
    if maybe_sharp:
        return Verdict("sharp")
    if baseline >= RULE.evidence and _blur_within(sigma) >= _LEAST_BELL:
        return Verdict("blurred", shapes.bell(_blur_within(sigma)))
    mild = min(RULE.mild_share * _blur_within(_deviation(sharpest.steepest)), RULE.mildest)
    return Verdict("doubt", shapes.bell(mild) if mild >= _LEAST_BELL else None)


def _better_than(
    baseline: float, sigma: float, found: list[Candidate], spectrum: Spectrum, sharpest: Sharpest
) -> list[Candidate]:
    """The kernels found, and the plain shapes like them, that beat the bell. The likeliest comes first."""
    fits = [(spectrum.fit(own.psf), own) for own in found]
    best_fit, best = max(fits, key=lambda pair: pair[0].evidence)
    disc = shapes.likeliest_disc(spectrum, sigma) if baseline > 0.3 * best_fit.evidence else None
    fits += [
        (spectrum.fit(own.psf), own) for own in (disc, shapes.likeliest_streak(spectrum, best.psf)) if own
    ]

    def is_better(fit: Fit, own: Candidate) -> bool:
        lead = RULE.compact_lead
        if Moments.of(own.psf).wide > 1.5 * sigma:
            # Beside sharp lines, a faint tail along them is more likely the scene's than the camera's.
            lead = RULE.far_lead * (2 if sharpest.steepest >= RULE.sharp else 1)
        return fit.error < RULE.error and fit.evidence >= max(baseline + lead, RULE.evidence)

    fits.sort(key=lambda pair: -pair[0].evidence)
    return [own for fit, own in fits if is_better(fit, own)][:1]


def _evidence_at(views: Views, sharpest: Sharpest, psf: Array) -> float:
    """A blurred background can speak for a kernel that the subject in front of it does not share."""
    side = max(psf.shape)
    view = replace(views, centre=sharpest.centre).at(1, max(96, 3 * side))
    fit = Spectrum(view, side).fit(psf)
    return fit.evidence if fit.error < RULE.error else 0.0


def _deviation(steepness: float) -> float:
    """A step under a bell of deviation σ climbs 0.4 / σ of its height in one pixel."""
    return 0.4 / max(steepness, 0.01)


def _blur_within(deviation: float) -> float:
    return math.sqrt(max(deviation**2 - RULE.natural**2, 0))
