"""elastica compare"""

import os
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from elastica_cli.cli import console, interrupts, options
from elastica_cli.cli.degrade import DAMAGE_KEYS, damage_of, damage_options, describe
from elastica_cli.cli.options import FILES, MAIN, REPORTS, option
from elastica_cli.errors import SettingError
from elastica_cli.imagefile.formats import looks_like_image
from elastica_cli.jobs import startup
from elastica_cli.settings import config as configs
from elastica_cli.settings.settings import ESTIMATED_PSFS

if TYPE_CHECKING:
    from elastica_cli.compare.comparison import Comparison
    from elastica_cli.compare.contest import Contest, Question
    from elastica_cli.jobs.instructions import Setup
    from elastica_cli.restore.degrade import Damage

# A blurred photograph is never free of noise, and without any the test would flatter every method.
_BLUR_SIGMA = 0.01


@click.command("compare", cls=options.Command)
@click.argument("inputs", metavar="INPUT", nargs=-1, required=True)
@options.group(
    option(MAIN, "-o --output", "FOLDER", "Where the pictures, logs, charts and the page go. Required."),
    option(
        MAIN, "-m --methods", "NAME,...", "The methods, auto among them if you like. Default: the main seven."
    ),
    option(MAIN, "--sweep", "KEY=VALUE,...", "Run each value of a setting. May be repeated.", multiple=True),
    option(MAIN, "--reference", "FILE", "The clean picture. Adds PSNR and SSIM."),
    option(
        MAIN, "--degrade", None, "INPUT is the clean picture. Damage it first, as 'elastica degrade' does."
    ),
    options.settings(MAIN, "--noise KIND", "--pattern KIND", "--bayer/--no-bayer", "--sigma S"),
    damage_options,
    options.mask,
    options.unknown_psf,
    options.settings(MAIN, "--strength X", "--effort LEVEL"),
    options.config,
    options.model,
    options.encoding,
    options.settings(FILES, "--range LOW,HIGH", "--nodata V"),
    options.max_pixels,
    options.force,
    options.settings(REPORTS, "--log-gradient"),
    options.as_json,
    options.threads,
    options.quiet,
)
def command(inputs: tuple[str, ...], **flags: Any) -> int:
    """Run several methods on one picture, with the same model and weights, and report on them.

    With --mask they inpaint, with --psf they deblur, and otherwise they denoise.

    \b
      elastica compare noisy.png -o report --reference clean.png
      elastica compare clean.png -o report --degrade --scratches 10 --methods halm,dgt
      elastica compare clean.png -o report --degrade --sweep b=0,0.01,0.02
    """
    _check_usage(inputs, flags)
    with startup.importing():
        from elastica_cli.compare.comparison import hint
        from elastica_cli.compare.contest import Contest
        from elastica_cli.compute import threads
        from elastica_cli.jobs.failure import FAILED

    question = _question(inputs[0], flags)
    with threads.limit(flags["threads"]), console.announcing_compilation():
        contest = Contest(question)
        if question.damage is not None:
            masked = 0.0 if contest.pages.mask is None else contest.pages.mask.mean()
            console.say(f"Damage: {describe(question.damage, question.setup.files.psf, masked)}.")
        contest.save_damage()
        _run_all(contest)
    comparison, records = contest.finish()
    console.remarks(dict.fromkeys(contest.notes), dict.fromkeys(contest.warnings))
    if flags["as_json"]:
        for record in records:
            console.record(record)
    elif not console.state.quiet:
        _print_table(comparison)
    console.say(f"The report is {contest.folder.page}")
    if advice := hint(comparison):
        console.say(advice)
    return FAILED if any(entry.error for entry in comparison.entries) else 0


def _check_usage(inputs: tuple[str, ...], flags: Mapping[str, Any]) -> None:
    if len(inputs) > 1:
        raise SettingError(
            "compare runs several methods on one picture. To measure one picture against another, "
            f"run: elastica metrics {shlex.join(inputs[:2])}"
        )
    folder = flags["output"]
    if not folder or folder == "-" or (looks_like_image(folder) and not os.path.isdir(folder)):
        raise SettingError("compare writes many files, so it needs a folder. Give one, as in -o report.")
    if flags["degrade"] and flags["reference"]:
        raise SettingError("With --degrade the input is the reference. Leave out --reference.")
    for key in DAMAGE_KEYS:
        if flags[key] is not None and not flags["degrade"]:
            raise SettingError(f"--{key} says how to damage a clean picture. Add --degrade.")


def _question(input: str, flags: dict[str, Any]) -> "Question":
    from elastica_cli.compare.contest import Question
    from elastica_cli.compare.plan import plan
    from elastica_cli.jobs.instructions import combine

    if flags["amount"] is not None:
        flags["noise"] = flags["noise"] or "impulse"
    config, given = configs.load(flags["config"]), options.given(flags)
    setup = combine(None, config, given)
    damage = _damage(setup, flags) if flags["degrade"] else None
    if damage is not None and damage.makes_holes:
        if setup.task == "deblur":
            raise SettingError("Holes ask for inpainting, and a psf for deblurring. Give one of the two.")
        setup = combine("inpaint", config, given)
    runs, notes = plan(setup, given, flags["methods"], flags["sweep"])
    console.remarks(notes)
    return Question(
        input, flags["output"], setup, runs, flags["reference"], damage, flags["force"], flags["max_pixels"]
    )


def _damage(setup: "Setup", flags: Mapping[str, Any]) -> "Damage":
    """The damage that the methods are set to undo."""
    settings, files = setup.settings, setup.files
    if files.psf and files.psf.strip().lower() in ESTIMATED_PSFS:
        raise SettingError(
            f"--degrade needs a PSF to blur with, such as --psf motion:15,30, and not {files.psf}."
        )
    sigma = _BLUR_SIGMA if settings.sigma is None and files.psf else settings.sigma
    noise = None if settings.noise in ("auto", "gaussian") else settings.noise
    return damage_of(
        {**flags, "noise": noise, "sigma": sigma, "seed": settings.seed, "psf": files.psf, "mask": files.mask}
    )


def _run_all(contest: "Contest") -> None:
    runs = contest.question.runs
    with console.progress() as progress:
        for done, run in enumerate(runs):

            def report(stage: str, share: float, name: str = run.name, done: int = done) -> None:
                progress(name, (done + share) / len(runs))

            report("starting", 0.0)
            failure = contest.run(run, report)
            interrupts.check()
            if failure:
                console.error(f"{run.name}: {failure.message}", failure.traceback)


def _print_table(comparison: "Comparison") -> None:
    from rich import box
    from rich.table import Column, Table

    from elastica_cli.compare.comparison import HEADINGS, footnotes, table_rows
    from elastica_cli.report.text import printable

    numbers = (Column(heading, justify="right", no_wrap=True) for heading in HEADINGS[1:])
    table = Table(
        Column(HEADINGS[0], overflow="fold"),
        *numbers,
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
    )
    for entry, cells in table_rows(comparison):
        table.add_row(*map(printable, cells), style="red" if entry and entry.error else None)
    screen = console.rich()
    with screen.capture() as text:
        screen.print(table)
        screen.print()
        for note in footnotes(comparison):
            screen.print(printable(note), style="dim", soft_wrap=True)
    console.write(text.get().encode(screen.encoding, "replace"))
