"""Bellman's backup and backward induction, on arrays. Every recursion over states runs through it.

f(t, x) = min_u  c(t, x, u) + g(t, x, u) sum_y P(t, x, u, y) f(t + 1, y)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Indices, Settings, Sparse, Vector, progress_bar

# Actions this close, relative to their value, differ only by rounding, and the first is taken.
TIE = 1e-13
# From this many rows on, compiled loops are so much faster that they are worth loading.
MANY_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Choices:
    """One step of a process: a row for each allowed action of each state, state after state.

    The next step may have other states, and more or fewer of them.
    """

    starts: Indices
    """State x has the rows from `starts[x]` up to `starts[x + 1]`, and at least one."""
    costs: Vector
    transitions: Sparse
    """The probability of each next state, a column, after each row."""
    discount: float | Vector = 1.0
    """What a cost of the next step is worth in this one: one number, or one for each row."""

    @classmethod
    def of_chain(cls, costs: Vector, transitions: Sparse, discount: float = 1.0) -> Choices:
        """A step with nothing to decide: each state has one row."""
        return cls(np.arange(len(costs) + 1), costs, transitions, discount)

    @property
    def count(self) -> int:
        """The number of states."""
        return len(self.starts) - 1

    def by_row(self, values: Vector) -> Vector:
        """Each state's value, repeated for each of its rows."""
        return np.repeat(values, np.diff(self.starts))

    def worth(self, following: Vector) -> Vector:
        """The cost to go of each row, given that of the next states."""
        found: Vector = self.transitions @ following
        found *= self.discount
        found += self.costs
        return found

    def best(self, worth: Vector) -> tuple[Vector, Indices]:
        """The least `worth` among each state's rows, and the first row that attains it."""
        if len(worth) == self.count:
            return worth, self.starts[:-1]
        if len(worth) >= MANY_ROWS:
            from .bellman_kernels import first_least

            return first_least(self.starts, worth, TIE)
        least, owners = np.full(self.count, np.inf), self.by_row(np.arange(self.count))
        np.minimum.at(least, owners, worth)
        attaining = np.flatnonzero(~(worth > (least + TIE * np.abs(least)).take(owners)))
        if len(attaining) > self.count:
            attaining = attaining[np.diff(owners[attaining], prepend=-1) > 0]
        return least, attaining

    def backup(self, following: Vector) -> tuple[Vector, Indices]:
        """Each state's least cost to go, given that of the next states, and its row."""
        return self.best(self.worth(following))

    def taking(self, rows: Indices, starts: Indices | None = None) -> Choices:
        """The step with only these rows: one for each state, or as many as `starts` gives it."""
        discount = self.discount[rows] if isinstance(self.discount, np.ndarray) else self.discount
        starts = np.arange(len(rows) + 1) if starts is None else starts
        return Choices(starts, self.costs[rows], _rows_of(self.transitions, rows), discount)


def _rows_of(matrix: Sparse, rows: Indices) -> Sparse:
    if len(rows) < MANY_ROWS:
        return matrix[rows]
    from .bellman_kernels import gather

    parts = gather(matrix.indptr, matrix.indices, matrix.data, rows)
    return sparse.csr_array(parts, (len(rows), matrix.shape[1]))


class Induction(NamedTuple):
    """For each step, the cost to go of each state and the row that attains it."""

    values: list[Vector]
    rows: list[Indices]


def backward_induction(
    steps: Sequence[Choices], terminal: Vector, settings: Settings | None = None
) -> Induction:
    """Back up from `terminal`, the cost of each state that the last step leads to.

    The lists run forward in time. If `settings` calls a stop, they lack the earliest steps.
    """
    values, rows, following = [], [], np.asarray(terminal, dtype=float)
    with progress_bar(len(steps), "backward induction", unit="step") as bar:
        for choices in reversed(steps):
            if settings is not None and settings.should_stop():
                break
            following, taken = choices.backup(following)
            values.append(following)
            rows.append(taken)
            bar.update()
    return Induction(values[::-1], rows[::-1])
