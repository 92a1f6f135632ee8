"""A `Problem` as a SCIP model.

Each column that a term defines is a variable with z >= f(u) if it is pushed down, z <= f(u) if it
is pushed up, and both only where it must be, so that SCIP sees a convex problem as convex.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons
from pyscipopt.scip import Term as Monomial
from scipy import sparse

from optik.extend import (
    AffineMap,
    Mask,
    Problem,
    Sparse,
    Term,
    Vector,
    column_ranges,
    column_scales,
    convexity_of,
    monomials,
    row_maxima,
)

from .common.algebra import sparse_rows, term_results
from .common.domains import value_at

# SCIP lets t >= x'Hx / 2 fail by an absolute tolerance, and its bound falls short by as much. With
# weights that sum to one the objective is far below H's entries, so t is stated in smaller units.
MAGNIFIED = 16.0
# Where z >= log(u) and u can be within 1e-9 of zero, SCIP cuts off most of the feasible set.
LEAST_LOGGED = 2e-9


class ScipModel:
    """The model, with its variables and rows in the order of the problem's.

    It is also the `Library` that formulas write with.
    """

    exp, log = staticmethod(pyscipopt.exp), staticmethod(pyscipopt.log)
    sqrt, total = staticmethod(pyscipopt.sqrt), staticmethod(pyscipopt.quicksum)

    def __init__(self, problem: Problem, model: Any) -> None:
        self.problem, self.model = problem, model
        kinds = np.where(problem.integer, "I", "C").tolist()
        self._units = _units(problem)
        cost = problem.cost * self._units
        # Without bounds on the results of terms, z >= f(u) lets the search wander for ever.
        self._ranges = problem.lower, problem.upper
        if not problem.convex:
            self._ranges = column_ranges(problem, problem.lower, problem.upper)
        lower, upper = (ends / self._units for ends in self._ranges)
        data = kinds, lower.tolist(), upper.tolist(), cost.tolist()
        self.variables = [model.addVar("", *column) for column in zip(*data, strict=True)]
        self._monomials = list(map(Monomial, self.variables))
        self._floored: list[AffineMap] = []
        self.rows = self._add_rows()
        model.addObjoffset(problem.offset)
        if problem.hessian is not None:
            self._add_hessian()
        if problem.terms:
            pushes = convexity_of(problem)
            for term in problem.terms:
                self._add_term(term, pushes.down[term.columns], pushes.up[term.columns])

    def values(self) -> Vector:
        """The best point found, with the results of terms computed afresh."""
        best, value = self.model.getBestSol(), self.model.getSolVal
        return self.problem.completed(np.array([value(best, own) for own in self.variables]))

    def rests_on_floor(self, values: Vector) -> bool:
        """Whether only `LEAST_LOGGED` keeps a logarithm from falling further."""
        return any((argument(values) < 10 * LEAST_LOGGED).any() for argument in self._floored)

    def suggest(self, start: Vector) -> None:
        """Give SCIP a start to complete, in which NaN is unknown."""
        problem, partial = self.problem, self.model.createPartialSol()
        start = np.clip(start, problem.lower, problem.upper)
        for column in np.flatnonzero(~np.isnan(start) & ~problem.defined):
            self.model.setSolVal(partial, self.variables[column], start[column])
        self.model.addSol(partial)

    def _in_units(self, matrix: Sparse) -> Sparse:
        parts = matrix.data * self._units[matrix.indices], matrix.indices, matrix.indptr
        return sparse.csr_array(parts, shape=matrix.shape)

    def _add_rows(self) -> list[Any]:
        problem, add = self.problem, self.model.addCons
        matrix, factors = self._in_units(problem.matrix), np.ones(problem.row_count)
        if problem.terms:
            factors = np.maximum(1 / row_maxima(matrix), 1.0)
            matrix = sparse.csr_array(sparse.diags_array(factors) @ matrix)
        # SCIP's infinity is 1e20. Handing it a dictionary skips the slow arithmetic of expressions.
        sides = (
            np.clip(side * factors, -1e20, 1e20).tolist()
            for side in (problem.row_lower, problem.row_upper)
        )
        # A row of one variable would turn into a bound and lose its dual, so it gets a second.
        padding = {Monomial(self.model.addVar(lb=0.0, ub=0.0)): 1.0}
        rows = []
        for row, low, high in zip(sparse_rows(matrix, self._monomials), *sides, strict=True):
            entries = dict(zip(*row, strict=True))
            rows.append(
                add(ExprCons(Expr(entries if len(entries) > 1 else entries | padding), low, high))
            )
        return rows

    def _add_hessian(self) -> None:
        """SCIP's objective is linear. Separate squares get a bound each, which is tighter."""
        hessian, variables = self.problem.hessian, self.variables
        assert hessian is not None
        alone = (np.diff(hessian.indptr) == 1) & (hessian.diagonal() != 0)
        parts: dict[int, dict[Any, float]] = {}
        for i, j, value in monomials(hessian, 0.5 * MAGNIFIED):
            parts.setdefault(i if alone[i] else -1, {})[Monomial(variables[i], variables[j])] = (
                value
            )
        for part in parts.values():
            ceiling = self.model.addVar(lb=0.0 if self.problem.convex else None, obj=1 / MAGNIFIED)
            self.model.addCons(ExprCons(Expr({**part, Monomial(ceiling): -1.0}), None, 0.0))

    def _add_term(self, term: Term, down: Vector, up: Vector) -> None:
        arguments = self._arguments(term.argument)
        if term.function.needs_nonnegative:
            self._keep_in_domain(term, arguments, down)
        results = term_results(term, arguments, self)
        for column, result, low, high in zip(term.columns, results, down, up, strict=True):
            excess = result * (1 / self._units[column]) - self.variables[column]
            self.model.addCons(excess == 0 if low == high else excess <= 0 if low else excess >= 0)

    def _keep_in_domain(self, term: Term, arguments: list[Any], down: Mask) -> None:
        """SCIP would simplify sqrt(u)**2 to u, and with that the domain would be gone."""
        floors = np.where(down & (value_at(term.function, 0.0) == -np.inf), LEAST_LOGGED, 0.0)
        doubtful = term.argument.interval(*self._ranges)[0] < floors
        for position in np.flatnonzero(doubtful):
            self.model.addCons(arguments[position] >= floors[position])
        self._floored.append(term.argument.take(doubtful & (floors > 0)))

    def _arguments(self, argument: AffineMap) -> list[Any]:
        """Sums get variables of their own, since PySCIPOpt would multiply their powers out."""
        found = []
        rows = sparse_rows(self._in_units(argument.matrix), self._monomials)
        for row, offset in zip(rows, argument.offset.tolist(), strict=True):
            expression = Expr(dict(zip(*row, strict=True)))
            found.append(
                self._named(expression + offset) if offset or len(row[0]) != 1 else expression
            )
        return found

    def _named(self, expression: Any) -> Any:
        variable = self.model.addVar(lb=None)
        self.model.addCons(expression - variable == 0)
        return variable

    def largest(self, values: Sequence[Any]) -> Any:
        """SCIP has abs but no max."""
        largest = values[0]
        for member in values[1:]:
            largest = self._named(0.5 * (largest + member + abs(largest - member)))
        return largest


def _units(problem: Problem) -> Vector:
    """Small results, such as a variance capped at 1e-4, in units that the tolerance cannot blur."""
    units = np.ones(problem.column_count)
    if not problem.terms:
        return units
    sizes = np.minimum(column_scales(problem), 1 / np.maximum(np.abs(problem.cost), 1.0))
    for term in problem.terms:
        if term.function.smooth and not term.function.transcendental:
            # A reduction is often far below its members, as a variance is.
            magnified = MAGNIFIED if term.function.arity is None else 1.0
            units[term.columns] = np.maximum(sizes[term.columns], 1e-8) / magnified
    return units
