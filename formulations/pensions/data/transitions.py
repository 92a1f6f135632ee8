"""A chain of the user's own, from a table of transitions or from matrices."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from optik import DataError
from optik.extend import Indices, Mask, Vector, check_elements, plain, quoted

from ...common.arguments import whole
from ...common.frames import as_numbers, with_columns
from ...common.labels import check_labels, flat
from ...common.scenarios import ROUNDING
from .chain import Chain

SUBJECT = "table of transitions"
COLUMNS = ["from", "to", "probability", "cash", "scale"]


def own_chain(transitions: pd.DataFrame, start: Hashable, horizon: int | None) -> Chain:
    """One member, from a table with a row per transition."""
    table = with_columns(transitions, COLUMNS[:-1], COLUMNS[-1:], SUBJECT)
    codes, labels = pd.factorize(
        np.concatenate([table[end].to_numpy(object) for end in COLUMNS[:2]])
    )
    if (codes < 0).any():
        side, row = divmod(int(codes.argmin()), len(table))
        raise DataError(f"Row {row + 1} of the {SUBJECT} has no '{COLUMNS[side]}' state.")
    states = pd.Index(labels, name="state", tupleize_cols=False)
    sources, targets = codes.reshape(2, len(table))
    first = next((own for own, state in enumerate(states) if state == start), -1)
    if first not in sources:
        raise DataError(f"start is {quoted(start)}, and no transition leaves such a state.")
    probabilities, cash, scales = _figures(table.set_axis(states[sources]), sources)

    kept = np.flatnonzero(probabilities > 0)
    kept = kept[_mattering(sources[kept], targets[kept], cash[kept], first, len(states))]
    kept = kept[np.argsort(sources[kept], kind="stable")]
    chain = Chain(
        states=states,
        sources=sources[kept],
        targets=targets[kept],
        probabilities=probabilities[kept],
        cash=cash[kept],
        scales=scales[kept],
        events=None,
        members=states[[first]].rename("member"),
        starts=np.array([first]),
        amounts=np.ones(1),
    )
    return chain if horizon is None else _unrolled(chain, whole(horizon, "horizon"))


def from_matrix(probabilities: Any, cash: Any) -> pd.DataFrame:
    """The table of transitions of a square matrix. Cash is a matrix too, or one amount by state."""
    matrix = _frame(probabilities, "transitions")
    states = matrix.index
    chances = _over(matrix, states, states, "transitions")
    if isinstance(cash, Mapping):
        cash = pd.Series(cash)
    amounts = _frame(cash, "cash")
    if amounts.shape[1] == 1:
        paid = _over(
            amounts, states, amounts.columns, "cash", isinstance(cash, pd.Series | pd.DataFrame)
        )
    else:
        paid = _over(amounts, states, states, "cash", isinstance(cash, pd.DataFrame))
    if (stuck := paid.any(axis=1) & ~chances.any(axis=1)).any():
        raise DataError(
            f"State {quoted(states[stuck.argmax()])} has cash, but its probabilities add up to 0, "
            "not 1."
        )
    rows, columns = np.nonzero(chances)
    figures = chances[rows, columns], np.broadcast_to(paid, chances.shape)[rows, columns]
    return pd.DataFrame(dict(zip(COLUMNS, [states[rows], states[columns], *figures], strict=False)))


def _frame(given: Any, name: str) -> pd.DataFrame:
    try:
        return pd.DataFrame(given.toarray() if sparse.issparse(given) else given)
    except (TypeError, ValueError):
        raise DataError(
            f"{name} must be an array or a pandas object with a row per state."
        ) from None


def _over(
    table: pd.DataFrame, rows: pd.Index, columns: pd.Index, name: str, labelled: bool = True
) -> Vector:
    """The numbers in the order of these labels. A plain array is matched by position."""
    if table.shape != (len(rows), len(columns)):
        raise DataError(f"{name} has the shape {table.shape}, and there are {len(rows)} states.")
    if not labelled:
        table = table.set_axis(rows).set_axis(columns, axis="columns")
    for own, wanted in (table.index, rows), (table.columns, columns):
        check_labels(flat(own), flat(wanted).rename("state"), name)
    ordered = table.reindex(index=rows, columns=columns)
    ordered.index = pd.Index(list(rows), name="state", tupleize_cols=False)
    numbers: Vector = as_numbers(ordered, f"matrix of {name}").to_numpy()
    return numbers


def _figures(table: pd.DataFrame, sources: Indices) -> tuple[Vector, Vector, Vector]:
    """Probabilities that add up to exactly one, cash and scales. The index holds the sources."""
    numbers = as_numbers(table.reindex(columns=COLUMNS[2:]), SUBJECT, optional=["scale"])
    for column in "probability", "scale":
        if (numbers[column] < 0).any():
            state = numbers[column].idxmin()
            raise DataError(f"A transition from state {quoted(state)} has a negative {column}.")
    probabilities, cash, scales = numbers.fillna(1.0).to_numpy().T
    totals = np.bincount(sources, probabilities)[sources]
    if (wrong := np.abs(totals - 1) > ROUNDING).any():
        raise DataError(
            f"The probabilities of leaving state {quoted(table.index[wrong.argmax()])} add up "
            f"to {totals[wrong.argmax()]:.8g}, not 1. List every outcome, staying included."
        )
    return probabilities / totals, cash, scales


def _mattering(sources: Indices, targets: Indices, cash: Vector, start: int, size: int) -> Mask:
    """The transitions of states that can be reached and may yet see cash.

    A state such as "dead" that only leads to itself, for nothing, is thereby an end.
    """
    graph = sparse.csr_matrix((np.ones(len(cash)), (sources, targets)), shape=(size, size))
    reached = np.isfinite(csgraph.dijkstra(graph, indices=start))[sources]
    paying = np.unique(sources[reached & (cash != 0)])
    if not len(paying):
        raise DataError("The chain has no cash on any transition that can be reached from start.")
    ahead = np.isfinite(csgraph.dijkstra(graph.T, indices=paying, min_only=True))[sources]
    mattering: Mask = reached & ahead
    return mattering


def _unrolled(chain: Chain, years: int) -> Chain:
    """The chain with the year in its state, which ends after that many."""
    size = len(chain.states)
    check_elements(10 * (years + 1) * max(len(chain.cash), size), "The chain over the horizon")
    offsets = size * np.arange(years)[:, None]
    names = [f"{plain(own)} in year {year}" for year in range(1, years + 2) for own in chain.states]
    return replace(
        chain,
        states=pd.Index(names, name="state"),
        sources=(offsets + chain.sources).ravel(),
        targets=(offsets + size + chain.targets).ravel(),
        probabilities=np.tile(chain.probabilities, years),
        cash=np.tile(chain.cash, years),
        scales=np.tile(chain.scales, years),
    )
