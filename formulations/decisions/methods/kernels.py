"""The compiled loops of policy evaluation and action elimination."""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Vector, kernel


@kernel
def near_best(
    starts: Indices, worth: Vector, best: Indices, margin: float
) -> tuple[Indices, Indices, Indices]:
    """The rows within `margin` of each state's `best`, their starts, and the best among them."""
    near, ends, places = np.empty(len(worth), np.int64), np.zeros_like(starts), best.copy()
    count = 0
    for state in range(len(best)):
        limit = worth[best[state]] + margin
        for row in range(starts[state], starts[state + 1]):
            near[count] = row
            places[state] = count if row == best[state] else places[state]
            count += not worth[row] > limit
        ends[state + 1] = count
    return near[:count], ends, places


@kernel
def triangular_solve(
    starts: Indices, columns: Indices, entries: Vector, right: Vector, step: int
) -> Vector:
    """Solve z = right + T z, forwards if T is strictly lower (`step` 1), or backwards (-1)."""
    found, count = right.copy(), len(right)
    for done in range(count):
        row = np.uint64(done if step > 0 else count - 1 - done)
        total = found[row]
        for place in range(starts[row], starts[row + np.uint64(1)]):
            total += entries[place] * found[columns[place]]
        found[row] = total
    return found


@kernel
def triangle(
    starts: Indices, columns: Indices, entries: Vector, scales: Vector, side: int
) -> tuple[Indices, Indices, Vector]:
    """The part of a matrix below the diagonal (`side` 1) or above it (-1), with its rows scaled."""
    ends, places, values = starts.copy(), columns.copy(), entries.copy()
    kept = 0
    for row in range(len(scales)):
        for place in range(starts[row], starts[row + 1]):
            places[kept], values[kept] = columns[place], scales[row] * entries[place]
            kept += 1 if side * (row - np.int64(columns[place])) > 0 else 0
        ends[row + 1] = kept
    return ends, places, values
