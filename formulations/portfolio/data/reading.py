"""Reading a market from a file: an OR-Library problem, a table of moments, or a history."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Dialect, PathLike, Table, Vector, listed, read_bytes, read_table, read_text

from .assets import require_unique, spellings
from .estimates import Estimates
from .history import dated
from .ofc import price_files, read_ofc

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PERIOD_HEADERS = ("period", "t", "day", "week", "month", "quarter", "scenario", "time", "step")
ASSET_HEADERS = ("asset", "ticker", "symbol")
# pandas and R write their own count of the rows first, under these headers.
ROW_COUNTERS = ("", "Unnamed: 0")
FIGURES = re.compile(r"[-+]?\.?\d[\d.,/:%T ]*([-+eE][\d.,/:T +-]*)?")
ROUNDED = 1 + 1e-6


def is_workbook(path: PathLike) -> bool:
    """Whether a file is a spreadsheet and not text."""
    return read_bytes(path).startswith(WORKBOOK_MARKS)


def is_orlib(path: PathLike) -> bool:
    """Whether a file starts like an OR-Library problem: with a count alone on its line."""
    if is_workbook(path):
        return False
    return bool(re.match(r"\s*\d+[ \t]*(\n\s*[-+.\d]|\s*\Z)", read_text(path)))


def read_orlib(path: PathLike) -> Estimates:
    """Read an OR-Library portfolio problem.

    Args:
        path: A file with n, then n lines `mean deviation`, then lines `i j correlation`.

    Returns:
        Estimates for the assets 1 to n, as in the file and not annualised.

    Examples:
        >>> from optik.formulations import portfolio
        >>> lines = ["2", "0.04 0.1", "0.1 0.2", "1 1 1", "1 2 0.5", "2 2 1"]
        >>> with open("port.txt", "w") as file:
        ...     for line in lines:
        ...         print(line, file=file)
        >>> portfolio.read_orlib("port.txt").mean.to_dict()
        {1: 0.04, 2: 0.1}
    """
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    if not lines:
        raise DataError(f"'{path}' is empty.")
    count = _rows(path, lines[:1], "count")[0, 0]
    if count < 1 or count != int(count):
        _refuse(path, lines[0], "the number of assets is needed")
    count = int(count)
    if len(lines) <= count + count * (count - 1) // 2:
        raise DataError(
            f"'{path}' is cut short: {count:,} assets take {1 + count * (count + 3) // 2:,} "
            f"lines, and it has {len(lines):,}."
        )
    mean, deviation = _rows(path, lines[1 : count + 1], "mean deviation").T
    if (deviation < 0).any():
        _refuse(path, lines[1 + int(np.argmin(deviation))], "a deviation cannot be negative")
    matrix = _correlations(path, lines[count + 1 :], count) * np.outer(deviation, deviation)
    assets = pd.Index(np.arange(1, count + 1), name="asset")
    return Estimates(
        pd.Series(mean, assets, name="mean"),
        pd.DataFrame(matrix, assets, assets),
        ("means and covariances as in the file, not annualised",),
    )


def _correlations(path: PathLike, lines: Sequence[tuple[int, str]], count: int) -> Vector:
    rows = _rows(path, lines, "i j correlation")
    pairs, values = np.sort(rows[:, :2], axis=1), rows[:, 2]
    repeated = np.ones(len(rows), dtype=bool)
    repeated[np.unique(pairs @ [count + 1, 1], return_index=True)[1]] = False
    faults = {
        f"assets run from 1 to {count}": ((pairs < 1) | (pairs > count) | (pairs % 1 != 0)).any(1),
        "a correlation lies between -1 and 1": np.abs(values) > ROUNDED,
        "an asset's correlation with itself is 1": (pairs[:, 0] == pairs[:, 1])
        & (values * ROUNDED < 1),
        "this pair was given before": repeated,
    }
    for reason, wrong in faults.items():
        if wrong.any():
            _refuse(path, lines[int(np.argmax(wrong))], reason)
    first, second = pairs.astype(int).T - 1
    matrix = np.where(np.eye(count, dtype=bool), 1.0, np.nan)
    matrix[first, second] = matrix[second, first] = values
    if np.isnan(matrix).any():
        one, other = np.argwhere(np.isnan(matrix))[0] + 1
        raise DataError(
            f"'{path}' has no correlation of assets {one} and {other}. Is it cut short?"
        )
    return matrix


def _rows(path: PathLike, lines: Sequence[tuple[int, str]], layout: str) -> Vector:
    width = len(layout.split())
    rows = np.empty((len(lines), width))
    for row, line in enumerate(lines):
        try:
            numbers = [float(word) for word in line[1].split()]
        except ValueError:
            numbers = []
        rows[row] = numbers if len(numbers) == width else np.nan
    if not np.isfinite(rows).all():
        _refuse(path, lines[int(np.argmin(np.isfinite(rows).all(axis=1)))], f"'{layout}' is needed")
    return rows


def _refuse(path: PathLike, line: tuple[int, str], reason: str) -> NoReturn:
    raise DataError(f"'{path}', line {line[0]}, has '{line[1].strip()[:60]}', but {reason}.")


def read_prices(path: PathLike, dialect: Dialect | None = None) -> pd.DataFrame:
    """Read a history of prices.

    Args:
        path: A table with a column of dates or years and a column per asset; or an `.ofc` file, or
            a folder of them.
        dialect: How the table is written, where that cannot be told from the file.

    Returns:
        A column per asset, oldest row first.

    Examples:
        >>> from optik.formulations import portfolio
        >>> pd.DataFrame({"year": [2023, 2022], "A": [110, 100]}).to_csv("prices.csv", index=False)
        >>> portfolio.read_prices("prices.csv")["A"].to_dict()
        {2022: 100.0, 2023: 110.0}
    """
    if Path(path).is_dir():
        return read_ofc(price_files(path))
    if Path(path).suffix.lower() == ".ofc":
        return read_ofc([path])
    return history_table(read_table(path, dialect))


def _key_column(table: Table, usual: Sequence[str]) -> str:
    """The column under one of the usual headers, or else the first."""
    return next((table.column(name) for name in usual if table.has(name)), table.columns[0])


def history_table(table: Table, skipped: Collection[str] = ()) -> pd.DataFrame:
    """The numbers of a table by date, blank where the file is and in the `skipped` columns."""
    when = _key_column(table, ("date", "year", "month"))
    assets = [name for name in table.columns if name != when and name not in ROW_COUNTERS]
    if not assets:
        raise DataError(f"'{table.source}' needs a column of dates and a column per asset.")
    if all(map(FIGURES.fullmatch, [when, *assets])):
        raise DataError(
            f"'{table.source}' starts with '{when}' and numbers, where a header is needed. Add a "
            "first row with the word date and the name of each asset."
        )
    if all(table.has(name) for name in ("open", "high", "low", "close")):
        raise DataError(
            f"'{table.source}' holds open, high, low and close prices. Make a table with a column "
            "of adjusted closes for each asset."
        )
    named = [table.column(name) for name in ASSET_HEADERS if table.has(name)]
    if len(assets) == 2 and len(named) == 1 and named[0] != when:
        return _widened(table, when, named[0], next(name for name in assets if name != named[0]))
    read = [name for name in assets if name.casefold() not in skipped] or assets
    numbers = table.numbers(read, optional=True).reindex(columns=assets)
    numbers = numbers.set_axis(_periods(table, when))
    return dated(numbers.rename_axis(columns="asset"), f"'{table.source}'")


def _widened(table: Table, when: str, asset: str, value: str) -> pd.DataFrame:
    """A column per asset, from a table with a row per date and asset."""
    rows = pd.MultiIndex.from_arrays([_periods(table, when), table.labels(asset)])
    require_unique(rows, f"'{table.source}'")
    wide = table.numbers([value], optional=True)[value].set_axis(rows).unstack()
    return dated(wide[rows.unique(1)].rename_axis(columns="asset"), f"'{table.source}'")


def _periods(table: Table, column: str) -> pd.Index:
    labels = [str(label).removesuffix(".0") for label in table.labels(column)]
    if all(re.fullmatch(r"(1[6-9]|2[01])\d\d", label) for label in labels):
        return pd.Index([int(label) for label in labels], name=column)
    counts = all(re.fullmatch(r"\d{1,4}", label) for label in labels)
    if counts and column.casefold() in PERIOD_HEADERS:
        numbers = pd.Index([int(label) for label in labels], name=column)
        if not numbers.is_monotonic_increasing:
            raise DataError(f"Column '{column}' of '{table.source}' must count upwards.")
        return numbers
    return table.dates(column)


def moments_table(table: Table) -> Estimates | None:
    """The estimates in a table with a row per asset: its name, its mean and its covariances.

    A covariance column is headed by an asset's name, alone or after a prefix. Any other kind of
    table gives None.
    """
    key = _key_column(table, ASSET_HEADERS)
    names = table.labels(key, optional=True)
    headers = [header for header in table.columns if header != key]
    if not names or None in names or len(names) > 2 * len(headers):
        return None
    assets = pd.Index(names, name="asset")
    known = spellings(assets)
    owners = {header: _owner(header, known) for header in headers}
    columns = {asset: header for header, asset in owners.items() if asset is not None}
    if len(columns) < len(assets) / 2:
        return None
    others = [header for header, asset in owners.items() if asset is None]
    if len(others) != 1 or len(columns) != len(assets) or len(headers) != len(assets) + 1:
        raise DataError(
            f"'{table.source}' needs one column of means, and a column of covariances for each of "
            f"its {len(assets)} rows. It has {len(columns)} named for an asset, and "
            f"{listed(others) or 'no other'}."
        )
    mean = table.numbers(others).iloc[:, 0].set_axis(assets).rename("mean")
    matrix = table.numbers([columns[asset] for asset in assets]).to_numpy()
    note = f"means ('{others[0]}') and covariances as in the file"
    return Estimates(mean, pd.DataFrame(matrix, assets, assets), (note,))


def _owner(header: str, known: dict[str, str]) -> str | None:
    """The asset whose name a header is, or ends with."""
    for start in [0, *(match.end() for match in re.finditer(r"[\W_]", header))]:
        found = known.get(header[start:], known.get(header[start:].casefold()))
        if found is not None:
            return found
    return None
