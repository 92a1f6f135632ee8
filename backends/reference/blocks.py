"""Finding the coupling rows: those without which the others fall into independent blocks.

Coupling rows reach into many blocks, so they are long; or else they were written as one family, so
they stand together. Each method tries such sets, and judges them by the work that they leave it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Sparse

COUPLING = -1
TRIALS = 6


def coupling_candidates(matrix: Sparse) -> Iterator[Mask]:
    """Sets of rows that may be the coupling ones, the likeliest first."""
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


def components(matrix: Sparse, coupling: Mask) -> tuple[Indices, Indices]:
    """The block of each row and column without the coupling rows; COUPLING if it is in none."""
    from scipy.sparse.csgraph import connected_components

    rest = matrix[~coupling]
    height, width = rest.shape
    starts = np.concatenate([rest.indptr, np.full(width, rest.nnz, dtype=rest.indptr.dtype)])
    graph = sparse.csr_array((rest.data, rest.indices + height, starts), (height + width,) * 2)
    count, labels = connected_components(graph, directed=False)
    has_rows = np.bincount(labels[:height], minlength=count) > 0
    numbers = np.where(has_rows, np.cumsum(has_rows) - 1, COUPLING)
    of_row = np.full(len(coupling), COUPLING)
    of_row[~coupling] = numbers[labels[:height]]
    return of_row, numbers[labels[height:]]
