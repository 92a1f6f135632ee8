"""`AffineMap`, and the few operations on compressed rows that building one takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.problem.groups import row_groups


@dataclass(frozen=True, eq=False)
class AffineMap:
    """`matrix @ x + offset`, over all the columns of a problem. Maps add, subtract and scale.

    Args:
        matrix: Compressed rows.
        offset: A number for each row.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import AffineMap
        >>> line = AffineMap(sparse.csr_array([[2.0, 1.0]]), np.array([5.0]))
        >>> (line * 2)(np.array([1.0, 1.0]))
        array([16.])
    """

    matrix: Sparse
    offset: Vector

    def __call__(self, values: Vector) -> Vector:
        result: Vector = self.matrix @ values + self.offset
        return result

    def interval(self, low: Vector, high: Vector) -> tuple[Vector, Vector]:
        """Bounds on each row, given bounds on the columns."""
        rows = row_groups(self.matrix)
        columns, values = self.matrix.indices, self.matrix.data
        ends = values * low[columns], values * high[columns]
        return rows.sum(np.minimum(*ends)) + self.offset, rows.sum(np.maximum(*ends)) + self.offset

    def take(self, rows: Indices | Mask) -> AffineMap:
        """Some of the rows."""
        return AffineMap(self.matrix[rows], self.offset[rows])

    def __add__(self, other: AffineMap) -> AffineMap:
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        matrix = widened(self.matrix, width) + widened(other.matrix, width)
        return AffineMap(matrix, self.offset + other.offset)

    def __sub__(self, other: AffineMap) -> AffineMap:
        return self + -other

    def __neg__(self) -> AffineMap:
        return self * -1.0

    def __mul__(self, factors: Vector | float) -> AffineMap:
        """Each row times its factor."""
        factors, matrix = np.ones(len(self.offset)) * factors, self.matrix
        parts = matrix.data * factors.repeat(np.diff(matrix.indptr)), matrix.indices, matrix.indptr
        return AffineMap(sparse.csr_array(parts, shape=matrix.shape), self.offset * factors)


def widened(matrix: Sparse, width: int) -> Sparse:
    """The matrix with empty columns added on the right."""
    if matrix.shape[1] == width:
        return matrix
    parts = matrix.data, matrix.indices, matrix.indptr
    return sparse.csr_array(parts, shape=(matrix.shape[0], width))


def picking(columns: Indices, width: int, factors: Vector | float = 1.0) -> Sparse:
    """A row for each of the columns, which takes it times its factor.

    Args:
        columns: Their numbers.
        width: The number of columns in all.
        factors: One for each row, or for all.

    Returns:
        The sparse matrix.

    Examples:
        >>> from optik.extend import picking
        >>> picking(np.array([2]), 3, 5.0).toarray()
        array([[0., 0., 5.]])
    """
    parts = np.ones(len(columns)) * factors, columns, np.arange(len(columns) + 1)
    return sparse.csr_array(parts, shape=(len(columns), width))


def tidied(matrix: Sparse) -> Sparse:
    """A newly made matrix as compressed rows with sorted columns, and no repeats or zeros."""
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def stacked_maps(maps: Sequence[AffineMap], width: int) -> AffineMap:
    """The rows of several maps.

    Args:
        maps: The maps, none wider than `width`.
        width: The number of columns.

    Returns:
        One map.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import AffineMap, stacked_maps
        >>> own = AffineMap(sparse.csr_array([[2.0]]), np.ones(1))
        >>> stacked_maps([own, own], 2).matrix.shape
        (2, 2)
    """
    matrix = sparse.vstack([widened(own.matrix, width) for own in maps], format="csr")
    return AffineMap(matrix, np.concatenate([own.offset for own in maps]))
