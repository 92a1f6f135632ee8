"""An LU factorisation of the working set's equations, kept current by low-rank updates."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs

from optik.extend import Indices, Vector

from .loops import Compressed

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

    def __init__(self, count: int, members: Indices, entries: Compressed, strict: bool) -> None:
        self._members = members
        size = len(members)
        is_sparse = size >= SMALLEST_SPARSE and len(entries[2]) <= DENSEST_SPARSE * size * size
        self._base = None
        if size:
            self._base = (
                _sparse_lu(size, entries, strict) if is_sparse else _dense_lu(size, entries)
            )
        room = 40 if is_sparse else min(max(size // 8, 40), 100)
        self._terms = np.empty((2, room + 2, count))
        self._room, self.updates = room, 0

    @property
    def is_full(self) -> bool:
        """Whether it is time to factorise again."""
        return self.updates >= self._room

    def solve(self, side: Vector) -> Vector:
        """The inverse times a vector. Only the members' places of the result have a meaning."""
        used = self.updates
        result: Vector = self._terms[0, :used].dot(side).dot(self._terms[1, :used])
        if self._base is not None:
            result[self._members] += self._base(side[self._members])
        return result

    def update(self, terms: Vector) -> None:
        """Add the term of one change, given as W and S^-1 W with a row for each item in it."""
        first, self.updates = self.updates, self.updates + terms.shape[1]
        self._terms[:, first : self.updates] = terms

    def copy(self) -> Factors:
        """Factors that go their own way from here."""
        twin = copy.copy(self)
        twin._terms, twin.updates = np.empty_like(self._terms), 0
        twin.update(self._terms[:, : self.updates])
        return twin


def _dense_lu(size: int, entries: Compressed) -> Callable[[Vector], Vector]:
    matrix = np.zeros((size, size))
    matrix[entries[:2]] = entries[2]
    factors, pivots, zero_pivot = dgetrf(matrix.T, overwrite_a=1)
    if zero_pivot:
        raise Breakdown("the working set became singular")
    return lambda side: dgetrs(factors, pivots, side)[0]


def _sparse_lu(size: int, entries: Compressed, strict: bool) -> Callable[[Vector], Vector]:
    from scipy.sparse.linalg import splu

    compressed = sparse.csc_array((entries[2], entries[:2]), shape=(size, size))
    try:
        solver: Callable[[Vector], Vector] = splu(
            compressed, diag_pivot_thresh=1.0 if strict else DIAGONAL_PREFERENCE
        ).solve
    except RuntimeError as error:
        raise Breakdown("the working set became singular") from error
    return solver
