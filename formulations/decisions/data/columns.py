"""Checking the data that these problems share: tidy tables, distributions, figures by period."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, quoted, suggestion

from ...common.arguments import number
from ...common.frames import with_columns
from ...common.labels import aligned, flat
from ...common.scenarios import ROUNDING


def in_order(column: pd.Series, name: str) -> pd.Index:
    """The distinct labels, sorted if they can be, or in the order of their categories."""
    labels = column.drop_duplicates()
    with suppress(TypeError):
        labels = labels.sort_values()
    return flat(labels.tolist()).rename(name)


def periods_in(column: pd.Series) -> pd.Index:
    """The periods of a tidy table, in the order of time."""
    periods = in_order(column, "period")
    texts = [label for label in periods if isinstance(label, str)]
    if texts and not (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered):
        raise DataError(
            f"The period {quoted(texts[0])} is text, which has no order in time. Give numbers, "
            "dates or an ordered Categorical."
        )
    return periods


def position(label: Hashable, labels: pd.Index, noun: str) -> int:
    """Where a label is."""
    found = int(labels.get_indexer(flat([label]))[0]) if isinstance(label, Hashable) else -1
    if found < 0:
        raise DataError(f"There is no {noun} {quoted(label)}.{suggestion(label, labels[:1000])}")
    return found


def row_name(table: pd.DataFrame, keys: Sequence[str], row: int) -> str:
    """A row of a tidy table by its labels: "state 'worn', action 'keep'"."""
    return ", ".join(f"{key} {quoted(table[key].iloc[row])}" for key in keys)


def numbers_in(
    table: pd.DataFrame, column: str, keys: Sequence[str], subject: str, allowed: float = 0.0
) -> Vector:
    """A column of a tidy table, whose rows all have their `keys`, as finite or `allowed` floats."""
    if not len(table):
        raise DataError(f"The {subject} has no rows.")
    for row, key in np.argwhere(table[list(keys)].isna().to_numpy())[:1]:
        raise DataError(f"Row {row + 1} of the {subject} has no {quoted(keys[key])}. Fill it in.")
    values: Vector = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(values) & (values != allowed))[:1]:
        cell = table[column].iloc[row]
        raise DataError(
            f"The {subject} has {'no value' if pd.isna(cell) else quoted(cell)} for '{column}' at "
            f"{row_name(table, keys, row) or f'row {row + 1}'}, where a finite number is needed."
        )
    return values


def check_totals(totals: Vector, where: Callable[[int], str]) -> None:
    """Each total of probabilities must be one, but for the rounding of typed figures."""
    wrong = np.flatnonzero(~(np.abs(totals - 1) <= ROUNDING))
    if len(wrong):
        more = f" The same goes for {len(wrong) - 1:,} more." if len(wrong) > 1 else ""
        raise DataError(
            f"The probabilities of {where(int(wrong[0]))} add up to {totals[wrong[0]]:.8g}, not "
            f"1.{more}"
        )


def distribution(given: Any, name: str, when: str = "") -> pd.Series:
    """Probabilities by outcome, ascending, from a mapping, a Series, a table or a sure number."""
    if isinstance(given, Mapping | pd.Series):
        outcomes = pd.Series(given, dtype=object)
        given = pd.DataFrame({name: flat(outcomes.index), "probability": outcomes.to_numpy()})
    elif isinstance(given, Real):
        given = pd.DataFrame({name: [number(given, name + when)], "probability": 1.0})
    elif not isinstance(given, pd.DataFrame):
        raise DataError(f"Give each {name}{when} with its probability, as in {{9: 0.4, 11: 0.6}}.")
    subject = f"distribution of the {name}{when}"
    table = with_columns(given, [name, "probability"], [], subject)
    numbers_in(table, name, [], subject)
    outcomes = pd.Index(pd.to_numeric(table[name]), name=name)
    chances = numbers_in(table, "probability", [name], subject)
    for row in np.flatnonzero(chances < 0)[:1]:
        raise DataError(f"The probability of {row_name(table, [name], row)}{when} is negative.")
    check_totals(chances.sum(keepdims=True), lambda _: f"the {name}{when}")
    return pd.Series(chances / chances.sum(), outcomes).groupby(level=0).sum()


def by_period(given: Any, periods: pd.Index, name: str, most: float | None = None) -> Vector:
    """A number from zero to `most` for each period."""
    values = aligned(given, periods, name)
    for extreme in (values.argmin(), values.argmax()):
        when = "" if np.isscalar(given) else f" of period {quoted(periods[extreme])}"
        number(values[extreme], name + when, least=0, most=most)
    return values
