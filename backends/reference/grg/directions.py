"""Directions along the surface, given the reduced gradient z of the nonbasic variables."""

from __future__ import annotations

import numpy as np

from optik.extend import Mask, Settings, Sparse, Vector

from ..simplex.engine import Simplex, Status, linear_problem
from .surface import Partition

# Curvature below this share of the largest counts as this much, which keeps the step finite.
FLAT = 1e-11


def gradient_direction(partition: Partition, reduced: Vector, movable: Mask) -> Vector:
    """-z times the distance to the bound ahead. Plain -z is not continuous there, and can jam."""
    others = partition.others
    ahead = np.where(
        reduced > 0,
        (partition.point - partition.lower)[others],
        (partition.upper - partition.point)[others],
    )
    return partition.tangent(-reduced * movable * np.where(np.isfinite(ahead), ahead, 1.0))


def newton_direction(
    partition: Partition, reduced: Vector, movable: Mask, hessian: Sparse
) -> Vector:
    """Newton's step in the movable variables, with negative curvature turned positive."""
    scales, count = partition.scales[partition.others], len(partition.others)
    span = np.zeros((len(partition.point), count))
    span[partition.others, np.arange(count)], span[partition.basic] = 1.0, partition.following
    span = (span * scales)[: hessian.shape[0]]
    curvature = span.T @ (hessian @ span)
    while True:
        values, vectors = np.linalg.eigh(curvature[np.ix_(movable, movable)])
        values = np.maximum(np.abs(values), FLAT * np.abs(values).max(initial=0.0) or 1.0)
        change = np.zeros(count)
        change[movable] = -vectors @ ((reduced * scales)[movable] @ vectors / values)
        direction = partition.tangent(change * scales)
        blocked = partition.leaves_box(direction)[partition.others]
        if not blocked.any():
            return direction
        movable = movable & ~blocked


def feasible_direction(
    partition: Partition, gradient: Vector, settings: Settings
) -> tuple[Vector, Vector] | None:
    """The steepest direction that respects every bound reached, and its duals, from an LP.

    Where a basic variable is on a bound, it may take many changes of basis to find one.
    """
    zeros = np.zeros(len(partition.basic))
    lower, upper = -partition.scales * ~partition.at_lower, partition.scales * ~partition.at_upper
    engine = Simplex(linear_problem(gradient, lower, upper, partition.jacobian, zeros, zeros))
    if engine.solve(settings) is not Status.OPTIMAL:
        return None
    return np.clip(engine.values, lower, upper), engine.row_duals


class ParallelTangents:
    """After each gradient step but the first, search the line through the point two steps back.

    On a definite quadratic in n variables these steps are conjugate, so 2n - 1 searches are exact.
    """

    def __init__(self) -> None:
        self._trail: list[Vector] = []
        self._bounds: Mask = np.zeros(0, dtype=bool)

    def direction(self, partition: Partition, reduced: Vector) -> Vector | None:
        """The accelerating direction, or None when it is the gradient's turn."""
        bounds = partition.at_lower | partition.at_upper
        freedom = int((~bounds[partition.others]).sum())
        if not np.array_equal(bounds, self._bounds) or len(self._trail) >= 2 * freedom - 1:
            self._trail, self._bounds = [], bounds
        self._trail.append(partition.point)
        searches = len(self._trail) - 1
        if not searches or searches % 2:
            return None
        change = (partition.point - self._trail[max(searches - 3, 0)])[partition.others]
        direction = partition.tangent(-np.sign(reduced @ change) * change)
        return direction if direction.any() and not partition.leaves_box(direction).any() else None
