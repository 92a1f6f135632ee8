"""Reading the plant table, the series and separate prices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from optik import DataError
from optik.extend import Dialect, PathLike, Table, listed, read_table, read_text

from .horizon import HOUR_COLUMNS, timed
from .market import MARK, market_prices
from .plants import COLUMNS, OPTIONAL, REQUIRED


def read_plants(path: PathLike, dialect: Dialect | None) -> pd.DataFrame:
    """The plant table of a file. Other columns stay, empty, so that a misspelt one is noticed."""
    table = read_table(path, dialect)
    labels = {"plant": table.labels("plant")}
    if table.has("downstream"):
        labels["downstream"] = table.labels("downstream", optional=True)
    optional = table.numbers([name for name in OPTIONAL if table.has(name)], optional=True)
    known = {table.column(name) for name in COLUMNS if table.has(name)}
    unused = dict.fromkeys(name for name in table.columns if name not in known)
    return pd.concat([table.numbers(REQUIRED), optional], axis="columns").assign(**labels, **unused)


def read_series(path: PathLike, dialect: Dialect | None, wanted: Iterable[str]) -> pd.DataFrame:
    """The `wanted` columns of a file, by hour. The others stay, empty, for messages to list."""
    table = read_table(path, dialect)
    hour = _hour_column(table)
    present = [name for name in dict.fromkeys(wanted) if table.has(name)]
    known = {hour, *map(table.column, present)}
    series = (
        table.numbers(present).set_axis(_hours(table, hour).rename("hour"))
        if present
        else pd.DataFrame()
    )
    return series.assign(**dict.fromkeys(name for name in table.columns if name not in known))


def read_prices(
    paths: PathLike | Sequence[PathLike], market: str | None = None, dialect: Dialect | None = None
) -> pd.Series:
    """Prices by hour, from a table, or from the Iberian market's daily files or a folder of them.

    Args:
        paths: One table with a column of hours, or any number of daily files and their folders.
        market: "portugal" (the default) or "spain" for daily files, or the column of a table.
        dialect: How to read a table, where that cannot be told from the file.

    Returns:
        The prices, as `Cascade` takes them.

    Examples:
        >>> from optik.formulations import hydro
        >>> from optik.formulations.samples import sample_path
        >>> len(hydro.read_prices(sample_path("hydro-series.csv")))
        168
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise DataError("No price file is given. Check the name and the folder.")
    files = [file for path in given for file in _files(Path(path))]
    tables = [file for file in files if not _is_daily(file)]
    if not tables:
        return market_prices(files, market)
    if len(files) > 1:
        raise DataError(
            f"'{tables[0]}' is not a daily file of the market, which starts with {MARK}. Give such "
            "files, or a single table."
        )
    table = read_table(files[0], dialect)
    hour = _hour_column(table)
    others = [name for name in table.columns if name != hour]
    name = market or (others[0] if len(others) == 1 else "price")
    prices = table.numbers([name]).set_axis(_hours(table, hour).rename("hour"))
    return timed(prices, f"file '{files[0]}'")[name].rename("price")


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.glob("*") if file.name.upper().startswith(MARK))
    if not files:
        raise DataError(f"The folder '{path}' has no files named like marginalpdbc_20240325.1.")
    return files


def _is_daily(path: Path) -> bool:
    if path.name.upper().startswith(MARK):
        return True
    return path.suffix.lower() != ".xlsx" and MARK in read_text(path).lstrip()[:20].upper()


def _hour_column(table: Table) -> str:
    for name in HOUR_COLUMNS:
        if table.has(name):
            return table.column(name)
    raise DataError(f"'{table.source}' has no column 'hour'. It has {listed(table.columns, 12)}.")


def _hours(table: Table, column: str) -> pd.Index:
    """Numbers if most of the column is, so that a slip in it is reported as such; else times."""
    labels = pd.Series(table.labels(column), dtype=str)
    clock = labels.str.extract(r"^([01]?\d|2[0-4]):([0-5]\d)(?::00)?$").astype(float)
    if clock.notna().all(axis=None):
        return _plain_hours(clock[0] + clock[1] / 60)
    # A spreadsheet's times are days since 1900, with the hour as a fraction.
    serial = (
        labels.str.fullmatch(r"[1-9]\d{4}(?:\.\d+)?").all()
        and labels.str.contains(r"\.\d*[1-9]").any()
    )
    if serial or labels.str.fullmatch(r"[-+]?\d*[.,]?\d*(?:[eE][-+]?\d+)?").mean() < 0.5:
        return table.dates(column)
    return _plain_hours(table.numbers([column])[column])


def _plain_hours(numbers: pd.Series) -> pd.Index:
    return pd.Index(numbers.astype(int) if (numbers % 1 == 0).all() else numbers)
