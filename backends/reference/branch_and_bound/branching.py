"""Reliability branching (Achterberg, Koch and Martin, 2005).

A column's pseudocosts are the mean rise of the objective per unit that it was pushed down or up.
Until it has been pushed often enough for those to be trusted, both its children are tried out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optik.extend import Indices, Vector

from ..simplex.engine import Status
from .domain import Domain, branched
from .relaxations import Relaxed

RELIABLE = 4
# Trials stop after this many columns in a row that were no better than the best.
LOOKAHEAD = 6
MOST_TRIALS = 30
TRIAL_ITERATIONS = 100


@dataclass(slots=True)
class Branch:
    """A split of a node: the column is at most `split` in one child, and above it in the other."""

    column: int
    split: float
    bounds: tuple[float, float]
    """Proved for the lower and the upper child."""
    up_first: bool


class Pseudocosts:
    """What branching on each column has gained so far."""

    def __init__(self, count: int) -> None:
        self._sums, self._counts = np.zeros((2, 2, count))
        self._total, self._observations = 0.0, 0

    def observe(self, column: int, up: bool, distance: float, gain: float) -> None:
        """Note that pushing a column this far raised the objective this much."""
        if distance > 1e-4 and math.isfinite(gain):
            rate = max(gain, 0.0) / distance
            self._sums[int(up), column] += rate
            self._counts[int(up), column] += 1
            self._total, self._observations = self._total + rate, self._observations + 1

    def choose(self, domain: Domain, box: Vector, relaxed: Relaxed, columns: Indices) -> Branch:
        """The best split among these fractional columns."""
        assert relaxed.values is not None
        values, counts = relaxed.values[columns], self._counts[:, columns]
        splits = np.floor(values)
        usual = self._total / self._observations if self._total else 1.0
        rates = np.where(counts > 0, self._sums[:, columns] / np.maximum(counts, 1), usual)
        gains = rates * (values - splits, splits + 1 - values)
        # The product favours a column that raises both children; the floor keeps one side in play.
        floor = 1e-6 * usual
        scores = np.maximum(gains, floor).prod(axis=0)
        bounds = np.full(gains.shape, relaxed.objective)
        doubtful = np.flatnonzero(counts.min(axis=0) < RELIABLE)
        if len(doubtful) and len(columns) > 1:
            order = doubtful[np.argsort(-scores[doubtful], kind="stable")]
            scores[doubtful], saved, idle = 0.0, domain.relaxation.save(), 0
            for index in order[:MOST_TRIALS]:
                for up in (0, 1):
                    outcome = self._try(domain, box, relaxed, columns[index], bool(up))
                    gains[up, index], bounds[up, index] = outcome
                    domain.relaxation.restore(saved)
                score = np.maximum(gains[:, index], floor).prod()
                idle, scores[index] = 0 if score > scores.max() else idle + 1, score
                if idle >= LOOKAHEAD or math.isinf(score) or domain.settings.should_stop():
                    break
        best = int(scores.argmax())
        up_first = gains[1, best] <= gains[0, best]
        return Branch(int(columns[best]), splits[best], tuple(bounds[:, best]), up_first)

    def _try(
        self, domain: Domain, box: Vector, parent: Relaxed, column: int, up: bool
    ) -> tuple[float, float]:
        """The gain in one child, and a proved bound on it."""
        assert parent.values is not None
        split = math.floor(parent.values[column])
        child = domain.solve(branched(box, column, split, up), TRIAL_ITERATIONS)
        gain = child.objective - parent.objective
        if child.status in (Status.FAILED, Status.UNBOUNDED):
            return 0.0, parent.objective
        self.observe(column, up, abs(split + up - parent.values[column]), gain)
        if child.status is Status.LIMIT:
            return gain, parent.objective
        if child.status is not Status.OPTIMAL:
            return math.inf, math.inf
        if child.values is not None and not len(domain.fractional(child.values)):
            domain.incumbent.offer(child.values)
        return gain, max(child.objective, parent.objective)
