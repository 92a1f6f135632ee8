"""The absolute value, which is the larger of u and -u."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.arrays import Mask, Vector
from optik.problem.function import Curvature, Function, Library, distance_from_zero
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap


@dataclass(frozen=True)
class Absolute(Function):
    """|u|."""

    name = "abs"
    arity = 1
    kinked = True
    euclidean = True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return np.abs(argument)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        signs: Vector = np.sign(argument)
        return signs

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        return distance_from_zero(low, high)

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(convex=True, increasing=low >= 0, decreasing=high <= 0)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.clip(slopes, -1.0, 1.0)
        return slopes, np.abs(argument) - slopes * argument

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        return sizes

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        return np.ones(len(slopes))

    def pieces(self, argument: AffineMap, groups: Groups) -> tuple[AffineMap, Groups]:
        doubled = argument.take(np.arange(groups.count).repeat(2))
        return doubled * np.tile([1.0, -1.0], groups.count), Groups(groups.count, 2)

    def piece_slopes(self, weights: Vector, groups: Groups) -> Vector:
        slopes: Vector = weights[0::2] - weights[1::2]
        return slopes

    def branches(self, argument: Vector, groups: Groups, noise: float) -> list[Mask]:
        """The argument is positive, or negative."""
        return [argument > noise, argument < -noise]

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return abs(members[0])
