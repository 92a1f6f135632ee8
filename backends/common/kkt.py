"""The linear system of one refinement step, which may be singular or have no solution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Vector

# LU pivots for stability and can bear a tiny shift. Sparse LDL' does not pivot and needs more.
DENSE_SHIFT, SPARSE_SHIFT = 1e-11, 1e-8
LARGEST_DENSE = 300
MOST_CORRECTIONS = 30


def solve_saddle(hessian: Any, jacobian: Any, top: Vector, bottom: Vector) -> tuple[Vector, bool]:
    """Solve [[H, J'], [J, 0]] s = (top, bottom), and say whether that succeeded.

    A shifted matrix is factorised and the shift is corrected away. That gives the shortest
    solution where there are many, and a long step along the null space where there is none.
    """
    target = np.concatenate([top, bottom])
    if not len(target):
        return target, True
    matrix, scale = _balanced(_assembled(hessian, jacobian))
    solve = _factorised(matrix, np.repeat([1.0, -1.0], [len(top), len(bottom)]))
    target *= scale
    step = solve(target)
    residual = target - matrix @ step
    size = np.abs(residual).max()
    for _ in range(MOST_CORRECTIONS):
        better = step + solve(residual)
        residual = target - matrix @ better
        if not np.abs(residual).max() < 0.7 * size:
            break
        step, size = better, np.abs(residual).max()
    return step * scale, bool(size <= 1e-7 * np.abs(target).max() + 1e-13)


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


def _balanced(matrix: Any) -> tuple[Any, Vector]:
    """Ruiz's symmetric scaling, so that one shift suits every row."""
    scale = np.ones(matrix.shape[0])
    for _ in range(2):
        largest = abs(matrix).max(axis=1)
        largest = largest.toarray().ravel() if sparse.issparse(largest) else largest
        factors = np.where(largest > 1e-12, largest, 1.0) ** -0.5
        if sparse.issparse(matrix):
            matrix.data *= factors[matrix.indices] * factors.repeat(np.diff(matrix.indptr))
        else:
            matrix *= factors
            matrix *= factors[:, None]
        scale *= factors
    return matrix, scale


def _factorised(matrix: Any, signs: Vector) -> Callable[[Vector], Vector]:
    if sparse.issparse(matrix):
        import qdldl

        shifted = sparse.tril(matrix + sparse.diags_array(SPARSE_SHIFT * signs), format="csr")
        solve: Callable[[Vector], Vector] = qdldl.Solver(sparse.csc_matrix(shifted.T), True).solve
        return solve
    from scipy.linalg.lapack import dgetrf, dgetrs

    shifted = matrix.copy()
    shifted.flat[:: len(signs) + 1] += DENSE_SHIFT * signs
    factors, pivots, _ = dgetrf(shifted.T, overwrite_a=True)
    return lambda target: dgetrs(factors, pivots, target)[0]
