"""A solver's history as CSV."""

from collections.abc import Sequence
from dataclasses import fields

from elastica_cli.core.history import Row
from elastica_cli.report.spreadsheet import table_csv

COLUMNS = tuple(field.name for field in fields(Row))


def log_csv(history: Sequence[Row]) -> bytes:
    """One line an iteration. Energies keep every digit, so that the smallest descent shows."""
    columns = [name for name in COLUMNS if name != "gradient" or history[0].gradient is not None]
    return table_csv(columns, (vars(row) | {"seconds": f"{row.seconds:.6f}"} for row in history))
