"""What the pivoting methods for QP share: their rank and their scaling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Problem, Vector, row_groups

from ..common.scaling import geometric_units, nearest_power_of_two


def pivoting_rank(problem: Problem, largest: int, linear: float, quadratic: float) -> float | None:
    """A rank for problems with up to `largest` columns and rows, counting those of kinks."""
    kinks = sum(len(term.slots) for term in problem.terms if term.function.kinked)
    if problem.is_discrete or problem.column_count + problem.row_count + 2 * kinks > largest:
        return None
    return linear if problem.is_linear else quadratic


class Units(NamedTuple):
    """Powers of two in which to measure the columns, the rows and the objective."""

    columns: Vector
    rows: Vector
    objective: float
    entries: Vector
    """The entries of the matrix in those units. The largest of each row is near one."""
    roots: Vector
    """The square roots of the Hessian's diagonal in those units. The largest is near one."""


def balanced(problem: Problem) -> Units:
    """Units in which tolerances that are relative to the largest value make sense."""
    matrix, hessian, groups = problem.matrix, problem.hessian, row_groups(problem.matrix)
    roots = np.zeros(problem.column_count) if hessian is None else np.sqrt(abs(hessian.diagonal()))
    columns = geometric_units(matrix, roots)
    entries, roots = matrix.data * columns[matrix.indices], roots * columns
    rows = nearest_power_of_two(groups.max(np.abs(entries), empty=1.0))
    root = float(nearest_power_of_two(roots.max()))
    return Units(columns, rows, root**2, entries / groups.spread(rows), roots / root)
