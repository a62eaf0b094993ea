"""What the Tab key offers for the values of options. Click itself completes commands and options."""

import re
from collections.abc import Iterable
from typing import Any

import click
from click.shell_completion import CompletionItem

from elastica_cli.imagefile.formats import OUTPUT_FORMATS
from elastica_cli.settings import config, settings
from elastica_cli.solvers.catalogue import METHODS

_METHODS = ("auto", *METHODS)
_WORDS = {
    "method": _METHODS,
    "methods": _METHODS,
    "name": _METHODS,
    "model": settings.MODELS,
    "noise": settings.NOISES,
    "effort": settings.EFFORTS,
    "fill": settings.FILLS,
    "colour": settings.COLOURS,
    "start": settings.STARTS,
    "grow": ("auto",),
    "depth": config.DEPTHS,
    "format": OUTPUT_FORMATS,
    "psf": (*settings.ESTIMATED_PSFS, "gaussian:", "box:", "disk:", "motion:"),
}


def add_values(command: click.Command) -> None:
    for parameter in command.params:
        parameter.shell_complete = _Values(parameter)  # type: ignore[method-assign]


class _Values:
    def __init__(self, parameter: click.Parameter) -> None:
        self._name, shown = parameter.name or "", parameter.metavar or ""
        # In `degrade`, --fill is a number.
        self._words: Iterable[str] = () if shown == "X" else _WORDS.get(self._name, ())
        self._takes_file = bool(re.search("FILE|FOLDER|PATH|PSF", shown)) or (
            isinstance(parameter, click.Argument) and not self._words
        )

    def __call__(self, ctx: Any, incomplete: str) -> list[CompletionItem]:
        earlier = incomplete[: incomplete.rfind(",") + 1] if self._name == "methods" else ""
        words = (earlier + word for word in (config.presets() if self._name == "config" else self._words))
        items = [CompletionItem(word) for word in words if word.startswith(incomplete)]
        # A shell offers either words or files, and not both.
        return items or [CompletionItem(incomplete, type="file")] * self._takes_file
