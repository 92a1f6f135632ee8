"""From a file to its rows of cells: delimited text, or a sheet of a workbook."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from optik.errors import DataError, OptikError
from optik.limiting import check_elements
from optik.tables.disk import PathLike, check_file_size, decoded, read_bytes
from optik.wording import listed, suggestion

# On a tie the earlier wins: a file with semicolons may well have a comma in every row too.
DELIMITERS = "\t;,|"
SAMPLE_LINES = 200


class Stored(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


class Grid(NamedTuple):
    """The rows that are not empty, without stray spaces, and the number of each in the file."""

    rows: list[list[str]]
    numbers: list[int]
    delimiter: str | None


def read_grid(path: PathLike, sheet: str | None) -> Grid:
    """The cells of a file, whose kind is told from its content and not from its name."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"'{path}' is an old or protected workbook. Save it as .xlsx or .csv.")
    delimiter = None
    if content.startswith(b"PK\x03\x04"):
        numbered = _workbook_rows(content, path, sheet)
    else:
        text = decoded(content, path)
        delimiter, text = _declared(text) or (_delimiter(text), text)
        numbered = list(_text_rows(text, delimiter, path))
    kept = [(number, row) for number, row in numbered if any(row)]
    return Grid([row for _, row in kept], [number for number, _ in kept], delimiter)


def _declared(text: str) -> tuple[str, str] | None:
    """Excel's `sep=;` line, which is blanked so that the rows keep their numbers."""
    first = text[:12].partition("\n")[0].strip('"')
    if len(first) == 5 and first.lower().startswith("sep="):
        return first[4], text[len(text[:12].partition("\n")[0]) :]
    return None


def _delimiter(text: str) -> str:
    """The mark that splits the most lines into the same number of cells."""
    lines = [line[:50_000] for line in text[:2_000_000].split("\n")[:SAMPLE_LINES] if line.strip()]

    def regularity(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter))
        except csv.Error:
            return 0
        return sum(count for width, count in widths.items() if width > 1) + max(
            [count for width, count in widths.items() if width > 1], default=0
        )

    best = max(DELIMITERS, key=regularity)
    return best if regularity(best) else ","


def _text_rows(text: str, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    reader, first = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if any(cell.count("\n") > 1 and delimiter in cell for cell in row[-1:]):
                raise csv.Error
            yield first, [cell.strip() for cell in row]
            first = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"'{path}', line {first}, opens a quote that is never closed. Close or remove it."
        ) from None


def _workbook_rows(content: bytes, path: PathLike, name: str | None) -> list[tuple[int, list[str]]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_file_size(sum(member.file_size for member in archive.infolist()), path)
        rows = _sheet_cells(content, path, name, values=True)
        # A formula that no spreadsheet has computed yet has no value, and must not pass for empty.
        if any(None in row for row in rows):
            formulas = _sheet_cells(content, path, name, values=False)
            rows = [
                [written if own is None else own for own, written in zip(*pair, strict=True)]
                for pair in zip(rows, formulas, strict=True)
            ]
    except OptikError:
        raise
    except Exception:  # A damaged archive fails in any of zipfile's, XML's or openpyxl's ways.
        raise DataError(
            f"'{path}' is damaged, or is not an .xlsx workbook. Save it again."
        ) from None
    return [(number, [cell or "" for cell in row]) for number, row in enumerate(rows, 1)]


def _sheet_cells(
    content: bytes, path: PathLike, name: str | None, *, values: bool
) -> list[list[str | None]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        sheet = _chosen_sheet(book, path, name)
        sheet.reset_dimensions()  # The size that a file declares is often wrong.
        rows, count = [], 0
        for row in sheet.iter_rows():
            count += len(row)
            check_elements(10 * count, f"'{path}', at ten to a cell,")
            rows.append([_cell_text(cell) for cell in row])
    return rows


def _chosen_sheet(book: Any, path: PathLike, name: str | None) -> Any:
    titles = [sheet.title for sheet in book.worksheets]
    if name is not None:
        found = [title for title in titles if title.strip().casefold() == name.strip().casefold()]
        if not found:
            hint = suggestion(name, titles)
            raise DataError(f"'{path}' has no sheet '{name}'.{hint} It has {listed(titles, 9)}.")
        return book[found[0]]
    used = [
        sheet
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and any(
            cell is not None
            for row in sheet.iter_rows(max_row=50, values_only=True)
            for cell in row
        )
    ]
    if len(used) > 1:
        raise DataError(
            f"'{path}' has the sheets {listed([sheet.title for sheet in used], 9)}. Choose one "
            "with --sheet."
        )
    return (used or book.worksheets)[0]


def _cell_text(cell: Any) -> str | None:
    value = cell.value
    if value is None:
        return None if hasattr(cell, "coordinate") and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return Stored(str(value).zfill(len(cell.number_format)))  # A code shown as 007.
    return Stored(repr(value))
