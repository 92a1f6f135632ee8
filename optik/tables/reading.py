"""The one table reader, which every command uses."""

from __future__ import annotations

import itertools
import re
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.errors import DataError, OptikWarning
from optik.tables.dates import dates, has_fixed_order, year_first
from optik.tables.disk import PathLike
from optik.tables.grid import Grid, read_grid
from optik.tables.headers import header_of
from optik.tables.numbers import MISSING, is_two_faced, number, witnesses
from optik.wording import listed, suggestion

TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")
LEADING_ZERO = re.compile(r"0\d")


@dataclass(frozen=True)
class Dialect:
    """What settles a file that can be read in two ways. None leaves it to the reader.

    Examples:
        >>> from optik.extend import Dialect
        >>> Dialect(decimal="comma").decimal
        'comma'
    """

    decimal: str | None = None
    """Either point or comma."""
    dates: str | None = None
    """Either day-first or month-first."""
    sheet: str | None = None


class Table:
    """The cells of a file as typed. A column becomes labels, numbers or dates when asked for.

    Examples:
        >>> import pathlib
        >>> from optik.extend import read_table
        >>> _ = pathlib.Path("plants.csv").write_text("Plant;Cost\\nwind;5,5\\n")
        >>> read_table("plants.csv").numbers(["cost"])["cost"].tolist()
        [5.5]
    """

    def __init__(
        self, cells: dict[str, list[str]], grid: Grid, source: str, dialect: Dialect
    ) -> None:
        self._cells, self.source, self._dialect = cells, source, dialect
        self._row_numbers, self._delimiter = grid.numbers, grid.delimiter
        self._headers = {_key(header): header for header in reversed(cells)}
        self._numeric: set[str] = set()

    @property
    def columns(self) -> list[str]:
        """The headers, without stray spaces."""
        return list(self._cells)

    def has(self, name: str) -> bool:
        """Whether there is such a column, in any letter case."""
        return _key(name) in self._headers

    def column(self, name: str) -> str:
        """The header as typed, given it in any letter case."""
        if not self.has(name):
            raise DataError(
                f"'{self.source}' has no column '{name}'.{suggestion(name, self.columns)} "
                f"It has {listed(self.columns, 12)}."
            )
        return name if name in self._cells else self._headers[_key(name)]

    def labels(self, name: str, *, optional: bool = False) -> list[str | None]:
        """A column of names, as typed. An empty cell is an error, or None if `optional`."""
        cells = self._cells[self.column(name)]
        if "" in cells and not optional:
            raise self._fault(name, cells.index(""), "where a name is needed")
        if cells[-1].casefold() in TOTALS:
            place = f"Row {self._row_numbers[-1]} of '{self.source}'"
            advice = "is read like the other rows. Remove it if it sums them up"
            warnings.warn(f"{place}, '{cells[-1]}', {advice}.", OptikWarning, stacklevel=2)
        return [unicodedata.normalize("NFC", str(cell)) or None for cell in cells]

    def numbers(self, names: Sequence[str], *, optional: bool = False) -> pd.DataFrame:
        """Columns of numbers, named as asked for. Empty is an error, or NaN if `optional`."""
        self._numeric.update(map(self.column, names))
        columns = {name: self._numbers(name, optional) for name in names}
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self._row_numbers)))

    def dates(self, name: str) -> pd.DatetimeIndex:
        """A column of dates or times."""
        cells, order = self._cells[self.column(name)], self._dialect.dates
        readings = [dates(cells, day_first=order != "month-first")]
        if order is None and not has_fixed_order(cells):
            readings.append(dates(cells, day_first=False))
        readings.sort(key=lambda reading: reading.isna().sum())
        if readings[0].hasnans:
            raise self._fault(name, int(readings[0].isna().argmax()), "where a date is needed")
        if not readings[-1].hasnans and not readings[0].equals(readings[-1]):
            raise self._fault(
                name,
                int(np.argmax(readings[0] != readings[-1])),
                "and no date in that column shows whether the day or the month comes first. Say "
                "which with --dates day-first or --dates month-first",
            )
        if order is None and not _in_order(readings[0]) and _in_order(year_first(cells)):
            raise self._fault(
                name,
                0,
                "and its dates are in order only if the year comes first. Write the years with "
                "four digits, or give --dates day-first or --dates month-first",
            )
        return readings[0].rename(name)

    def _numbers(self, name: str, optional: bool) -> Vector:
        cells = self._cells[self.column(name)]
        mark = self._decimal_mark(name, cells)
        plain = _plain_numbers(cells) if mark == "." else None
        if plain is not None:
            return plain
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            value = number(cell, mark)
            if value is not None:
                values[row] = value
            elif not (optional and cell.lower() in MISSING):
                raise self._fault(name, row, "where a number is needed")
        return values

    def _decimal_mark(self, name: str, cells: list[str]) -> str:
        """The user's word, or else what the column shows, or else the rest of the file."""
        if self._dialect.decimal is not None:
            return "," if self._dialect.decimal == "comma" else "."
        own = witnesses(cells)
        if len(own) == 2:
            reason = f"and also '{own['.']}'. Write the whole column with one decimal mark"
            raise self._fault(name, cells.index(own[","]), reason)
        shown = own or self._witnesses()
        if len(shown) == 1:
            return next(iter(shown))
        for row, cell in enumerate(cells):
            # Where commas part the cells, a point is the decimal mark unless something denies it.
            usual = "," not in cell and self._delimiter in (",", None) and not shown
            if not usual and is_two_faced(cell):
                raise self._fault(
                    name,
                    row,
                    f"which may be {number(cell, '.'):g} or {number(cell, ','):g}. Say which is "
                    "the decimal mark with --decimal point or --decimal comma",
                )
        return "."

    def _witnesses(self) -> dict[str, str]:
        """What the other columns show. Codes such as 1.2 or 01.02 are no evidence."""
        first = next(iter(self._cells))
        return {
            mark: cell
            for header, (shown, coded) in self._evidence.items()
            if header in self._numeric or not (coded or header == first)
            for mark, cell in shown.items()
        }

    @cached_property
    def _evidence(self) -> dict[str, tuple[dict[str, str], bool]]:
        return {
            header: (witnesses(cells), any(map(LEADING_ZERO.match, cells)))
            for header, cells in self._cells.items()
        }

    def _fault(self, name: str, row: int, reason: str) -> DataError:
        header, first = self.column(name), next(iter(self._cells))
        cell, label = self._cells[header][row], self._cells[first][row]
        place = f"row {self._row_numbers[row]}" + (
            f" ('{label}')" if label and header != first else ""
        )
        content = f"'{cell[:60]}'" if cell else "an empty cell"
        return DataError(f"'{self.source}' has {content} in {place}, column '{header}', {reason}.")


def _in_order(times: pd.DatetimeIndex) -> bool:
    return bool(
        not times.hasnans and (times.is_monotonic_increasing or times.is_monotonic_decreasing)
    )


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFC", str(name))).strip().casefold()


def _plain_numbers(cells: list[str]) -> Vector | None:
    """The usual column, of nothing but plain numbers, read in one step."""
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        return None
    return None if np.isnan(values).any() or "_" in "".join(cells) else values


def read_table(path: PathLike, dialect: Dialect | None = None) -> Table:
    """Read a CSV, TSV or xlsx file, passing over a title, empty rows and empty columns.

    Args:
        path: The file.
        dialect: What settles a file that can be read in two ways.

    Returns:
        The cells as typed.

    Examples:
        >>> import pathlib
        >>> from optik.extend import read_table
        >>> _ = pathlib.Path("plants.csv").write_text("plant,cost\\nwind,5\\n")
        >>> read_table("plants.csv").columns
        ['plant', 'cost']
    """
    dialect = dialect or Dialect()
    grid = read_grid(path, dialect.sheet)
    kept = [n for n, row in enumerate(grid.rows) if not (row[0][:1] == "#" and not any(row[1:]))]
    if not kept:
        raise DataError(f"'{path}' is empty.")
    headers, first = header_of([grid.rows[n] for n in kept])
    body = kept[first:]
    if not body:
        raise DataError(f"'{path}' has a header and no rows under it.")
    below = Grid([grid.rows[n] for n in body], [grid.numbers[n] for n in body], grid.delimiter)
    return Table(_by_column(headers, below, path), below, str(path), dialect)


def _by_column(headers: list[str], body: Grid, path: PathLike) -> dict[str, list[str]]:
    if all(len(row) == len(headers) + 1 and number(row[0], ".") is None for row in body.rows):
        # R leaves out the header of the row names.
        headers = ["", *headers] if all(row[-1] for row in body.rows) else headers
    columns: dict[str, list[str]] = {}
    for position, (header, *cells) in enumerate(
        itertools.zip_longest(headers, *body.rows, fillvalue="")
    ):
        header = unicodedata.normalize("NFC", " ".join(header.split()))
        if not header and not any(cells):
            continue
        if not header and columns:
            row = next(row for row, cell in enumerate(cells) if cell)
            raise DataError(
                f"'{path}' has '{cells[row][:60]}' in row {body.numbers[row]}, column "
                f"{position + 1}, under no header. Name that column, or put quotes round a cell "
                f"that holds '{body.delimiter or ','}'."
            )
        if header in columns:
            raise DataError(f"'{path}' has two columns named '{header}'. Rename or remove one.")
        columns[header] = cells
    return columns
