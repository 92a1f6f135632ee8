"""A problem under construction: rewrites append columns, rows and cones to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Sparse, Vector
from optik.problem.maps import AffineMap, picking, tidied, widened
from optik.problem.problem import Cones, Problem


class Draft:
    """Additions to a problem. Its columns and rows keep their places, so lifting only truncates.

    Args:
        problem: The problem to add to, which stays as it is.

    Examples:
        >>> from optik.extend import Draft
        >>> from scipy import sparse
        >>> from optik.extend import Problem
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> draft = Draft(problem)
        >>> slack = draft.add_columns(1, lower=0)
        >>> rows = draft.add_rows([draft.pick(np.array([0])), draft.pick(slack)], 3, 3)
        >>> draft.finish().matrix.toarray().tolist()
        [[2.0, 0.0], [1.0, 1.0]]
    """

    def __init__(self, problem: Problem) -> None:
        self.base = problem
        self.width, self.height = problem.column_count, problem.row_count
        self._columns: list[tuple[Vector, ...]] = []
        self._rows: list[tuple[Sparse, Vector, Vector]] = []
        self._cones = list(problem.cones)

    def add_columns(
        self, count: int, lower: Any = -np.inf, upper: Any = np.inf, *, integer: bool = False
    ) -> Indices:
        """New columns with no cost."""
        ones = np.ones(count)
        self._columns.append((0 * ones, lower * ones, upper * ones, np.full(count, integer)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_binaries(self, count: int) -> Indices:
        """New columns that are zero or one."""
        return self.add_columns(count, 0.0, 1.0, integer=True)

    def pick(self, columns: Indices, factors: Vector | float = 1.0) -> AffineMap:
        """Columns, each times its factor, as a map."""
        return AffineMap(picking(columns, self.width, factors), np.zeros(len(columns)))

    def add_rows(
        self, parts: Sequence[AffineMap], lower: Any = -np.inf, upper: Any = np.inf
    ) -> slice:
        """New rows that keep the sum of the parts between `lower` and `upper`."""
        matrix = sum(
            (widened(p.matrix, self.width) for p in parts[1:]), widened(parts[0].matrix, self.width)
        )
        offset = np.sum([part.offset for part in parts], axis=0)
        self._rows.append((matrix, lower - offset, upper - offset))
        self.height += len(offset)
        return slice(self.height - len(offset), self.height)

    def add_cones(self, cones: Cones) -> int:
        """New cones; their duals come back at the position returned."""
        self._cones.append(cones)
        return len(self._cones) - 1

    def finish(self, **changes: Any) -> Problem:
        """The base with some parts replaced, and then everything added."""
        problem = self.base.changed(**changes)
        if self._columns:
            problem = self._with_columns(problem)
        if self._rows:
            matrices, lower, upper = zip(*self._rows, strict=True)
            blocks = [widened(matrix, self.width) for matrix in (problem.matrix, *matrices)]
            problem = problem.changed(
                matrix=tidied(sparse.vstack(blocks, format="csr")),
                row_lower=np.concatenate([problem.row_lower, *lower]),
                row_upper=np.concatenate([problem.row_upper, *upper]),
            )
        return problem.changed(cones=tuple(self.wider(cones) for cones in self._cones))

    def wider(self, part: Any) -> Any:
        """A term, cones or rules, with an argument that spans the added columns."""
        if part is None or part.argument.matrix.shape[1] == self.width:
            return part
        matrix = widened(part.argument.matrix, self.width)
        return replace(part, argument=AffineMap(matrix, part.argument.offset))

    def _with_columns(self, problem: Problem) -> Problem:
        own = problem.cost, problem.lower, problem.upper, problem.integer
        cost, lower, upper, integer = map(np.concatenate, zip(own, *self._columns, strict=True))
        extra, hessian, start = self.width - problem.column_count, problem.hessian, problem.start
        if hessian is not None:
            parts = hessian.data, hessian.indices, np.pad(hessian.indptr, (0, extra), mode="edge")
            hessian = sparse.csr_array(parts, shape=(self.width, self.width))
        return problem.changed(
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=widened(problem.matrix, self.width),
            hessian=hessian,
            terms=tuple(self.wider(term) for term in problem.terms),
            semicontinuous=self.wider(problem.semicontinuous),
            start=None if start is None else np.pad(start, (0, extra), constant_values=np.nan),
        )
