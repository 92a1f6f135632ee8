"""What the readers of all formats share: numbers, faults with their line, and columns."""

from __future__ import annotations

import math
from array import array
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse
from optik.files.contents import Contents

# CPLEX, HiGHS and SCIP all take a bound or a right-hand side of this size as infinite.
INFINITE = 1e20


class Fault(Exception):
    """Something is wrong with a file. Where `line` is None, it is the line being read."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def shown(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _parsed(text: str) -> float:
    """The number, or NaN. Python's `float` alone would take 1_0, and refuse Fortran's 1D3."""
    if "_" in text or not text.isascii():
        return math.nan
    try:
        return float(text)
    except ValueError:
        return _parsed(text.lower().replace("d", "e")) if "d" in text.lower() else math.nan


def coefficient(text: str) -> float:
    """A finite number."""
    value = _parsed(text)
    if not math.isfinite(value):
        raise Fault(f"{shown(text)} stands where a finite number is needed.")
    return value


def limit(text: str) -> float:
    """A bound or a right-hand side, which may be infinite."""
    value = _parsed(text)
    if math.isnan(value):
        raise Fault(f"{shown(text)} stands where a number is needed.")
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def require_room(name: str, lower: float, upper: float, line: int | None = None) -> None:
    """Refuse a lower limit of plus infinity, or an upper limit of minus infinity."""
    if lower == math.inf or upper == -math.inf:
        raise Fault(
            f"{shown(name)} is given an infinite limit that no number meets. "
            f"Sizes from {INFINITE:g} up count as infinite.",
            line,
        )


class Collector:
    """The parts of a model, as a reader comes upon them."""

    def __init__(self) -> None:
        self.name = ""
        self.maximize = False
        self.columns: dict[str, int] = {}
        self.offset = 0.0
        self.cost: dict[int, float] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.semicontinuous: set[int] = set()
        self.entry_rows, self.entry_columns = array("q"), array("q")
        self.entry_values = array("d")
        self.forms: dict[int | None, dict[tuple[int, int], float]] = {}
        """The coefficient of each product in each quadratic row; under None, the objective's."""
        self.notes: list[tuple[int, str]] = []
        """Warnings, each with its line."""

    def contents(self, rows: list[str], row_lower: Any, row_upper: Any) -> Contents:
        """The whole model. Entries in the same place add up."""
        count = len(self.columns)
        if not count:
            raise Fault("The model has no variables.")
        places = np.asarray(self.entry_rows), np.asarray(self.entry_columns)
        matrix = sparse.csr_array((np.asarray(self.entry_values), places), shape=(len(rows), count))
        matrix.eliminate_zeros()
        forms = {row: _symmetric(own, count) for row, own in self.forms.items()}
        forms = {row: form for row, form in forms.items() if form.nnz}
        return Contents(
            name=self.name,
            maximize=self.maximize,
            columns=list(self.columns),
            rows=rows,
            cost=self._filled(self.cost, 0.0),
            offset=self.offset,
            matrix=matrix,
            row_lower=np.asarray(row_lower, dtype=float),
            row_upper=np.asarray(row_upper, dtype=float),
            lower=self._filled(self.lower, 0.0),
            upper=self._filled(self.upper, np.inf),
            integer=self._filled(dict.fromkeys(self.integer, True), False),
            semicontinuous=self._filled(dict.fromkeys(self.semicontinuous, True), False),
            hessian=2 * forms[None] if None in forms else None,
            quadratic_rows={row: form for row, form in forms.items() if row is not None},
        )

    def _filled(self, given: dict[int, Any], default: Any) -> Any:
        values = np.full(len(self.columns), default)
        values[list(given)] = list(given.values())
        return values


def _symmetric(entries: dict[tuple[int, int], float], size: int) -> Sparse:
    """The symmetric matrix with the same quadratic form as these entries."""
    first, second = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
    values = np.array(list(entries.values()), dtype=float)
    apart = first != second
    values *= np.where(apart, 0.5, 1.0)
    places = np.concatenate([first, second[apart]]), np.concatenate([second, first[apart]])
    matrix = sparse.coo_array((np.concatenate([values, values[apart]]), places), shape=(size, size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
