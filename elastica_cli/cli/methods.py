"""The command methods: what solves what, read from the same table that runs them."""

import shutil
import textwrap
from typing import Any, get_args

import click

from elastica_cli.cli import console
from elastica_cli.jobs import startup
from elastica_cli.settings import config
from elastica_cli.settings.schema import OptionSpec, describe
from elastica_cli.settings.settings import MODELS, Settings, Task
from elastica_cli.solvers import catalogue
from elastica_cli.solvers.papers import SOURCES

_AUTO = "The best picture: an elastica solver, with stages before and after it. The default."
_INDENT = 23


@click.command("methods")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List what solves what, each method's parameters, and the presets.

    With the NAME of a method, cite its paper and say what each of its parameters means.
    """
    name = name and name.lower()
    with startup.importing():
        lines = _overview() if name is None else _auto() if name == "auto" else _details(name)
    console.write("".join(f"{line.rstrip()}\n" for line in lines).encode())


def _overview() -> list[str]:
    from elastica_cli.solvers.base import CommonParameters

    columns, common = (*MODELS, "impulse"), describe(CommonParameters)
    lines = [
        f"Every method solves every task: {', '.join(get_args(Task))}.",
        "The models that each solves, and whether it removes impulse noise:",
        "",
        _row("", "  ".join(columns), wrap=False),
    ]
    for name in ("auto", *catalogue.METHODS):
        solver = catalogue.solver_class(_solver(name, "elastica"))
        able = [catalogue.can_solve(_solver(name, model), model) for model in MODELS] + [solver.handles_l1]
        marks = (("yes" if can else "-").ljust(len(title)) for can, title in zip(able, columns, strict=True))
        lines.append(_row(name, "  ".join(marks), wrap=False))
    lines += [
        "",
        "Parameters, with their defaults. Change one with --set KEY=VALUE:",
        "",
        _row("auto", _AUTO),
    ]
    for name in catalogue.METHODS:
        solver = catalogue.solver_class(name)
        defaults = (
            f"{key}={_default(default)}" for key, default, _ in describe(solver.Parameters)[len(common) :]
        )
        lines += [_row(name, solver.summary), _row("", "  ".join(defaults))]
    lines += [_row("every method", "  ".join(f"{key}={_default(default)}" for key, default, _ in common))]
    lines += ["", "Presets, for --config:", ""]
    lines += [_row(name, config.headline(path)) for name, path in config.presets().items()]
    return [*lines, "", "'elastica methods NAME' cites a method's paper, and says what its parameters mean."]


def _auto() -> list[str]:
    rows = [_row(model, _solver("auto", model)) for model in MODELS]
    return [f"auto: {_AUTO}", "", "Its solver for each model, whose parameters --set changes:", "", *rows]


def _details(name: str) -> list[str]:
    solver, source = catalogue.solver_class(name), SOURCES[name]
    return [
        f"{name}: {solver.summary}",
        "",
        _row("paper", source.paper),
        *([_row("which takes it from", source.origin)] if source.origin else []),
        _row("exactly as printed", f"--config {source.preset}"),
        _row("tasks", ", ".join(get_args(Task))),
        _row("models", ", ".join(solver.models)),
        _row("impulse noise", "yes" if solver.handles_l1 else "no"),
        _row("stops at", f"--tol {solver.tol:g} or --max-iter {solver.max_iter}"),
        "",
        "Parameters, with their defaults. Change one with --set KEY=VALUE:",
        "",
        *(
            _row(f"{key}={_default(default)}", spec.help + _allowed(spec))
            for key, default, spec in describe(solver.Parameters)
        ),
    ]


def _solver(name: str, model: str) -> str:
    from elastica_cli.restore.approach import solver_name

    return solver_name(Settings(method=name, model=model))


def _default(value: Any) -> str:
    return "auto" if value is None else f"{value:g}" if isinstance(value, float) else str(value).lower()


def _allowed(spec: OptionSpec) -> str:
    words = spec.choices or [f"{word} {limit:g}" for word, limit in spec.limits().items()]
    return f" ({', '.join(words)})" if words else ""


def _row(label: str, text: str, wrap: bool = True) -> str:
    start = f"  {label:<{_INDENT - 1}} "
    if not wrap or not text:
        return start + text
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 110)
    return textwrap.fill(
        text, width, initial_indent=start, subsequent_indent=" " * (_INDENT + 2), break_on_hyphens=False
    )
