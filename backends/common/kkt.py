"""KKT systems [[H, J'], [J, 0]], which may be singular or have no solution.

A small shift of the diagonal, up for columns and down for rows, makes the matrix quasi-definite:
it then has an LDL' factorisation in any order, whatever rows are dependent and columns free, and
the order can leave a dense column to the end. Iterative refinement takes the shift out again. That
gives the shortest solution where there are many, and a long step along the null space where there
is none.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Indices, Vector

from .scaling import equilibrate_symmetric

# Without pivoting, the product of the two shifts must stay above the rounding error.
UNPIVOTED_SHIFT, PIVOTED_SHIFT, LU_SHIFT = 1e-8, 1e-12, 1e-11
# A system with no solution leaves a residual of its own size; only bad factors leave this much.
BREAKDOWN = 100.0
LARGEST_DENSE = 300

Operator = Callable[[Vector], Vector]


class KKTSystem:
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
        self._backsolve: Operator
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
        import qdldl

        if self._factors is None:
            self._factors = qdldl.Solver(self.upper, upper=True)
        else:
            self._factors.update(self.upper, upper=True)
        return self._factors.solve

    def _pivoted(self) -> Any:
        from scipy.linalg import lapack
        from scipy.sparse.linalg import splu

        if not self.order:
            return np.copy
        if self.dense:
            work = 64 * self.order
            factors, pivots, _ = lapack.dsytrf(self.upper.toarray("F"), lwork=work, overwrite_a=1)
            return lambda side: lapack.dsytrs(factors, pivots, side)[0]
        whole = (self.upper + sparse.triu(self.upper, 1).T).tocsc()
        return splu(whole, diag_pivot_thresh=0.01).solve

    def _times(self, solution: Vector) -> Vector:
        product: Vector = self.upper @ solution + self.lower @ solution
        return product

    def solve(self, side: Vector) -> Vector:
        """The solution, refined for as long as that pays."""
        size = _largest(side)
        solution, error = _refined(self._backsolve, self._times, side, 8, 1e-12 * size)
        if not error <= BREAKDOWN * size and self.insist():
            self._refactor()
            return self.solve(side)
        return solution


def solve_kkt(hessian: Any, jacobian: Any, top: Vector, bottom: Vector) -> tuple[Vector, bool]:
    """Solve one system, and say whether that succeeded.

    On a small one, laying out the pattern of a `KKTSystem` would cost more than all the rest.
    """
    target = np.concatenate([top, bottom])
    if not len(target):
        return target, True
    matrix = _assembled(hessian, jacobian)
    scale = equilibrate_symmetric(matrix)
    backsolve = _factorised(matrix, np.repeat([1.0, -1.0], [len(top), len(bottom)]))
    target *= scale
    step, error = _refined(backsolve, matrix.dot, target, 30, 0.0)
    return step * scale, error <= 1e-7 * _largest(target) + 1e-13


def _largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


def _refined(
    backsolve: Operator, times: Operator, side: Vector, most_steps: int, enough: float
) -> tuple[Vector, float]:
    """Iterative refinement for as long as it pays: the solution, and its largest residual."""
    solution = backsolve(side)
    residual = side - times(solution)
    error = _largest(residual)
    for _ in range(most_steps):
        if error <= enough:
            break
        trial = solution + backsolve(residual)
        residual = side - times(trial)
        smaller = _largest(residual)
        if not smaller < 0.8 * error:
            break
        solution, error = trial, smaller
    return solution, error


def _assembled(hessian: Any, jacobian: Any) -> Any:
    height, width = jacobian.shape
    size = height + width
    if sparse.issparse(jacobian):
        if size > LARGEST_DENSE and hessian.nnz + 2 * jacobian.nnz < 0.1 * size**2:
            return sparse.block_array([[hessian, jacobian.T], [jacobian, None]], format="csr")
        hessian, jacobian = hessian.toarray(), jacobian.toarray()
    matrix = np.zeros((size, size))
    matrix[:width, :width] = hessian
    matrix[width:, :width] = jacobian
    matrix[:width, width:] = jacobian.T
    return matrix


def _factorised(matrix: Any, signs: Vector) -> Operator:
    if sparse.issparse(matrix):
        import qdldl

        shifted = sparse.tril(matrix + sparse.diags_array(UNPIVOTED_SHIFT * signs), format="csr")
        solve: Operator = qdldl.Solver(sparse.csc_matrix(shifted.T), True).solve
        return solve
    from scipy.linalg.lapack import dgetrf, dgetrs

    shifted = matrix.copy()
    shifted.flat[:: len(signs) + 1] += LU_SHIFT * signs
    factors, pivots, _ = dgetrf(shifted.T, overwrite_a=True)
    return lambda target: dgetrs(factors, pivots, target)[0]
