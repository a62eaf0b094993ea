"""The kernel to deblur with: the user's, or an estimate. And what the user is told about it."""

from typing import Any

from elastica_cli.compute.jit import off_the_clock
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.model.psf import prepare
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene

Findings = dict[str, dict[str, Any]]

# For each reason to leave a picture alone: the summary's words, and the note.
_LEFT_ALONE = {
    "small": (
        "not looked for",
        "The picture is too small to show its blur, so it is unchanged. An estimate needs {least} pixels "
        "each way. Give the kernel with --psf.",
    ),
    "flat": (
        "not looked for",
        "The picture is too flat to show its blur: too few edges stand out from the noise. It is unchanged. "
        "Give the kernel with --psf.",
    ),
    "sharp": (
        "none found",
        "Part of the picture has sharp edges, and no blur was found that covers all of it, so it is "
        "unchanged. If it is shaken all over, give the length of the shake with --psf-size.",
    ),
    "doubt": (
        "no estimate could be trusted",
        "No estimate of the blur could be trusted, so the picture is unchanged. {advice}",
    ),
}
_MILD = "No estimate of the blur could be trusted, so the picture is only sharpened mildly. {advice}"
_ADVICE = "The blur may vary over the frame, or be wider than {widest} pixels. Try --psf-size or --psf."


def find_kernel(planes: Planes, scene: Scene, journal: Journal) -> tuple[Array | None, Findings]:
    """No kernel if the picture is to be left alone."""
    psf = checked_kernel(scene, journal)
    return _estimate(planes, scene, journal) if psf is None else (psf, {})


def checked_kernel(scene: Scene, journal: Journal) -> Array | None:
    """The user's kernel, or None if it is to be estimated. Refuses what does not suit the picture."""
    given, (rows, columns) = scene.given, scene.shape
    if scene.request.psf is None or scene.request.estimates_psf:
        if given.measured_psf:
            raise SettingError("--measured-psf needs the picture of a bead or star. Give it with --psf.")
        if given.psf_size and given.psf_size > min(rows, columns):
            raise SettingError(
                f"--psf-size {given.psf_size} is larger than the picture ({columns}×{rows}). "
                f"A blur can be found up to a third of the shorter side, {min(rows, columns) // 3} pixels."
            )
        return None
    psf, notes = prepare(scene.request.psf, scene.shape, bool(given.measured_psf))
    journal.notes += notes
    if given.psf_size:
        journal.notes.append("--psf-size does nothing here, since the kernel is given.")
    return psf


def _estimate(planes: Planes, scene: Scene, journal: Journal) -> tuple[Array | None, Findings]:
    with off_the_clock():
        from elastica_cli.stages.deconvolve.blind.judge import LEAST_SIDE, judge, usual_width
        from elastica_cli.stages.deconvolve.blind.shapes import extent
        from elastica_cli.stages.deconvolve.evidence import clipping_level
        from elastica_cli.stages.deconvolve.views import Views

    asked, most = scene.given.psf_size, min(scene.shape) // 3
    widest = min(asked, most) if asked else usual_width(scene.shape)
    outcome, kernel = "small", None
    if min(scene.shape) >= LEAST_SIDE:
        if asked and asked > most:
            journal.notes.append(f"A picture of this size shows no blur wider than {most} pixels.")
        journal.stage("blur estimate")
        views = Views.of(planes, clipping_level(planes, 0), scene.unknown)
        outcome, kernel = judge(views, widest, bool(asked))
    advice = _ADVICE.format(widest=widest)
    if kernel is None:
        words, note = _LEFT_ALONE[outcome]
        journal.notes.append(note.format(advice=advice, least=LEAST_SIDE))
        return None, {"blur": {"description": words, "kind": "none", "verdict": outcome}}
    size = round(extent(kernel.psf))
    words = f"{kernel.kind}, about {size} pixels {'long' if kernel.kind == 'shake' else 'wide'}"
    if outcome == "doubt":
        words = "no estimate could be trusted; mild sharpening"
        journal.notes.append(_MILD.format(advice=advice))
    return kernel.psf, {"blur": {"description": words, "kind": kernel.kind, "verdict": outcome, "size": size}}
