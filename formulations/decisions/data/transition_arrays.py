"""Reading a decision process from dense or sparse arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Sparse, Vector, quoted

from ...common.induction import Choices
from ...common.labels import array_of
from .process import Step, horizon
from .transitions import Transitions, stochastic


def from_arrays(transitions: Any, costs: Any, rewards: Any) -> Transitions:
    """Costs of states by actions, and their transitions. Either may have the period in front."""
    if isinstance(transitions, str | dict | pd.Series):
        raise DataError(
            f"transitions must be a DataFrame or an array, not a {type(transitions).__name__}."
        )
    given, name, sign = (costs, "costs", 1.0) if rewards is None else (rewards, "rewards", -1.0)
    if given is None:
        raise DataError("Give costs or rewards, with a row per state and a column per action.")
    if isinstance(given, pd.DataFrame | pd.Series):
        raise DataError(
            f"The {name} have labels but the transitions have none. Give both as tables, or both "
            "as arrays."
        )
    amounts = sign * array_of(given.toarray() if sparse.issparse(given) else given, name)
    if amounts.ndim not in (2, 3) or not amounts.size:
        raise DataError(
            f"{name} has the shape {amounts.shape}, but needs (states, actions) or (periods, "
            "states, actions)."
        )
    count, width = amounts.shape[-2:]
    matrices, varies = _matrices(transitions, count, width)
    if varies and amounts.ndim == 3 and len(amounts) != len(matrices):
        raise DataError(f"{name} has {len(amounts)} periods, but transitions has {len(matrices)}.")
    tables = amounts.reshape(-1, count, width)
    length = max(len(tables), len(matrices))
    periods = horizon(length, count) if varies or amounts.ndim == 3 else None
    steps = [
        _step(
            tables[period % len(tables)],
            matrices[period % len(matrices)],
            "" if periods is None else f"period {quoted(periods[period])}, ",
            sign,
        )
        for period in range(length)
    ]
    states, actions = pd.RangeIndex(count, name="state"), pd.RangeIndex(width, name="action")
    return Transitions(steps, periods, states, actions, np.arange(count), sign)


def _matrices(given: Any, count: int, width: int) -> tuple[list[Sparse], bool]:
    """Copies with a row for each state and action, and whether there is one for each period."""
    stacked = count * width, count
    if _lists_matrices(given, count, width):
        parts = [
            _copy(part if sparse.issparse(part) else array_of(part, "transitions"))
            for part in given
        ]
        shapes = {part.shape for part in parts}
        if shapes == {(count, count)} and len(parts) == width:
            order = np.arange(count * width).reshape(width, count).T.ravel()
            return [sparse.vstack(parts, format="csr")[order]], False
        if shapes == {stacked}:
            return parts, True
        found = f"{len(parts)} matrices of the shape {' or '.join(map(str, sorted(shapes)))}"
    else:
        array = given if sparse.issparse(given) else array_of(given, "transitions")
        if array.shape in (stacked, (count, width, count)):
            return [_copy(array.reshape(stacked))], False
        if array.shape[1:] == (count, width, count) and array.shape[0]:
            return [_copy(part.reshape(stacked)) for part in array], True
        found = f"the shape {array.shape}"
    raise DataError(
        f"transitions has {found}, but {count:,} states and {width:,} actions need the shape "
        f"{(count, width, count)} or {stacked}, or a list of {width:,} matrices of the shape "
        f"{(count, count)}."
    )


def _lists_matrices(given: Any, count: int, width: int) -> bool:
    """Whether there is a matrix for each action or period, not one array in nested lists."""
    if not isinstance(given, list | tuple):
        return False
    square = all(isinstance(part, np.ndarray) and part.shape == (count, count) for part in given)
    if square and len(given) == count == width > 1:
        raise DataError(
            f"With {count:,} states and as many actions, transitions could list a matrix for each "
            "of either. Give numpy.stack(matrices, axis=1) if they are by action, or axis=0 if by "
            "state."
        )
    return (square and len(given) == width) or any(sparse.issparse(part) for part in given)


def _copy(matrix: Any) -> Sparse:
    """With narrow indices where they fit, since a backup is bound by the memory that it reads."""
    if matrix.ndim != 2:
        raise DataError(f"transitions lists an array of the shape {matrix.shape}, not a matrix.")
    rows = sparse.csr_array(matrix)
    narrow = np.int32 if max(rows.nnz, *rows.shape) < 2**31 else np.int64
    parts = (
        array_of(rows.data, "transitions").copy(),
        rows.indices.astype(narrow),
        rows.indptr.astype(narrow),
    )
    return sparse.csr_array(parts, rows.shape)


def _step(costs: Vector, moves: Sparse, when: str, sign: float) -> Step:
    """An infinite cost bars an action, and its transitions are then not read."""
    (count, width), barred = costs.shape, f"{sign * np.inf:g}"
    noun, costs = "cost" if sign > 0 else "reward", costs.ravel()
    starts, rows = np.arange(count + 1) * width, np.arange(count * width)
    actions = np.tile(np.arange(width, dtype=np.min_scalar_type(width)), count)

    def where(row: int) -> str:
        return f"{when}state {rows[row] // width}, action {rows[row] % width}"

    if not np.isfinite(costs).all():
        for row in np.flatnonzero(~(costs > -np.inf))[:1]:
            raise DataError(
                f"The {noun} of {where(row)} is {sign * costs[row]:g}. Give a number, or {barred} "
                "to bar the action."
            )
        rows = np.flatnonzero(costs < np.inf)
        starts, costs, moves, actions = (
            np.searchsorted(rows, starts),
            costs[rows],
            moves[rows],
            actions[rows],
        )
        for state in np.flatnonzero(np.diff(starts) == 0)[:1]:
            raise DataError(f"Every {noun} of {when}state {state} is {barred}. Allow an action.")
    return Step(Choices(starts, costs, stochastic(moves, where)), np.arange(count), actions)
