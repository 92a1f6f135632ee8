"""Reading vectors and matrices, labelled or plain, constant or varying with time.

Each comes out with a first axis for time, of length one if it is constant.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

import optik as ok
from optik import DataError
from optik.extend import Vector, counted, listed, quoted

from ...common.labels import array_of, check_labels

Given: TypeAlias = pd.Index | int
"""One axis of an argument: its labels or, if it has none, its length."""
OVER_TIME = "an array with time first, or a DataFrame indexed by time and row"


class Axis:
    """States, controls, outputs or times: the first argument to count or label them decides."""

    def __init__(self, noun: str, labels: pd.Index | None = None) -> None:
        self.noun, self._labels = noun, labels
        self.size = 0 if labels is None else len(labels)
        self._source = ""

    @property
    def index(self) -> pd.Index:
        """The labels, or positions if no argument had any."""
        return (pd.RangeIndex(self.size) if self._labels is None else self._labels).rename(
            self.noun
        )

    def order(self, given: Given, name: str, part: str) -> Any:
        """The index that puts one axis of an argument into the order of this one."""
        size, labels = _length(given), None if isinstance(given, int) else given
        if not size or (labels is not None and labels.nlevels > 1):
            raise DataError(f"{name} needs one {part} for each {self.noun}, with a single label.")
        if not self.size:
            self.size, self._source = size, f" in {name}"
        if self._labels is not None and labels is not None:
            if labels.equals(self._labels):
                return slice(None)
            check_labels(labels, self.index, name)
            return labels.get_indexer(self._labels)
        if size != self.size:
            raise DataError(
                f"{name} has {counted(size, part)}, and needs one for each of the "
                f"{counted(self.size, self.noun)}{self._source}."
            )
        if labels is not None:
            self._labels, self._source = _unique(labels, name), f" in {name}"
        return slice(None)


def vector(
    value: Any, name: str, along: Axis, times: Axis | None = None, *, infinite: bool = False
) -> Vector:
    """A value for each label, or with `times` a table of them. One number stands for all.

    Where there is a single label, a longer vector runs over time.
    """
    values, axes = _numbers(value, name, infinite)
    if not axes:
        return np.full((1, along.size), values)
    if len(axes) == 1 and along.size == 1 and times is not None and _over(times, axes[0]):
        return values[times.order(axes[0], name, "value"), None]
    if len(axes) == 1:
        return values[None, along.order(axes[0], name, "value")]
    if len(axes) > 2 or times is None:
        table = "" if times is None else f", or a table with a row for each {times.noun}"
        raise DataError(
            f"{name} has shape {values.shape}. Give one value for each {along.noun}{table}."
        )
    rows, columns = times.order(axes[0], name, "row"), along.order(axes[1], name, "column")
    return np.asarray(values[rows][:, columns])


def matrix(value: Any, name: str, rows: Axis, columns: Axis, times: Axis | None = None) -> Vector:
    """A matrix, or with `times` one for each. A vector will do for a single row or column."""
    if isinstance(value, Mapping):
        raise DataError(f"{name} is a dict. Give a DataFrame, or pandas.concat of one per time.")
    if isinstance(value, list | tuple) and any(isinstance(own, pd.DataFrame) for own in value):
        parts = [matrix(own, f"{name}[{t}]", rows, columns) for t, own in enumerate(value)]
        value = np.concatenate(parts)
    values, axes = _numbers(value, name)
    if isinstance(value, pd.DataFrame) and value.index.nlevels == 2:
        values, axes[:1] = _unstacked(values, value.index, name)
    if len(axes) < 2:
        own = axes[0] if axes else 1
        is_row = rows.size <= 1 and columns.size == _length(own)
        axes = [1, own] if is_row else [own, 1]
    if len(axes) > (2 if times is None else 3):
        advice = "It cannot vary with time." if times is None else f"Give a matrix, {OVER_TIME}."
        raise DataError(f"{name} has shape {values.shape}. {advice}")
    values = values.reshape(-1, _length(axes[-2]), _length(axes[-1])) if values.size else values
    orders = rows.order(axes[-2], name, "row"), columns.order(axes[-1], name, "column")
    if times is not None and len(axes) == 3:
        values = values[times.order(axes[0], name, "layer")]
    return np.ascontiguousarray(values[:, orders[0]][:, :, orders[1]])


def square(value: Any, name: str, along: Axis, times: Axis | None = None) -> Vector:
    """Like `matrix`, but a vector is the diagonal and a number is that times the identity."""
    if isinstance(value, list | tuple) and any(np.iterable(own) for own in value):
        return matrix(value, name, along, along, times)
    if getattr(value, "ndim", 0) >= 2:
        return matrix(value, name, along, along, times)
    return np.asarray(vector(value, name, along, times)[:, :, None] * np.eye(along.size))


def in_time_order(labels: pd.Index, name: str) -> pd.Index:
    """Dates and numbers ascending, and any other labels as they come."""
    if labels.nlevels > 1:
        raise DataError(f"{name} needs a single label for each time, not a MultiIndex.")
    _unique(labels, name)
    ordered = labels.inferred_type not in ("string", "categorical", "mixed", "mixed-integer")
    return labels.sort_values() if ordered else labels


def side_by_side(*blocks: Vector, axis: int = 2) -> Vector:
    """Matrices joined at each time. The result is constant only if they all are."""
    steps = max(len(block) for block in blocks)
    return np.concatenate([np.broadcast_to(b, (steps, *b.shape[1:])) for b in blocks], axis=axis)


def times_vectors(matrices: Vector, vectors: Vector) -> Vector:
    """At each time, the matrix times the vector."""
    if len(matrices) == 1:
        return np.asarray(vectors @ matrices[0].T)
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def stacked(matrices: Vector, times: pd.Index, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A matrix for each time as one table, so that `.loc[time]` gives the matrix."""
    index = pd.MultiIndex.from_product([times, rows])
    return pd.DataFrame(matrices.reshape(len(index), -1), index, columns, copy=True)


def _length(given: Given) -> int:
    return given if isinstance(given, int) else len(given)


def _over(times: Axis, given: Given) -> bool:
    return _length(given) > 1 or (not isinstance(given, int) and given.equals(times.index))


def _unique(labels: pd.Index, name: str) -> pd.Index:
    if labels.hasnans:
        raise DataError(f"{name} has an empty (NaN) label. Name or drop that entry.")
    if labels.has_duplicates:
        twice = listed(labels[labels.duplicated()].unique())
        raise DataError(f"{name} repeats the label {twice}. Rename, combine or drop the repeats.")
    return labels


def _numbers(value: Any, name: str, infinite: bool = False) -> tuple[Vector, list[Given]]:
    """A copy of whatever the language takes as a parameter, which also words any error."""
    if isinstance(value, list | tuple) and value and all(isinstance(v, pd.Series) for v in value):
        raise DataError(f"{name} is a list of Series. Join them into a DataFrame.")
    if isinstance(value, ok.Expression):
        raise DataError(f"{name} must be data, not an expression.")
    if isinstance(value, Mapping | pd.Index):
        value = pd.Series(value, value if isinstance(value, pd.Index) else None)
    elif sparse.issparse(value):
        value = value.toarray()
    labelled, finite = isinstance(value, pd.Series | pd.DataFrame), value
    if infinite and (bounded := ~np.isinf(numbers := array_of(value, name))).sum() < numbers.size:
        finite = value.where(bounded, 0) if labelled else np.where(bounded, numbers, 0.0)
    ok.Model().parameter(name, finite)
    values = np.array(value, dtype=float, order="C")
    return values, list(value.axes if labelled else values.shape)


def _unstacked(values: Vector, index: pd.Index, name: str) -> tuple[Vector, list[Given]]:
    """A table indexed by time and row, as an array with an axis for each."""
    (when, times), (where, rows) = (index.get_level_values(n).factorize() for n in range(2))
    full = np.full((len(times), len(rows), values.shape[1]), np.nan)
    full[when, where] = values
    for time, row in np.argwhere(np.isnan(full).any(axis=2))[:1]:
        raise DataError(f"{name} lacks the row {quoted(rows[row])} at {quoted(times[time])}.")
    return full, [times, rows]
