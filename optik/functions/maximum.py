"""The largest of several expressions. A minimum is minus the largest of their negatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.arrays import Mask, Vector
from optik.problem.function import Curvature, Function, Library
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap


@dataclass(frozen=True)
class Maximum(Function):
    """The largest of a group."""

    name = "max"
    kinked = True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return groups.max(argument)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        largest = (argument == groups.spread(groups.max(argument))).astype(float)
        shares: Vector = largest / groups.spread(groups.sum(largest))
        return shares

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(convex=True, increasing=True)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        slopes = slopes / groups.spread(groups.sum(slopes))
        return slopes, groups.sum(slopes * (groups.spread(groups.max(argument)) - argument))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        # A member counts when it is the largest, or so near that rounding could make it so.
        near = groups.spread(groups.max(argument)) - argument <= 1e-6 * sizes
        return groups.max(np.where(near, sizes, 0.0))

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        # The slopes are shares of one, so a hundredth of that is their floor.
        return slopes + 1e-2

    def pieces(self, argument: AffineMap, groups: Groups) -> tuple[AffineMap, Groups]:
        return argument, groups

    def piece_slopes(self, weights: Vector, groups: Groups) -> Vector:
        return weights

    def branches(self, argument: Vector, groups: Groups, noise: float) -> list[Mask]:
        """The argument attains the maximum, or it alone does."""
        attains = argument >= groups.spread(groups.max(argument)) - noise
        return [attains, attains & (groups.spread(groups.sum(attains * 1.0)) == 1)]

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return library.largest(members)
