"""Names and numbers as people read them."""

import re

# Control characters, and the stand-ins for bytes of a file name that are not valid UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def decimals(value: float | None, places: int) -> str:
    return "–" if value is None else f"{value:.{places}f}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"
