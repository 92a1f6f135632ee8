"""Powers, roots and reciprocals.

z >= u**2    (z + 1, z - 1, 2u) in the second-order cone, and u**4 is that twice
z >= u**p    (z, 1, u) in the power cone of 1/p for p > 1, (z, u, 1) of 1/(1-p) for p < 0
z <= u**p    (u, 1, z) in the power cone of p, for 0 < p < 1
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optik.arrays import Sparse, Vector
from optik.functions.elementwise import Elementwise
from optik.problem.function import Curvature, Epigraph, Library, distance_from_zero
from optik.problem.groups import Groups


@dataclass(frozen=True)
class Power(Elementwise):
    """u ** exponent, for an exponent other than 0 and 1. A fractional one needs u >= 0.

    Args:
        exponent: The power.

    Examples:
        >>> from optik.extend import Groups, Power
        >>> Power(3).value(np.array([2.0]), Groups(1, 1))
        array([8.])
    """

    exponent: float
    name = "power"

    @cached_property
    def needs_nonnegative(self) -> bool:
        """Whether the exponent is fractional."""
        return self.exponent % 1 != 0

    @property
    def quadratic(self) -> bool:
        return self.exponent == 2

    @property
    def even(self) -> bool:
        """Whether this is u**2, u**4 and so on, which are convex on the whole line."""
        return self.exponent > 0 and self.exponent % 2 == 0

    def _raised(self, argument: Vector, exponent: float) -> Vector:
        return (np.maximum(argument, 0.0) if self.needs_nonnegative else argument) ** exponent

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return self._raised(argument, self.exponent)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        if self.exponent == 2:
            return argument + argument
        if self.exponent == -1:  # Every quotient has one, and a general power is much slower.
            slopes: Vector = -np.reciprocal(argument * argument, dtype=float)
            return slopes
        return self.exponent * self._raised(argument, self.exponent - 1)

    def second(self, argument: Vector) -> Vector:
        return self.exponent * (self.exponent - 1) * self._raised(argument, self.exponent - 2)

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        if self.exponent % 2 == 0:
            low, high = distance_from_zero(low, high)
        ends = self.value(low + 0.0, groups), self.value(high, groups)
        if self.exponent > 0:
            return ends
        crosses_pole = (low < 0) & (high >= 0) & (not self.needs_nonnegative)
        return np.where(crosses_pole, -np.inf, ends[1]), np.where(crosses_pole, np.inf, ends[0])

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        if self.even:
            return Curvature(convex=True, increasing=low >= 0, decreasing=high <= 0)
        right = (low >= 0) | self.needs_nonnegative
        if self.exponent < 0:
            return Curvature(convex=right, decreasing=right)
        if self.exponent < 1:
            return Curvature(concave=True, increasing=True)
        # Where the domain can bind, a smaller argument is not always allowed, so not monotone.
        return Curvature(convex=right, increasing=(low >= 0) | (not self.needs_nonnegative))

    def touching_point(self, slopes: Vector, near: Vector) -> tuple[Vector, Vector]:
        ratio, inverse = slopes / self.exponent, 1 / (self.exponent - 1)
        if self.even:
            return slopes, np.sign(ratio) * np.abs(ratio) ** inverse
        if self.exponent > 1:
            # At the edge of the domain, u = 0, every negative slope is a tangent.
            return slopes, np.maximum(ratio, 0.0) ** inverse
        ratio = np.maximum(ratio, 1e-100)
        return ratio * self.exponent, ratio**inverse

    def argument_scale(self, results: Vector) -> Vector:
        with np.errstate(over="ignore"):
            return np.where(np.isinf(results), np.inf, results ** (1 / self.exponent))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        own = super().size(argument, sizes, groups)
        # A square that vanishes has no size to first order, so a share of the next order counts.
        return own + (1e-2 * sizes) ** self.exponent if self.exponent > 1 else own

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        if self.exponent < 1:
            return np.abs(slopes)
        expanded: Vector = self.exponent * sizes ** (self.exponent - 1)
        return expanded

    def text(self, arguments: str) -> str:
        return f"({arguments})**{self.exponent:.10g}"

    def identity(self, groups: Groups) -> list[Any]:
        return [self.name, self.exponent]

    def root(self, groups: Groups) -> tuple[Sparse | None, Groups] | None:
        return (None, groups) if self.quadratic else None

    @property
    def square_root(self) -> Power | None:
        return Power(self.exponent / 2) if self.even and not self.quadratic else None

    def conic(self, epigraph: Epigraph) -> None:
        power, sizes, one = self.exponent, epigraph.sizes(), epigraph.constant()
        result, argument = epigraph.result(sizes**power), epigraph.argument(sizes)
        if power == 2:
            epigraph.square(result, argument)
        elif power == 4:
            square = epigraph.spare()
            epigraph.square(square, argument)
            epigraph.square(result, square)
        elif power < 0:
            epigraph.cone("power", result, argument, one, exponent=1 / (1 - power))
        elif power < 1:
            epigraph.cone("power", argument, one, result, exponent=power)
        else:
            epigraph.cone("power", result, one, argument, exponent=1 / power)

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return members[0] ** (self.exponent if self.needs_nonnegative else int(self.exponent))
