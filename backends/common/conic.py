"""A problem as `matrix @ x + slack = sides` with the slack in a product of cones."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from optik.extend import Problem, Sparse, Vector

from .changes import same, same_matrix


def rows_and_bounds(problem: Problem) -> tuple[Vector, Vector]:
    """The lower and upper sides of the rows, followed by those of the columns."""
    return (
        np.concatenate([problem.row_lower, problem.lower]),
        np.concatenate([problem.row_upper, problem.upper]),
    )


def with_unit_rows(problem: Problem) -> Sparse:
    """The matrix to go with `rows_and_bounds`."""
    matrix, width = problem.matrix, problem.column_count
    parts = (
        np.concatenate([matrix.data, np.ones(width)]),
        np.concatenate([matrix.indices, np.arange(width, dtype=matrix.indices.dtype)]),
        np.concatenate([matrix.indptr, matrix.indptr[-1] + np.arange(1, width + 1)]),
    )
    return sparse.csr_array(parts, shape=(problem.row_count + width, width))


def upper_hessian(problem: Problem) -> Sparse:
    """The Hessian's upper triangle by columns. OSQP and Clarabel silently ignore a lower one."""
    width, hessian = problem.column_count, problem.hessian
    if hessian is None:
        return sparse.csc_matrix((width, width))
    # By symmetry, the lower triangle by rows.
    kept = hessian.indices <= np.arange(width).repeat(np.diff(hessian.indptr))
    starts = np.concatenate([[0], np.cumsum(kept)])[hessian.indptr]
    return sparse.csc_matrix((hessian.data[kept], hessian.indices[kept], starts), (width, width))


class ConicForm:
    """Equalities first, then upper sides, then lower sides negated, then `Problem.cones`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        low, high = rows_and_bounds(problem)
        equal = low == high
        parts = equal, ~equal & (high < np.inf), ~equal & (low > -np.inf)
        self.sources = np.concatenate([np.flatnonzero(part) for part in parts])
        self.equalities, capped, floored = (np.count_nonzero(part) for part in parts)
        self.inequalities = capped + floored
        self.signs = np.repeat([1.0, -1.0], [self.equalities + capped, floored])
        linear = np.where(self.signs > 0, high[self.sources], -low[self.sources])
        self.sides = np.concatenate([linear, *(cones.argument.offset for cones in problem.cones)])

    @cached_property
    def matrix(self) -> Sparse:
        """By columns."""
        rows = with_unit_rows(self.problem)[self.sources]
        rows.data *= self.signs.repeat(np.diff(rows.indptr))
        blocks = [rows, *(-cones.argument.matrix for cones in self.problem.cones)]
        return sparse.csc_matrix(sparse.vstack(blocks, format="csr") if len(blocks) > 1 else rows)

    def same_cones(self, other: ConicForm) -> bool:
        """Whether both have the same rows, in the same cones."""
        ours, theirs = self.problem.cones, other.problem.cones
        return (
            (self.equalities, len(ours)) == (other.equalities, len(theirs))
            and same(self.sources, other.sources)
            and same(self.signs, other.signs)
            and all(
                (one.kind, one.exponent) == (two.kind, two.exponent)
                and same(one.groups.starts, two.groups.starts)
                for one, two in zip(ours, theirs, strict=True)
            )
        )

    def same_matrices(self, other: ConicForm) -> bool:
        """Whether two forms with the same cones differ in their cost and sides at most."""
        ours, theirs = self.problem, other.problem
        return (
            same_matrix(ours.matrix, theirs.matrix)
            and same_matrix(ours.hessian, theirs.hessian)
            and all(
                same_matrix(one.argument.matrix, two.argument.matrix)
                for one, two in zip(ours.cones, theirs.cones, strict=True)
            )
        )

    def duals(self, multipliers: Vector) -> tuple[Vector, list[Vector]]:
        """Row duals and cone duals, from multipliers that lie in the dual cones."""
        problem, count = self.problem, len(self.sources)
        rows = np.bincount(self.sources, -self.signs * multipliers[:count], problem.row_count)
        ends = np.cumsum([count, *(len(cones.argument.offset) for cones in problem.cones)])
        return rows[: problem.row_count].astype(float), np.split(multipliers, ends)[1:-1]
