"""A `Problem` as a Pyomo model. Terms are written in place, as a Pyomo user would write them."""

from __future__ import annotations

import logging
import math
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyomo import environ
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.common.log import LoggingIntercept

from optik.extend import Answer, Claim, Problem, Settings, Sparse, monomials

from .common.algebra import sparse_rows, term_results
from .common.options import refused_options

CLAIMS = {
    "optimal": Claim.OPTIMAL,
    "globallyOptimal": Claim.OPTIMAL,
    "locallyOptimal": Claim.STATIONARY,
    "infeasible": Claim.INFEASIBLE,
    "unbounded": Claim.UNBOUNDED,
    "infeasibleOrUnbounded": Claim.INFEASIBLE_OR_UNBOUNDED,
}
# No kinked function reaches Pyomo, so none asks for `largest`.
LIBRARY: Any = SimpleNamespace(
    exp=environ.exp, log=environ.log, sqrt=environ.sqrt, total=environ.quicksum
)


@cache
def is_available(solver: str) -> bool:
    """Whether Pyomo can run a solver of this name."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        return bool(environ.SolverFactory(solver).available(exception_flag=False))


def _open(side: float) -> float | None:
    return side if math.isfinite(side) else None


class PyomoModel:
    """The model, with an expression for every column of the problem."""

    def __init__(self, problem: Problem, *, duals: bool) -> None:
        self._problem = problem
        self._model = model = environ.ConcreteModel()
        self._decisions = np.flatnonzero(~problem.defined).tolist()
        model.x = environ.Var(self._decisions)
        # Fixed at zero by its bounds. It keeps a variable in an empty row or a constant objective.
        model.zero = environ.Var(bounds=(0, 0))
        self._columns: list[Any] = [None] * problem.column_count
        for column in self._decisions:
            self._columns[column] = self._variable(column)
        for term in problem.terms:
            sums = zip(self._sums(term.argument.matrix), term.argument.offset.tolist(), strict=True)
            results = term_results(term, [own + offset for own, offset in sums], LIBRARY)
            for column, result in zip(term.columns, results, strict=True):
                self._columns[column] = result
        model.rows = environ.Constraint(environ.Any)
        sides = (map(_open, side.tolist()) for side in (problem.row_lower, problem.row_upper))
        for row, (body, low, high) in enumerate(
            zip(self._sums(problem.matrix), *sides, strict=True)
        ):
            if low is not None or high is not None:
                model.rows[row] = body == low if low == high else (low, body, high)
        model.objective = environ.Objective(expr=self._objective())
        if duals:
            model.dual = environ.Suffix(direction=environ.Suffix.IMPORT)

    def _variable(self, column: int) -> Any:
        problem, variable = self._problem, self._model.x[column]
        variable.bounds = _open(float(problem.lower[column])), _open(float(problem.upper[column]))
        if problem.integer[column]:
            variable.domain = environ.Integers
        if problem.start is not None and not np.isnan(problem.start[column]):
            variable.set_value(float(problem.start[column]), skip_validation=True)
        return variable

    def _sums(self, matrix: Sparse) -> list[Any]:
        return [
            environ.quicksum(value * item for item, value in zip(items, values, strict=True))
            if items
            else self._model.zero
            for items, values in sparse_rows(matrix, self._columns)
        ]

    def _objective(self) -> Any:
        problem, columns = self._problem, self._columns
        parts = [float(problem.cost[own]) * columns[own] for own in np.flatnonzero(problem.cost)]
        if problem.hessian is not None:
            pairs = monomials(problem.hessian, 0.5)
            parts += [value * columns[i] * columns[j] for i, j, value in pairs]
        return environ.quicksum([*parts, self._model.zero, problem.offset])

    def solve(self, solver: str, settings: Settings, options: dict[str, Any]) -> Answer:
        """Run the solver, and read whatever it left."""
        limit = (
            {"timelimit": max(settings.remaining(), 1e-3)} if settings.deadline < math.inf else {}
        )
        factory = environ.SolverFactory(solver)
        # Pyomo would read the solver's log from a pipe, in a thread that cannot run while SCIP
        # does. A long log then fills the pipe and stops both for ever.
        usual = tee.OVERRIDE_CAPTURE_OUTPUT
        if "scip" in solver:
            tee.OVERRIDE_CAPTURE_OUTPUT = CaptureOutputMode.DISABLE_FD_CAPTURE
        try:
            results = factory.solve(
                self._model, tee=settings.verbose, load_solutions=False, options=options, **limit
            )
        except (KeyError, LookupError, TypeError, ValueError) as error:
            if not settings.options:
                raise
            raise refused_options(f"{solver} in Pyomo", settings.options, error) from None
        finally:
            tee.OVERRIDE_CAPTURE_OUTPUT = usual
        status = str(results.solver.termination_condition)
        if status == "resourceInterrupt":  # The solver took Ctrl-C for itself.
            raise KeyboardInterrupt
        answer = Answer(CLAIMS.get(status, Claim.LIMIT))
        answer.message = "" if answer.claim is Claim.OPTIMAL else f"Pyomo reports {status}"
        if len(results.solution) and answer.claim in (Claim.OPTIMAL, Claim.STATIONARY, Claim.LIMIT):
            with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                results.solver.status = environ.SolverStatus.ok  # Or a limit would forbid loading.
                self._model.solutions.load_from(results)
            self._read(answer, results.problem.lower_bound)
        return answer

    def _read(self, answer: Answer, bound: Any) -> None:
        problem, model = self._problem, self._model
        # A variable that appears nowhere is never sent to the solver, and any value will do.
        values = np.clip(0.0, problem.lower, problem.upper)
        values = np.where(problem.integer, np.sign(values) * np.ceil(np.abs(values)), values)
        for column in self._decisions:
            if not model.x[column].stale:
                values[column] = model.x[column].value
        answer.values = problem.completed(values)
        answer.objective = problem.objective(answer.values)
        if isinstance(bound, float) and abs(bound) < 1e20:
            answer.bound = bound
        if hasattr(model, "dual") and (len(model.dual) or not len(model.rows)):
            answer.row_duals = np.zeros(problem.row_count)
            for row, constraint in model.rows.items():
                answer.row_duals[row] = model.dual.get(constraint, 0.0)
