"""Pictures on standard input and output, which must not be a terminal."""

import sys

from elastica_cli.errors import SettingError


def standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise SettingError("- reads a picture from standard input. Pipe one in, or name a file.")
    return sys.stdin.buffer.read()


def check_standard_output(also_json: bool) -> None:
    if also_json:
        raise SettingError("The picture and --json cannot share standard output. Give -o a file's name.")
    if sys.stdout is not None and sys.stdout.isatty():
        raise SettingError("A picture would garble the terminal. Redirect it, or give -o a file's name.")
