"""What the pivoting methods for QP share: their rank and their scaling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Problem, Sparse, Vector, row_groups

SCALING_PASSES = 6
# Against the largest entry of its row, one this small says nothing about its column's units.
NEGLIGIBLE = 1e-12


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
    columns = _column_units(matrix, roots)
    entries, roots = matrix.data * columns[matrix.indices], roots * columns
    rows = _nearest_power(groups.max(np.abs(entries), empty=1.0))
    root = float(_nearest_power(roots.max(keepdims=True))[0])
    return Units(columns, rows, root**2, entries / groups.spread(rows), roots / root)


def _nearest_power(sizes: Vector) -> Vector:
    powers: Vector = np.exp2(np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))
    return powers


def _column_units(matrix: Sparse, roots: Vector) -> Vector:
    """Units that bring the geometric mean of each row and column to one.

    The roots of H's diagonal count as one more row, since they scale with the columns as a row
    does.
    """
    groups, count, sizes = row_groups(matrix), len(roots), np.abs(matrix.data)
    real, curved = sizes > NEGLIGIBLE * groups.spread(groups.max(sizes)), np.flatnonzero(roots)
    rows = np.concatenate([groups.owners[real], np.full(len(curved), groups.count)])
    columns = np.concatenate([matrix.indices[real], curved])
    logs = np.log2(np.concatenate([sizes[real], roots[curved]]))
    row_counts = np.maximum(np.bincount(rows), 1)
    column_counts = np.maximum(np.bincount(columns, minlength=count), 1)
    shifts = np.zeros(count)
    for _ in range(SCALING_PASSES):
        means = np.bincount(rows, logs - shifts[columns]) / row_counts
        earlier, shifts = shifts, np.bincount(columns, logs - means[rows], count) / column_counts
        if np.abs(shifts - earlier).max() < 0.5:
            break
    units: Vector = np.exp2(-np.round(shifts))
    return units
