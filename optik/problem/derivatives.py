"""Exact, sparse first and second derivatives of a `Problem`, for smooth solvers."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.problem import Problem


class SmoothProblem:
    """A problem as functions of its decisions alone: the columns that no term defines.

    Args:
        problem: One whose terms are all smooth.

    Examples:
        >>> from optik.extend import SmoothProblem
        >>> from scipy import sparse
        >>> from optik.extend import Problem
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> SmoothProblem(problem).start()
        array([1.])
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.decisions = np.flatnonzero(~problem.defined)
        self.size = len(self.decisions)
        self.lower: Vector = problem.lower[self.decisions]
        self.upper: Vector = problem.upper[self.decisions]
        self.nonlinear_rows = abs(problem.matrix) @ problem.defined.astype(float) > 0

    def start(self) -> Vector:
        """The user's start; elsewhere a point inside the bounds, where log and sqrt are smooth."""
        inset = np.minimum(1.0, (self.upper - self.lower) / 2)
        point: Vector = np.clip(0.0, self.lower + inset, self.upper - inset)
        if self.problem.start is not None:
            given = self.problem.start[self.decisions]
            point = np.where(np.isnan(given), point, np.clip(given, self.lower, self.upper))
        return point

    def at(self, point: Vector) -> SmoothPoint:
        """The functions at `point`. Each is computed on first use."""
        return SmoothPoint(self, point)


class SmoothPoint:
    """Values and derivatives at one point. `values` holds every column, as an `Answer` needs.

    Examples:
        >>> from optik.extend import SmoothProblem
        >>> from scipy import sparse
        >>> from optik.extend import Problem
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> point = SmoothProblem(problem).at(np.array([3.0]))
        >>> point.objective, point.rows, point.gradient
        (3.0, array([6.]), array([1.]))
    """

    def __init__(self, smooth: SmoothProblem, point: Vector) -> None:
        self._smooth = smooth
        self._problem = problem = smooth.problem
        self.values = np.zeros(problem.column_count)
        self.values[smooth.decisions] = point
        self._arguments = []
        with np.errstate(all="ignore"):
            for term in problem.terms:
                argument = term.argument(self.values)
                self._arguments.append(argument)
                self.values[term.columns] = term.function.value(argument, term.groups)

    @cached_property
    def in_domain(self) -> bool:
        """Whether every function is defined and finite here."""
        pairs = zip(self._problem.terms, self._arguments, strict=True)
        outside = any(term.function.needs_nonnegative and (u < 0).any() for term, u in pairs)
        return not outside and bool(np.isfinite(self.values).all())

    @cached_property
    def objective(self) -> float:
        """The objective."""
        return self._problem.objective(self.values)

    @cached_property
    def rows(self) -> Vector:
        """The value of each row, to lie within `row_lower` and `row_upper`."""
        activity: Vector = self._problem.matrix @ self.values
        return activity

    @cached_property
    def gradient(self) -> Vector:
        """The gradient of the objective."""
        gradient = self._adjoints(self._problem.cost)
        if self._problem.hessian is not None:
            gradient += self._problem.hessian @ self.values
        return gradient[self._smooth.decisions]

    @cached_property
    def jacobian(self) -> Sparse:
        """The derivatives of the rows. Entries that happen to be zero here may be absent."""
        if not self._problem.terms:
            return self._problem.matrix
        return self._problem.matrix @ self.column_jacobian

    @property
    def column_jacobian(self) -> Sparse:
        """The derivatives of every column by the decisions."""
        return self._chain[0]

    def argument_jacobian(self, position: int) -> Sparse:
        """The derivatives of the argument of the term at `position`."""
        return self._chain[1][position]

    def hessian(self, row_duals: Vector | None = None, objective_weight: float = 1.0) -> Sparse:
        """Both triangles of the Hessian of `objective_weight * objective - row_duals @ rows`."""
        problem, decisions = self._problem, self._smooth.decisions
        weights = objective_weight * problem.cost
        if row_duals is not None:
            weights = weights - row_duals @ problem.matrix
        adjoints = self._adjoints(weights)
        total = sparse.csr_array((len(decisions), len(decisions)))
        if problem.hessian is not None:
            own = problem.hessian[decisions][:, decisions] if problem.terms else problem.hessian
            total = objective_weight * own
        for position, term in enumerate(problem.terms):
            with np.errstate(all="ignore"):
                argument, weights = self._arguments[position], adjoints[term.columns]
                second = term.function.hessian(argument, term.groups, weights)
            inner = self.argument_jacobian(position)
            total = total + inner.T @ second @ inner
        return sparse.csr_array(total)

    @cached_property
    def _slopes(self) -> list[Vector]:
        pairs = zip(self._problem.terms, self._arguments, strict=True)
        with np.errstate(all="ignore"):
            return [term.function.slopes(argument, term.groups) for term, argument in pairs]

    def _adjoints(self, weights: Vector) -> Vector:
        """The derivative of `weights @ values` by each column, through all later terms."""
        adjoints = np.array(weights, dtype=float)
        for term, slopes in zip(self._problem.terms[::-1], self._slopes[::-1], strict=True):
            outer = term.groups.spread(adjoints[term.columns])
            adjoints += (outer * np.where(outer == 0, 0.0, slopes)) @ term.argument.matrix
        return adjoints

    @cached_property
    def _chain(self) -> tuple[Sparse, list[Sparse]]:
        width, decisions = self._problem.column_count, self._smooth.decisions
        places = decisions, np.arange(len(decisions))
        columns = sparse.csr_array((np.ones(len(decisions)), places), (width, len(decisions)))
        arguments = []
        for term, slopes in zip(self._problem.terms, self._slopes, strict=True):
            arguments.append(term.argument.matrix @ columns)
            places = term.groups.spread(term.columns), np.arange(len(slopes))
            outer = sparse.csr_array((slopes, places), (width, len(slopes)))
            columns = columns + outer @ arguments[-1]
        return columns, arguments
