"""Whether a number is not zero, which `count_nonzero` adds up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optik.arrays import Vector
from optik.problem.function import Curvature, Function
from optik.problem.groups import Groups

# A difference this small against its own terms is rounding, and does not count as a nonzero.
CANCELLED = 1e-9


@dataclass(frozen=True)
class Nonzero(Function):
    """1 where u is not zero, else 0. Sums of it are counts."""

    name = "nonzero"
    arity = 1
    counts = True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        indicator: Vector = (argument != 0).astype(float)
        return indicator

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return np.zeros(len(argument))

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        return np.zeros(len(low)), np.ones(len(low))

    def argument_scale(self, results: Vector) -> Vector:
        return np.full(len(results), np.inf)

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        # As with integer columns, the choice is discrete and convexity concerns what is left.
        return Curvature(True, True, low >= 0, high <= 0)

    def rounded_value(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        indicator: Vector = (np.abs(argument) > CANCELLED * np.minimum(sizes, 1e300)).astype(float)
        return indicator
