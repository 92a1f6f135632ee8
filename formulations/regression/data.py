"""What the user gave, checked: the observations, the curve and its unknowns."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError, ModelError
from optik.extend import Vector, listed, quoted, suggestion

from ..common.frames import as_numbers
from ..common.labels import by_row


class Unknown(NamedTuple):
    """A scalar to estimate, or one for each label of an index."""

    indexes: tuple[Any, ...]
    start: Any
    lower: Any
    upper: Any


class Sample:
    """The tables are indexed by `rows`: the user's `labels`, or positions if those repeat."""

    def __init__(
        self,
        data: Any,
        response: Hashable,
        curve: Callable[..., Any],
        start: Any,
        bounds: Any,
        weights: Any,
    ) -> None:
        table = as_table(data, "data")
        self.labels, self.response, self._curve = table.index, response, curve
        self.unknowns = _unknowns(start, bounds)
        self.columns = _columns_of(curve, table, self.unknowns)
        self.drivers = self.drivers_in(table, "data")
        self.rows = self.drivers.index
        self.observed = _numbers(_taken(table, [response], "data"), "data")
        self.weights = read_weights(weights, table, "data")
        self.observations: Vector = self.observed.to_numpy()
        self.row_weights: Vector = (
            np.ones(len(table)) if self.weights is None else self.weights.to_numpy()
        )
        self.weights_column = weights if isinstance(weights, str) else None

    def drivers_in(self, table: pd.DataFrame, subject: str) -> pd.DataFrame:
        """The columns that the curve takes: finite numbers, or else labels such as a group's."""
        drivers = _taken(table, self.columns, subject)
        for name in self.columns:
            if not _holds_labels(drivers[name]):
                drivers[name] = _numbers(drivers[[name]], subject)
        return drivers

    def curve_on(self, drivers: pd.DataFrame, theta: Mapping[str, Any]) -> ok.Expression:
        """The user's curve, with a value for each row."""
        try:
            found = self._curve(**{name: drivers[name] for name in self.columns}, **theta)
        except TypeError:
            as_numbers(drivers, "data")  # Arithmetic on text is the likely cause, and this says so.
            raise
        if not isinstance(found, ok.Expression):
            raise ModelError(
                f"The curve returned a {type(found).__name__}, not an expression of the unknowns "
                f"{listed(list(theta))}. Return the formula itself, as in a * optik.exp(b * x)."
            )
        rows = drivers.index
        if not found.shape:
            return found.expand(rows)
        if found.shape != (len(rows),):
            raise ModelError(
                f"The curve '{found!r}' has shape {found.shape}, and must have one value for "
                f"each of the {len(rows):,} rows. Pick from an unknown with labels by .sel."
            )
        if found.dims == (rows.name,):
            return found if found.indexes[0].equals(rows) else found.sel({rows.name: list(rows)})
        if found.dims != (None,):
            raise ModelError(
                f"The curve '{found!r}' runs over {quoted(found.dims[0])}, not over the rows of "
                "the data. Pick from an unknown with labels by .sel."
            )
        labelled: ok.Expression = found * pd.Series(1.0, rows)
        return labelled


def as_table(data: Any, subject: str) -> pd.DataFrame:
    """A frame with some rows, from a frame or from a mapping of columns."""
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError:
            raise DataError(f"The columns of the {subject} must be lists of one length.") from None
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"The {subject} must be a DataFrame or a dict of columns, not a {type(data).__name__}."
        )
    if not len(data):
        raise DataError(f"The {subject} has no rows.")
    return data


def read_weights(weights: Any, table: pd.DataFrame, subject: str) -> pd.Series | None:
    """A positive weight for each row, from a column's name, a Series, an array or a number."""
    if weights is None:
        return None
    if isinstance(weights, str):
        found = _numbers(_taken(table, [weights], subject), subject)
    else:
        column = pd.DataFrame(
            {"weights": _row_weights(weights, table.index, subject)}, _rows(table)
        )
        found = _numbers(column, subject)
    if (found <= 0).any():
        label = found.idxmin()
        raise DataError(
            f"The weight at {found.index.name} {quoted(label)} is {found[label]:g}. Weights must "
            "be positive; to ignore a row, leave it out."
        )
    return found


def _row_weights(weights: Any, labels: pd.Index, subject: str) -> Any:
    if isinstance(weights, pd.Series):
        weights = by_row(weights, labels, "weights")
    values = np.asarray(weights)
    if values.shape not in ((), (len(labels),)):
        raise DataError(
            f"The weights have shape {values.shape}, and the {subject} has {len(labels):,} rows."
        )
    return np.broadcast_to(values, len(labels))


def _rows(table: pd.DataFrame) -> pd.Index:
    labels = table.index
    if labels.nlevels > 1 or labels.has_duplicates or labels.hasnans:
        return pd.RangeIndex(len(labels), name="position")
    return labels if labels.name is not None else labels.rename("row")


def _taken(table: pd.DataFrame, names: Sequence[Hashable], subject: str) -> pd.DataFrame:
    """These columns, of which one may be the index or a level of it."""
    columns = {}
    for name in names:
        if name in table.columns:
            if table[name].ndim > 1:
                raise DataError(f"The {subject} has two columns {quoted(name)}. Keep one.")
            columns[name] = table[name].array
        elif name is not None and name in table.index.names:
            columns[name] = table.index.get_level_values(name).array
        else:
            hint = suggestion(name, table.columns) or f" It has {listed(table.columns, 12)}."
            raise DataError(f"The {subject} has no column {quoted(name)}.{hint}")
    return pd.DataFrame(columns, _rows(table))


def _numbers(column: pd.DataFrame, subject: str) -> pd.Series:
    return as_numbers(column, subject).iloc[:, 0]


def _holds_labels(column: pd.Series) -> bool:
    """Text of which any is a number is taken for numbers, so that a misprint is reported."""
    if column.dtype.kind in "fiub" or column.hasnans:
        return False
    if column.dtype.kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return True
    return bool(pd.to_numeric(column, errors="coerce").isna().all())


def _unknowns(start: Any, bounds: Any) -> dict[str, Unknown]:
    starts, limits = _by_name(start, "start", "1.0"), _by_name(bounds, "bounds", "(0, None)")
    if not (starts or limits):
        raise ModelError("Name the unknowns in start or in bounds, as in start={'a': 1.0}.")
    unknowns = {}
    for name in {**starts, **limits}:
        first: Any = starts.get(name)
        pair = limits.get(name, (None, None))
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise DataError(
                f"The bounds of {quoted(name)} must be a pair (lower, upper), with None for no "
                f"bound, not {pair!r}."
            )
        first = pd.Series(first) if isinstance(first, Mapping) else first
        indexes = (first.index,) if isinstance(first, pd.Series) else np.shape(first)
        unknowns[name] = Unknown(indexes, first, *pair)
    return unknowns


def _by_name(given: Any, role: str, example: str) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise DataError(f"{role} must name each unknown, as in {role}={{'a': {example}}}.")
    return {} if given is None else dict(given.items())


def _columns_of(curve: Any, table: pd.DataFrame, unknowns: Mapping[str, Unknown]) -> list[str]:
    """The curve's arguments that are not unknowns. A misspelt column must not become one."""
    if not callable(curve):
        raise ModelError("The curve must be a function, such as lambda x, a, b: a * x**b.")
    arguments, columns = inspect.signature(curve).parameters, []
    named = {
        n: a for n, a in arguments.items() if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)
    }
    open_ended = any(own.kind is own.VAR_KEYWORD for own in arguments.values())
    known = [*table.columns, *table.index.names]
    for name in unknowns:
        if name not in named and not open_ended:
            raise ModelError(f"The curve has no argument {quoted(name)}.{suggestion(name, named)}")
    for name, argument in named.items():
        if name in unknowns:
            continue
        if name in known:
            columns.append(name)
        elif argument.default is argument.empty:
            hint = suggestion(name, table.columns) or f" The data has {listed(table.columns, 12)}."
            raise ModelError(
                f"The curve's argument '{name}' is neither a column of the data nor an unknown."
                f"{hint} To estimate it, name it in start or in bounds."
            )
    return columns
