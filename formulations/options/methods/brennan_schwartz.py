"""The obstacle problem by Brennan and Schwartz's tridiagonal sweep for each time step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optik.extend import Vector

from ..data.grid import Grid
from .kernels import projected_solve


def obstacle_values(grid: Grid, should_stop: Callable[[], bool]) -> Vector | None:
    """The value at each inner node, unless it is told to stop.

    One direction serves a put and the other a call. The larger of the two serves both, and also
    an exercise region with two ends, which negative rates bring about.
    """
    down, own, up = grid.weights
    mirrored = _reversed(up), _reversed(own), _reversed(down)
    values = np.zeros((grid.steps + 1, len(own)))
    for row in range(grid.steps - 1, -1, -1):
        if should_stop():
            return None
        right, least = values[row + 1] + grid.given[row], grid.obstacle[row]
        upwards = projected_solve(down, own, up, right, least)
        downwards = projected_solve(*mirrored, _reversed(right), _reversed(least))
        values[row] = np.maximum(upwards, downwards[::-1])
    return values[:-1]


def _reversed(values: Vector) -> Vector:
    """A copy, since a view that runs backwards would have the kernel compiled a second time."""
    return values[::-1].copy()


def holding_duals(grid: Grid, values: Vector) -> Vector:
    """The LP's duals: zero where the obstacle binds, and elsewhere by the transposed equations.

    Those run forwards in time, and count how long a unit put at every node goes on being held.
    """
    down, own, up = grid.weights
    from_below, from_above = np.append(0.0, up[:-1]), np.append(down[1:], 0.0)
    duals, floor = np.zeros((grid.steps + 1, len(own))), np.zeros(len(own))
    for row, held in enumerate(values > grid.obstacle):
        right = held * (1 + duals[row])
        duals[row + 1] = projected_solve(held * from_below, own, held * from_above, right, floor)
    return duals[1:] * own
