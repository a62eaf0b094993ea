"""The axes of a stack: Z for depth, T for time, C for channels, and Q where it is unknown."""

import math
import re
from collections.abc import Sequence

from elastica_cli.errors import InputError, SettingError

# The letter and the length of each axis before the rows, the slowest first.
Axes = Sequence[tuple[str, int]]


def parse_axes(text: str) -> tuple[Axes, bool]:
    """From text such as ZC2YX, with 0 for a length that is left open. Also whether channels follow X."""
    match = re.fullmatch(r"((?:[ZTCQ](?:[1-9]\d{0,8})?)*)YX([CS]?)", text.strip().upper())
    if not match or any(match[1].count(letter) > 1 for letter in "ZTC"):
        raise SettingError(f"axes must be some of T, Z, C and Q, then YX or YXC, as in ZYX, not '{text}'.")
    return [(letter, int(n or 0)) for letter, n in re.findall(r"(\D)(\d*)", match[1])], bool(match[2])


def named_axes(text: str, lengths: Sequence[int]) -> Axes:
    """The axes that the user names, for pages that are stored along axes of these lengths."""
    axes, pages = parse_axes(text)[0], math.prod(lengths)
    if len(axes) == len(lengths) and all(n in (0, own) for (_, n), own in zip(axes, lengths, strict=True)):
        return [(letter, n) for (letter, _), n in zip(axes, lengths, strict=True)]
    rest = pages // math.prod(n or 1 for _, n in axes)
    filled = [(letter, n or rest) for letter, n in axes]
    if math.prod(n for _, n in filled) != pages:
        raise InputError(
            f"The axes {text} do not fit its {' × '.join(map(str, lengths))} pages. "
            "Give a letter for each axis, or a length for all but one, as in ZC2YX."
        )
    return filled
