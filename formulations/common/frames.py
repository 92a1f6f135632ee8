"""Bringing a user's DataFrame into shape: headers in any case, an index, and numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import counted, listed, plain, quoted


def with_headers(table: pd.DataFrame, known: Iterable[Hashable], subject: str) -> pd.DataFrame:
    """The table with each known header spelled as we do, whatever its letter case or type."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The {subject} must be a pandas DataFrame, not a {type(table).__name__}.")
    exact = {plain(name): name for name in known}
    loose = {text.casefold(): name for text, name in exact.items()}
    texts = [plain(column).strip() for column in table.columns]
    headers = [exact.get(text, loose.get(text.casefold(), text)) for text in texts]
    table = table.set_axis(pd.Index(headers, dtype=object), axis="columns")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(f"The {subject} has two columns {quoted(twice)}. Keep one.")
    return table


def with_columns(
    table: pd.DataFrame, needed: Sequence[str], optional: Sequence[str], subject: str
) -> pd.DataFrame:
    """As `with_headers`, with each `needed` column present, be it from the index."""
    table = with_headers(table, [*needed, *optional], subject)
    if (set(needed) - set(table.columns)) & set(table.index.names):
        table = table.reset_index()
    missing = [name for name in needed if name not in table.columns]
    if missing:
        raise DataError(
            f"The {subject} has no column {listed(missing)}. It has {listed(table.columns, 12)}."
        )
    return table


def indexed_by(table: pd.DataFrame, name: str, subject: str) -> pd.DataFrame:
    """The table indexed by its column `name`, or by the index that it has."""
    table = table.set_index(name) if name in table.columns else table
    if table.index.nlevels > 1 or not len(table):
        raise DataError(f"The {subject} needs one row for each {name}, with a single label.")
    if table.index.hasnans:
        row = int(np.argmax(table.index.isna())) + 1
        raise DataError(f"Row {row} of the {subject} names no {name}. Fill it in or remove it.")
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()][0]
        advice = " If the clocks went back, give times with their zone." * hasattr(twice, "hour")
        raise DataError(f"The {subject} repeats {name} {quoted(twice)}. Keep one row.{advice}")
    return table.rename_axis(name)


def as_numbers(table: pd.DataFrame, subject: str, optional: Sequence[str] = ()) -> pd.DataFrame:
    """The table as finite floats. Only the `optional` columns may have empty cells."""
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        values = table.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    allowed = table.isna().to_numpy() & table.columns.isin(optional)
    wrong = np.argwhere(~np.isfinite(values) & ~allowed)
    if len(wrong):
        row, column = wrong[0]
        cell = table.iloc[row, column]
        raise DataError(
            f"The {subject} has {'no value' if pd.isna(cell) else quoted(cell)} for "
            f"{quoted(table.columns[column])} at {table.index.name} {quoted(table.index[row])}, "
            f"where a finite number is needed ({counted(len(wrong), 'such cell')} in all)."
        )
    return pd.DataFrame(values, table.index, table.columns)
