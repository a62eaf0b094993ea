"""Run several methods, one after another, on one problem, and save what each made."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from elastica_cli import metrics
from elastica_cli.compare.comparison import INPUT, REFERENCE, Comparison, Entry, with_targets
from elastica_cli.compare.folder import Folder, gallery_for, preview
from elastica_cli.compare.plan import Planned
from elastica_cli.compare.shared_blur import SharedBlur
from elastica_cli.core.units import guess_range
from elastica_cli.errors import InputError, SettingError
from elastica_cli.imagefile.formats import output_format_for
from elastica_cli.imagefile.picture import Picture
from elastica_cli.imagefile.write import check_writable, encode_picture
from elastica_cli.jobs.degrade import damage_pages
from elastica_cli.jobs.failure import Failure
from elastica_cli.jobs.filejob import FileJob, Outcome, Page
from elastica_cli.jobs.instructions import Setup, sources
from elastica_cli.jobs.pages import Pages, read_companion
from elastica_cli.jobs.paths.one_picture import check_outputs, read_input
from elastica_cli.jobs.paths.overwrite import write_file
from elastica_cli.jobs.records import record
from elastica_cli.jobs.restoring import Progress
from elastica_cli.jobs.side_files import encode_mask
from elastica_cli.report.spreadsheet import log_csv
from elastica_cli.restore.degrade import Damage
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.pipeline import has_work, scene_of
from elastica_cli.restore.request import Result
from elastica_cli.restore.solving import stop_notes
from elastica_cli.restore.tasks.deblur_psf import checked_psf
from elastica_cli.settings.settings import Settings


@dataclass(frozen=True)
class Question:
    """What to compare, and where the answer goes."""

    input: str
    folder: str
    setup: Setup
    runs: Sequence[Planned]
    reference: str | None
    # If given, the input is the clean picture and gets this damage first.
    damage: Damage | None
    force: bool
    max_pixels: int


class Contest:
    """Making one reads and checks everything, and writes nothing. Then `run` each run, and `finish`."""

    def __init__(self, question: Question) -> None:
        self.question, setup, damage = question, question.setup, question.damage
        picture = read_input(question.input, question.max_pixels)
        if setup.settings.nodata is not None:
            picture = replace(picture, nodata=setup.settings.nodata)
        if len(picture.pixels) > 1:
            raise InputError(
                f"{question.input}: compare takes one page, and this has {len(picture.pixels)}. "
                "Save the one to use by itself."
            )
        self.format = setup.files.format or _lossless(picture)
        check_writable(picture, self.format, setup.files.depth)
        self.pages = Pages.read(
            setup.task, picture, setup.files, setup.settings, question.reference, question.max_pixels
        )
        self.folder = Folder(question.folder, [run.name for run in question.runs], self.format)
        self._check_outputs()

        self.notes, self.warnings = [*picture.notes, *self.pages.notes], list[str]()
        used = setup.settings.range or picture.range
        if damage is not None:
            used = used or guess_range(picture.pixels)
            self.pages = replace(damage_pages(self.pages, damage, used)[0], reference=picture.pixels)
        # A fault of the problem, such as a full mask, is one error and not a row for each method.
        of_problem = {
            key: getattr(setup.settings, key) for key in ("noise", "psf_size", "measured_psf", "nodata")
        }
        (probe,) = self.pages.request(Settings(range=used, **of_problem)).pages()
        scene = scene_of(probe)
        if has_work(scene, Journal()) and setup.task == "deblur":
            checked_psf(scene, Journal())
        self.range = scene.range
        self._previews = {INPUT: self._preview(self.pages.picture)}
        self._blur = SharedBlur()
        self._ended: list[tuple[Entry, dict[str, Any]]] = []

    def save_damage(self) -> None:
        if self.question.damage is not None:
            self._save(self.folder.degraded, self.pages.picture)
            if self.question.damage.makes_holes and self.pages.mask is not None:
                write_file(self.folder.mask, encode_mask(self.pages.mask, "png"))

    def run(self, planned: Planned, progress: Progress) -> Failure | None:
        """Solve, and save the picture and the log. A solver's failure is returned, and stops no other run."""
        name, settings = planned.name, planned.setup.settings
        try:
            result = self._solve(planned, progress)
        except Exception as error:
            failure = Failure.of(error)
            self._end(planned, Entry(name, settings.method, failure.message), Outcome("failed", failure))
            return failure
        picture = self.pages.assemble(result.image[None], settings)
        write_file(self.folder.log(name), log_csv(result.history))
        warnings = self._save(self.folder.picture(name), picture)
        self._previews[name] = self._preview(picture)
        marked = stop_notes(result.stop_reason, result.settings.get("max_iter"))  # The table shows these.
        self.notes += [note for note in result.notes if note not in marked]

        kept = ("history", "stages", "settings", "stop_reason", "seconds", "psnr", "ssim")
        measured = {key: getattr(result, key) for key in kept}
        entry, page = Entry(name, settings.method, problem=_problem(result), **measured), Page.of(result)
        self._end(planned, entry, Outcome("ok", None, result.notes, warnings, page, [page], result.stages))
        return None

    def finish(self) -> tuple[Comparison, list[dict[str, Any]]]:
        """Write the reports. Returns the comparison, and a JSON record for each run."""
        entries = with_targets([entry for entry, _ in self._ended])
        records = [
            {**values, "target_energy": entry.target_energy, "seconds_to_target": entry.seconds_to_target}
            for entry, (_, values) in zip(entries, self._ended, strict=True)
        ]
        picture, reference, before = self.pages.picture, self.pages.reference, None
        if reference is not None:
            pair = picture.pixels[0], reference[0], self.range[1] - self.range[0]
            before = metrics.psnr(*pair), metrics.ssim(*pair)
            self._previews[REFERENCE] = self._preview(replace(picture, pixels=reference))
        comparison = Comparison(self.question.input, self.pages.task, entries, before, self.range)
        gallery = replace(gallery_for(picture, self._previews), psfs=self._blur.pictures())
        self.folder.write_reports(comparison, records, gallery)
        return comparison, records

    def _solve(self, planned: Planned, progress: Progress) -> Result:
        if planned.refusal:
            raise SettingError(planned.refusal)
        pages, files, settings = self.pages, planned.setup.files, planned.setup.settings
        if files.start != self.question.setup.files.start:
            start = read_companion("start", files.start, pages.picture, self.question.max_pixels)
            pages = replace(pages, start=start)
        if self.question.damage is not None:  # The clean picture's range.
            settings = replace(settings, range=self.range)
        (request,) = pages.request(settings, unrounded=pages.changes_depth(files.depth)).pages()
        result = self._blur.restore(replace(request, log=True, progress=progress))
        if self.question.damage is None:
            return result
        # The seed has served for the damage.
        return replace(result, notes=[note for note in result.notes if not note.startswith("--seed ")])

    def _end(self, planned: Planned, entry: Entry, outcome: Outcome) -> None:
        setup, output = planned.setup, None if outcome.failure else self.folder.picture(planned.name)
        job = FileJob(setup.task, self.question.input, output, setup.settings, setup.files)
        self._ended.append((entry, {"name": planned.name, **record(job, outcome)}))

    def _check_outputs(self) -> None:
        question, damage = self.question, self.question.damage
        targets = self.folder.targets(
            degraded=damage is not None,
            mask=damage is not None and damage.makes_holes,
            psnr=damage is not None or question.reference is not None,
        )
        inputs = [question.input, *filter(None, [question.reference])]
        inputs += [path for run in question.runs for path in sources(run.setup.files).values()]
        check_outputs(targets, inputs, question.force, [question.folder])

    def _save(self, path: str, picture: Picture) -> list[str]:
        files, dtype = self.question.setup.files, self.pages.picture.pixels.dtype
        data, warnings = encode_picture(
            picture,
            self.format,
            depth=files.depth,
            quality=files.quality,
            source_dtype=dtype,
            range=self.range,
        )
        write_file(path, data)
        self.warnings += warnings
        return warnings

    def _preview(self, picture: Picture) -> bytes:
        return preview(picture, self.pages.picture.pixels.dtype, self.range)


def _lossless(picture: Picture) -> str:
    """The input's format, but never JPEG, whose losses would blur the differences between runs."""
    if picture.format != "jpeg":
        return output_format_for(picture.format)
    return "png" if picture.colour == "plain" else "tiff"


def _problem(result: Result) -> Hashable:
    """What decides the energy that a run minimises. The automatic recipe is free to choose its own."""
    settings = result.settings
    if settings["method"] == "auto" or result.stop_reason == "unchanged":
        return None
    # Opponent colours are weighted by their noise. Otherwise sigma only says whether holes alone may change.
    sigma = settings.get("sigma") if settings["colour"] == "opponent" else bool(settings.get("sigma"))
    return (
        sigma,
        settings["parameters"]["mirror"],
        *(settings.get(key) for key in ("model", "noise", "a", "b", "eps", "p", "colour")),
    )
