"""Decide every job of a run, and all that it will write, before any of them starts."""

import errno
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from elastica_cli.core.text import unreadable
from elastica_cli.errors import InputError, OutputError, SettingError
from elastica_cli.imagefile.formats import MAX_PIXELS
from elastica_cli.jobs.failure import Failure
from elastica_cli.jobs.filejob import STREAM, FileJob, Outcome
from elastica_cli.jobs.instructions import Setup, path_in, sources, with_path
from elastica_cli.jobs.paths.inputs import GatheredInputs, Input, gather
from elastica_cli.jobs.paths.naming import Outputs, Reports
from elastica_cli.jobs.paths.overwrite import Target, check_file, check_folder, check_targets, identity
from elastica_cli.jobs.paths.pairing import Partners
from elastica_cli.jobs.side_files import SIDE_FILES, check_name
from elastica_cli.settings.schema import flag_of


@dataclass(frozen=True)
class Places:
    """The command's arguments, and its options on where to read and write."""

    inputs: Sequence[str]
    output: str | None = None
    reference: str | None = None
    log: str | None = None
    plot: str | None = None
    summary: str | None = None
    save_config: str | None = None
    recursive: bool = False
    force: bool = False
    skip_existing: bool = False
    max_pixels: int = MAX_PIXELS


class Plan:
    def __init__(self, setup: Setup, places: Places) -> None:
        _check_places(places)
        self.setup, self.places = setup, places
        self._sources = sources(setup.files)
        found = self._find()
        self.many, self.passed_over = found.many, found.passed_over
        self.unvisited_folders, self.unread = found.unvisited_folders, found.unread
        self.outputs = Outputs(setup.task, places.output, setup.files.format, found)
        wanted = [entry for entry in found.inputs if not entry.passed_over]
        self._saved = {
            key: Reports(path, side.usual_name, found.many, wanted)
            for key, side in SIDE_FILES.items()
            if (path := getattr(setup.files if key.startswith("save_") else places, key))
        }
        for key, names in self._saved.items():
            if names.file == STREAM:
                raise SettingError(f"{flag_of(key)} needs the name of a file, not '{STREAM}'.")
            check_name(key, names.file or names.name)
        folders = (self.outputs.folder, *(each.folder for each in self._saved.values()))
        self._folders = [folder for folder in folders if folder is not None]
        self._masks = Partners("mask", self._sources.get("mask"), wanted)
        self._references = Partners("reference", places.reference, wanted)
        self._files = replace(setup.files, format=self.outputs.format)

        # An earlier run's plots and side files are pictures too, but are not to be restored.
        pictures = [names for key, names in self._saved.items() if key != "log" and found.many]
        drawn = (names.of(entry) for names in pictures for entry in wanted)
        own = {os.path.abspath(path) for path in drawn if path}
        self.jobs = [self._job(entry) for entry in found.inputs if os.path.abspath(entry.path) not in own]
        check_targets(self._targets(), self._inputs(), force=places.force, resume=places.skip_existing)

    def check_shared(self) -> None:
        """What all the jobs need, so that one fault is one message and not one for each file."""
        for path in filter(None, (*self._sources.values(), self.places.reference)):
            try:
                os.stat(path)
            except OSError as error:
                raise unreadable(path, error) from error
        for folder in self._folders:
            check_folder(folder)
        for file in (self.places.summary, self.places.save_config):
            if file is not None:
                check_file(file, self._folders)

    def _find(self) -> GatheredInputs:
        places = self.places
        folders = (places.output, places.reference, places.plot, self._sources.get("mask"))
        found = gather(
            places.inputs,
            places.recursive,
            not_inputs=[path for key, path in self._sources.items() if key != "start"],
            masks_beside=self.setup.task == "inpaint",
            not_in=[path for path in folders if path and os.path.isdir(path)],
        )
        if all(entry.passed_over for entry in found.inputs):
            if found.unvisited_folders:
                remedy = "Add -r to look in its folders."
            elif found.unread:
                remedy = " ".join(f"{path}: {kind.message}" for kind, path in found.unread.items())
            elif found.passed_over:
                remedy = "Earlier results, such as NAME_denoised.png, count only when they are named."
            else:
                remedy = "Check the name."
            raise InputError(f"{', '.join(places.inputs[:3])}: no pictures to restore. {remedy}")
        return found

    def _job(self, entry: Input) -> FileJob:
        job = FileJob(self.setup.task, entry.path, None, self.setup.settings, self._files)
        if entry.passed_over:
            return replace(job, settled=Outcome.skipped(entry.passed_over))
        output = self.outputs.of(entry)
        saved = {key: path for key, names in self._saved.items() if (path := names.of(entry))}
        job = replace(job, output=output, saved=saved, max_pixels=self.places.max_pixels)
        existing = None if output == STREAM else identity(output)
        if existing and self.places.skip_existing:
            return replace(job, settled=Outcome.skipped(f"{output} exists."))
        if existing and os.path.realpath(output) == os.path.realpath(entry.path):
            job = replace(job, replaces=existing[1])
        try:
            _check_input(entry.path, self.places)
            for path in job.targets:
                check_file(path, self._folders)
            if mask := self._masks.of(entry):
                own = with_path("mask", job.files.mask, lambda _: mask)
                job = replace(job, files=replace(job.files, mask=own))
            return replace(job, reference=self._references.of(entry))
        except (InputError, OutputError, OSError) as error:
            return replace(job, settled=Outcome.failed(job.name, Failure.of(error)))

    def _targets(self) -> Iterator[Target]:
        for job in self.jobs:
            own = job.input if len(self.jobs) > 1 else None
            if job.output and job.output != STREAM:
                yield Target(job.output, f"the result of {job.name}", self.outputs.file is not None, own)
            for key, path in job.saved.items():
                role = f"the {SIDE_FILES[key].title} of {job.name}"
                yield Target(path, role, self._saved[key].file is not None, own)
        if self.places.summary:
            yield Target(self.places.summary, "the summary", named=True)
        if self.places.save_config:
            yield Target(self.places.save_config, "the saved config", named=True)

    def _inputs(self) -> Iterator[str]:
        yield from self._sources.values()
        yield from filter(None, (self.places.reference, str(self.setup.config.path or "")))
        for job in self.jobs:
            if job.output is not None and job.input != STREAM:
                yield job.input
            if job.reference is not None:
                yield job.reference
            if mask := path_in("mask", job.files.mask):
                yield mask


def _check_places(places: Places) -> None:
    if places.force and places.skip_existing:
        raise SettingError("--force replaces what --skip-existing keeps. Give one of the two.")
    if "" in places.inputs:
        raise SettingError("An input's name is empty. Check the variable that should hold it.")
    for key in ("output", "reference", "log", "plot", "summary", "save_config"):
        path = getattr(places, key)
        if path == "" or (path == STREAM and key != "output"):
            raise SettingError(f"{flag_of(key)} needs the name of a file, not '{path}'.")


def _check_input(path: str, places: Places) -> None:
    if path == STREAM:
        return
    try:
        if os.path.isdir(path):
            os.listdir(path)
        os.stat(path)
    except OSError as error:
        fault = unreadable(path, error)
        if error.errno == errno.ENOENT and places.output is None and path in places.inputs[1:][-1:]:
            fault = InputError(f"{fault} To write the result there, put -o before it.")
        raise fault from error
