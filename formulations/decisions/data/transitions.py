"""What the tables and the arrays of a process are both read into, with its start and its end."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Sparse, Vector, quoted

from ...common.labels import aligned, flat
from .columns import check_totals, position
from .process import Step


class Transitions(NamedTuple):
    """A step for each of the `periods`, or one for all if the data names none."""

    steps: list[Step]
    periods: pd.Index | None
    states: pd.Index
    actions: pd.Index
    ends: Indices
    """The states that the last step leads to."""
    sign: float


def stochastic(moves: Sparse, where: Callable[[int], str]) -> Sparse:
    """The matrix itself, once its rows are probabilities, scaled to add up to exactly one."""
    if moves.nnz and not moves.data.min() >= 0:
        entry = int(moves.data.argmin())
        row = int(np.searchsorted(moves.indptr, entry, side="right")) - 1
        raise DataError(
            f"A probability of {where(row)} is {moves.data[entry]:g}. It must be 0 to 1."
        )
    totals = moves @ np.ones(moves.shape[1])
    if not 1 - 1e-14 <= totals.min() <= totals.max() <= 1 + 1e-14:
        check_totals(totals, where)
        moves.data /= np.repeat(totals, np.diff(moves.indptr))
    return moves


def start_weights(start: Any, states: pd.Index) -> Vector:
    """The weight of each state in the objective."""
    if start is None:
        return np.ones(len(states))
    if isinstance(start, Hashable):
        return np.eye(1, len(states), position(start, states, "starting state")).ravel()
    weights = aligned(start, states, "start", absent=0.0)
    if weights.min() < 0:
        raise DataError(f"start gives state {quoted(states[weights.argmin()])} a negative weight.")
    if not weights.any():
        raise DataError("start gives no state any weight.")
    return weights


def terminal_values(given: Any, states: pd.Index, ends: Indices) -> Vector:
    """LabelledGraph values may cover states that the last period does not lead to."""
    if isinstance(given, Mapping | pd.Series):
        spare = set(states.delete(ends))
        given = (
            pd.Series([*dict(given).values()], flat([*given.keys()]))
            if isinstance(given, Mapping)
            else given
        )
        given = given[[label not in spare for label in given.index]]
    return aligned(given, states[ends], "terminal")
