"""The blocks A W A': ordered once for each pattern, then factored and solved on all cores."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from optik.extend import Indices, Sparse, Vector

from ..blocks import COUPLING
from . import loops
from .structure import Blocks

# With weights of one, only a dependent row has a pivot this far under its diagonal.
DEPENDENT = 1e-10
ROUNDING = 1e-15


def compressed(matrix: Sparse) -> loops.Compressed:
    """A matrix as the kernels take it."""
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


def elimination_order(matrix: Sparse, blocks: Blocks) -> Indices:
    """The rows block by block, each block in minimum-degree order, and then the coupling rows."""
    rows = np.argsort(blocks.of_row, kind="stable")[blocks.coupling_count :]
    pattern, known = _gram_pattern(matrix[rows]), {}
    for first, last in pairwise(np.r_[0, np.cumsum(blocks.sizes)]):
        if last - first > 2:
            starts = pattern.indptr[first : last + 1]
            indices = pattern.indices[starts[0] : starts[-1]] - first
            key = (starts - starts[0]).tobytes(), indices.tobytes()
            if key not in known:
                known[key] = _minimum_degree(pattern[first:last, first:last])
            rows[first:last] = rows[first:last][known[key]]
    return np.concatenate([rows, np.flatnonzero(blocks.of_row == COUPLING)])


def _gram_pattern(matrix: Sparse) -> Sparse:
    ones = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    return ones @ ones.T


def _minimum_degree(pattern: Sparse) -> Indices:
    definite = sparse.csc_matrix(pattern + sparse.eye_array(pattern.shape[0]))
    return np.asarray(qdldl.Solver(definite).factors()[2])


class BlockFactors:
    """L D L' of every block of `matrix`, whose rows are in elimination order."""

    def __init__(self, matrix: Sparse, sizes: Indices, pool: Executor, threads: int) -> None:
        self.bounds: Indices = np.r_[0, np.cumsum(sizes)]
        self._pool, count = pool, matrix.shape[0]
        cuts = np.searchsorted(self.bounds, np.linspace(0, count, threads + 1))
        self.shares = list(pairwise(map(int, np.unique(cuts))))
        """The first and last block of each thread."""
        self._rows, self._columns = compressed(matrix), compressed(matrix.tocsc())
        self._pattern, self.lower = _symbolic(_gram_pattern(matrix))
        self.inverses, self._work = np.zeros(count), np.zeros(count)
        self.dropped = np.zeros(count, dtype=bool)

    def in_parallel(self, task: Callable[[int, int], Any]) -> list[Any]:
        """The results of a task on each thread's first and last block."""
        others = [self._pool.submit(task, *share) for share in self.shares[1:]]
        return [task(*self.shares[0]), *(other.result() for other in others)]

    def factor(self, weights: Vector, least: float = ROUNDING) -> None:
        """Factor A W A'."""
        parts = self._rows, self._columns, weights, self._pattern, self.lower, self.inverses
        self.in_parallel(
            lambda first, last: loops.factor(
                self.bounds[first], self.bounds[last], *parts, self.dropped, least, self._work
            )
        )

    def solve(self, side: Vector) -> Vector:
        """The solution of A W A' y = side, in which dropped rows have zero."""
        return self._substituted(side.copy(), self.inverses)

    def _substituted(self, x: Vector, inverses: Vector) -> Vector:
        self.in_parallel(
            lambda first, last: loops.substitute(
                self.bounds[first], self.bounds[last], self.lower, inverses, x
            )
        )
        return x

    def drop_dependent_rows(self, side: Vector) -> None:
        """Leave out one row of each dependency, such as one node of each connected network.

        Where there is a choice it is the row with the largest side, a commodity's origin. Flow
        keeps that node tied to the others by large weights. A node that the flow avoids would
        leave the block nearly singular in the end.
        """
        self.factor(np.ones(len(self._columns[0]) - 1), DEPENDENT)
        self.dropped = self.inverses == 0
        marks = self.dropped.astype(float)
        null = np.abs(self._substituted(marks.copy(), marks))
        merit = np.where(null > 1e-3, null * np.abs(side), 0.0)
        for block in np.flatnonzero(np.add.reduceat(marks, self.bounds[:-1]) == 1):
            own = slice(self.bounds[block], self.bounds[block + 1])
            if merit[own].any():
                self.dropped[own] = False
                self.dropped[own.start + merit[own].argmax()] = True


def _symbolic(gram: Sparse) -> tuple[loops.Compressed, loops.Compressed]:
    """L by rows, with each entry's place in L by columns; and L by columns."""
    count = gram.shape[0]
    marks, parents, ends = (np.zeros(count + extra, dtype=np.int64) for extra in (0, 0, 1))
    given = gram.indptr.astype(np.int64), gram.indices.astype(np.int64), marks, parents, ends
    loops.trace_fill(*given, np.zeros(0, dtype=np.int64))
    found = np.zeros(ends[-1], dtype=np.int64)
    loops.trace_fill(*given, found)
    lower = sparse.csr_array((np.zeros(len(found)), found, ends), (count, count)).tocsc()
    places = np.arange(len(found), dtype=np.uint32)
    by_rows = sparse.csc_array((places, lower.indices, lower.indptr), lower.shape).tocsr()
    return compressed(by_rows), compressed(lower)
