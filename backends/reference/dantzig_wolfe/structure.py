"""Finding the few rows without which an LP falls apart into independent blocks.

A modeller writes the coupling rows as a family, so they differ from the others in their length,
in being equations or not, or in where they stand. Each such set of rows is tried, and the one that
leaves the least of the matrix inside the border and the blocks is taken.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Problem, Sparse, row_groups

MASTER = -1
# A split that leaves more of the matrix than this in its border and blocks is no decomposition.
LARGEST_AREA = 0.75
TRIALS_OF_A_KIND = 12


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block of each row and column, or MASTER."""

    rows: Indices
    columns: Indices

    @property
    def count(self) -> int:
        """The number of blocks."""
        return int(self.columns.max()) + 1

    @property
    def area(self) -> float:
        """The share of the matrix that the coupling rows and the blocks cover."""
        heights, widths = (np.bincount(own + 1)[1:] for own in (self.rows, self.columns))
        coupling = np.count_nonzero(self.rows == MASTER)
        return float(coupling + heights @ widths / len(self.columns)) / len(self.rows)


def _spread(items: Indices) -> Indices:
    """Up to TRIALS_OF_A_KIND of them from each end."""
    return np.union1d(items[: TRIALS_OF_A_KIND // 2], items[-TRIALS_OF_A_KIND // 2 :])


def _candidates(problem: Problem) -> Iterator[Mask]:
    matrix, positions = problem.matrix, np.arange(problem.row_count)
    lengths, equations = np.diff(matrix.indptr), problem.row_lower == problem.row_upper
    yield np.zeros(problem.row_count, bool)
    yield from (equations, ~equations)
    for length in _spread(np.unique(lengths)):
        yield lengths >= length
    kinds = 4 * lengths + 2 * equations + np.isinf(problem.row_lower)
    found, counts = np.unique(kinds, return_counts=True)
    for kind in found[np.argsort(-counts)[:TRIALS_OF_A_KIND]]:
        yield kinds == kind
    # A new family of rows tends to change the sense, or to go back to the first columns.
    first = -row_groups(matrix).max(-1.0 * matrix.indices, 0.0)
    breaks = np.flatnonzero(np.diff(kinds % 4)) + 1
    returns = np.argsort(np.diff(first), kind="stable")[:TRIALS_OF_A_KIND] + 1
    for position in np.union1d(_spread(breaks), returns):
        yield from (positions < position, positions >= position)


def _blocks_without(matrix: Sparse, coupling: Mask) -> Blocks:
    from scipy.sparse.csgraph import connected_components

    # A row of one entry joins nothing, and alone it does not make a block.
    lengths, groups = np.diff(matrix.indptr), row_groups(matrix)
    rest, width = matrix[~coupling & (lengths > 1)], matrix.shape[1]
    firsts = row_groups(rest).spread(rest.indices[rest.indptr[:-1]])
    graph = sparse.csr_array((np.ones(rest.nnz), (firsts, rest.indices)), shape=(width, width))
    labels = connected_components(graph, directed=False)[1]
    real = np.bincount(labels) > 1
    columns = np.where(real[labels], np.cumsum(real)[labels] - 1, MASTER)
    # Any row that lies within one block belongs to it, though it was a candidate.
    touched = 1.0 * columns[matrix.indices]
    most, least = groups.max(touched, MASTER), -groups.max(-touched, -MASTER)
    return Blocks(np.where(most == least, most, MASTER).astype(int), columns)


def blocks_of(problem: Problem) -> Blocks | None:
    """The best split into two blocks or more. Failing that, a box under a few rows is one block."""
    splits = (_blocks_without(problem.matrix, rows) for rows in _candidates(problem))
    usable = (own for own in splits if own.count > 1 and own.area <= LARGEST_AREA)
    best = min(usable, key=lambda own: own.area, default=None) if problem.row_count else None
    boxed = np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all()
    if best is None and boxed and 2 * problem.row_count <= problem.column_count:
        return Blocks(np.full(problem.row_count, MASTER), np.zeros(problem.column_count, int))
    return best
