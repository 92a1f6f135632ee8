"""A problem as residuals and a box, or the reason why it is not that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optik.extend import Indices, Problem, SmoothProblem, Vector

from ...common.domains import only_guard_domains
from .squares import Squares, as_squares


@dataclass(eq=False)
class LeastSquares:
    """Minimise `squares` with the `decisions` between `lower` and `upper`.

    The box includes the rows that hold one variable each, which are `bounding`.
    """

    problem: Problem
    squares: Squares
    decisions: Indices
    lower: Vector
    upper: Vector
    bounding: Indices

    def completed(self, point: Vector) -> Vector:
        """The value of every column, given those of the decisions."""
        values = np.zeros(self.problem.column_count)
        values[self.decisions] = point
        return self.problem.completed(values)

    def row_duals(self, values: Vector) -> Vector:
        """Where a variable rests on a bound that a row sets, that row takes its reduced cost."""
        problem, duals = self.problem, np.zeros(self.problem.row_count)
        if len(self.bounding):
            columns, coefficients, low, high = _limits(problem, self.bounding)
            gradient = np.zeros(problem.column_count)
            gradient[self.decisions] = SmoothProblem(problem).at(values[self.decisions]).gradient
            binding = np.flatnonzero(values[columns] == np.where(gradient[columns] > 0, low, high))
            first = binding[np.unique(columns[binding], return_index=True)[1]]
            duals[self.bounding[first]] = gradient[columns[first]] / coefficients[first]
        return duals


def least_squares(problem: Problem) -> LeastSquares | str:
    """The structure, or why there is none, as a clause."""
    defined, lower, upper = problem.defined, problem.lower, problem.upper
    bounding = np.empty(0, dtype=np.intp)
    if problem.row_count:
        matrix = problem.matrix
        single = np.flatnonzero(np.diff(matrix.indptr) == 1)
        entries = matrix.indptr[single]
        bounding = single[~defined[matrix.indices[entries]] & (matrix.data[entries] != 0)]
        if not only_guard_domains(problem, np.setdiff1d(np.arange(problem.row_count), bounding)):
            return (
                "it takes bounds on single variables, but no other constraint, nor an abs or "
                "max that is minimised"
            )
        columns, _, low, high = _limits(problem, bounding)
        lower, upper = lower.copy(), upper.copy()
        np.maximum.at(lower, columns, low)
        np.minimum.at(upper, columns, high)
    squares = as_squares(problem)
    if squares is None:
        return "it takes only an objective that is a sum of squares, to be minimised"
    decisions = np.flatnonzero(~defined)
    return LeastSquares(problem, squares, decisions, lower[decisions], upper[decisions], bounding)


def _limits(problem: Problem, rows: Indices) -> tuple[Indices, Vector, Vector, Vector]:
    """The column and the coefficient of each of these rows, and the bounds that it sets."""
    entries = problem.matrix.indptr[rows]
    coefficients = problem.matrix.data[entries]
    ends = problem.row_lower[rows] / coefficients, problem.row_upper[rows] / coefficients
    return problem.matrix.indices[entries], coefficients, np.minimum(*ends), np.maximum(*ends)
