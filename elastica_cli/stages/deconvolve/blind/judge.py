"""From a picture to a verdict: sharp, blurred by a kernel that can be trusted, or in doubt.

A bell has no zeros, so a wrong one cannot ring. Any other kernel can, and so has to earn its place. It
must explain the spectrum clearly better than the best bell does, and hold both in the picture's sharpest
part and all over the frame. Last, a trial deblurring must stay calm beside the edges.
"""

import math
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from elastica_cli.compute import threads
from elastica_cli.core.arrays import Array
from elastica_cli.stages.deconvolve.blind import shapes
from elastica_cli.stages.deconvolve.blind.ringing import ringing
from elastica_cli.stages.deconvolve.blind.search import cartoon_energy, searches
from elastica_cli.stages.deconvolve.blind.shapes import Candidate, Moments
from elastica_cli.stages.deconvolve.blind.sharpness import edge_variety, sharpest_part
from elastica_cli.stages.deconvolve.spectrum import EXACT, Fit, Spectrum
from elastica_cli.stages.deconvolve.views import VIEW_SIDE, Views


class Rule(NamedTuple):
    # A part whose edges are this steep is sharp. One whose edges are this steep may be.
    sharp: float = 0.47
    maybe_sharp: float = 0.36
    # Evidence is in nats a frequency: see `Spectrum`. A kernel needs this much, and less than this error.
    evidence: float = 0.03
    error: float = 0.25
    # Its lead over the bell. One that reaches far needs the second in half of all directions too.
    lead: float = 0.006
    far_lead: float = 0.008
    disc_lead: float = 0.02  # A false disc rings worst of all, and a bell does nearly as well as a small one.
    ringing: float = 1.04  # The most that a trial deblurring may show. See `ringing`.
    tie: float = 0.1  # Kernels whose evidence is within this share of the best are level.
    # Its evidence in the sharpest part, if that is soft, and if that may be sharp.
    in_soft_part: float = 0.008
    in_sharp_part: float = 0.035
    dissent: float = 0.5  # Over the frame, it may lose to the bell by this share of what it wins.
    # The deviation of a sharp photograph's own edges, which is not blur.
    natural: float = 0.7
    roundness: float = (
        2.0  # A bell is at most this many times as wide as the sharpest edges of any direction.
    )
    # In doubt, this share of the least blur in any direction is taken out, up to this deviation.
    mild_share: float = 0.7
    mildest: float = 1.0


RULE = Rule()
Entry = tuple[Fit, Candidate]
LEAST_SIDE = 48
_LEAST_EDGES, _LEAST_ROOM = 16, 25
_LEAST_VARIETY = 0.03  # Under this, the edges all run one way, and any kernel would explain them.
_LEAST_BELL = 0.55  # A narrower one changes nothing that can be seen.


class Verdict(NamedTuple):
    # "uneven" is doubt with a known cause: a good kernel that holds in part of the frame only.
    outcome: Literal["blurred", "sharp", "flat", "doubt", "uneven"]
    # In doubt, a mild one or none.
    kernel: Candidate | None = None


def usual_width(shape: tuple[int, ...]) -> int:
    """The widest blur to look for in a picture of this size."""
    side = min(shape)
    return min(max(side // 12, min(35, side // 3)), 151) | 1


def judge(views: Views, widest: int, insist: bool) -> Verdict:
    """With `insist`, sharp edges alone do not end the search."""
    sharpest = sharpest_part(views.grey, views.unusable, views.sigma)
    if sharpest.edges < _LEAST_EDGES:
        return Verdict("flat")
    if edge_variety(views.at(0.25).grey) < _LEAST_VARIETY:
        return Verdict("sharp" if sharpest.steepest >= RULE.sharp else "flat")
    if sharpest.steepness >= RULE.sharp and not insist:
        return Verdict("sharp")

    found = [Candidate.of(psf) for psf in searches(views, widest)]
    side = max(_LEAST_ROOM, *(max(own.psf.shape) for own in found))
    view = views.at(1, max(VIEW_SIDE, 3 * side))
    spectrum = Spectrum(view, min(side, min(views.grey.shape) // 3))
    # No blur of the whole picture is wider than the edges of its sharpest part.
    most = min(_deviation(sharpest.steepness), RULE.roundness * _deviation(sharpest.steepest), widest / 4)
    sigma = shapes.likeliest_bell(spectrum, most)
    bell = shapes.bell(sigma).psf
    baseline = spectrum.fit(bell, EXACT)

    def calm(kernel: Candidate) -> bool:
        return ringing(view, kernel.psf) <= RULE.ringing

    maybe_sharp, uneven = sharpest.steepness >= RULE.maybe_sharp, False
    best = _better_than(baseline, sigma, _contenders(found, spectrum, views), spectrum)
    needed = RULE.in_sharp_part if maybe_sharp else RULE.in_soft_part
    if best and _evidence_at(replace(views, centre=sharpest.centre), best.psf) >= needed and calm(best):
        uneven = not _holds_all_over(views, best.psf, bell)
        if not uneven:
            return Verdict("blurred", best)
    if maybe_sharp:
        return Verdict("sharp")
    if baseline.evidence >= RULE.evidence and _blur_within(sigma) >= _LEAST_BELL and not uneven:
        softness = shapes.bell(_blur_within(sigma))
        if calm(softness):
            return Verdict("blurred", softness)
    mild = min(RULE.mild_share * _blur_within(_deviation(sharpest.steepest)), RULE.mildest)
    return Verdict("uneven" if uneven else "doubt", shapes.bell(mild) if mild >= _LEAST_BELL else None)


def _contenders(found: list[Candidate], spectrum: Spectrum, views: Views) -> list[Entry]:
    """The spectrum cannot see a kernel's phase. So where it calls a tie, the cartoons decide."""
    entries = threads.spread(lambda own: (spectrum.fit(own.psf), own), found)
    top = max(fit.evidence for fit, _ in entries)
    tied = [entry for entry in entries if entry[0].evidence >= top - RULE.tie * abs(top)]
    side = max(max(own.psf.shape) for _, own in tied)
    if len(tied) == 1 or side > VIEW_SIDE // 4:
        return entries
    energies = threads.spread(lambda entry: cartoon_energy(views, entry[1].psf, side), tied)
    return [entry for entry, energy in zip(tied, energies, strict=True) if energy <= 1.02 * min(energies)]


def _better_than(baseline: Fit, sigma: float, entries: list[Entry], spectrum: Spectrum) -> Candidate | None:
    """Of the kernels found and the plain shapes like them, the likeliest that beats the bell."""

    def passes(fit: Fit, own: Candidate) -> bool:
        if fit.error >= RULE.error or fit.evidence < max(baseline.evidence + RULE.lead, RULE.evidence):
            return False
        if own.kind == "defocus" and fit.evidence < baseline.evidence + RULE.disc_lead:
            return False
        if own is disc or Moments.of(own.psf).wide <= 1.5 * sigma:
            return True
        # A tail that lies along the scene's own lines adds to the kernel's core in one direction alone.
        rival = max(baseline, spectrum.fit(shapes.core(own.psf), EXACT), key=lambda other: other.evidence)
        return bool(np.median(fit.by_direction - rival.by_direction) >= RULE.far_lead)

    best_fit, best = max(entries, key=lambda entry: entry[0].evidence)
    disc = None
    if best.kind == "defocus":
        disc = shapes.likeliest_disc(spectrum, Moments.of(best.psf).narrow)
    elif baseline.evidence > 0.3 * best_fit.evidence:
        disc = shapes.likeliest_disc(spectrum, sigma)
    entries += [
        (spectrum.fit(own.psf), own) for own in (disc, shapes.likeliest_streak(spectrum, best.psf)) if own
    ]
    entries.sort(key=lambda entry: -entry[0].evidence)
    return next((own for fit, own in entries if passes(fit, own)), None)


def _evidence_at(views: Views, psf: Array) -> float:
    """A blurred background can speak for a kernel that the subject in front of it does not share."""
    side = max(psf.shape)
    fit = Spectrum(views.at(1, max(96, 3 * side)), side).fit(psf)
    return fit.evidence if fit.error < RULE.error else 0.0


def _holds_all_over(views: Views, psf: Array, bell: Array) -> bool:
    """A camera that turned, or a scene with depth, has a kernel that holds only where it was found."""
    (rows, columns), side = views.grey.shape, max(*psf.shape, *bell.shape)
    if max(rows, columns) < 1.3 * VIEW_SIDE:
        return True

    def lead(place: tuple[float, ...]) -> float:
        view = replace(views, centre=(place[0] * rows, place[1] * columns)).at(1, max(192, 4 * side))
        spectrum = Spectrum(view, side)
        return spectrum.fit(psf, (0.0, 0.07)).evidence - max(spectrum.fit(bell, EXACT).evidence, 0)

    leads = np.array(threads.spread(lead, list(product((0.2, 0.5, 0.8), repeat=2))))
    return bool(-leads[leads < 0].sum() <= RULE.dissent * leads[leads > 0].sum() + RULE.evidence)


def _deviation(steepness: float) -> float:
    """A step under a bell of deviation σ climbs 0.4 / σ of its height in one pixel."""
    return 0.4 / max(steepness, 0.01)


def _blur_within(deviation: float) -> float:
    return math.sqrt(max(deviation**2 - RULE.natural**2, 0))
