"""`Simplex`: a live LP that is changed and solved again from its last basis.

    engine = Simplex(linear_problem(cost, lower, upper, matrix, row_lower, row_upper))
    if engine.solve(settings) is Status.OPTIMAL:
        engine.values, engine.objective, engine.row_duals, engine.reduced_costs
    engine.set_bounds(lower, upper)      # or set_cost, set_row_bounds, or load(another_problem)
    engine.solve(settings)               # warm
    saved = engine.basis; ...; engine.basis = saved

Importing this module imports Numba, so a backend does it in `prepare`, and calls `compile_kernels`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from optik.extend import Answer, Claim, Indices, Problem, Settings, Sparse, Vector

from ...common.scaling import small_size
from . import state
from .basis import tableau_column, tableau_row
from .phases import Run, Status, Workspace
from .scaling import scaled_matrix
from .state import AT_LOWER, AT_UPPER, AT_ZERO, BASIC

__all__ = [
    "AT_LOWER",
    "AT_UPPER",
    "AT_ZERO",
    "BASIC",
    "RULES",
    "Simplex",
    "Status",
    "compile_kernels",
    "linear_problem",
]

Method = Literal["auto", "primal", "dual"]
Observer = Callable[[dict[str, Vector]], None]
RULES = {"steepest": state.STEEPEST, "dantzig": state.DANTZIG, "bland": state.BLAND}
# Scaled tolerances outside this range are lost in rounding, or let in answers that are plainly off.
TOLERANCE_LIMITS = 1e-11, 1e-7
_UNLIMITED = Settings()


def linear_problem(
    cost: Vector, lower: Vector, upper: Vector, matrix: Sparse, row_lower: Vector, row_upper: Vector
) -> Problem:
    """An LP from its arrays. The matrix may be dense, or sparse in any format."""
    rows = sparse.csr_array(matrix, dtype=float)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return Problem(cost, lower, upper, np.zeros(len(cost), bool), rows, row_lower, row_upper)


class Simplex:
    """The primal and dual simplex methods on the linear part of a `Problem`.

    Everything goes in and comes out in the problem's own units. Variables are numbered with the
    columns first, and then one for the activity of each row. `pricing` is a key of RULES; the two
    textbook rules work on the unscaled problem, so that their pivots can be followed by hand.
    """

    def __init__(self, problem: Problem, *, pricing: str = "steepest") -> None:
        self.pricing = pricing
        self.status = Status.LIMIT
        self._build(problem)
        self._fill(problem)
        self._run = Run(self._space, _UNLIMITED.should_stop, 0.0, 0, 0, math.inf, None)

    def _build(self, problem: Problem) -> None:
        columns, rows, self._units = scaled_matrix(problem, rescale=self.pricing == "steepest")
        self._matrix, self._count = problem.matrix, problem.column_count
        self._space = Workspace(columns, rows)
        self._column_units = self._units[: self._count]
        self._space.tableau.place[: self._count] = AT_ZERO

    def _fill(self, problem: Problem) -> None:
        self._offset = problem.offset
        self.set_cost(problem.cost)
        self.set_bounds(problem.lower, problem.upper)
        self.set_row_bounds(problem.row_lower, problem.row_upper)

    def load(self, problem: Problem) -> None:
        """Take another problem, and keep the basis unless it has fewer rows or columns.

        Rows and columns beyond the old ones count as added. The factors are kept too if the matrix
        is the same object as before.
        """
        if problem.matrix is not self._matrix:
            columns, rows = np.split(self.basis, [self._count])
            self._build(problem)
            if len(columns) <= problem.column_count and len(rows) <= problem.row_count:
                place = self._space.tableau.place
                place[: len(columns)], place[self._count : self._count + len(rows)] = columns, rows
        self._fill(problem)

    def set_cost(self, cost: Vector) -> None:
        """Change the cost of every column."""
        scaled = cost * self._column_units
        self._cost_unit = small_size(scaled)
        self._space.cost[: self._count] = scaled / self._cost_unit

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        """Change the bounds of every column."""
        np.divide(lower, self._column_units, out=self._space.lower[: self._count])
        np.divide(upper, self._column_units, out=self._space.upper[: self._count])

    def set_row_bounds(self, lower: Vector, upper: Vector) -> None:
        """Change the sides of every row."""
        units = self._units[self._count :]
        self._space.lower[self._count :] = lower / units
        self._space.upper[self._count :] = upper / units

    @property
    def basis(self) -> Indices:
        """BASIC, AT_LOWER, AT_UPPER or AT_ZERO for each variable, as a copy.

        Any such array may be assigned: a basis that is singular or of the wrong size is repaired.
        """
        return self._space.tableau.place.copy()

    @basis.setter
    def basis(self, places: Indices) -> None:
        tableau = self._space.tableau
        basic = places == BASIC
        entered = basic & (tableau.place != BASIC)
        count = np.count_nonzero(basic)
        tableau.place[:] = places
        if count != len(tableau.basic) or entered.any():
            tableau.weight[entered], self._space.factored = 1.0, False
        if count > len(tableau.basic):
            tableau.place[np.flatnonzero(basic)[len(tableau.basic) :]] = AT_ZERO

    def solve(
        self,
        settings: Settings = _UNLIMITED,
        method: Method = "auto",
        *,
        cutoff: float = math.inf,
        iteration_limit: float = math.inf,
        observer: Observer | None = None,
    ) -> Status:
        """Solve from the present basis. Of `settings`, the deadline and the tolerance count.

        "auto" is the primal method if the basis is feasible, and otherwise the dual one. The dual
        method stops early once it has proved the objective to be above `cutoff`. The observer
        is given a table of the iterations, up to a hundred at a time.
        """
        space = self._space
        self._run = Run(
            space,
            settings.should_stop,
            min(max(settings.tolerance, TOLERANCE_LIMITS[0]), TOLERANCE_LIMITS[1]),
            RULES[self.pricing],
            iteration_limit,
            (cutoff - self._offset) / self._cost_unit,
            None if observer is None else partial(self._report, observer),
        )
        crossed = (space.lower > space.upper + self._run.tolerance).any()
        self.status = Status.INFEASIBLE if crossed else self._run.solve(method)
        return self.status

    @property
    def iterations(self) -> int:
        """The iterations of the last solve."""
        return self._run.iterations

    @property
    def objective(self) -> float:
        """The objective at `values`, with the problem's offset."""
        return self._run.objective * self._cost_unit + self._offset

    @property
    def values(self) -> Vector:
        """The columns at the last basis: optimal, or feasible if the LP is unbounded."""
        values: Vector = self._space.tableau.x[: self._count] * self._column_units
        return values

    @property
    def reduced_costs(self) -> Vector:
        """`cost - matrix' row_duals`."""
        reduced = self._space.tableau.reduced[: self._count]
        result: Vector = reduced * self._cost_unit / self._column_units
        return result

    @property
    def row_duals(self) -> Vector:
        """d(objective)/d(right-hand side); if infeasible, a Farkas ray with the same signs."""
        units, ray = self._units[self._count :], self._run.ray
        if self.status is Status.INFEASIBLE:
            return np.zeros(len(units)) if ray is None else -ray / units
        duals: Vector = self._space.tableau.reduced[self._count :] * self._cost_unit / units
        return duals

    @property
    def ray(self) -> Vector | None:
        """If unbounded, a direction in which the objective falls for ever."""
        if self.status is not Status.UNBOUNDED or self._run.ray is None:
            return None
        direction: Vector = self._run.ray[: self._count] * self._column_units
        return direction

    @property
    def basic_variables(self) -> Indices:
        """After a solve, the basic variable of each row of the tableau."""
        return self._space.tableau.basic.astype(np.intp)

    def tableau_row(self, row: int) -> Vector:
        """Coefficients t with `t @ variables == 0`: one on this row's basic variable."""
        space = self._space
        tableau_row(space.tableau, space.factors, space.scratch, int(row))
        return _cleaned(space.scratch.row, self._units[space.tableau.basic[row]] / self._units)

    def tableau_column(self, variable: int) -> Vector:
        """How much each basic variable falls when this nonbasic one rises by one."""
        space = self._space
        tableau_column(space.tableau, space.factors, space.scratch.column, int(variable))
        units = self._units[space.tableau.basic] / self._units[variable]
        return _cleaned(space.scratch.column, units)

    def answer(self) -> Answer:
        """The last solve, as a backend reports it."""
        claim = Claim.LIMIT if self.status is Status.CUTOFF else Claim[self.status.name]
        answer = Answer(claim, ray=self.ray, iterations=self.iterations)
        if claim in (Claim.OPTIMAL, Claim.INFEASIBLE):
            answer.row_duals = self.row_duals
        if claim in (Claim.LIMIT, Claim.FAILED):
            answer.message = self.status.value
        if claim is not Claim.INFEASIBLE:
            answer.values, answer.objective = self.values, self.objective
        if claim is Claim.LIMIT and not self._run.dual_faults:
            answer.bound = self.objective
        return answer

    def _report(self, observer: Observer, phase: str, log: Vector) -> None:
        objective, infeasibility, entering, leaving = log.T
        # Dual phase 1 solves another LP, whose objective would only mislead.
        unit = math.nan if phase == "dual phase 1" else self._cost_unit
        observer(
            {
                "phase": np.full(len(log), phase, dtype=object),
                "objective": objective * unit + self._offset,
                "infeasibility": infeasibility.copy(),
                "entering": entering.astype(int),
                "leaving": leaving.astype(int),
            }
        )


def _cleaned(line: Vector, units: Vector) -> Vector:
    """A line of the tableau without the traces of rounding, each of which would shut a range."""
    sizes = np.abs(line)
    return np.where(sizes > 1e-12 * sizes.max(initial=1.0), line * units, 0.0)


def compile_kernels() -> None:
    """Compile both methods, or load them from the cache, by solving a tiny LP."""
    one, zero = np.ones(1), np.zeros(1)
    problem = linear_problem(one, zero, one, np.ones((1, 1)), 2 * one, 3 * one)
    Simplex(problem).solve(method="dual")
    Simplex(problem).solve(method="primal")
