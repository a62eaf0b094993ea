"""The command `elastica`: its seven commands, and how each way of ending becomes an exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from elastica_cli import __version__
from elastica_cli.batch import startup
from elastica_cli.batch.failure import INTERRUPTED, Failure
from elastica_cli.cli import console, interrupts, verbosity

# Each command's line in `elastica --help`, which therefore needs to import none of them.
COMMANDS = {
    "denoise": "Remove noise.",
    "inpaint": "Fill the holes that a mask marks.",
    "deblur": "Undo a blur, with or without its PSF.",
    "compare": "Run several methods on the same images, and report.",
    "metrics": "Measure images against their references.",
    "degrade": "Add seeded noise, blur or holes, to make a test case.",
    "methods": "List the methods, their parameters and the presets.",
}
# A shell sets this variable when it wants its completion script, or the words for one press of Tab.
_COMPLETION_VARIABLE = "_ELASTICA_COMPLETE"


class _LazyGroup(click.Group):
    """A group that imports its commands only when one of them is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            from elastica_cli.cli import commands

            return getattr(commands, cmd_name)

        is_completing = ctx.resilient_parsing
        if is_completing or cmd_name.startswith("-"):
            return None
        from elastica_cli.core.schema import suggestion

        ctx.fail(f"Unknown command '{cmd_name}'. {suggestion(cmd_name, COMMANDS)}")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="'elastica COMMAND --help' lists a command's options.",
)
@verbosity.debug
@click.version_option(__version__, "--version", message="elastica %(version)s")
def cli() -> None:
    """Denoise, inpaint and deblur images with Euler's elastica.

    \b
      elastica denoise photo.jpg
      elastica inpaint scan.png --mask scratches.png
      elastica deblur shaken.jpg
      elastica deblur shot.tif --psf gaussian:1.6
    """


def main() -> NoReturn:
    """Run the command that the process was started with, and end the process."""
    interrupts.watch()
    startup.tune_process()
    status = run(sys.argv[1:])
    interrupts.ignore()
    _flush_standard_streams()
    if interrupts.pressed:
        os._exit(status)  # Do not wait for threads that are still in a kernel or the compiler.
    gc.freeze()  # This spares the last collection a walk through all that was imported.
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run a command in this process, and return its exit status."""
    console.state = console.State()
    completion_request = os.environ.get(_COMPLETION_VARIABLE)
    if completion_request:
        from click.shell_completion import shell_complete

        return shell_complete(cli, {}, "elastica", _COMPLETION_VARIABLE, completion_request)

    try:
        # Not `cli.main`, which has other words and statuses for Ctrl-C and a closed pipe.
        with cli.make_context("elastica", list(arguments)) as context:
            return cli.invoke(context) or 0
    except click.exceptions.Exit as done:
        return done.exit_code
    except (Exception, KeyboardInterrupt) as error:
        if interrupts.pressed:
            interrupts.ignore()
        return _report(error)


def _report(error: BaseException) -> int:
    """Print the one message for the error that ended a command, and return the exit status."""
    if interrupts.pressed or isinstance(error, KeyboardInterrupt | click.Abort):
        console.error("Interrupted. No file was left half written.", Failure.of(error).traceback)
        return INTERRUPTED

    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        error.show()
        return error.exit_code

    if isinstance(error, click.ClickException):
        message = error.format_message()
        if isinstance(error, click.UsageError) and error.ctx is not None:
            message += f" See '{error.ctx.command_path} --help'."
        console.error(message)
        return error.exit_code

    failure = Failure.of(error)
    console.error(failure.message, failure.traceback)
    return failure.exit_status


def _flush_standard_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream is None:
            continue
        try:
            stream.flush()
        except OSError:
            # Otherwise Python tries the closed pipe again as it exits, and complains.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
