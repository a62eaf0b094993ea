"""The files of the commands that take one picture and no batch: compare, degrade and metrics."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from elastica_cli.errors import SettingError
from elastica_cli.imagefile.picture import Picture
from elastica_cli.imagefile.read import read_picture
from elastica_cli.jobs.filejob import STREAM
from elastica_cli.jobs.paths.overwrite import Target, check_file, check_targets, identity
from elastica_cli.jobs.paths.streams import standard_input


def read_input(name: str, max_pixels: int) -> Picture:
    return read_picture(standard_input() if name == STREAM else Path(name), max_pixels=max_pixels)


def check_outputs(
    targets: Sequence[Target], inputs: Iterable[str], force: bool, creatable: Sequence[str] = ()
) -> None:
    """The usual rules on replacing files, in words for a command that has no --skip-existing."""
    check_targets(targets, inputs, force=force, resume=True)
    for target in targets:
        if not (target.named or force) and identity(target.path):
            raise SettingError(f"{target.path} exists. Replace it with --force, or write elsewhere.")
        check_file(target.path, creatable)
