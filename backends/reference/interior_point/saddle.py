"""Symmetric saddle-point systems that may be singular.

A small shift of the diagonal, up for columns and down for rows, makes the matrix quasi-definite:
it then has an LDL' factorisation in any order, whatever rows are dependent and columns free, and
the order can leave a dense column to the end. Iterative refinement takes the shift out again.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from optik.extend import Indices, Vector

REFINEMENTS = 8
# Without pivoting, the product of the two shifts must stay above the rounding error.
UNPIVOTED_SHIFT = 1e-8
PIVOTED_SHIFT = 1e-12
# A system with no solution leaves a residual of its own size; only bad factors leave this much.
BREAKDOWN = 100.0


class SaddleSystem:
    """Entries at fixed places of the upper triangle, which may repeat, and each pivot's sign."""

    def __init__(self, rows: Indices, columns: Indices, signs: Vector) -> None:
        self.signs, self.order = signs, len(signs)
        order, each = self.order, np.arange(self.order)
        keys = np.r_[columns, each].astype(np.int64) * order + np.r_[rows, each]
        keys, slots = np.unique(keys, return_inverse=True)
        self.slots, self.diagonal = slots[: len(rows)], slots[len(rows) :]
        starts = np.searchsorted(keys, np.arange(order + 1) * order)
        parts = (
            np.zeros(len(keys)),
            (keys % max(order, 1)).astype(np.int32),
            starts.astype(np.int32),
        )
        self.upper = sparse.csc_matrix(parts, shape=(order, order))
        self.lower = self.upper.T
        # LAPACK does some thirty times the arithmetic of a sparse code in the same time.
        self.dense = order <= 120 or (order <= 8000 and len(keys) > 0.08 * order**2)
        self.pivoting = self.dense
        self._factors: Any = None

    def factor(self, values: Vector) -> None:
        """Factor the matrix with these entries."""
        self.entries = np.bincount(self.slots, values, len(self.upper.data)).astype(float)
        self._refactor()

    def insist(self) -> bool:
        """Pivot for stability from now on, which is slower. False if that is done already."""
        changed, self.pivoting = not self.pivoting, True
        return changed

    def _refactor(self) -> None:
        data = self.upper.data
        data[:] = self.entries
        data[self.diagonal] += self.signs * (PIVOTED_SHIFT if self.pivoting else UNPIVOTED_SHIFT)
        data[self.diagonal] *= 1 + 1e-15  # A shift alone would be lost in a large pivot.
        self._backsolve: Callable[[Vector], Vector]
        try:
            self._backsolve = self._pivoted() if self.pivoting else self._unpivoted()
        except (RuntimeError, ValueError):  # Both libraries raise these for a zero pivot.
            if self.insist():
                return self._refactor()
            self._backsolve = partial(np.full_like, fill_value=np.nan)
        # With half the diagonal in each triangle, the matrix is their sum.
        data[self.diagonal] = self.entries[self.diagonal] / 2
        self.lower.data = data

    def _unpivoted(self) -> Any:
        if self._factors is None:
            self._factors = qdldl.Solver(self.upper, upper=True)
        else:
            self._factors.update(self.upper, upper=True)
        return self._factors.solve

    def _pivoted(self) -> Any:
        if not self.order:
            return np.copy
        if self.dense:
            work = 64 * self.order
            factors, pivots, _ = lapack.dsytrf(self.upper.toarray("F"), lwork=work, overwrite_a=1)
            return lambda side: lapack.dsytrs(factors, pivots, side)[0]
        whole = (self.upper + sparse.triu(self.upper, 1).T).tocsc()
        return splu(whole, diag_pivot_thresh=0.01).solve

    def _residual(self, side: Vector, solution: Vector) -> tuple[Vector, float]:
        residual = side - self.upper @ solution - self.lower @ solution
        return residual, float(np.abs(residual).max(initial=0.0))

    def solve(self, side: Vector) -> Vector:
        """The solution, refined for as long as that pays."""
        size, solution = float(np.abs(side).max(initial=0.0)), self._backsolve(side)
        residual, error = self._residual(side, solution)
        for _ in range(REFINEMENTS):
            if error <= 1e-12 * size:
                break
            trial = solution + self._backsolve(residual)
            left, smaller = self._residual(side, trial)
            if not smaller < 0.8 * error:
                break
            solution, residual, error = trial, left, smaller
        if not error <= BREAKDOWN * size and self.insist():
            self._refactor()
            return self.solve(side)
        return solution
