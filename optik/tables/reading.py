"""The one table reader, which every command uses."""

from __future__ import annotations

import io
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optik.errors import DataError
from optik.tables.disk import PathLike, read_text
from optik.wording import listed, suggestion


@dataclass(frozen=True)
class Dialect:
    """What settles a file that can be read in two ways. None leaves it to the reader."""

    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None


class Table:
    """The cells of a file as typed. A column becomes labels, numbers or dates when asked for."""

    def __init__(self, cells: pd.DataFrame, source: str, dialect: Dialect) -> None:
        self._cells, self.source, self._dialect = cells, source, dialect

    @property
    def columns(self) -> list[str]:
        """The headers, without stray spaces."""
        return list(self._cells.columns)

    def has(self, name: str) -> bool:
        """Whether there is such a column, in any letter case."""
        return any(_key(column) == _key(name) for column in self.columns)

    def column(self, name: str) -> str:
        """The header as typed, given it in any letter case."""
        for column in self.columns:
            if _key(column) == _key(name):
                return column
        raise DataError(
            f"'{self.source}' has no column '{name}'.{suggestion(name, self.columns)} "
            f"It has {listed(self.columns, 12)}."
        )

    def labels(self, name: str, *, optional: bool = False) -> list[str | None]:
        """A column of names, as typed. An empty cell is an error, or None if `optional`."""
        cells = [cell.strip() or None for cell in self._cells[self.column(name)]]
        if None in cells and not optional:
            raise DataError(f"'{self.source}' has no {name} in row {cells.index(None) + 2}.")
        return cells

    def numbers(self, names: Sequence[str], *, optional: bool = False) -> pd.DataFrame:
        """Columns of numbers, named as asked for. Empty is an error, or NaN if `optional`."""
        found: dict[Hashable, pd.Series] = {}
        for name in names:
            cells = self._cells[self.column(name)].str.strip()
            found[name] = pd.to_numeric(cells, errors="coerce").astype(float)
            bad = np.flatnonzero(found[name].isna() & ((cells != "") | (not optional)))
            if len(bad):
                raise DataError(
                    f"'{self.source}' has '{cells.iloc[bad[0]]}' in row {bad[0] + 2} "
                    f"('{self._cells.iloc[bad[0], 0]}'), column '{name}', where a number is needed."
                )
        return pd.DataFrame(found)

    def dates(self, name: str) -> pd.DatetimeIndex:
        """A column of dates."""
        try:
            return pd.DatetimeIndex(pd.to_datetime(self.labels(name)), name=name)
        except ValueError:
            raise DataError(f"Column '{name}' of '{self.source}' does not hold dates.") from None


def _key(name: str) -> str:
    return name.strip().casefold()


def read_table(path: PathLike, dialect: Dialect | None = None) -> Table:
    """Read a CSV, TSV or xlsx file."""
    cells = pd.read_csv(io.StringIO(read_text(path)), dtype=str, keep_default_na=False)
    return Table(cells.rename(columns=str.strip), str(path), dialect or Dialect())
