"""Rewriting the rows so that the integer points stay the same and the relaxation shrinks.

The columns are left as they are, so a point of the result is a point of the original.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.extend import AffineMap, Mask, Problem, Sparse, Vector, row_groups

from .propagation import WHOLE, Propagator

# Coefficients are whole multiples of a step only if the largest is at most this many steps.
MOST_STEPS = 1e7
PASSES = 3


def common_steps(matrix: Sparse, integer: Mask) -> Vector:
    """For each row, a number of which its activity is always a whole multiple, or else zero."""
    rows, steps = row_groups(matrix), np.zeros(matrix.shape[0])
    sizes = np.abs(matrix.data)
    open_rows = (rows.sum(1.0 * ~integer[matrix.indices]) == 0) & (rows.max(sizes, 0.0) > 0)
    least = -rows.max(-np.where(sizes > 0, sizes, np.inf), -1.0)
    # Data are decimal, and scaling has multiplied them by a power of two.
    decimals = [np.full(len(least), 2.0**-20 * 5.0**-digits) for digits in range(3)]
    for parts in (least, *decimals):
        unit = np.where(open_rows, parts, 1.0)
        counts = sizes / rows.spread(unit)
        inexact = (np.abs(counts - np.round(counts)) > 1e-15 * counts) | (counts > 1e14)
        whole = np.append(np.where(inexact, 1, np.round(counts)), 0).astype(np.int64)
        step = unit * np.gcd.reduceat(whole, matrix.indptr[:-1])
        found = open_rows & (rows.sum(1.0 * inexact) == 0)
        found &= rows.max(sizes, 0.0) <= MOST_STEPS * step
        steps[found], open_rows = step[found], open_rows & ~found
    return steps


def _with_values(matrix: Sparse, values: Vector) -> Sparse:
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def _rounded_rows(problem: Problem) -> Problem:
    """Give rows of integers coprime whole coefficients, and round their sides inwards."""
    matrix = problem.matrix
    steps = common_steps(matrix, problem.integer)
    whole, rows = steps > 0, row_groups(matrix)
    steps = np.where(whole, steps, 1.0)
    values = np.where(rows.spread(whole), np.round(matrix.data / rows.spread(steps)), matrix.data)
    lower, upper = problem.row_lower / steps, problem.row_upper / steps
    return problem.changed(
        matrix=_with_values(matrix, values),
        row_lower=np.where(whole, np.ceil(lower - WHOLE - 1e-14 * np.abs(lower)), lower),
        row_upper=np.where(whole, np.floor(upper + WHOLE + 1e-14 * np.abs(upper)), upper),
    )


def _tightened_rows(problem: Problem) -> Problem:
    """Drop the rows that cannot bind, and cut down coefficients such as a needlessly large M.

    If a row can be broken by e at most, then one step of an integer with a larger coefficient
    already makes it idle, and a coefficient of e does the same (Savelsbergh, 1994).
    """
    matrix, rows, columns = problem.matrix, row_groups(problem.matrix), problem.matrix.indices
    least, most = AffineMap(matrix, np.zeros(problem.row_count)).interval(
        problem.lower, problem.upper
    )
    floored, capped = least < problem.row_lower, most > problem.row_upper
    with np.errstate(invalid="ignore"):
        excess = np.where(capped, most - problem.row_upper, problem.row_lower - least)
    excess = rows.spread(np.where(floored != capped, excess, np.inf))
    sizes = np.abs(matrix.data)
    # An excess that is tiny against the coefficient may be no more than rounding.
    cut = problem.integer[columns] & (excess < 0.999 * sizes) & (excess > 1e-11 * sizes)
    values = np.where(cut, np.copysign(excess, matrix.data), matrix.data)
    worst = np.where(
        rows.spread(capped) == (matrix.data > 0), problem.upper[columns], problem.lower[columns]
    )
    shift = rows.sum((values - matrix.data) * np.where(cut, worst, 0.0))
    kept = floored | capped
    return problem.changed(
        matrix=_with_values(matrix, values)[kept],
        row_lower=np.where(floored, problem.row_lower + shift, -np.inf)[kept],
        row_upper=np.where(capped, problem.row_upper + shift, np.inf)[kept],
    )


def _without_fixed_entries(problem: Problem) -> Problem:
    fixed = problem.lower == problem.upper
    taken = problem.matrix @ np.where(fixed, problem.lower, 0.0)
    matrix = problem.matrix.copy()
    matrix.data[fixed[matrix.indices]] = 0.0
    matrix.eliminate_zeros()
    kept = np.diff(matrix.indptr) > 0  # Propagation has checked the others.
    return problem.changed(
        matrix=matrix[kept],
        row_lower=(problem.row_lower - taken)[kept],
        row_upper=(problem.row_upper - taken)[kept],
    )


def presolved(problem: Problem) -> Problem | None:
    """A tighter problem with the same solutions, or None if there are plainly none."""
    box = np.array([problem.lower, problem.upper], dtype=float)
    box[0, problem.integer] = np.ceil(box[0, problem.integer] - 1e-9)
    box[1, problem.integer] = np.floor(box[1, problem.integer] + 1e-9)
    for number in range(PASSES):
        crossed = (box[0] > box[1]).any() or (problem.row_lower > problem.row_upper).any()
        before = box.copy()
        if crossed or not Propagator(problem).tighten(box):
            return None
        if number and np.array_equal(box, before):
            break
        problem = problem.changed(lower=box[0].copy(), upper=box[1].copy())
        problem = _tightened_rows(_rounded_rows(_without_fixed_entries(problem)))
    return None if (problem.row_lower > problem.row_upper).any() else problem
