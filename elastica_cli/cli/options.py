"""The options that commands share, and their sections in the help.

Values stay text here. The checks of `Settings` parse them, so a flag and a config key behave alike.
"""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import click

from elastica_cli.cli import console
from elastica_cli.errors import SettingError
from elastica_cli.imagefile.formats import MAX_PIXELS, OUTPUT_FORMATS
from elastica_cli.settings import config as configs
from elastica_cli.settings.schema import describe, either, flag_of
from elastica_cli.settings.settings import Settings

Decorator = Callable[[Any], Any]

SECTIONS = MAIN, MODEL, FILES, REPORTS, BATCHES, OTHER = (
    "Main options",
    "Method and model",
    "Files",
    "Reports",
    "Many files",
    "Other options",
)

_HELP = {name: spec.help for table in (configs.FileOptions, Settings) for name, _, spec in describe(table)}


class Option(click.Option):
    def __init__(self, *arguments: Any, section: str = OTHER, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.section = section

    def get_help_extra(self, ctx: click.Context) -> Any:
        return {}  # The help's own words give the default and the limits.


class Command(click.Command):
    """A command whose help has its options in sections, the few that matter first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for section in SECTIONS:
            own = (each for each in self.get_params(ctx) if getattr(each, "section", OTHER) == section)
            if rows := [
                row for each in own if isinstance(each, click.Option) and (row := each.get_help_record(ctx))
            ]:
                with formatter.section(section):
                    formatter.write_dl(rows, col_max=24)


def option(section: str, names: str, metavar: str | None, help: str, **keywords: Any) -> Decorator:
    """`names` are separated by spaces. Without a metavar it is a switch."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    if re.search("FILE|FOLDER|PATH|PSF", metavar or ""):
        kind["callback"] = _in_home
    return click.option(*names.split(), cls=Option, section=section, help=help, **kind, **keywords)


def group(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, in the order of the help."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def settings(section: str, *usages: str) -> Decorator:
    """Options whose help is that of their setting. A usage is as the help shows it, such as "--tile N"."""
    each = []
    for usage in usages:
        names, _, metavar = usage.rpartition(" ") if " " in usage else (usage, "", "")
        key = names.split()[-1].partition("/")[0].lstrip("-").replace("-", "_")
        each.append(option(section, names, metavar, _HELP[key], default=None))
    return group(*each)


def _parameters(context: click.Context, _: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    parameters = {}
    for pair in pairs:
        key, _equals, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise SettingError(f"--set takes KEY=VALUE, such as tau=0.2, not '{pair}'.")
        parameters[key] = value
    return parameters or None


def _in_home(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    """A shell leaves the ~ of --mask=~/masks as it is."""
    return path if path is None or os.path.lexists(path) else os.path.expanduser(path)


def _silence(context: click.Context, _: click.Parameter, given: bool) -> None:
    console.state.quiet = given


COUNT = click.IntRange(min=1)

mask = settings(
    MAIN, "--mask FILE|FOLDER|FORM", "--invert-mask/--no-invert-mask", "--grow N|auto", "--mask-threshold X"
)
unknown_psf = settings(
    MAIN, "--psf PSF", "--gamma auto|X", "--psf-size N", "--measured-psf/--no-measured-psf"
)
sigma = settings(MAIN, "--sigma S")
config = option(MAIN, "-c --config", "FILE|PRESET", "A TOML file or a preset. Flags beat it.")
model = group(
    settings(MODEL, "--model NAME", "-a X", "-b X", "--eps X", "-p X", "--tol X", "--max-iter N"),
    option(
        MODEL,
        "--set parameters",
        "KEY=VALUE",
        "A method's own parameter, such as tau=0.2. May be repeated.",
        multiple=True,
        callback=_parameters,
    ),
    settings(MODEL, "--refine/--no-refine", "--colour SPACE", "--start KIND|FILE", "--seed N", "--tile N"),
)
encoding = group(
    settings(FILES, f"--depth {'|'.join(configs.DEPTHS)}"),
    option(FILES, "--format", "NAME", f"{either(OUTPUT_FORMATS)}. Default: by -o, or the input's."),
    settings(FILES, "--quality N"),
)
value_range = settings(FILES, "--range LOW,HIGH")
max_pixels = option(
    FILES,
    "--max-pixels",
    "N",
    f"Refuse a larger input. Default: {MAX_PIXELS}.",
    type=COUNT,
    default=MAX_PIXELS,
)
force = option(FILES, "--force", None, "Replace an input, or a file whose name elastica made up.")
as_json = option(REPORTS, "--json as_json", None, "Print one JSON record a line on standard output.")
threads = option(OTHER, "--threads", "N", "Use at most N threads in all. Default: one a core.", type=COUNT)
quiet = option(
    OTHER,
    "-q --quiet",
    None,
    "Print only errors, and warnings about lost data.",
    expose_value=False,
    callback=_silence,
)


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given and that a config could hold too."""
    values = {key: flags[key] for key in configs.KEYS if flags.get(key) is not None}
    with configs.spelled({key: flag_of(key) for key in values}):
        configs.split(values)
    return values
