"""Finding the coupling rows: those without which the others fall into independent blocks.

Coupling rows reach into many blocks, so they are long; or else they were written as one family, so
they stand together. Such sets are tried in turn, and judged by the work that they leave.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Sparse

COUPLING = -1
TRIALS = 6
# A split that leaves this share of the work is not worth improving on.
DECISIVE = 0.02
# Each thread holds a block's inverse and a Schur complement: 200 MB each at this size.
MOST_DENSE_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block of each row, or COUPLING."""

    of_row: Indices

    @cached_property
    def sizes(self) -> Indices:
        """The number of rows in each block."""
        return np.bincount(self.of_row[self.of_row != COUPLING])

    @property
    def coupling_count(self) -> int:
        """The number of coupling rows."""
        return len(self.of_row) - int(self.sizes.sum())

    @property
    def fit_densely(self) -> bool:
        """Whether there is room for the direct route."""
        return max(self.coupling_count, int(self.sizes.max())) <= MOST_DENSE_ROWS

    @property
    def work(self) -> float:
        """The entries of the blocks' inverses and of the Schur complement."""
        return float(self.sizes @ self.sizes) + float(self.coupling_count) ** 2


def find_blocks(matrix: Sparse) -> Blocks | None:
    """The best split into two blocks or more. A network is worth taking as a single block too."""
    lengths, best = np.diff(matrix.indptr), None
    for coupling in _candidates(matrix):
        count = np.count_nonzero(coupling)
        if count == len(lengths) or (best is not None and float(count) ** 2 >= best.work):
            continue
        blocks = _split(matrix, coupling)
        real = np.count_nonzero(blocks.sizes > 1)
        fits = real > 1 or (real == 1 and _is_network(matrix[blocks.of_row != COUPLING]))
        if fits and (best is None or blocks.work < best.work):
            best = blocks
            if best.work < DECISIVE * len(lengths) ** 2:
                break
    return best


def _candidates(matrix: Sparse) -> Iterator[Mask]:
    lengths = np.diff(matrix.indptr)
    if not matrix.nnz:
        return
    distinct = np.unique(lengths[lengths > 1])
    leaps = np.argsort(distinct[:-1] / distinct[1:], kind="stable")[:TRIALS]
    for leap in leaps:
        yield lengths > distinct[leap]
    yield np.zeros(len(lengths), dtype=bool)
    # Rows of one family are alike in how far apart their columns lie, and go through them in order.
    rows = np.flatnonzero(lengths > 1)
    first, last = matrix.indices[matrix.indptr[rows]], matrix.indices[matrix.indptr[rows + 1] - 1]
    changes = np.abs(np.diff(np.log(last - first))), -np.diff(first), np.abs(np.diff(last))
    starts = [rows[1:][np.argsort(-change, kind="stable")[:TRIALS]] for change in changes]
    for start in np.unique(np.concatenate(starts)):
        before = np.arange(len(lengths)) < start
        yield from (before & (lengths > 1), ~before & (lengths > 1))
    # Totals have coefficients of one sign, but for the total itself; balances have both.
    signs = sparse.csr_array((np.sign(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    for length in distinct[-TRIALS:]:
        yield (lengths == length) & (np.abs(signs.sum(axis=1)) >= length - 2)


def _split(matrix: Sparse, coupling: Mask) -> Blocks:
    from scipy.sparse.csgraph import connected_components

    rest = matrix[~coupling]
    height, width = rest.shape
    starts = np.concatenate([rest.indptr, np.full(width, rest.nnz, dtype=rest.indptr.dtype)])
    graph = sparse.csr_array((rest.data, rest.indices + height, starts), (height + width,) * 2)
    labels = connected_components(graph, directed=False)[1][:height]
    of_row = np.full(len(coupling), COUPLING)
    of_row[~coupling] = np.unique(labels, return_inverse=True)[1]
    return Blocks(of_row)


def _is_network(matrix: Sparse) -> bool:
    """Whether each column takes from one row what it gives to another, if it has two entries."""
    counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
    paired = counts == 2
    return bool(paired.any() and counts.max() == 2 and not matrix.sum(axis=0)[paired].any())
