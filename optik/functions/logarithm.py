"""The natural logarithm. z <= log(u) puts (z, 1, u) in the exponential cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.arrays import Vector
from optik.functions.elementwise import Elementwise
from optik.problem.function import Curvature, Epigraph, Library
from optik.problem.groups import Groups


@dataclass(frozen=True)
class Logarithm(Elementwise):
    """log(u), for u > 0."""

    name = "log"
    transcendental = True

    @property
    def needs_nonnegative(self) -> bool:
        return True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        result: Vector = np.log(np.maximum(argument, 0.0))
        return result

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return 1 / argument

    def second(self, argument: Vector) -> Vector:
        second: Vector = -1 / argument**2
        return second

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(concave=True, increasing=True)

    def touching_point(self, slopes: Vector, near: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        return slopes, 1 / slopes

    def conic(self, epigraph: Epigraph) -> None:
        sizes = epigraph.sizes()
        result = epigraph.result() - epigraph.constant(np.log(sizes))
        epigraph.cone("exponential", result, epigraph.constant(), epigraph.argument(sizes))

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return library.log(members[0])
