"""The LP of one iteration, and the penalty that makes a merit function of the problem.

Linear rows always hold. A nonlinear row may be missed at a price, so the LP is never infeasible:

    minimise g'd + penalty * weights'(p + n)  with  sides <= rows + Jd + p - n,  |d| <= reach
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Answer, Claim, Problem, Settings, Sparse, Vector, picking, row_groups

from ..interior_point import method
from ..simplex.engine import Simplex
from ..smooth.program import Iterate

# The step must win this share of the feasibility that the trust region allows.
SHARE = 0.1
MOST_RAISES = 8
MOST_CUTS = 5
# A new trust region takes pivots in proportion to the rows, each of which costs as much again.
MOST_SIMPLEX_ROWS = 1500


class LinearStep(NamedTuple):
    """The LP's solution. `missed` is the weighted excess that its linearised rows keep."""

    change: Vector
    duals: Vector
    missed: float
    promise: float
    """The fall in merit that the linearisation predicts."""


class LinearModel:
    """A live LP, which starts each solve from the last basis."""

    def __init__(self, start: Iterate, scales: Vector, settings: Settings) -> None:
        self.settings = Settings(settings.deadline, tolerance=1e-2 * settings.tolerance)
        program = start.program
        self.elastic = np.flatnonzero(program.nonlinear_rows)
        tangents = start.tangents[self.elastic]
        swings = row_groups(tangents).max(np.abs(tangents.data) * scales[tangents.indices], 0.0)
        sizes = np.maximum(swings, start.excess[self.elastic])
        self.weights = 1 / np.where(sizes > 0, sizes, 1.0)
        self.penalty = float(np.abs(start.slopes * scales).max(initial=0.0)) or 1.0
        self._ceiling, self._cuts = 1e14 * self.penalty, 0
        picked = picking(self.elastic, program.problem.row_count).T
        self._slacks = sparse.hstack([picked, -picked], format="csr")
        self._engine: Simplex | None = None

    def missed(self, iterate: Iterate) -> float:
        """The weighted excess of the nonlinear rows."""
        return float(self.weights @ iterate.excess[self.elastic])

    def merit(self, iterate: Iterate) -> float:
        """The objective plus the price of the excess; infinite outside the domain."""
        return (
            iterate.objective + self.penalty * self.missed(iterate) if iterate.in_domain else np.inf
        )

    def noise(self, iterate: Iterate) -> float:
        """How much of the merit may be rounding."""
        rows = float(self.weights @ iterate.row_sizes[self.elastic])
        return 1e-14 * (iterate.objective_size + self.penalty * rows)

    def step(self, iterate: Iterate, reach: Vector) -> LinearStep | None:
        """The best step within reach, at a penalty high enough to lead towards feasibility."""
        self._load(iterate, reach)
        step, present = self._solve(iterate, iterate.slopes), self.missed(iterate)
        if step is None or not len(self.elastic):
            return step
        noise = 1e-13 * float(self.weights @ iterate.row_sizes[self.elastic])
        least = self._solve(iterate, 0 * iterate.slopes) if step.missed > noise else step
        if least is None:
            return None
        wanted = present - SHARE * (present - least.missed) if least.missed > noise else 0.0
        for _ in range(MOST_RAISES):
            gained = self.penalty * (present - step.missed - noise)
            if self.penalty > self._ceiling or (
                step.missed <= wanted + noise
                and step.promise >= SHARE * gained - self.noise(iterate)
            ):
                break
            self.penalty *= 10
            step = self._solve(iterate, iterate.slopes)
            if step is None:
                return None
        return step

    def relax(self, step: LinearStep) -> None:
        """Lower a penalty that is far above the duals, as it would keep the steps short."""
        needed = float((np.abs(step.duals[self.elastic]) / self.weights).max(initial=0.0))
        if self._cuts < MOST_CUTS and 0 < 100 * needed < self.penalty:
            self.penalty, self._cuts = max(10 * needed, 1e-3 * self.penalty), self._cuts + 1

    def _matrix(self, iterate: Iterate) -> Sparse:
        if not len(self.elastic):
            return iterate.tangents
        return sparse.hstack([iterate.tangents, self._slacks], format="csr")

    def _load(self, iterate: Iterate, reach: Vector) -> None:
        program, zeros = iterate.program, np.zeros(2 * len(self.elastic))
        # Small steps are magnified, so that they stay well above the simplex method's tolerances.
        self._unit = unit = min(max(float(reach.min(initial=1.0)), 1e-4), 1.0)
        low, high = row_room(iterate)
        self._problem = Problem(
            np.r_[iterate.slopes, zeros],
            np.r_[np.maximum(program.lower - iterate.x, -reach) / unit, zeros],
            np.r_[np.minimum(program.upper - iterate.x, reach) / unit, zeros + np.inf],
            np.zeros(len(reach) + len(zeros), dtype=bool),
            self._matrix(iterate),
            low / unit,
            high / unit,
        )

    def _answer(self, problem: Problem) -> Answer:
        if problem.row_count > MOST_SIMPLEX_ROWS:
            answer = method.solve(problem, self.settings)
            if answer.claim is Claim.OPTIMAL:
                return answer
        if self._engine is None:
            self._engine = Simplex(problem)
        else:
            self._engine.load(problem)
        self._engine.solve(self.settings)
        return self._engine.answer()

    def _solve(self, iterate: Iterate, slopes: Vector) -> LinearStep | None:
        prices = np.tile(self.weights, 2)
        found = self._answer(self._problem.changed(cost=np.r_[slopes, self.penalty * prices]))
        if found.claim is not Claim.OPTIMAL or found.values is None or found.row_duals is None:
            return None
        change, slacks = np.split(found.values * self._unit, [len(slopes)])
        missed = float(prices @ np.maximum(slacks, 0.0))
        promise = self.penalty * (self.missed(iterate) - missed) - float(slopes @ change)
        return LinearStep(change, found.row_duals, missed, promise)


def row_room(iterate: Iterate) -> tuple[Vector, Vector]:
    """The least and greatest change of each row. A linear row is off only by rounding."""
    program = iterate.program
    low, high = program.row_lower - iterate.rows, program.row_upper - iterate.rows
    shift = np.where(program.nonlinear_rows, 0.0, np.clip(0.0, low, high))
    return low - shift, high - shift
