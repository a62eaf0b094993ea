"""The PSF to deblur with: the user's, or an estimate. And what the user is told about it."""

from typing import Any

from elastica_cli.compute.jit import off_the_clock
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.errors import SettingError
from elastica_cli.model.psf import prepare
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene

BlurRecord = dict[str, dict[str, Any]]

# For each verdict but "blurred": the summary's words, the cause, and what to try.
_VERDICTS = {
    "small": (
        "not looked for",
        "The picture is too small to show its blur, which takes {least} pixels each way",
        "Give the kernel with --psf.",
    ),
    "flat": (
        "not looked for",
        "The picture is too flat to show its blur, with too few clear edges or all of them in one direction",
        "Give the kernel with --psf.",
    ),
    "sharp": (
        "none found",
        "The picture has sharp edges, and no one blur was found that covers all of it",
        "If it is shaken all over, give the length of the shake with --psf-size.",
    ),
    "doubt": (
        "no estimate could be trusted",
        "No estimate of the blur could be trusted",
        "If the blur is wider than {widest} pixels, or much narrower, give its size with --psf-size.",
    ),
    "uneven": (
        "varies over the frame",
        "The blur varies over the frame, and one kernel for all of it would leave ripples",
        "Crop the part that matters, and deblur that.",
    ),
}


def find_psf(planes: Planes, scene: Scene, journal: Journal) -> tuple[Array | None, BlurRecord]:
    """No PSF if the picture is to be left alone."""
    psf = checked_psf(scene, journal)
    return _estimate(planes, scene, journal) if psf is None else (psf, {})


def checked_psf(scene: Scene, journal: Journal) -> Array | None:
    """The user's PSF, or None if it is to be estimated. Refuses what does not suit the picture."""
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


def _estimate(planes: Planes, scene: Scene, journal: Journal) -> tuple[Array | None, BlurRecord]:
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
    finding: dict[str, Any] = {"verdict": outcome, "kind": kernel.kind if kernel else "none"}
    if kernel:
        finding["size"] = size = round(extent(kernel.psf))
        words = f"{kernel.kind}, about {size} pixels {'long' if kernel.kind == 'shake' else 'wide'}"
    if outcome != "blurred":
        words, cause, advice = _VERDICTS[outcome]
        words += "; mild sharpening" if kernel else ""
        done = "The picture is only sharpened mildly." if kernel else "The picture is unchanged."
        advice = "" if asked and outcome == "sharp" else advice
        journal.notes.append(f"{cause}. {done} {advice}".format(widest=widest, least=LEAST_SIDE).strip())
    return (kernel.psf if kernel else None), {"blur": {"description": words, **finding}}
