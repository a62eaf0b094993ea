"""Where each picture's result, log and plot go."""

import os
from collections import Counter
from collections.abc import Sequence

from elastica_cli.errors import SettingError
from elastica_cli.imagefile.formats import (
    FORMATS,
    extension_of,
    format_of,
    looks_like_image,
    output_format,
    replacement_format,
)
from elastica_cli.jobs.filejob import STREAM
from elastica_cli.jobs.paths.inputs import SUFFIXES, GatheredInputs, Input, split_extension
from elastica_cli.settings.settings import Task


def is_folder(path: str) -> bool:
    """Whether a path to write to is meant as a folder: it is one, ends in a slash, or has no extension."""
    if path == STREAM or os.path.exists(path):
        return os.path.isdir(path)
    return path.endswith(("/", os.sep)) or not os.path.splitext(path)[1]


def check_format_agrees(output: str | None, named: str | None, asked: str | None) -> None:
    """`named` is the format that the output's name gives, and `asked` is the value of --format."""
    if asked and output_format(asked).name != named:
        raise SettingError(f"{output}: the name contradicts --format {asked}. Change one.")


class Outputs:
    """The meaning of `-o`: one named file, a folder where files keep their names, or beside each input."""

    def __init__(self, task: Task, output: str | None, format: str | None, found: GatheredInputs) -> None:
        self.task, self.format = task, format
        self.file: str | None = None
        self.folder: str | None = None
        self._paths = {entry.path.lower() for entry in found.inputs}
        if any(entry.path == STREAM for entry in found.inputs):
            if found.many:
                raise SettingError("Standard input cannot be one of several inputs. Run it by itself.")
            output = output or STREAM
            if is_folder(output):
                raise SettingError(f"{output}: standard input has no name to keep. Give -o a file's name.")
        if output is None:
            return
        single = sum(not entry.passed_over for entry in found.inputs) == 1 and not found.has_folder
        names_picture = output == STREAM or os.path.exists(output) or looks_like_image(output)
        if is_folder(output) or (found.many and not names_picture):
            self.folder = output
        elif not single:
            where = "Standard output" if output == STREAM else f"{output}: a file"
            raise SettingError(f"{where} holds one picture. For several, or a folder, give -o a folder.")
        else:
            self.file = output
            if output != STREAM and (os.path.splitext(output)[1] or not os.path.exists(output)):
                self.format = format_of(output)

    def of(self, entry: Input) -> str:
        if self.file is not None:
            return self.file
        stem, extension = split_extension(entry.path if self.folder is None else entry.relative)
        format = self.format or replacement_format(entry.path)
        if extension.lower().endswith(".fz"):  # The result is not compressed.
            extension = extension[:-3]
        if format is not None and not extension.lower().endswith(FORMATS[format].extensions):
            twin = split_extension(entry.path)[0] + extension_of(format)
            if self.format is None and twin.lower() in self._paths:
                stem += extension  # A phone's a.heic must not take the name of the a.jpg beside it.
            extension = extension_of(format)
        if self.folder is None:
            return stem + SUFFIXES[self.task] + extension
        return os.path.join(self.folder, stem + extension)


class Reports:
    """What `--log`, `--plot` or `--save-psf` means. In a batch, `logs/run.csv` gives `logs/NAME_run.csv`."""

    def __init__(self, path: str | None, usual_name: str, many: bool, inputs: Sequence[Input]) -> None:
        self.file: str | None = None
        self.folder: str | None = None
        self.name = usual_name
        if path is not None and is_folder(path):
            self.folder = path
        elif path is not None and many:
            self.folder, self.name = os.path.split(path)
        else:
            self.file = path
        self._stems = Counter(os.path.splitext(entry.relative)[0] for entry in inputs)

    def of(self, entry: Input) -> str | None:
        if self.folder is None:
            return self.file
        stem = "stdin" if entry.path == STREAM else os.path.splitext(entry.relative)[0]
        # a.png and a.jpg keep their extensions, to stay apart.
        return os.path.join(self.folder, f"{entry.relative if self._stems[stem] > 1 else stem}_{self.name}")
