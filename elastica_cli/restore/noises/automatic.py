"""Any mix of noises:  salt and pepper → the description → hot and dead pixels → JPEG's error."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import findings
from elastica_cli.restore.noises.impulse import by_l1
from elastica_cli.restore.noises.kind import Finding, NoiseKind
from elastica_cli.restore.noises.smoothing import Smoothing, surveyed
from elastica_cli.restore.scene import Scene
from elastica_cli.solvers.catalogue import can_solve
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.noise.blocks import HIGH
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.impulses import find_salt_and_pepper
from elastica_cli.stages.noise.jpeg import with_compression
from elastica_cli.stages.noise.law import EVEN, PHOTONS, SPECKLE
from elastica_cli.stages.noise.scattered import calm_deviation, find_loners, has_random_impulses, stuck_values
from elastica_cli.stages.noise.spikes import DEAD, HOT, can_show_spikes, find_spikes
from elastica_cli.stages.noise.survey import Part
from elastica_cli.stages.noise.windows import patch_over

# A value that was patched over is off by about this share of the contrast, which would pass for noise.
_PATCH_ERROR = 0.03
# Under dense impulses, noise must show above the error of this share at least. If not, it is left.
_DENSE = 0.2
# The L1 term is the better cure for random impulses, but leaves other noise, so that must be this faint.
_L1_UNTIL = 0.018


class Automatic(NoiseKind):
    tasks = ("denoise", "deblur")

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        journal.stage("noise estimate")
        # JPEG keeps no value exact.
        stuck = [] if scene.request.quantisation else stuck_values(planes, scene.unknown)
        wrong = find_salt_and_pepper(planes, stuck, scene.unknown) if stuck else None
        found = _survey_around(wrong, planes, scene)
        dotted = any(part.pattern == "dots" for part in found)
        if not stuck and not dotted and has_random_impulses(planes, scene.unknown):
            deviation = calm_deviation(planes)
            if deviation < _L1_UNTIL and can_solve(scene.approach.solver, scene.given.model, l1=True):
                return by_l1(planes, scene, journal)
            found = _survey_around(wrong := find_loners(planes, deviation), planes, scene)

        dense, contrast = wrong is not None, contrast_of(planes, scene.unknown)
        wrong = np.zeros(planes.shape, bool) if wrong is None else wrong
        if phrases := _mark_spikes(planes, found, contrast, wrong):
            found = _survey_around(wrong, planes, scene)
        if not dense and not phrases:
            return _finding(found, [], None, planes, scene, journal)

        journal.stage("find impulses")
        share = np.count_nonzero(wrong) / wrong.size
        # Patching has smoothed that share of the noise away, and has added an error of its own.
        least = max(share, _DENSE * dense) * (_PATCH_ERROR * contrast) ** 2
        found = [
            replace(part, noise=part.noise.scaled((_faintest(part) > least) / math.sqrt(1 - share)))
            for part in found
        ]
        phrases = [findings.of_impulses(share, bool(stuck))] if dense else phrases
        return _finding(found, phrases, wrong, planes, scene, journal)


def _survey_around(wrong: Array | None, planes: Planes, scene: Scene) -> list[Part]:
    if wrong is not None:
        patch_over(planes, wrong)
    return surveyed(planes, scene, (EVEN, PHOTONS, SPECKLE))


def _finding(
    found: list[Part],
    phrases: list[findings.Phrase],
    wrong: Array | None,
    planes: Planes,
    scene: Scene,
    journal: Journal,
) -> Finding:
    """Add JPEG's error and the user's level to what was found, and put it into words."""
    given, quantisation = scene.given.sigma, scene.request.quantisation
    treatment, measured = None, True
    if quantisation and found:
        part, bounds = with_compression(found[0], quantisation)
        if treatment := Smoothing.measured([part], given):
            treatment, measured = replace(treatment, bounds=bounds), not bounds.tight
            phrases = [*phrases, findings.of_compression(float(quantisation.steps[0].mean()))]
    else:
        treatment = Smoothing.measured(found, given)
    if treatment is None:
        if wrong is not None and not given:
            return Finding(None, findings.record(phrases), wrong)
        treatment = Smoothing.white(given or 0.0, len(planes), clipped_ends(planes, scene.unknown))
    journal.notes += findings.advice(found, treatment.parts, scene)
    noise = findings.of_noise(treatment.parts, scene) if measured else []
    return Finding(treatment, findings.record(noise + phrases), wrong)


def _mark_spikes(planes: Planes, parts: list[Part], contrast: float, wrong: Array) -> list[findings.Phrase]:
    phrases = []
    for name, sign in ("hot", HOT), ("dead", DEAD):
        pixels = set()
        for part in parts:
            if can_show_spikes(part, sign):
                channels, rows, columns = find_spikes(planes, part, contrast, sign)
                wrong[channels, rows, columns] = True
                pixels |= set((rows * planes.shape[2] + columns).tolist())
        if pixels:
            phrases.append(findings.of_spikes(name, len(pixels)))
    return phrases


def _faintest(part: Part) -> float:
    """The variance at the frequencies and the brightness where texture has added least."""
    return float(part.noise.spectrum[0, HIGH].mean() * part.noise.gain.min()) * part.unit**2
