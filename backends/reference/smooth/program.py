"""A smooth problem as the local methods see it, and how near a point is to stationary."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optik.extend import (
    Mask,
    Problem,
    SmoothPoint,
    SmoothProblem,
    Sparse,
    Vector,
    column_scales,
    finite_or_zero,
    implied_ranges,
)

# An infinite derivative, as that of sqrt at zero, is replaced by this.
LARGEST_SLOPE = 1e12
# A variable counts as at least this share of its natural size, so that an optimum of zero passes.
FLOOR = 1e-3
TINY = 1e-300
FIRST_PROBE = 0.25


def made_finite(values: Vector) -> Vector:
    """The values with no infinity and no NaN."""
    if np.isfinite(values).all():
        return values
    return np.nan_to_num(values, nan=0.0, posinf=LARGEST_SLOPE, neginf=-LARGEST_SLOPE)


def for_products(matrix: Sparse) -> Any:
    """The matrix in the form that multiplies vectors fastest."""
    cells = matrix.shape[0] * matrix.shape[1]
    return matrix.toarray() if cells <= 10_000 + 4 * matrix.nnz else matrix


class Errors(NamedTuple):
    """The worst residuals of the first-order conditions, each against the size of its terms."""

    violation: float
    stationarity: float


class NonlinearProgram(SmoothProblem):
    """The problem, with what is worth computing once."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        self.floors = FLOOR * np.clip(column_scales(problem)[self.decisions], 1e-6, 1.0)
        self.linear_part = problem.matrix[:, self.decisions] if problem.terms else problem.matrix
        self.row_sizes = for_products(abs(problem.matrix))
        self.argument_sizes = [for_products(abs(term.argument.matrix)) for term in problem.terms]
        self.linear_products = for_products(self.linear_part)
        self.hessian = None if problem.hessian is None else for_products(problem.hessian)
        self.hessian_sizes = None if self.hessian is None else abs(self.hessian)
        self.has_curved_rows = bool(self.nonlinear_rows.any())

    @cached_property
    def curved(self) -> Mask:
        """The decisions that appear in anything nonlinear."""
        used = np.zeros(self.problem.column_count, dtype=bool)
        for term in self.problem.terms:
            used[term.argument.matrix.indices] = True
        if self.problem.hessian is not None:
            used[self.problem.hessian.indices] = True
        return used[self.decisions]

    @cached_property
    def ranges(self) -> Vector:
        """How far each decision can vary within the bounds that the rows imply."""
        low, high = implied_ranges(self.problem)
        widths: Vector = (high - low)[self.decisions]
        return widths

    def at(self, point: Vector) -> Iterate:
        return Iterate(self, point)


class Iterate(SmoothPoint):
    """A point, with finite derivatives and the sizes against which its errors are measured."""

    def __init__(self, program: NonlinearProgram, point: Vector) -> None:
        super().__init__(program, point)
        self.program, self.x = program, point

    def moved(self, change: Vector) -> Iterate:
        """The iterate a step away. What ends within rounding of a bound, or beyond, lands on it."""
        program, x = self.program, self.x + change
        rounding = 1e-14 * np.abs(change)
        x = np.where(x - program.lower <= rounding, program.lower, x)
        return program.at(np.where(program.upper - x <= rounding, program.upper, x))

    @cached_property
    def size(self) -> float:
        """The largest variable, or one if that is more."""
        return max(float(np.abs(self.x).max(initial=0.0)), 1.0)

    def ray_from(self, origin: Iterate) -> Vector:
        """The direction from there to here, over all the columns, with a largest entry of one."""
        ray = np.zeros(len(self.values))
        ray[self.program.decisions] = self.x - origin.x
        scaled: Vector = ray / np.abs(ray).max()
        return scaled

    def first_probe(self, direction: Vector) -> float:
        """A step short enough that a search is unlikely to jump over the nearest valley."""
        return FIRST_PROBE * self.size / (float(np.abs(direction).max()) + TINY)

    @cached_property
    def objective(self) -> float:
        problem = self.program.problem
        if problem.terms:
            return problem.objective(self.values)
        return float((problem.cost + self.slopes) @ self.x) / 2 + problem.offset

    @cached_property
    def slopes(self) -> Vector:
        """The gradient of the objective, made finite."""
        problem, hessian = self.program.problem, self.program.hessian
        if problem.terms:
            return made_finite(self.gradient)
        return problem.cost if hessian is None else problem.cost + hessian @ self.x

    def row_gradient(self, duals: Vector) -> Vector:
        """The gradient of `duals @ rows`."""
        curved = self.program.has_curved_rows
        row_gradient: Vector = duals @ (self.tangents if curved else self.program.linear_products)
        return row_gradient

    @cached_property
    def tangents(self) -> Sparse:
        """The Jacobian, made finite. For linear rows it is always the same object."""
        if not self.program.has_curved_rows:
            return self.program.linear_part
        jacobian = self.jacobian
        jacobian.data = made_finite(jacobian.data)
        jacobian.sort_indices()
        return jacobian

    def curvature(self, duals: Vector, objective_weight: float = 1.0) -> Sparse:
        """The Hessian of the Lagrangian, made finite."""
        hessian = self.hessian(duals, objective_weight)
        hessian.data = made_finite(hessian.data)
        return hessian

    @cached_property
    def excess(self) -> Vector:
        """By how much each row misses its sides."""
        program = self.program
        missed = np.maximum(program.row_lower - self.rows, self.rows - program.row_upper)
        excess: Vector = np.maximum(missed, 0.0)
        return excess

    @cached_property
    def _sizes(self) -> tuple[Vector, list[Vector]]:
        """The size of each column, and that of the terms in each slope."""
        program, sizes, slopes = self.program, np.abs(self.values), []
        sizes[program.decisions] += program.floors
        for term, matrix in zip(program.problem.terms, program.argument_sizes, strict=True):
            argument, function = term.argument(self.values), term.function
            reach = matrix @ sizes + np.abs(term.argument.offset)
            sizes[term.columns] = function.size(argument, reach, term.groups)
            own = function.slope_sizes(function.slopes(argument, term.groups), reach)
            slopes.append(finite_or_zero(own))
        return sizes, slopes

    @cached_property
    def row_sizes(self) -> Vector:
        """The size of the terms in each row."""
        sizes: Vector = self.program.row_sizes @ self._sizes[0] + self.excess + TINY
        return sizes

    @cached_property
    def violation(self) -> float:
        """The worst excess of a row, against the size of its terms."""
        return float((self.excess / self.row_sizes).max(initial=0.0))

    @cached_property
    def _objective_weights(self) -> Vector:
        weights: Vector = np.abs(self.program.problem.cost)
        hessian = self.program.hessian_sizes
        return weights if hessian is None else weights + hessian @ self._sizes[0]

    @cached_property
    def objective_size(self) -> float:
        """The size of the objective's terms, of which rounding spoils the last digits."""
        return float(self._objective_weights @ self._sizes[0]) + TINY

    def _gradient_sizes(self, duals: Vector) -> Vector:
        program = self.program
        sizes = self._objective_weights + np.abs(duals) @ program.row_sizes
        parts = zip(program.problem.terms, program.argument_sizes, self._sizes[1], strict=True)
        for term, matrix, slopes in reversed(list(parts)):
            sizes += (term.groups.spread(sizes[term.columns]) * slopes) @ matrix
        own: Vector = sizes[program.decisions]
        return own + 1e-5 * float(own.max(initial=0.0)) + TINY

    def _lagrangian_size(self, duals: Vector) -> float:
        """The objective's size, without the huge terms that cancel far along a flat valley."""
        program = self.program
        size = np.abs(program.problem.cost) @ self._sizes[0] + np.abs(duals) @ self.row_sizes
        return float(size) + abs(self.objective) + 1e-4 * self.objective_size

    def errors(self, duals: Vector) -> Errors:
        """How far this point and these duals are from meeting the first-order conditions."""
        program = self.program
        slack = np.where(duals > 0, self.rows - program.row_lower, program.row_upper - self.rows)
        duals = np.where(np.isfinite(slack), duals, 0.0)
        reduced = self.slopes - self.row_gradient(duals)
        room = np.where(reduced > 0, self.x - program.lower, program.upper - self.x)
        # A reduced cost is either an error, or a bound's multiplier that adds to the gap.
        errors = np.abs(reduced) / self._gradient_sizes(duals)
        gaps = np.abs(reduced) * room / self.objective_size
        priced = gaps < errors
        gap = np.abs(duals) @ finite_or_zero(np.abs(slack)) / self.objective_size
        worst = max(gap + gaps[priced & (errors > 1e-10)].sum(), errors[~priced].max(initial=0.0))
        worst = max(worst, abs(reduced[~priced] @ self.x[~priced]) / self._lagrangian_size(duals))
        return Errors(self.violation, float(worst) if worst == worst else math.inf)
