"""A solver's history as CSV."""

from collections.abc import Iterable
from dataclasses import fields

from elastica_cli.core.history import Row
from elastica_cli.report.spreadsheet import table_csv

COLUMNS = tuple(field.name for field in fields(Row))


def log_csv(history: Iterable[Row]) -> bytes:
    """One line an iteration. Energies keep every digit, so that the smallest descent shows."""
    return table_csv(COLUMNS, (vars(row) | {"seconds": f"{row.seconds:.6f}"} for row in history))
