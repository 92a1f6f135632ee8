"""A symmetric matrix that remembers whether it is semidefinite, and its square root."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector

# With a unit diagonal, an eigenvalue above -ROUNDING is rounding in the data, not curvature.
# A singular covariance stored with ten or more digits stays inside it.
ROUNDING = 1e-9
LARGEST_DENSE = 3000


def dense_to_sparse(matrix: Vector) -> Sparse:
    """Compressed rows of a dense matrix; a full one skips SciPy's search for nonzeros."""
    height, width = matrix.shape
    if not matrix.size or not matrix.all():
        return sparse.csr_array(matrix)
    columns = np.tile(np.arange(width, dtype=np.int32), height)
    starts = np.arange(height + 1, dtype=np.int32) * width
    return sparse.csr_array((matrix.ravel(), columns, starts), shape=matrix.shape)


class SymmetricMatrix:
    """Dense or sparse `entries`, never changed, so that each factorisation is paid for once.

    Args:
        entries: Both triangles.

    Examples:
        >>> from optik.extend import SymmetricMatrix
        >>> matrix = SymmetricMatrix(np.array([[1.0, 2.0], [2.0, 1.0]]))
        >>> matrix.positive, round(matrix.extreme_eigenvalue(least=True), 9)
        (False, -1.0)
    """

    def __init__(self, entries: Any) -> None:
        self.entries = entries
        self.size: int = entries.shape[0]

    @cached_property
    def compressed(self) -> Sparse:
        """The entries as compressed rows."""
        if sparse.issparse(self.entries):
            return sparse.csr_array(self.entries)
        return dense_to_sparse(self.entries)

    @cached_property
    def absolute(self) -> Any:
        """The sizes of the entries."""
        return abs(self.entries)

    @cached_property
    def positive(self) -> bool:
        """Whether the matrix is positive semidefinite."""
        return _is_semidefinite(self.entries)

    @cached_property
    def negative(self) -> bool:
        """Whether the matrix is negative semidefinite."""
        return not (self.entries.diagonal() > 0).any() and _is_semidefinite(-self.entries)

    def extreme_eigenvalue(self, *, least: bool) -> float:
        """The least eigenvalue, or the greatest."""
        if self.size <= LARGEST_DENSE:
            return float(np.linalg.eigvalsh(_dense(self.entries))[0 if least else -1])
        from scipy.sparse.linalg import eigsh

        return float(eigsh(self.entries, k=1, which="SA" if least else "LA", tol=1e-4)[0][0])

    @cached_property
    def root(self) -> Sparse:
        """F of full row rank with F'F the matrix, or minus the matrix when that is negative."""
        entries = self.entries if self.positive else -self.entries
        used, scale, unit = _unit_diagonal(entries)
        if sparse.issparse(unit) and (len(used) > 200 or unit.nnz == len(used)):
            factor = _sparse_root(unit)
        else:
            values, vectors = np.linalg.eigh(_dense(unit))
            kept = values > 1e-14 * values.max(initial=0.0)
            factor = sparse.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)
        widen = sparse.csr_array((scale, (np.arange(len(used)), used)), (len(used), self.size))
        return sparse.csr_array(factor @ widen)

    def preimage(self, product: Vector) -> Vector:
        """A vector that the semidefinite matrix maps as near to `product` as it can."""
        used, scale, unit = _unit_diagonal(self.entries if self.positive else -self.entries)
        target = product[used] / scale
        if sparse.issparse(unit):
            found = _symmetric_lu(unit, 1e-12).solve(target)
        else:
            found = np.linalg.lstsq(unit, target, rcond=1e-13)[0]
        point = np.zeros(self.size)
        point[used] = found / scale
        return point if self.positive else -point


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _unit_diagonal(matrix: Any) -> tuple[Any, Vector, Any]:
    """Scale to a unit diagonal, so that the units of one variable cannot hide another's sign."""
    diagonal = matrix.diagonal()
    used = np.flatnonzero(diagonal > 0)
    scale = np.sqrt(diagonal[used])
    if len(used) < len(diagonal):
        matrix = matrix[used][:, used]
    if sparse.issparse(matrix):
        inverse = sparse.diags_array(1 / scale)
        return used, scale, inverse @ matrix @ inverse
    unit = matrix / scale
    unit /= scale[:, None]
    return used, scale, unit


def _is_semidefinite(matrix: Any) -> bool:
    diagonal = matrix.diagonal()
    flat = np.flatnonzero(diagonal <= 0)
    # A semidefinite matrix is zero along the whole row of a zero on its diagonal.
    if len(flat) and abs(matrix[flat]).max() > 2e-16 * diagonal.max(initial=0.0):
        return False
    used, _, unit = _unit_diagonal(matrix)
    return not len(used) or definite_solver(unit, ROUNDING) is not None


def definite_solver(matrix: Any, shift: float = 0.0) -> Callable[[Vector], Vector] | None:
    """What solves equations in `matrix + shift I`, or None unless that is positive definite.

    Args:
        matrix: A symmetric one, dense or sparse.
        shift: Added to its diagonal.

    Returns:
        A function from a right-hand side to the solution, or None.

    Examples:
        >>> from optik.extend import definite_solver
        >>> definite_solver(np.diag([4.0, 1.0]))(np.array([8.0, 3.0]))
        array([2., 3.])
        >>> definite_solver(np.diag([4.0, -1.0])) is None
        True
    """
    size = matrix.shape[0]
    if sparse.issparse(matrix) and size > 100 and matrix.nnz < 0.1 * size**2:
        try:
            factors = _symmetric_lu(matrix, shift)
        except RuntimeError:
            return None
        symmetric = np.array_equal(factors.perm_r, factors.perm_c)
        return factors.solve if symmetric and (factors.U.diagonal() > 0).all() else None
    from scipy.linalg.lapack import dpotrf, dpotrs

    shifted = matrix.toarray() if sparse.issparse(matrix) else np.array(matrix)
    shifted[np.diag_indices(size)] += shift
    factor, fault = dpotrf(shifted.T, lower=1, overwrite_a=1, clean=0)
    return None if fault else lambda side: dpotrs(factor, side, lower=1)[0]


def _symmetric_lu(matrix: Sparse, shift: float) -> Any:
    """LU with pivots on the diagonal only, which for a symmetric matrix is LDL'."""
    from scipy.sparse.linalg import splu

    shifted = sparse.csc_array(matrix + shift * sparse.eye_array(matrix.shape[0]))
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _sparse_root(unit: Sparse) -> Sparse:
    if unit.nnz == unit.shape[0]:
        return sparse.eye_array(unit.shape[0], format="csr")
    factors = _symmetric_lu(unit, 1e-13)
    if (factors.U.diagonal() <= 0).any():
        factors = _symmetric_lu(unit, ROUNDING)
    scaled = sparse.diags_array(factors.U.diagonal() ** -0.5) @ factors.U
    return sparse.csr_array(scaled)[:, factors.perm_c]


def monomials(symmetric: Sparse, factor: float) -> Iterator[tuple[int, int, float]]:
    """(i, j, coefficient) with i <= j, for `factor` times the form x'Sx.

    Args:
        symmetric: S, with both its triangles.
        factor: What multiplies the form.

    Returns:
        The triples.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import monomials
        >>> list(monomials(sparse.csr_array([[2.0, 1.0], [1.0, 0.0]]), 0.5))
        [(0, 0, 1.0), (0, 1, 1.0)]
    """
    upper = sparse.triu(symmetric, format="coo")
    values = factor * np.where(upper.row == upper.col, 1.0, 2.0) * upper.data
    return zip(upper.row.tolist(), upper.col.tolist(), values.tolist(), strict=True)
