"""What is left of a problem once its integers are chosen."""

from __future__ import annotations

import numpy as np

from optik.arrays import Vector
from optik.problem.maps import tidied
from optik.problem.problem import Problem

# A solver's own integrality tolerance is 1e-6. Beyond ten times that, rounding would hide a fault.
FRACTIONAL = 1e-5


def fixed_integers(problem: Problem, values: Vector) -> Problem | None:
    """The continuous problem at these integers; None if nothing is left or they are fractional.

    Rows that keep a single column become bounds, so that x <= M b with b = 0 gives exactly zero.
    """
    whole = np.where(problem.integer, np.round(values), 0.0)
    if problem.integer.all() or not (np.abs(whole - values)[problem.integer] <= FRACTIONAL).all():
        return None
    lower, upper = (
        np.where(problem.integer, whole, side) for side in (problem.lower, problem.upper)
    )
    taken = problem.matrix @ whole
    row_lower, row_upper = problem.row_lower - taken, problem.row_upper - taken
    matrix = tidied(problem.matrix.multiply(~problem.integer))
    lengths = np.diff(matrix.indptr)
    single = np.flatnonzero(lengths == 1)
    single = single[~problem.defined[matrix.indices[matrix.indptr[single]]]]
    columns, factors = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    ends = row_lower[single] / factors, row_upper[single] / factors
    np.maximum.at(lower, columns, np.minimum(*ends))
    np.minimum.at(upper, columns, np.maximum(*ends))
    lengths[single] = 0
    # Bounds that cross by rounding meet; if by more, the certificate sees the broken row.
    return problem.changed(
        lower=np.minimum(lower, upper),
        upper=upper,
        integer=np.zeros(problem.column_count, dtype=bool),
        matrix=matrix[lengths > 0],
        row_lower=row_lower[lengths > 0],
        row_upper=row_upper[lengths > 0],
        start=values,
    )


def is_feasible(problem: Problem, values: Vector) -> bool:
    """Whether the rows of a scaled problem hold well within the certificate's tolerance."""
    activity = problem.matrix @ values
    excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    return bool((excess <= 1e-8 * (abs(problem.matrix) @ np.abs(values)) + 1e-9).all())
