"""Tables as CSV and xlsx files, written whole, in which a user's label stays text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik.errors import DataError
from optik.tables.disk import PathLike, written_whole
from optik.wording import plain

SHEET_ROWS, SHEET_COLUMNS, SHEET_TITLE = 1_048_576, 16_384, 31
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+](\d+\.?\d*|inf)")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def headers(table: pd.DataFrame) -> list[str]:
    """The names of the index levels, and then of the columns."""
    levels = ["" if name is None else plain(name) for name in table.index.names]
    return [*levels, *map(plain, table.columns)]


def rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """Each row with its labels in front, as numbers, text, and None for what is missing."""
    for label, *cells in table.itertuples(name=None):
        yield [_simple(cell) for cell in (*(label if table.index.nlevels > 1 else [label]), *cells)]


def _simple(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if (
        cell is None
        or cell is pd.NA
        or cell is pd.NaT
        or (isinstance(cell, float) and cell != cell)
    ):
        return None
    if isinstance(cell, int) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return plain(tuple(cell) if isinstance(cell, list) else cell)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """One table. An apostrophe goes before text that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (headers(table), *rows(table)):
        writer.writerow([f"'{cell}" if _looks_like_formula(cell) else cell for cell in row])
    content = text.getvalue()
    with written_whole(path) as file:
        # Excel reads UTF-8 only after a byte-order mark, which a plain file is spared.
        file.write(content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))


def _looks_like_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """A sheet for each table."""
    from openpyxl import Workbook

    for name, table in tables.items():
        if len(table) >= SHEET_ROWS or len(headers(table)) > SHEET_COLUMNS:
            raise DataError(f"The table '{name}' is too large for a sheet. Save it as .csv.")
    with written_whole(path) as file:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            title = re.sub(r"[][\\/*?:']", " ", _CONTROL.sub(" ", name))[:SHEET_TITLE]
            _fill(book.create_sheet(title), table)
        book.save(file)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def as_text(content: str) -> Any:
        cell = WriteOnlyCell(sheet, _CONTROL.sub("\ufffd", content))
        cell.data_type = "s"  # Or openpyxl would store "=1+1" as a formula.
        return cell

    names = headers(table)
    sample = zip(names, *rows(table.iloc[:50]), strict=True)
    for position, column in enumerate(sample, 1):
        longest = max(len(cell) if isinstance(cell, str) else 10 for cell in column)
        sheet.column_dimensions[get_column_letter(position)].width = min(longest + 3, 60)
    sheet.freeze_panes = "A2"
    top = [as_text(name) for name in names]
    for cell in top:
        cell.font = Font(bold=True)
    sheet.append(top)
    for row in rows(table):
        sheet.append([as_text(cell) if isinstance(cell, str) else cell for cell in row])
