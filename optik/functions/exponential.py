"""The exponential. z >= exp(u) puts (u, 1, z) in the exponential cone."""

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
class Exponential(Elementwise):
    """exp(u)."""

    name = "exp"
    transcendental = True

    def value(self, argument: Vector, groups: Groups | None = None) -> Vector:
        result: Vector = np.exp(argument)
        return result

    slopes = second = value

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(convex=True, increasing=True)

    def touching_point(self, slopes: Vector, near: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        return slopes, np.log(slopes)

    def conic(self, epigraph: Epigraph) -> None:
        guess = epigraph.guess()
        centre = np.zeros(epigraph.groups.count) if guess is None else np.nan_to_num(guess)
        centre = np.clip(centre, max(centre.max() - 10, -200), 200)
        argument = epigraph.argument() - epigraph.constant(centre)
        epigraph.cone("exponential", argument, epigraph.constant(), epigraph.result(np.exp(centre)))

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return library.exp(members[0])
