"""CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from elastica_cli.core.history import Row

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def table_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8, with numbers at full precision and an empty cell for None."""
    # A file name that is not valid UTF-8 gets its own bytes back.
    return "".join(map(_line, [columns, *rows])).encode("utf-8", "surrogateescape")


def log_csv(history: Sequence[Row]) -> bytes:
    """One line an iteration. Energies keep every digit, so that the smallest descent shows."""
    columns = [name for name, value in vars(history[0]).items() if name != "gradient" or value is not None]
    rows = (vars(row) | {"seconds": f"{row.seconds:.6f}"} for row in history)
    return table_csv(columns, ([row[name] for name in columns] for row in rows))


def _line(values: Sequence[Any]) -> str:
    # The writer quotes only the line ends that it writes itself, so it is given both.
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(map(_cell, values))
    return text.getvalue().removesuffix("\r\n") + "\n"


def _cell(value: Any) -> str:
    text, is_number = "" if value is None else str(value), hasattr(value, "__float__")
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not is_number else text
