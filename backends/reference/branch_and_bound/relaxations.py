"""The continuous problem at a node: an LP for the dual simplex method, or a convex QP."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.extend import Claim, Problem, Settings, Vector

from ..simplex.engine import Simplex, Status


@dataclass(slots=True)
class Relaxed:
    """The outcome at one node."""

    status: Status
    objective: float
    """A proved bound, infinite if infeasible. At an iteration limit it is only an estimate."""
    values: Vector | None = None
    """The optimum, or if unbounded the ray."""


class Relaxation:
    """Solves one problem within changing bounds, each time from the last basis."""

    iterations = 0

    def solve(self, box: Vector, cutoff: float, iteration_limit: float = math.inf) -> Relaxed:
        """Solve within these bounds. An objective above the cutoff need not be found exactly."""
        raise NotImplementedError

    def save(self) -> Any:
        """What `restore` needs to start from the last solution again."""
        raise NotImplementedError

    def restore(self, saved: Any) -> None:
        """Start the next solve from a saved solution."""
        raise NotImplementedError

    def reduced_costs(self) -> Vector:
        """At the last optimum: the least rate at which each column would raise the objective."""
        raise NotImplementedError


class LinearRelaxation(Relaxation):
    """A change of bounds leaves the basis dual feasible, so a few dual pivots solve a node."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.engine, self._settings = Simplex(problem), settings

    def solve(self, box: Vector, cutoff: float, iteration_limit: float = math.inf) -> Relaxed:
        engine = self.engine
        engine.set_bounds(box[0], box[1])
        for method in ("dual", "primal"):
            status = engine.solve(
                self._settings, method, cutoff=cutoff, iteration_limit=iteration_limit
            )
            self.iterations += engine.iterations
            if status is not Status.FAILED:
                break
            engine.basis = np.ones_like(engine.basis)  # No column is basic: a cold start.
        if status is Status.OPTIMAL:
            return Relaxed(status, engine.objective, engine.values)
        objective = math.inf if status is Status.INFEASIBLE else engine.objective
        return Relaxed(status, objective, engine.ray)

    def save(self) -> Any:
        return self.engine.basis

    def restore(self, saved: Any) -> None:
        self.engine.basis = saved

    def reduced_costs(self) -> Vector:
        return self.engine.reduced_costs


class QuadraticRelaxation(Relaxation):
    """The active-set method, started from the parent's working set."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        from ..active_set.engine import Engine

        self._problem, self._engine, self._settings = problem, Engine(problem), settings
        self._transposed = problem.matrix.T.tocsr()

    def solve(self, box: Vector, cutoff: float, iteration_limit: float = math.inf) -> Relaxed:
        self._engine.set_bounds(box[0].copy(), box[1].copy())
        self._answer = answer = self._engine.solve(self._settings)
        self.iterations += answer.iterations or 0
        if answer.claim is Claim.OPTIMAL and answer.objective is not None:
            return Relaxed(Status.OPTIMAL, answer.objective, answer.values)
        if answer.claim is Claim.INFEASIBLE:
            return Relaxed(Status.INFEASIBLE, math.inf)
        if answer.claim in (Claim.UNBOUNDED, Claim.INFEASIBLE_OR_UNBOUNDED):
            return Relaxed(Status.UNBOUNDED, -math.inf, answer.ray)
        return Relaxed(Status.LIMIT if self._settings.should_stop() else Status.FAILED, -math.inf)

    def save(self) -> Any:
        return self._engine.working_set()

    def restore(self, saved: Any) -> None:
        self._engine.restore(saved)

    def reduced_costs(self) -> Vector:
        problem, answer = self._problem, self._answer
        assert problem.hessian is not None
        gradient = problem.cost + problem.hessian @ answer.values
        reduced: Vector = gradient - self._transposed @ answer.row_duals
        return reduced


def relaxation_of(problem: Problem, settings: Settings) -> Relaxation:
    """The relaxation that suits a problem."""
    plain = Settings(deadline=settings.deadline, tolerance=min(settings.tolerance, 1e-9))
    kind = LinearRelaxation if problem.hessian is None else QuadraticRelaxation
    return kind(problem, plain)
