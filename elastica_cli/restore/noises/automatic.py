"""Any mix of noises:  salt and pepper → the description → hot and dead pixels → JPEG's error."""

import math
from dataclasses import replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import named, report
from elastica_cli.restore.noises.model import NoiseModel
from elastica_cli.restore.scene import Scene
from elastica_cli.solvers.catalogue import can_solve
from elastica_cli.stages.contrast import contrast_of
from elastica_cli.stages.noise.blocks import HIGH
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.impulses import count_outliers, find_salt_and_pepper
from elastica_cli.stages.noise.jpeg import with_compression
from elastica_cli.stages.noise.level_function import EVEN, PHOTONS, SPECKLE
from elastica_cli.stages.noise.scattered import calm_deviation, find_loners, has_random_impulses, stuck_values
from elastica_cli.stages.noise.spikes import DEAD, HOT, can_show_spikes, find_spikes
from elastica_cli.stages.noise.survey import ChannelGroup
from elastica_cli.stages.noise.windows import patch_over

# A value that was patched over is off by about this share of the contrast, which would pass for noise.
_PATCH_ERROR = 0.03
# Under dense impulses, noise must show above the error of this share at least. If not, it is left.
_DENSE = 0.2
# The L1 term is the better cure for random impulses, but leaves other noise, so that must be this faint.
_L1_UNTIL = 0.018


def _any_kind(planes: Planes, scene: Scene, journal: Journal) -> NoiseModel:
    journal.stage("noise estimate")
    # JPEG keeps no value exact.
    stuck = [] if scene.request.quantisation else stuck_values(planes, scene.unknown)
    wrong = find_salt_and_pepper(planes, stuck, scene.unknown) if stuck else None
    found = _survey_around(wrong, planes, scene)
    dotted = any(part.pattern == "dots" for part in found)
    if not stuck and not dotted and has_random_impulses(planes, scene.unknown):
        deviation = calm_deviation(planes)
        if deviation < _L1_UNTIL and can_solve(scene.approach.solver, scene.given.model, l1=True):
            return named.impulse(planes, scene, journal)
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
    phrases = [report.of_impulses(share, bool(stuck))] if dense else phrases
    return _finding(found, phrases, wrong, planes, scene, journal)


def _survey_around(wrong: Array | None, planes: Planes, scene: Scene) -> list[ChannelGroup]:
    if wrong is not None:
        patch_over(planes, wrong, out=planes)
    return named.surveyed(planes, scene, (EVEN, PHOTONS, SPECKLE))


def _finding(
    found: list[ChannelGroup],
    phrases: list[report.Phrase],
    wrong: Array | None,
    planes: Planes,
    scene: Scene,
    journal: Journal,
) -> NoiseModel:
    """Add JPEG's error and the user's level to what was found, and put it into words."""
    given, quantisation = scene.given.sigma, scene.request.quantisation
    treatment, measured = None, True
    if quantisation and found:
        part, bounds = with_compression(found[0], quantisation)
        if treatment := NoiseModel.measured([part], given):
            treatment, measured = replace(treatment, bounds=bounds), not bounds.tight
            phrases = [*phrases, report.of_compression(float(quantisation.steps[0].mean()))]
    else:
        treatment = NoiseModel.measured(found, given)
    if treatment is None:
        if wrong is not None and not given:
            return NoiseModel(impulses=wrong, record=report.record(phrases))
        treatment = NoiseModel.white(given or 0.0, len(planes), clipped_ends(planes, scene.unknown))
    journal.notes += report.advice(found, treatment.groups, scene)
    noise = report.of_noise(treatment.groups, scene) if measured else []
    return replace(treatment, impulses=wrong, record=report.record(noise + phrases))


def _mark_spikes(
    planes: Planes, parts: list[ChannelGroup], contrast: float, wrong: Array
) -> list[report.Phrase]:
    phrases = []
    for name, sign in ("hot", HOT), ("dead", DEAD):
        pixels = set()
        for part in parts:
            if can_show_spikes(part, sign):
                channels, rows, columns = find_spikes(planes, part, contrast, sign)
                wrong[channels, rows, columns] = True
                pixels |= set((rows * planes.shape[2] + columns).tolist())
        if pixels:
            phrases.append(report.of_spikes(name, len(pixels)))
    return phrases


def _faintest(part: ChannelGroup) -> float:
    """The variance at the frequencies and the brightness where texture has added least."""
    return float(part.noise.spectrum[0, HIGH].mean() * part.noise.gain.min()) * part.unit**2


def _gaussian(planes: Planes, scene: Scene, journal: Journal) -> NoiseModel:
    given = scene.given.sigma
    if given is not None and not scene.approach.refine and scene.approach.colour == "separate":
        return named.gaussian(planes, scene, journal)
    named.suggest_impulse(planes, journal)
    journal.stage("noise estimate")
    found = named.surveyed(planes, scene, (EVEN,))
    white = NoiseModel.white(given or 0.0, len(planes), clipped_ends(planes, scene.unknown))
    model = NoiseModel.measured(found, given) or white
    journal.notes += report.advice(found, model.groups, scene)
    return replace(model, record=report.record(report.of_noise(model.groups, scene)))


def _speckle(planes: Planes, scene: Scene, journal: Journal) -> NoiseModel:
    toe, sample = named.DARK, planes[:, ::8, ::8]
    if scene.image.dtype.itemsize > 1 and sample.max() > 0:
        # Radar's bright targets can put all else far under one 8-bit level.
        toe = min(toe, 0.02 * float(np.median(sample[sample > 0])))
    return named.speckle(planes, scene, journal, toe)


def _impulse(planes: Planes, scene: Scene, journal: Journal) -> NoiseModel:
    # Of the solvers, only HALM is given holes that differ between the channels.
    if scene.approach.solver != "halm" or count_outliers(planes).random_valued:
        return named.impulse(planes, scene, journal)
    journal.stage("find impulses")
    wrong = find_salt_and_pepper(planes, {float(planes.min()), float(planes.max())}, scene.unknown)
    journal.notes.append(f"{100 * wrong.mean():.3g}% of the values were salt or pepper.")
    model = NoiseModel()
    if sigma := scene.given.sigma:
        patch_over(planes, wrong, out=planes)
        model = NoiseModel.white(sigma, len(planes), clipped_ends(planes, scene.unknown))
    return replace(model, impulses=wrong, record=report.record([report.of_impulses(float(wrong.mean()))]))


ESTIMATES = {
    "auto": _any_kind,
    "gaussian": _gaussian,
    "poisson": named.poisson,
    "speckle": _speckle,
    "impulse": _impulse,
}
