"""`Process`: a Markov decision process as arrays, with its labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Indices, Vector, check_elements, quoted

from ...common.arguments import number, whole
from ...common.induction import Choices
from .columns import by_period

# Building a model holds each entry of its matrix about this many times.
COPIES = 10
# Without a horizon the rounding of a probability counts 1 / (1 - g) times. Past this discount it
# would show in the sixth digit of the values, and yet leave no residual.
MOST_DISCOUNT = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Step:
    """The choices of one period, and the positions of their labels in those of the process."""

    choices: Choices
    states: Indices
    """One for each state of the period."""
    actions: Indices
    """One for each row."""


class OnDemand(Sequence[Any]):
    """Items that are made when asked for, so that a long horizon holds one period at a time."""

    def __init__(self, count: int, make: Callable[[int], Any]) -> None:
        self._places, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._make(self._places[place])


@dataclass(frozen=True, eq=False)
class Process:
    """A step for each period, or without `periods` one step that repeats for ever."""

    steps: Sequence[Step]
    periods: pd.Index | None
    states: pd.Index
    actions: pd.Index
    start: Vector
    """The weight in the objective of each state of the first step."""
    terminal: Vector
    """The cost of each state that the last period leads to."""
    sign: float = 1.0
    """-1 if the costs are the user's rewards, negated."""
    inward: bool = False
    """Whether a step's columns are its own states and then the next step's, not those alone."""

    def objective(self, first: Vector) -> float:
        """The values of the first period, weighed by the start."""
        return self.sign * float(self.start @ first) + 0.0

    def ahead(self, values: Sequence[Vector], period: int) -> Vector:
        """The values of the states that are the columns of a period's transitions."""
        if self.periods is None:
            return values[0]
        following = values[period + 1] if period + 1 < len(values) else self.terminal
        return np.concatenate([values[period], following]) if self.inward else following

    def index(self, states: Sequence[Indices]) -> pd.Index:
        """The labels of some states of each step, led by the period if there are periods."""
        codes = np.concatenate(states)
        if self.periods is None:
            return self.states[codes]
        periods = self.periods.repeat([len(own) for own in states])
        return joined(periods, self.states[codes])

    def name(self, period: int, state: int) -> str:
        """A state of a step, in the user's labels."""
        label = self.states[self.steps[period].states[state]]
        when = "" if self.periods is None else f"period {quoted(self.periods[period])}, "
        return f"{when}state {quoted(label)}"

    def stacked(self) -> tuple[Choices, pd.Index, pd.Index]:
        """The period put into the state: one step, with the labels of its states and its rows.

        The discount is taken into the transitions, and the terminal costs into the last costs.
        """
        steps, entries = [], 0
        for step in self.steps:
            entries += step.choices.transitions.nnz + len(step.actions)
            check_elements(COPIES * entries, "Building the linear programme")
            steps.append(step)
        parts = [step.choices for step in steps]
        firsts = np.cumsum([0, *(part.count for part in parts)])
        total, shift = firsts[-1], 0 if self.periods is None or self.inward else 1
        blocks = []
        for period, part in enumerate(parts):
            moves = sparse.csr_array(part.transitions.multiply(np.reshape(part.discount, (-1, 1))))
            columns = moves.indices + firsts[period + shift]
            shape = len(part.costs), total + len(self.terminal)
            blocks.append(sparse.csr_array((moves.data, columns, moves.indptr), shape))
        moves = sparse.vstack(blocks, format="csr")
        costs = np.concatenate([part.costs for part in parts]) + moves[:, total:] @ self.terminal
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        whole_horizon = Choices(starts, costs, moves[:, :total])
        states = self.index([step.states for step in steps])
        actions = self.actions[np.concatenate([step.actions for step in steps])]
        return whole_horizon, states, joined(states.repeat(np.diff(starts)), actions)


def joined(*indexes: pd.Index) -> pd.MultiIndex:
    """Indexes of one length, side by side."""
    levels = [own.get_level_values(level) for own in indexes for level in range(own.nlevels)]
    return pd.MultiIndex.from_arrays(levels)


def horizon(periods: Any, states: int) -> pd.Index | None:
    """The periods from 1 on, if there is a last one."""
    if periods is None:
        return None
    count = whole(periods, "periods")
    check_elements(count * max(4 * states, 100), "The policy of all periods")
    return pd.RangeIndex(1, count + 1, name="period")


def discounts(discount: Any, periods: pd.Index | None) -> list[float]:
    """The discount of each period, or the one of a process without end."""
    if periods is not None:
        return list(by_period(discount, periods, "discount", most=1).tolist())
    if number(discount, "Without periods, discount", least=0, most=1) > MOST_DISCOUNT:
        raise DataError(
            "With a discount of 1 and no horizon the costs add up without limit. Give a discount "
            "below 1, by 1e-9 or more, or a number of periods."
        )
    return [float(discount)]
