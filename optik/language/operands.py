"""Numbers, arrays and pandas objects as operands, checked and copied on the way in."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik.arrays import Vector
from optik.errors import DataError, ModelError
from optik.language.dimensions import Axes, Dimension, place, shape_of
from optik.language.nodes import Constant, Node
from optik.limiting import check_elements
from optik.wording import quoted

NUMBERS = (int, float, np.integer, np.floating, np.bool_)
LONGEST_TEXT = 160

# How tightly the text of an operand binds, which decides where it needs brackets.
SUM, PRODUCT, POWER, ATOM = range(4)


class Operand:
    """A node with axes, and the algebra that it was written as."""

    def __init__(self, node: Node, axes: Axes, text: str, binding: int = ATOM) -> None:
        self._node, self._axes, self._binding = node, axes, binding
        self._text = text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."

    def _bound(self, binding: int) -> str:
        """The text, in brackets if it binds less tightly than `binding`."""
        return self._text if self._binding >= binding else f"({self._text})"

    @property
    def _title(self) -> str:
        """The text as a message quotes it."""
        return f"'{self._text}'"


def as_operand(value: Any, name: str | None = None, *, infinite: bool = False) -> Operand:
    """Anything that may stand beside an expression. `name` is what messages call it."""
    if isinstance(value, Operand):
        return value
    if isinstance(value, NUMBERS):
        number = float(value)
        if not math.isfinite(number) and not (infinite and math.isinf(number)):
            _refuse_number(np.array([number]), (), f"'{name}'" if name else "A number", infinite)
        return Operand(Constant(np.array([number])), (), f"{number:.10g}", ATOM - 2 * (number < 0))
    if isinstance(value, Mapping):
        value = pd.Series(value)
    elif isinstance(value, pd.Index):
        value = pd.Series(value.to_numpy(), index=value, name=value.name)
    elif sparse.issparse(value):
        check_elements(math.prod(value.shape), "This sparse matrix, made dense,")
        value = value.toarray()
    values, axes, text = _unpacked(value, name)
    if not np.isfinite(values).all():
        _refuse_number(values, axes, f"'{text}'", infinite)
    return Operand(Constant(values), axes, text)


def _unpacked(value: Any, name: str | None) -> tuple[Vector, Axes, str]:
    if isinstance(value, pd.Series | pd.DataFrame):
        axes = tuple(Dimension(index) for index in value.axes)
        if isinstance(value, pd.Series) and isinstance(value.name, str):
            name = name or value.name
    else:
        value = _as_array(value, name)
        axes = tuple(Dimension(size) for size in value.shape)
    check_elements(math.prod(shape_of(axes)), "This data")
    text = name or f"data[{', '.join(axis.title for axis in axes)}]"
    return _as_floats(value, axes, text), axes, text


def _as_array(value: Any, name: str | None) -> Vector:
    subject = f"'{name}'" if name else "An operand"
    if not isinstance(value, np.ndarray | list | tuple | range):
        shown = quoted(value) if isinstance(value, str) else f"a {type(value).__name__}"
        raise DataError(
            f"{subject} is {'None' if value is None else shown}. Give a number, an array, a pandas "
            "object or an expression."
        )
    if isinstance(value, list | tuple) and any(isinstance(item, Operand) for item in value):
        raise ModelError(
            f"{subject} is a list of expressions. Join them with optik.stack([...]), or add them "
            "with sum(...)."
        )
    if isinstance(value, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(value.astype(float), np.nan))
    try:
        return np.asarray(value)
    except ValueError:
        raise DataError(f"{subject} has rows of different lengths. Make it rectangular.") from None


def _as_floats(value: Any, axes: Axes, text: str) -> Vector:
    """A flat copy, so that later changes to the user's data do not reach the model."""
    cells = np.asarray(value)
    if cells.dtype.kind in "fiub":
        return np.array(cells, dtype=float, order="C").ravel()
    numbers = np.empty(cells.size)
    for position, cell in enumerate(cells.ravel()):
        if cell is None or cell is pd.NA:
            numbers[position] = np.nan
        elif isinstance(cell, str | complex) or cells.dtype.kind != "O" or not _is_real(cell):
            raise DataError(
                f"'{text}' holds {quoted(cell)}{place(axes, position)}, which is not a real "
                "number. Convert the data first, for instance with pandas.to_numeric."
            )
        else:
            numbers[position] = float(cell)
    return numbers


def _is_real(cell: Any) -> bool:
    return hasattr(cell, "__float__") and not isinstance(cell, Operand | np.ndarray)


def _refuse_number(values: Vector, axes: Axes, subject: str, infinite: bool) -> None:
    bad = np.flatnonzero(np.isnan(values) if infinite else ~np.isfinite(values))
    if not len(bad):
        return
    count = f" ({len(bad):,} of {len(values):,} values)" if axes else ""
    if np.isnan(values[bad[0]]):
        what, remedy = "NaN", "Fill it in, or leave that label out of the index."
    else:
        what, remedy = "infinite", "Only bounds may be infinite; leave out what does not apply."
    raise DataError(f"{subject} is {what}{place(axes, bad[0])}{count}. {remedy}")


def require_finite(values: Vector, axes: Axes, subject: str) -> None:
    """Refuse a NaN or an infinity, saying where it is."""
    if not np.isfinite(values).all():
        _refuse_number(values, axes, subject, infinite=False)


def as_sparse(matrix: Any) -> Any:
    """A checked copy of a SciPy sparse matrix, as compressed rows."""
    if matrix.ndim != 2:
        matrix = matrix.reshape((1, -1))
    if matrix.dtype.kind == "c":
        raise DataError("A sparse matrix holds complex numbers. Give real ones.")
    rows = sparse.csr_array(matrix, dtype=float, copy=True)
    rows.sum_duplicates()
    if not np.isfinite(rows.data).all():
        entries = rows.tocoo()
        bad = np.flatnonzero(~np.isfinite(entries.data))[0]
        what = "NaN" if np.isnan(entries.data[bad]) else "infinite"
        raise DataError(
            f"A sparse matrix is {what} at row {entries.row[bad]}, column {entries.col[bad]}. "
            "Give it a finite value."
        )
    return rows
