"""Reading a decision process from tidy tables."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Indices, Sparse, Vector, plain, quoted, suggestion

from ...common.frames import with_columns
from ...common.induction import Choices
from ...common.labels import flat
from .columns import in_order, numbers_in, periods_in, row_name
from .process import Step
from .transitions import Transitions, stochastic

MOVES = "table of transitions"
PAIR = ["state", "action"]


def from_tables(transitions: pd.DataFrame, costs: Any, rewards: Any) -> Transitions:
    """The allowed actions of a state are those that have transitions."""
    needed, optional = [*PAIR, "next_state", "probability"], ["period", "cost", "reward"]
    moves = _long_table(transitions, needed, optional, MOVES)
    keys = [*_keys(moves), "next_state"]
    moves["probability"] = numbers_in(moves, "probability", keys, MOVES)
    for row in np.flatnonzero(moves["probability"] < 0)[:1]:
        raise DataError(f"The probability of {row_name(moves, keys, row)} is negative.")
    noun, table = _amounts(moves, costs, rewards)
    dated = [own["period"] for own in (moves, table) if own is not None and "period" in own]
    periods = periods_in(pd.concat(dated)) if dated else None
    reader = TableReader(moves, noun)
    slices = zip(_split(moves, periods, MOVES), _split(table, periods, reader.subject), strict=True)
    tables = [*slices]
    present = [np.unique(reader.states.get_indexer(own["state"])) for own, _ in tables]
    ends = present[0]
    if "period" in moves:
        ends = np.unique(reader.states.get_indexer(tables[-1][0]["next_state"]))
    steps = [
        reader.step(*own, states, following)
        for own, states, following in zip(tables, present, [*present[1:], ends], strict=True)
    ]
    return Transitions(steps, periods, reader.states, reader.actions, ends, reader.sign)


class TableReader:
    """The labels of the tables, by which each period's rows become a step."""

    def __init__(self, moves: pd.DataFrame, noun: str) -> None:
        self.states = in_order(pd.concat([moves["state"], moves["next_state"]]), "state")
        self.actions = in_order(moves["action"], "action")
        self.sign = 1.0 if noun == "cost" else -1.0
        self.subject, self._noun = f"table of {noun}s", noun

    def step(
        self, moves: pd.DataFrame, table: pd.DataFrame | None, states: Indices, following: Indices
    ) -> Step:
        """One period, whose `states` lead to those `following`."""
        pairs, firsts, rows = np.unique(self._pairs(moves), return_index=True, return_inverse=True)
        matrix = self._matrix(moves, rows, following)
        totals = matrix.sum(axis=1)
        matrix = stochastic(matrix, lambda row: row_name(moves, _keys(moves), firsts[row]))
        if table is None:
            amounts = np.bincount(rows, moves["probability"] * moves[self._noun]) / totals
        else:
            amounts = self._matched(table, pairs, moves.iloc[firsts])
        owners, actions = np.divmod(pairs, len(self.actions))
        starts = np.append(np.searchsorted(owners, states), len(pairs))
        return Step(Choices(starts, self.sign * amounts, matrix), states, actions)

    def _pairs(self, table: pd.DataFrame) -> Indices:
        """A number for each row's state and action, which sorts as they do; -1 if unknown."""
        states = self.states.get_indexer(table["state"])
        actions = self.actions.get_indexer(table["action"])
        return np.where((states < 0) | (actions < 0), -1, states * len(self.actions) + actions)

    def _matrix(self, moves: pd.DataFrame, rows: Indices, following: Indices) -> Sparse:
        columns = self.states[following].get_indexer(moves["next_state"])
        chances = moves["probability"].to_numpy()
        for row in np.flatnonzero((columns < 0) & (chances > 0))[:1]:
            label = moves["next_state"].iloc[row]
            raise DataError(
                f"From {row_name(moves, _keys(moves), row)} the process may reach {quoted(label)}, "
                f"which has no action{' in the next period' if 'period' in moves else ''}."
                f"{suggestion(label, self.states[following][:1000])} A final state needs an "
                "action that stays there."
            )
        kept = chances > 0
        return sparse.csr_array(
            (chances[kept], (rows[kept], columns[kept])), (rows.max() + 1, len(following))
        )

    def _matched(self, table: pd.DataFrame, pairs: Indices, named: pd.DataFrame) -> Vector:
        """The amount of each pair. `named` has a row of the transitions for each."""
        own, keys = pd.Index(self._pairs(table)), _keys(table)
        for row in np.flatnonzero(~own.isin(pairs))[:1]:
            if "period" in table or "period" not in named or own[row] < 0:
                raise DataError(
                    f"There is a {self._noun} but no transition for {row_name(table, keys, row)}."
                )
        for row in np.flatnonzero(own.duplicated())[:1]:
            raise DataError(
                f"The {self.subject} repeats {row_name(table, keys, row)}. Keep one row."
            )
        places = own.get_indexer(pairs)
        for row in np.flatnonzero(places < 0)[:1]:
            when = f" in period {quoted(table['period'].iloc[0])}" if "period" in table else ""
            raise DataError(
                f"The {self.subject} has no row for {row_name(named, PAIR, row)}{when}."
            )
        amounts: Vector = table[self._noun].to_numpy()[places]
        return amounts


def _keys(table: pd.DataFrame) -> list[str]:
    return ["period", *PAIR] if "period" in table else PAIR


def _long_table(table: Any, needed: list[str], optional: list[str], subject: str) -> pd.DataFrame:
    """With the labels as columns, though they were in the index."""
    if isinstance(table, pd.Series):
        table = table.to_frame(needed[-1])
    if isinstance(table, pd.DataFrame):
        levels = [name for name in table.index.names if name is not None and name not in table]
        table = table.reset_index(levels) if levels else table
        table = table.rename(columns=lambda name: re.sub(r"(?<=\w)[ -](?=\w)", "_", plain(name)))
    return with_columns(table, needed, optional, subject).reset_index(drop=True)


def _amounts(moves: pd.DataFrame, costs: Any, rewards: Any) -> tuple[str, pd.DataFrame | None]:
    """Whether they are costs or rewards, and their table unless the transitions hold them."""
    given = {"cost": costs, "reward": rewards}
    sources = [(noun, table) for noun, table in given.items() if table is not None]
    sources += [(noun, None) for noun in given if noun in moves]
    if len(sources) != 1:
        raise DataError(
            "Give the costs or the rewards once: as a column 'cost' or 'reward' of the "
            f"transitions, or as a table of their own. There are {len(sources) or 'none'}."
        )
    noun, table = sources[0]
    if table is None:
        moves[noun] = numbers_in(moves, noun, [*_keys(moves), "next_state"], MOVES)
        return noun, None
    subject = f"table of {noun}s"
    if isinstance(table, pd.DataFrame) and table.columns.isin(moves["action"].unique()).all():
        table = _by_pair(table, noun)
    table = _long_table(table, [*PAIR, noun], ["period"], subject)
    table[noun] = numbers_in(table, noun, _keys(table), subject)
    return noun, table


def _by_pair(table: pd.DataFrame, noun: str) -> pd.DataFrame:
    """A row for each filled cell of a table of states by actions."""
    rows, columns = np.nonzero(table.notna().to_numpy())
    labels = {"state": flat(table.index)[rows], "action": flat(table.columns)[columns]}
    return pd.DataFrame({**labels, noun: table.to_numpy()[rows, columns]})


def _split(table: pd.DataFrame | None, periods: pd.Index | None, subject: str) -> list[Any]:
    """The rows of each period. A table without periods holds for all."""
    if table is None or periods is None or "period" not in table:
        return [table] * (1 if periods is None else len(periods))
    parts = dict(iter(table.groupby(periods.get_indexer(table["period"]))))
    for absent in sorted(set(range(len(periods))) - set(parts))[:1]:
        raise DataError(f"The {subject} has no rows for period {quoted(periods[absent])}.")
    return [parts[period] for period in range(len(periods))]
