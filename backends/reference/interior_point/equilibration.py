"""Factors for the rows and columns that bring the entries of a matrix near one."""

from __future__ import annotations

import numpy as np

from optik.extend import Groups, Sparse, Vector, row_groups

# Centring each line's least and largest entries undoes a change of units; Ruiz's rounds, which
# look at the largest alone, then cap every entry at one.
CENTRING_ROUNDS, RUIZ_ROUNDS = 3, 4
# An entry this small against the largest of its line may not drag the scale with it.
WIDEST_SPREAD = 1e-8


def _sizes(lines: Sparse, across: Vector, *, centred: bool) -> Vector:
    """The size of each line once its entries are multiplied by `across`; zero if it is empty."""
    groups, entries = row_groups(lines), lines.data * across[lines.indices]
    largest = groups.max(entries, 0.0)
    if not centred:
        return largest
    least = np.maximum(-groups.max(-entries, 0.0), WIDEST_SPREAD * largest)
    middle: Vector = np.sqrt(largest * least)
    return middle


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)


def equilibrated(
    matrix: Sparse, curvature: Vector, sides: Vector, blocks: Groups
) -> tuple[Vector, Vector]:
    """Powers of two for the rows and the columns. The rows of a block, a cone, share theirs."""
    by_row, by_column = abs(matrix), abs(matrix.T.tocsr())
    rows, columns = np.ones(len(sides)), np.ones(len(curvature))

    def shared(sizes: Vector) -> Vector:
        return blocks.spread(blocks.max(sizes))

    for _ in range(CENTRING_ROUNDS):
        rows = 1 / _or_one(shared(_sizes(by_row, columns, centred=True)))
        columns = 1 / _or_one(_sizes(by_column, rows, centred=True))
    for _ in range(RUIZ_ROUNDS):
        wide = rows * shared(_sizes(by_row, columns, centred=False))
        tall = columns * _sizes(by_column, rows, centred=False)
        rows = rows / np.sqrt(_or_one(wide))
        columns = columns / np.sqrt(_or_one(np.maximum(tall, curvature * columns**2)))
    # An empty row holds or fails by the sign of its side, however small that is.
    rows = np.where(wide > 0, rows, 1 / _or_one(shared(np.abs(sides))))
    rows, columns = (np.exp2(np.clip(np.round(np.log2(own)), -60, 60)) for own in (rows, columns))
    return rows, columns
