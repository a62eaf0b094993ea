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
from elastica_cli.settings.settings import COLOURS, EFFORTS, MODELS, NOISES, STARTS

Decorator = Callable[[Any], Any]

SECTIONS = MAIN, MODEL, FILES, REPORTS, BATCHES, OTHER = (
    "Main options",
    "Method and model",
    "Files",
    "Reports",
    "Many files",
    "Other options",
)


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


def _either(words: tuple[str, ...]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


COUNT = click.IntRange(min=1)

noise = option(
    MAIN,
    "--noise",
    "KIND",
    f"{_either(NOISES)}. Poisson is photon noise, and impulse is salt and pepper. Default: auto, which finds "
    "the kind; gaussian for a named method.",
)
pattern = group(
    option(
        MAIN,
        "--pattern",
        "KIND",
        "stripes removes row and column offsets, periodic interference or a printed screen, and none "
        "nothing. Default: auto, which needs clear evidence; none for a named method.",
    ),
    option(
        MAIN,
        "--bayer/--no-bayer",
        None,
        "The picture is a 2x2 colour mosaic, and stays one. Default: as a FITS header says.",
        default=None,
    ),
)
stack = option(
    MAIN,
    "--stack",
    "HOW",
    "joint lets a stack's pages help each other, and separate restores each alone. Default: auto, which "
    "joins pages that show the same thing; separate for a named method.",
)
voxel = option(MAIN, "--voxel", "Z,Y,X", "The voxel's size in µm, for a 3-D PSF. Default: the file's own.")
effort = option(MAIN, "--effort", "LEVEL", f"{_either(EFFORTS)}: time against quality. Default: normal.")
mask = group(
    option(
        MAIN,
        "--mask",
        "FILE|FOLDER|FORM",
        "White marks the holes. The forms are rect:X,Y,W,H, colour:RRGGBB[,TOLERANCE], nodata and alpha, "
        "and + joins several.",
    ),
    option(MAIN, "--invert-mask/--no-invert-mask", None, "Black marks the holes.", default=None),
    option(MAIN, "--grow", "N|auto", "Widen the holes by N pixels, or until no damage is left on their rim."),
    option(
        MAIN, "--mask-threshold", "X", "A soft mask marks a hole above this share of white. Default: 0.5."
    ),
)
fill = option(
    MAIN,
    "--fill",
    "KIND",
    "structure continues lines and shading, and texture also copies from elsewhere. Default: auto, which "
    "decides hole by hole.",
)
psf = option(
    MAIN,
    "--psf",
    "PSF",
    "The blur: gaussian:SIGMA, box:SIDE, disk:RADIUS, motion:LENGTH,DEGREES, or a picture, .npy or CSV file.",
)
unknown_psf = group(
    option(
        MAIN,
        "--psf",
        "PSF",
        "The blur: auto to estimate it; disk, motion, gaussian or shake to estimate one of that kind; "
        "gaussian:SIGMA, box:SIDE, disk:RADIUS, motion:LENGTH,DEGREES; or a picture, .npy or CSV file. "
        "For a volume: a file with several pages, or widefield:NA,NANOMETRES,INDEX.",
    ),
    option(
        MAIN,
        "--gamma",
        "auto|X",
        "Deblur in linear light, which is value^X. Default: auto; 1 for a named method.",
    ),
    option(MAIN, "--psf-size", "N", "The widest blur to look for, in pixels. Chosen when absent."),
    option(
        MAIN,
        "--measured-psf/--no-measured-psf",
        None,
        "The PSF file shows a bead or star: remove its background, and centre it.",
        default=None,
    ),
)
strength = option(MAIN, "--strength", "X", "Scales the automatic weights. More is smoother. Default: 1.")
sigma = option(
    MAIN, "--sigma", "S", "Noise level as a fraction of full scale: 0.1 or 25/255. Estimated when absent."
)
config = option(MAIN, "-c --config", "FILE|PRESET", "A TOML file or a preset. Flags beat it.")
method = option(
    MODEL,
    "-m --method",
    "NAME",
    "auto, the default, gives the best picture. Any other runs alone: dg, dg-adapt, dg-parallel, dgt, halm, "
    "ralm, ipiano, or a baseline. See 'elastica methods'.",
)
model = group(
    option(MODEL, "--model", "NAME", f"{_either(MODELS)}. Default: elastica."),
    option(MODEL, "-a", "X", "Weight of the length of edges."),
    option(MODEL, "-b", "X", "Weight of the curvature of edges."),
    option(MODEL, "--eps", "X", "Smoothing of the gradient's length."),
    option(MODEL, "-p", "X", "Exponent of the model tvp."),
    option(MODEL, "--tol", "X", "Stop under this relative change. 0 runs every iteration."),
    option(MODEL, "--max-iter", "N", "Stop after N iterations."),
    option(
        MODEL,
        "--set parameters",
        "KEY=VALUE",
        "A method's own parameter, such as tau=0.2. May be repeated.",
        multiple=True,
        callback=_parameters,
    ),
    option(MODEL, "--refine/--no-refine", None, "Bring texture back. Default: for auto only.", default=None),
    option(MODEL, "--colour", "SPACE", f"{_either(COLOURS)} channels. Default: opponent for auto only."),
    option(MODEL, "--start", "KIND|FILE", f"Where the solver starts: {_either((*STARTS, 'a picture'))}."),
    option(MODEL, "--seed", "N", "Seed of a random start or ordering, and of copied texture. Default: 0."),
    option(MODEL, "--tile", "N", "Longest side of a tile in pixels. 0 never tiles."),
)
encoding = group(
    option(FILES, "--depth", "|".join(configs.DEPTHS), "The output's depth. Default: the input's."),
    option(FILES, "--format", "NAME", f"{_either(OUTPUT_FORMATS)}. Default: by -o, or the input's."),
    option(FILES, "--quality", "N", "Quality of JPEG, or of another format's lossy form, from 1 to 100."),
)
axes = option(FILES, "--axes", "LETTERS", "A stack's axes, such as ZYX or TCYX. Default: the file's own.")
value_range = option(FILES, "--range", "LOW,HIGH", "The values of black and white. Guessed when absent.")
nodata = option(FILES, "--nodata", "V", "The value that marks no measurement. Default: the file's own.")
log_gradient = option(REPORTS, "--log-gradient", None, "Add the gradient's norm to the log.", default=None)
max_pixels = option(
    FILES,
    "--max-pixels",
    "N",
    f"Refuse a larger input. Default: {MAX_PIXELS}.",
    type=COUNT,
    default=MAX_PIXELS,
)
force = option(FILES, "--force", None, "Replace an input, or a file whose name elastica made up.")
reference = option(REPORTS, "--reference", "FILE|FOLDER", "The clean picture. Adds PSNR and SSIM.")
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
    with configs.spelled({key: "-" * min(len(key), 2) + key.replace("_", "-") for key in values}):
        configs.split(values)
    return values
