"""An LU factorisation of the working set's equations, kept current by low-rank updates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from optik.arrays import Indices, Sparse, Vector

SMALLEST_SPARSE = 150
DENSEST_SPARSE = 0.2
# A diagonal pivot is kept down to this share of its column. Taking the largest instead would
# pivot on the few dense rows of a factor model, and fill the whole matrix.
DIAGONAL_PREFERENCE = 1e-3


class Breakdown(ArithmeticError):
    """Rounding has made the working set singular, or the pivots go round in circles."""


class Factors:
    """Applies the inverse of a symmetric matrix K that gains and loses rows and columns.

    Vectors have a place for every item, and the inverse is zero outside K's members. In that
    form any change of members adds `W S^-1 W'` to it, where W holds the responses to the items
    that change and S is their Schur complement. The terms are kept apart from the LU factors
    until applying them costs about as much as factorising again.
    """

    def __init__(self, count: int, members: Indices, matrix: Sparse | None, strict: bool) -> None:
        self._members = members
        self._base = None if matrix is None else _factorised(matrix, strict)
        room = min(max(len(members) // 8, 40), 100)
        self._responses, self._weighted = np.empty((2, room + 2, count))
        self._room, self.updates = room, 0

    @property
    def is_full(self) -> bool:
        """Whether it is time to factorise again."""
        return self.updates >= self._room

    def solve(self, side: Vector) -> Vector:
        """The inverse times a vector. Only the members' places of the result have a meaning."""
        used = self.updates
        result: Vector = (self._responses[:used] @ side) @ self._weighted[:used]
        if self._base is not None:
            result[self._members] += self._base(side[self._members])
        return result

    def update(self, responses: Vector, inverse_complement: Vector) -> None:
        """Add the term of one change. `responses` has a row for each item that changes."""
        span = slice(self.updates, self.updates + len(responses))
        self._responses[span] = responses
        self._weighted[span] = inverse_complement @ responses
        self.updates = span.stop


def _factorised(matrix: Sparse, strict: bool) -> Callable[[Vector], Vector]:
    size = matrix.shape[0]
    if size < SMALLEST_SPARSE or matrix.nnz > DENSEST_SPARSE * size * size:
        factors, pivots, zero_pivot = dgetrf(matrix.toarray().T, overwrite_a=1)
        if zero_pivot:
            raise Breakdown("the working set became singular")
        return lambda side: dgetrs(factors, pivots, side)[0]
    from scipy.sparse.linalg import splu

    try:
        solver: Callable[[Vector], Vector] = splu(
            matrix.tocsc(), diag_pivot_thresh=1.0 if strict else DIAGONAL_PREFERENCE
        ).solve
    except RuntimeError as error:
        raise Breakdown("the working set became singular") from error
    return solver
