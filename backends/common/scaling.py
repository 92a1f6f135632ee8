"""Scaling rows and columns, so that one tolerance or one shift suits them all.

Geometric scaling undoes a change of units. Ruiz's rounds, which look at the largest entries alone,
then cap every entry at one. Factors that are powers of two change no digit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Groups, Sparse, Vector, row_groups

GEOMETRIC_PASSES, RUIZ_ROUNDS = 6, 4
# Against the largest entry of its row, one this small says nothing about its column's units.
NEGLIGIBLE = 1e-12


def nearest_power_of_two(sizes: Any) -> Any:
    """Each size rounded by its logarithm, and one for a size of zero."""
    return np.exp2(np.round(np.log2(_or_one(sizes))))


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)


def small_size(values: Vector) -> float:
    """A power of two near the lower quartile of the finite sizes, rounding errors left out."""
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0.0)]))
    if not len(sizes):
        return 1.0
    return float(2.0 ** round(math.log2(max(sizes[len(sizes) // 4], 1e-12 * sizes[-1]))))


def geometric_units(matrix: Sparse, roots: Vector) -> Vector:
    """Units that bring the geometric mean of each row and column to one.

    The roots of H's diagonal count as one more row, since they scale with the columns as a row
    does.
    """
    groups, count, sizes = row_groups(matrix), len(roots), np.abs(matrix.data)
    real, curved = sizes > NEGLIGIBLE * groups.spread(groups.max(sizes)), np.flatnonzero(roots)
    rows = np.concatenate([groups.owners[real], np.full(len(curved), groups.count)])
    columns = np.concatenate([matrix.indices[real], curved])
    logs = np.log2(np.concatenate([sizes[real], roots[curved]]))
    row_counts = np.maximum(np.bincount(rows), 1)
    column_counts = np.maximum(np.bincount(columns, minlength=count), 1)
    shifts = np.zeros(count)
    for _ in range(GEOMETRIC_PASSES):
        means = np.bincount(rows, logs - shifts[columns]) / row_counts
        earlier, shifts = shifts, np.bincount(columns, logs - means[rows], count) / column_counts
        if np.abs(shifts - earlier).max(initial=0.0) < 0.5:
            break
    units: Vector = np.exp2(-np.round(shifts))
    return units


def equilibrated(
    matrix: Sparse, curvature: Vector, sides: Vector, blocks: Groups
) -> tuple[Vector, Vector]:
    """Powers of two for the rows and the columns. The rows of a block, a cone, share theirs."""
    by_row, by_column = abs(matrix), abs(matrix.T.tocsr())

    def largest(lines: Sparse, across: Vector) -> Vector:
        return row_groups(lines).max(lines.data * across[lines.indices], 0.0)

    def shared(sizes: Vector) -> Vector:
        return blocks.spread(blocks.max(sizes))

    columns = geometric_units(matrix, np.zeros(len(curvature)))
    rows = 1 / _or_one(shared(largest(by_row, columns)))
    for _ in range(RUIZ_ROUNDS):
        wide, tall = rows * shared(largest(by_row, columns)), columns * largest(by_column, rows)
        rows = rows / np.sqrt(_or_one(wide))
        columns = columns / np.sqrt(_or_one(np.maximum(tall, curvature * columns**2)))
    # An empty row holds or fails by the sign of its side, however small that is.
    rows = np.where(wide > 0, rows, 1 / _or_one(shared(np.abs(sides))))
    rows, columns = (nearest_power_of_two(own.clip(2.0**-60, 2.0**60)) for own in (rows, columns))
    return rows, columns


def equilibrate_symmetric(matrix: Any) -> Vector:
    """Two of Ruiz's rounds in place, on a dense or a sparse matrix. Returns the factors."""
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
    return scale
