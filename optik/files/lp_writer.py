"""Writing the CPLEX LP format, in the part of it that CPLEX, HiGHS and SCIP all read alike."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

from optik.arrays import Sparse
from optik.files.contents import Contents
from optik.files.naming import digits, portable

LINE_WIDTH = 100


def lp_lines(contents: Contents) -> Iterator[str]:
    """The lines of the file."""
    columns, sides = portable(contents.columns, algebraic=True), list(_sides(contents))
    *labels, objective = portable([*(side[1] for side in sides), "obj"], algebraic=True)
    yield f"\\Problem name: {portable([contents.name], algebraic=False)[0]}"
    yield "Maximize" if contents.maximize else "Minimize"
    yield from _wrapped([f"{objective}:", *_objective(contents, columns)])
    yield "Subject To"
    matrix = contents.matrix
    starts, places, values = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
    for label, (row, _, comparison) in zip(labels, sides, strict=True):
        entries = range(starts[row], starts[row + 1])
        terms = [_term(values[entry], columns[places[entry]]) for entry in entries]
        if row in contents.quadratic_rows:
            terms += ["+ [", *_products(contents.quadratic_rows[row], columns), "]"]
        yield from _wrapped([f"{label}:", *(terms or [_term(0.0, columns[0])]), comparison])
    yield "Bounds"
    yield from _bounds(contents, columns)
    if contents.integer.any():
        yield "Generals"
        yield from _wrapped(itertools.compress(columns, contents.integer))
    yield "End"


def _sides(contents: Contents) -> Iterator[tuple[int, str, str]]:
    """Row, name and comparison. Few readers take a range, so it becomes two constraints."""
    parts = contents.rows, contents.row_lower.tolist(), contents.row_upper.tolist()
    for row, (name, lower, upper) in enumerate(zip(*parts, strict=True)):
        if lower == upper:
            yield row, name, f"= {digits(lower)}"
            continue
        both = math.isfinite(lower) and math.isfinite(upper)
        if lower > -math.inf:
            yield row, name + "_lower" * both, f">= {digits(lower)}"
        if upper < math.inf:
            yield row, name + "_upper" * both, f"<= {digits(upper)}"


def _objective(contents: Contents, columns: list[str]) -> Iterator[str]:
    # Readers number the columns as they meet them, so even those that cost nothing are listed.
    yield from map(_term, contents.cost.tolist(), columns)
    if contents.hessian is not None:
        yield from ("+ [", *_products(contents.hessian, columns), "] / 2")
    if contents.offset:
        yield _term(float(contents.offset), "").rstrip()


def _term(value: float, name: str) -> str:
    size = "" if abs(value) == 1 and name else f"{digits(abs(value))} "
    return f"{'-' if value < 0 else '+'} {size}{name}"


def _products(form: Sparse, columns: list[str]) -> Iterator[str]:
    entries = zip(form.row.tolist(), form.col.tolist(), form.data.tolist(), strict=True)
    for first, second, value in entries:
        if first == second:
            yield _term(value, f"{columns[first]}^2")
        elif first < second:
            yield _term(2 * value, f"{columns[first]} * {columns[second]}")


def _bounds(contents: Contents, columns: list[str]) -> Iterator[str]:
    parts = columns, contents.lower.tolist(), contents.upper.tolist()
    for name, lower, upper in zip(*parts, strict=True):
        if lower == upper:
            yield f" {name} = {digits(lower)}"
        elif upper < math.inf:
            yield f" {digits(lower)} <= {name} <= {digits(upper)}"
        elif lower == -math.inf:
            yield f" {name} free"
        elif lower:
            yield f" {name} >= {digits(lower)}"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= LINE_WIDTH:
            yield line
            line = "  "
        line += f" {piece}"
    yield line
