"""Any mix of noises:  salt and pepper → the description → hot and dead pixels → JPEG's error."""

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
from elastica_cli.stages.noise.spikes import DEAD, HOT, find_spikes
from elastica_cli.stages.noise.survey import Part
from elastica_cli.stages.noise.windows import patch_over

_LAWS = (EVEN, PHOTONS, SPECKLE)
# A value that was patched over is off by about this share of the contrast, which would pass for noise.
_PATCH_ERROR = 0.03
# The L1 term is the better cure for random impulses, but leaves other noise, so that must be this faint.
_L1_UNTIL = 0.018


class Automatic(NoiseKind):
    tasks = ("denoise", "deblur")

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        journal.stage("noise estimate")
        # JPEG keeps no value exact.
        values = [] if scene.request.quantisation else stuck_values(planes)
        wrong = find_salt_and_pepper(planes, values) if values else np.zeros(planes.shape, bool)
        if values:
            patch_over(planes, wrong)
        found, contrast = surveyed(planes, scene, _LAWS), contrast_of(planes, scene.unknown)
        if (
            random := not values
            and all(part.pattern != "dots" for part in found)
            and has_random_impulses(planes)
        ):
            deviation = calm_deviation(planes)
            if deviation < _L1_UNTIL and can_solve(scene.approach.solver, scene.given.model, l1=True):
                return by_l1(planes, scene, journal)
            patch_over(planes, wrong := find_loners(planes, deviation))
            found = surveyed(planes, scene, _LAWS)
        if phrases := _mark_spikes(planes, found, contrast, wrong):
            patch_over(planes, wrong)
            found = surveyed(planes, scene, _LAWS)
        parts, share = found, np.count_nonzero(wrong) / wrong.size if values or random or phrases else 0.0
        if share:
            journal.stage("find impulses")
            phrases = [findings.of_impulses(share, bool(values))] if values or random else phrases
            least = max(share, 0.2 * bool(values)) * (_PATCH_ERROR * contrast) ** 2
            parts = [
                replace(part, noise=part.noise.scaled((1 - share) ** -0.5))
                for part in found
                if _faintest(part) > least
            ]

        bounds, given = None, scene.given.sigma
        if (quantisation := scene.request.quantisation) and found:
            part, bounds = with_compression(found[0], quantisation)
            parts = [part]
        if treatment := Smoothing.measured(parts, given):
            treatment = replace(treatment, bounds=bounds)
        elif share and not given:
            return Finding(None, findings.record(phrases), wrong)
        else:
            treatment = Smoothing.white(given or 0.0, len(planes), clipped_ends(planes, scene.unknown))

        if quantisation and treatment.bounds:
            phrases.append(findings.of_compression(float(quantisation.steps[0].mean())))
        if not (treatment.bounds and treatment.bounds.tight):
            phrases = findings.of_noise(treatment.parts, scene) + phrases
        journal.notes += findings.advice(found, treatment.parts, scene)
        return Finding(treatment, findings.record(phrases), wrong if share else None)


def _mark_spikes(planes: Planes, parts: list[Part], contrast: float, wrong: Array) -> list[findings.Phrase]:
    """The dots of a pattern are its drawing, and a bright point in speckle is a target."""
    phrases = []
    searched = [part for part in parts if not part.pattern and part.noise.levels.law.power != SPECKLE]
    for name, sign in ("hot", HOT), ("dead", DEAD):
        pixels = set()
        for part in searched:
            channels, rows, columns = find_spikes(planes, part, contrast, sign)
            wrong[channels, rows, columns] = True
            pixels |= set((rows * planes.shape[2] + columns).tolist())
        if pixels:
            phrases.append(findings.of_spikes(name, len(pixels)))
    return phrases


def _faintest(part: Part) -> float:
    """The variance at the frequencies and the brightness where texture has added least."""
    return float(part.noise.spectrum[0, HIGH].mean() * part.noise.gain.min()) * part.unit**2
