"""Matching a user's figures to known labels, by label or from a plain list by position."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, listed, quoted

from .arguments import number


def flat(labels: Any) -> pd.Index:
    """An index in which a tuple is one label."""
    return pd.Index(
        labels.to_flat_index() if isinstance(labels, pd.Index) else labels, tupleize_cols=False
    )


def array_of(given: Any, name: str) -> Vector:
    """Floats of any shape, with NaN for None."""
    try:
        if isinstance(given, pd.DataFrame):
            given = given.astype(object).where(given.notna(), np.nan).to_numpy()
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be numbers in rows of one length: {error}") from None


def check_labels(
    given: pd.Index, known: pd.Index, name: str, *, complete: bool = True, advice: str = ""
) -> None:
    """Each label must be known and given once and, if they are to be `complete`, none left out.

    The error ends with the `advice`, or else with the known labels.
    """
    faults = {
        "repeats": given[given.duplicated()],
        "has the unknown": given[~given.isin(known)],
        "lacks": known[~known.isin(given) & complete],
    }
    for fault, which in faults.items():
        if len(which):
            advice = advice or f"There are {listed(known)}."
            raise DataError(f"{name} {fault} {known.name} {listed(which)}. {advice}")


def by_row(series: pd.Series, rows: pd.Index, name: str) -> pd.Series:
    """Values of any kind in the order of a table's rows, whose labels may repeat."""
    if series.index.equals(rows):
        return series
    advice = "Give both the same index, or pass an array to match by position."
    check_labels(flat(series.index), flat(rows).rename("row"), name, advice=advice)
    return series.iloc[flat(series.index).get_indexer(flat(rows))]


def aligned(given: Any, labels: pd.Index, name: str, absent: float | None = None) -> Vector:
    """A finite number for each label: one for all, a Series or mapping, or a list in order."""
    noun = labels.name
    if isinstance(given, Mapping | pd.Series):
        own = flat(given.index if isinstance(given, pd.Series) else list(given))
        found = _figures(given if isinstance(given, pd.Series) else [*given.values()], name)
        check_labels(own, labels, name, complete=absent is None)
        values = np.full((len(labels), *found.shape[1:]), absent or 0.0)
        values[labels.get_indexer(own)] = found
    elif np.isscalar(given) or given is None:
        values = np.full(len(labels), number(given, name))
    else:
        values = _figures(given, name).copy()
    if values.shape != (len(labels),):
        raise DataError(
            f"{name} has the shape {values.shape}, but needs {len(labels):,} numbers, one for each "
            f"{noun}."
        )
    for wrong in np.flatnonzero(~np.isfinite(values))[:1]:
        raise DataError(f"{name} has no finite number for {noun} {quoted(labels[wrong])}.")
    return values


def _figures(given: Any, name: str) -> Vector:
    """As `array_of`, but a word becomes NaN, so that the error can name its label."""
    try:
        return array_of(given, name)
    except DataError:
        if not (np.iterable(given) and all(isinstance(own, str | Real) for own in given)):
            raise
        return array_of(pd.to_numeric(list(given), errors="coerce"), name)
