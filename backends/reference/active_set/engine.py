"""`Engine`: the active-set method on one problem, for solving again after small changes."""

from __future__ import annotations

import math
from typing import Any

from optik.extend import Answer, Claim, Indices, Problem, Settings, Vector

from .homotopy import Homotopy, Outcome
from .system import System
from .walk import Walk

HISTORY = ("phase", "objective", "remaining", "freedom")


class Engine:
    """Solves a convex QP or an LP, each time from the working set that it last had.

    A search saves `working_set()` at a node, and for each child calls `restore`, `set_bounds` and
    `solve`. Columns that are marked as integer are treated as continuous.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._homotopy = Homotopy(System(problem))

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Replace the bounds of all the columns."""
        self._problem = self._problem.changed(lower=lower.copy(), upper=upper.copy())

    def update(self, problem: Problem) -> bool:
        """Turn to another problem, if it has the same shape, and keep what can be kept."""
        last = self._problem
        if problem.matrix.shape != last.matrix.shape:
            return False
        if problem.matrix is not last.matrix or problem.hessian is not last.hessian:
            self._homotopy = Homotopy(System(problem), self.working_set())
        self._problem = problem
        return True

    def working_set(self) -> Indices | None:
        """A copy of each column's and row's status after the last solve, for `restore`."""
        working = self._homotopy.working
        return None if working is None else working.status.copy()

    def restore(self, working_set: Indices | None) -> None:
        """Start the next solve from an earlier working set."""
        self._homotopy.suggest(working_set)

    def solve(self, settings: Settings, most_iterations: float = math.inf) -> Answer:
        """The optimum with its duals, a ray, or at a limit the best feasible point so far."""
        system, rows = self._homotopy.system, list[tuple[Any, ...]]()
        limits = system.limits(self._problem)

        def record(phase: int, walk: Walk) -> bool:
            values, multipliers = walk.point
            # Over all items the rows' terms cancel, and values times multipliers leave x'Hx.
            scaled = float(values @ (multipliers / 2 - limits[2]))
            objective = scaled * system.objective_unit + self._problem.offset
            rows.append((phase, objective, 0.0 - walk.parameter, walk.working.freedom))
            if settings.verbose:
                print(f"{len(rows):6d}  phase {phase}  objective {objective:.10g}")
            return len(rows) > most_iterations or settings.should_stop()

        answer = self._answer(self._homotopy.solve(limits, limits[0] == limits[1], record))
        working = self._homotopy.working
        if answer.claim is Claim.LIMIT:
            answer.message = settings.stop_reason()
        answer.iterations = len(rows) - (answer.claim is Claim.LIMIT)
        if answer.claim is Claim.OPTIMAL and working is not None:
            rows.append((2, answer.objective, 0.0, working.freedom))
        answer.history = dict(zip(HISTORY, zip(*rows, strict=True), strict=False))
        return answer

    def _answer(self, outcome: Outcome) -> Answer:
        system, answer = self._homotopy.system, Answer(outcome.claim, message=outcome.message)
        if outcome.state is not None:
            answer.values = system.column_values(outcome.state[0])
            answer.objective = self._problem.objective(answer.values)
            if outcome.claim is Claim.OPTIMAL:
                answer.row_duals = system.row_duals(outcome.state[1])
        if outcome.ray is not None and outcome.claim is Claim.INFEASIBLE:
            answer.row_duals = system.row_duals(outcome.ray)
        elif outcome.ray is not None:
            answer.ray = system.column_values(outcome.ray)
        return answer
