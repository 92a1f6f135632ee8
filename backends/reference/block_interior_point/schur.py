"""The dense Schur complement C W C' - sum_k G_k' B_k^-1 G_k, where G = A W C'."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from optik.extend import Indices, Sparse, Vector

from . import loops
from .factors import BlockFactors

# The share of a coupling row's diagonal that may stay uncorrected. Most commodities end up off most
# arcs, so this saves most of the work, and conjugate gradients make up for it.
NEGLIGIBLE = 1e-5
# Blocks are taken this many at a time, so that Ctrl-C and the time limit are noticed.
BATCH = 256


class Links:
    """G, with the entries of one block and one coupling row together and in pairs."""

    def __init__(self, inner: Sparse, coupling: Sparse, bounds: Indices) -> None:
        columns, entries = coupling.tocsc(), inner.tocoo()
        counts = np.diff(columns.indptr)[entries.col]
        own = np.repeat(np.arange(entries.nnz), counts)
        others = np.repeat(columns.indptr[entries.col] - np.cumsum(counts) + counts, counts)
        others += np.arange(len(own))
        height, count = inner.shape[0], max(coupling.shape[0], 1)
        blocks = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))[entries.row[own]]
        keys = (blocks * count + columns.indices[others]) * height + entries.row[own]
        keys, slots = np.unique(keys, return_inverse=True)
        groups, firsts, lengths = np.unique(keys // height, return_index=True, return_counts=True)
        pairs = (lengths + 1) // 2
        places = np.arange(len(keys)) + np.repeat(2 * (np.cumsum(pairs) - pairs) - firsts, lengths)
        # The spare half of an odd pair has the value zero, and any row of the same block.
        self.ends = np.repeat(keys[firsts] % height, 2 * pairs).astype(np.uint32)
        self.ends[places] = keys % height
        self.rows = np.repeat(groups % count, pairs).astype(np.uint32)
        self.bounds = np.searchsorted(np.repeat(groups // count, pairs), np.arange(len(bounds)))
        products = entries.data[own] * columns.data[others]
        shape = len(self.ends), inner.shape[1]
        self.by_weights = sparse.csr_array((products, (places[slots], entries.col[own])), shape)
        # A link is judged by its size against its row's diagonal, which suits whole rows only.
        self.inseparable = np.repeat(pairs > 1, pairs)
        largest = np.zeros(count)
        np.maximum.at(largest, columns.indices, np.abs(columns.data))
        self.scales = largest[self.rows] / np.abs(inner.data).min(initial=1.0)


class SchurComplement:
    """Its Cholesky factor, as a preconditioner that is all but exact."""

    def __init__(self, inner: Sparse, coupling: Sparse, factors: BlockFactors) -> None:
        self._links, self._factors = Links(inner, coupling, factors.bounds), factors
        self._size = coupling.shape[0]
        self._pivots = np.zeros(self._size)

    def factor(self, weights: Vector, corner: Sparse, stopped: Callable[[], bool]) -> None:
        """Form and factor it, given C W C'."""
        links, diagonal = self._links, corner.diagonal()
        entries = links.by_weights @ weights
        sizes = np.maximum(np.abs(entries[::2]), np.abs(entries[1::2])) * links.scales
        # The diagonal can exceed the complement by far, and the last one shows by how much.
        floor = NEGLIGIBLE * np.minimum(diagonal, self._pivots)
        wanted = links.inseparable | (sizes > floor[links.rows])
        parts = self._factors.in_parallel(
            lambda first, last: self._corrections(first, last, entries, wanted, stopped)
        )
        schur = sum(parts, corner.toarray())
        # Rounding in the subtraction may leave it indefinite, by a share of the diagonal.
        for shift in 1e-15 * 30.0 ** np.arange(12):
            shifted = schur + np.diag(np.where(diagonal > 0, shift * diagonal, 1.0))
            self._cholesky, failed = lapack.dpotrf(shifted.T, overwrite_a=True)
            if not failed:
                break
        self._pivots = self._cholesky.diagonal() ** 2

    def _corrections(
        self, first: int, last: int, entries: Vector, wanted: Vector, stopped: Callable[[], bool]
    ) -> Vector:
        factors, links = self._factors, self._links
        size = int(np.diff(factors.bounds).max())
        most = max(size, loops.LANES, int(np.diff(links.bounds).max()))
        schur = np.zeros((self._size, self._size))
        work = (
            np.empty((size, size)),
            np.empty((2 + loops.LANES, most)),
            np.empty((4, most), np.uint32),
        )
        given = factors.bounds, factors.lower, factors.inverses, links.bounds, links.rows
        for start in range(first, last, BATCH):
            if stopped():
                break
            end = min(start + BATCH, last)
            loops.subtract_blocks(start, end, *given, links.ends, entries, wanted, schur, *work)
        return schur

    def solve(self, side: Vector) -> Vector:
        """The solution for one side."""
        solution: Vector = lapack.dpotrs(self._cholesky, side)[0]
        return solution
