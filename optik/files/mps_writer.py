"""Writing MPS and QPS.

Fields are padded to the fixed columns, so a file whose names and numbers fit them is valid in both
layouts. Readers guess the layout line by line, and the padding also keeps them from guessing wrong.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from optik.arrays import Sparse
from optik.files.contents import Contents
from optik.files.naming import digits, portable

NAME_WIDTH, NUMBER_WIDTH = 8, 12


def mps_lines(contents: Contents, fixed: bool) -> Iterator[str]:
    """The lines of the file. With `fixed`, names are replaced and numbers rounded to fit."""
    return _Writer(contents, fixed).lines()


def _fitted_names(names: list[str], letter: str) -> list[str]:
    if all(len(name) <= NAME_WIDTH for name in names):
        return names
    return [f"{letter}{number + 1}" for number in range(len(names))]


def _fitted_digits(value: float) -> str:
    text, precision = digits(value), NUMBER_WIDTH
    while len(text) > NUMBER_WIDTH:
        text = re.sub(r"(?<=e)\+?0*|(?<=e-)0+|(?<!\d)0(?=\.)", "", f"{value:.{precision}g}")
        precision -= 1
    return text


class _Writer:
    def __init__(self, contents: Contents, fixed: bool) -> None:
        self.contents, self.number = contents, _fitted_digits if fixed else digits
        self.columns = portable(contents.columns, algebraic=False)
        rows = portable([*contents.rows, "obj"], algebraic=False)
        if fixed:
            self.columns, rows = _fitted_names(self.columns, "C"), _fitted_names(rows, "R")
        *self.rows, self.objective = rows
        lower, upper = contents.row_lower, contents.row_upper
        # A range is added to the side that is written, so the smaller side is the one kept exact.
        self.from_below = np.abs(lower) <= np.abs(upper)

    def entry(self, first: str, second: str, value: float) -> str:
        return f"    {first:8}  {second:8}  {self.number(value)}"

    def lines(self) -> Iterator[str]:
        contents = self.contents
        yield f"NAME          {portable([contents.name], algebraic=False)[0]}"
        if contents.maximize:
            yield from ("OBJSENSE", "    MAX")
        yield from ("ROWS", f" N  {self.objective}")
        kinds = np.where(self.from_below, "G", "L")
        kinds[contents.row_lower == contents.row_upper] = "E"
        yield from (f" {kind}  {row}" for kind, row in zip(kinds.tolist(), self.rows, strict=True))
        yield "COLUMNS"
        yield from self._columns()
        yield from self._sides()
        yield "BOUNDS"
        yield from self._bounds()
        if contents.hessian is not None:
            yield "QUADOBJ"
            yield from self._form(contents.hessian, triangle=True)
        for row, form in contents.quadratic_rows.items():
            yield f"QCMATRIX      {self.rows[row]}"
            yield from self._form(form, triangle=False)
        yield "ENDATA"

    def _columns(self) -> Iterator[str]:
        contents, matrix = self.contents, self.contents.matrix.tocsc()
        starts, rows, values = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
        costs, integer = contents.cost.tolist(), [*contents.integer.tolist(), False]
        marker = "    MARKER    'MARKER'                 '{}'"
        for column, name in enumerate(self.columns):
            if integer[column] and not integer[column - 1]:
                yield marker.format("INTORG")
            if costs[column] or starts[column] == starts[column + 1]:
                yield self.entry(name, self.objective, costs[column])
            for entry in range(starts[column], starts[column + 1]):
                yield self.entry(name, self.rows[rows[entry]], values[entry])
            if integer[column] and not integer[column + 1]:
                yield marker.format("INTEND")

    def _sides(self) -> Iterator[str]:
        contents = self.contents
        sides = np.where(self.from_below, contents.row_lower, contents.row_upper)
        yield "RHS"
        if contents.offset:
            yield self.entry("RHS", self.objective, -float(contents.offset))
        for row in np.flatnonzero(sides).tolist():
            yield self.entry("RHS", self.rows[row], float(sides[row]))
        widths = contents.row_upper - contents.row_lower
        ranged = np.flatnonzero((widths > 0) & (widths < np.inf)).tolist()
        if ranged:
            yield "RANGES"
            yield from (self.entry("RNG", self.rows[row], float(widths[row])) for row in ranged)

    def _bounds(self) -> Iterator[str]:
        contents = self.contents
        parts = contents.lower.tolist(), contents.upper.tolist(), contents.integer.tolist()
        for name, lower, upper, integer in zip(self.columns, *parts, strict=True):
            for kind, value in _bound_entries(lower, upper, integer):
                text = "" if value is None else self.number(value)
                yield f" {kind} BND       {name:8}  {text}".rstrip()

    def _form(self, form: Sparse, *, triangle: bool) -> Iterator[str]:
        entries = zip(form.row.tolist(), form.col.tolist(), form.data.tolist(), strict=True)
        for first, second, value in entries:
            if first <= second or not triangle:
                yield self.entry(self.columns[first], self.columns[second], value)


def _bound_entries(lower: float, upper: float, integer: bool) -> Iterator[tuple[str, float | None]]:
    """Readers differ on the defaults for an integer, and beside a negative upper bound."""
    if lower == upper:
        yield "FX", lower
    elif (lower, upper) == (-math.inf, math.inf):
        yield "FR", None
    else:
        if lower == -math.inf:
            yield "MI", None
        elif lower or integer or upper < 0:
            yield "LO", lower
        if upper < math.inf:
            yield "UP", upper
        elif integer:
            yield "PL", None
