"""The split of an LP that leaves the least of its matrix inside the border and the blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optik.extend import Indices, Mask, Problem, Sparse, row_groups

from ..blocks import COUPLING, TRIALS, components, coupling_candidates

# A split that leaves more of the matrix than this in its border and blocks is no decomposition.
LARGEST_AREA = 0.75


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block of each row and column, or COUPLING."""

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
        coupling = np.count_nonzero(self.rows == COUPLING)
        return float(coupling + heights @ widths / len(self.columns)) / len(self.rows)


def _ends(items: Indices) -> Indices:
    return np.union1d(items[:TRIALS], items[-TRIALS:])


def _candidates(problem: Problem) -> Iterator[Mask]:
    """A family of rows shows in its entries, or by having one sense and one length."""
    yield from coupling_candidates(problem.matrix)
    equations = problem.row_lower == problem.row_upper
    yield from (equations, ~equations)
    senses, positions = 2 * equations + np.isinf(problem.row_lower), np.arange(problem.row_count)
    lengths = np.diff(problem.matrix.indptr)
    for length in _ends(np.unique(lengths)):
        yield lengths >= length
    kinds = 4 * lengths + senses
    found, counts = np.unique(kinds, return_counts=True)
    for kind in found[np.argsort(-counts)[: 2 * TRIALS]]:
        yield kinds == kind
    for position in _ends(np.flatnonzero(np.diff(senses)) + 1):
        yield from (positions < position, positions >= position)


def _blocks_without(matrix: Sparse, coupling: Mask) -> Blocks:
    # A row of one entry joins nothing, and alone it does not make a block.
    groups = row_groups(matrix)
    labels = components(matrix, coupling | (groups.sizes <= 1))[1]
    # The blocks are numbered by their first columns, so that the order of the rows has no effect.
    firsts = np.unique(labels[labels != COUPLING], return_index=True)[1]
    columns = np.append(firsts.argsort().argsort(), COUPLING)[labels]
    # Any row that lies within one block belongs to it, though it was a candidate.
    touched = 1.0 * columns[matrix.indices]
    most, least = groups.max(touched, COUPLING), -groups.max(-touched, -COUPLING)
    return Blocks(np.where(most == least, most, COUPLING).astype(int), columns)


def blocks_of(problem: Problem) -> Blocks | None:
    """The best split into two blocks or more. Failing that, a box under a few rows is one block."""
    splits = (_blocks_without(problem.matrix, rows) for rows in _candidates(problem))
    usable = (own for own in splits if own.count > 1 and own.area <= LARGEST_AREA)
    best = min(usable, key=lambda own: own.area, default=None) if problem.row_count else None
    boxed = np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all()
    if best is None and boxed and 2 * problem.row_count <= problem.column_count:
        return Blocks(np.full(problem.row_count, COUPLING), np.zeros(problem.column_count, int))
    return best
