"""The correlations of an MDL model, which its text does not hold."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from optik import DataError
from optik.extend import Dialect, PathLike, read_table, read_text

from ..covariance import correlation_table
from ..reading import is_workbook


def correlations(
    given: Any, assets: pd.Index, declared: Sequence[str], dialect: Dialect | None
) -> pd.DataFrame:
    """A checked matrix from one number for all pairs, a table, a file, or an array.

    An array is in the order of the universe, as `declared` at first or as it is in the end.
    """
    if isinstance(given, str | os.PathLike):
        given = _read(given, dialect)
    return correlation_table(given, assets, declared, perfect=False)


def _read(path: PathLike, dialect: Dialect | None) -> Any:
    """A table with the assets as headers and in the first column, or a bare square of numbers."""
    text = "" if is_workbook(path) else read_text(path)
    if re.fullmatch(r"[-+.,;\deE\s]+", text):
        return _bare(text, path)
    table = read_table(path, dialect)
    first, *names = table.columns
    return table.numbers(names, optional=True).set_axis(table.labels(first))


def _bare(text: str, path: PathLike) -> list[list[float]]:
    lines = [line.strip(" \t,;") for line in text.split("\n") if line.strip(" \t,;")]
    if ";" in text or "\t" in text:  # With these between the numbers, a comma is a decimal mark.
        lines = [line.replace(",", ".") for line in lines]
    rows = [re.split(r"[,;\s]+", line) for line in lines]
    for place, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise DataError(
                f"'{path}' has {len(rows)} rows, and {len(row)} numbers in row {place}."
            )
    try:
        return [[float(cell) for cell in row] for row in rows]
    except ValueError as error:
        raise DataError(f"'{path}' must hold only numbers: {error}.") from None
