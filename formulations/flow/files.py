"""Reading the tables of arcs and of demands."""

from __future__ import annotations

import pandas as pd

from optik.tables.disk import PathLike
from optik.tables.reading import Dialect, Table, read_table

from .network import ARC_DEFAULTS


def read_arcs(path: PathLike, dialect: Dialect | None) -> pd.DataFrame:
    """The arcs of a file."""
    table = read_table(path, dialect)
    amounts = table.numbers([name for name in ARC_DEFAULTS if table.has(name)], optional=True)
    return _labelled(table, "arc", ["from", "to"], amounts)


def read_demands(path: PathLike, dialect: Dialect | None) -> pd.DataFrame:
    """The demands of a file."""
    table = read_table(path, dialect)
    return _labelled(table, "commodity", ["origin", "destination"], table.numbers(["demand"]))


def _labelled(table: Table, row: str, ends: list[str], amounts: pd.DataFrame) -> pd.DataFrame:
    """The amounts with their two ends. Rows without names are numbered from one."""
    rows = pd.DataFrame({end: table.labels(end) for end in ends})
    rows[row] = table.labels(row) if table.has(row) else range(1, len(rows) + 1)
    return rows.assign(**{name: amounts[name].to_numpy() for name in amounts})
