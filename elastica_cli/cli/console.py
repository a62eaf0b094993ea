"""All that the commands print.

Messages go to standard error, one line each, and are never read as markup. Standard output gets only
what a program may read: JSON records, tables and images.
"""

import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import click

from elastica_cli.errors import OutputError
from elastica_cli.report.text import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

# The "version" of every JSON record. It is raised only when a key goes or changes its meaning.
RECORD_VERSION = 1
# The progress bar's label has room for the name of any stage, so that the bar does not jump.
_LABEL_WIDTH = 17
# The time left is estimated from this many seconds. Rich's default, 30, is shorter than one large file.
_SPEED_WINDOW_SECONDS = 600


@dataclass
class State:
    """How the running command prints."""

    quiet: bool = False
    debug: bool = False
    # While a progress bar is on the screen, lines are printed through its console, to land above it.
    bar_console: "Console | None" = None


state = State()


def say(text: str) -> None:
    """Print a line, unless --quiet is given."""
    if not state.quiet:
        _print_line(text)


def note(text: str) -> None:
    """Print a note, unless --quiet is given."""
    if not state.quiet:
        _print_line(text, "note: ", "cyan")


def remarks(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """Print notes, and then warnings. A warning is about lost data, so even --quiet does not hide it."""
    for text in notes:
        note(text)
    for text in warnings:
        _print_line(text, "warning: ", "yellow")


def error(text: str, traceback: str | None = None) -> None:
    """Print an error, after its traceback if --debug is given."""
    if traceback and state.debug:
        for line in traceback.splitlines():
            _print_line(line)
    _print_line(text, "error: ", "red")


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Print one note if any kernel is compiled inside the block."""
    from elastica_cli.jit import clock, kernel_cache

    @cache
    def announce_once() -> None:
        note(kernel_cache.compile_note())

    clock.compile_listeners.append(announce_once)
    try:
        yield
    finally:
        clock.compile_listeners.remove(announce_once)


def record(values: Mapping[str, Any]) -> None:
    """Write one line of strict JSON to standard output. A number that is not finite becomes null."""
    versioned = {"version": RECORD_VERSION, **values}
    line = json.dumps(_as_json_value(versioned), allow_nan=False)
    write(f"{line}\n".encode())


def write(data: bytes) -> None:
    """Write bytes to standard output, and flush it."""
    if sys.stdout is None:
        raise OutputError("Standard output is closed. Open it, or write to a file.")
    if state.bar_console and sys.stdout.isatty():
        state.bar_console.out(data.decode(), end="")
        return
    try:
        sys.stdout.flush()
        unwritten = memoryview(data)
        while unwritten:  # An unbuffered stream may take only a part.
            written = sys.stdout.buffer.write(unwritten)
            unwritten = unwritten[written:]
        sys.stdout.buffer.flush()
    except BrokenPipeError as fault:
        raise OutputError("Standard output cannot be written: the reader closed it early.") from fault
    except OSError as fault:
        raise OutputError(f"Standard output cannot be written: {fault.strerror}.") from fault


def rich(*, stderr: bool = False) -> "Console":
    """Return a Rich console that takes text as it is."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress(files: int = 1) -> Iterator[Callable[[str, float], None]]:
    """Show a progress bar for this many files, if standard error is a terminal.

    It yields a function that takes what is running now, and the fraction of all the work that is done.
    """
    if state.quiet or not _on_terminal():
        yield lambda label, fraction: None
        return

    with _progress_bar(files) as bar:
        task = bar.add_task("starting", total=1.0)

        def update(label: str, fraction: float) -> None:
            bar.update(task, description=printable(label), completed=fraction)

        state.bar_console = bar.console
        try:
            yield update
        finally:
            state.bar_console = None


def _progress_bar(files: int) -> "Progress":
    from rich import progress as bars
    from rich.table import Column

    width = max(_LABEL_WIDTH, len(f"{files}/{files} files"))
    label = Column(no_wrap=True, overflow="ellipsis", width=width)
    return bars.Progress(
        bars.SpinnerColumn("line"),
        bars.TextColumn("{task.description}", markup=False, table_column=label),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(compact=True),
        bars.TextColumn("left"),
        console=rich(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        speed_estimate_period=_SPEED_WINDOW_SECONDS,
    )


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _print_line(text: str, label: str = "", colour: str = "") -> None:
    """Print the text as one line on standard error, after a coloured label."""
    line = printable(re.sub(r"\s*\n\s*", " ", text))
    if state.bar_console:
        from rich.text import Text

        state.bar_console.print(Text.assemble((label, colour), line), soft_wrap=True)
    elif sys.stderr is not None:
        if label and _on_terminal() and not os.environ.get("NO_COLOR"):
            label = click.style(label, fg=colour)
        with suppress(OSError):  # Nobody is listening, which is no reason to stop the work.
            click.echo(label + line, err=True)


def _as_json_value(value: Any) -> Any:
    """Return the value with Python's numbers for NumPy's, and None for NaN and infinity, at any depth."""
    if isinstance(value, Mapping):
        return {key: _as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_value(item) for item in value]
    if hasattr(value, "item"):  # One of NumPy's numbers.
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
