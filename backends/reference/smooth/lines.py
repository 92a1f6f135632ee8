"""The Lagrangian along a line, in the form that the line searches take."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Vector

from ..line_search import Line, Parabola
from .landscape import Site

# Below this share of its terms' size, a difference of two values has few digits left.
CANCELLED = 1e-10


def line_from(
    site: Site, direction: Vector, duals: Vector, weight: float = 1.0, tilt: float = 0.0
) -> Line:
    """`weight * objective - duals @ rows` along the direction, plus `tilt` times the step.

    On a row that the direction keeps, the dual changes nothing but takes the rounding out.
    """
    landscape = site.landscape
    if landscape.problem.terms:
        return _Curve(site, direction, duals, weight, tilt)
    slope = (weight * site.slopes - site.pull(duals)) @ direction
    bend = 0.0 if landscape.hessian is None else direction @ (landscape.hessian @ direction)
    return Parabola(float(slope) + tilt, weight * float(bend))


class _Curve:
    def __init__(
        self, site: Site, direction: Vector, duals: Vector, weight: float, tilt: float
    ) -> None:
        self.origin, self.direction, self.duals, self.weight = site, direction, duals, weight
        self.size = weight * site.objective_size + float(np.abs(duals) @ site.row_sizes)
        self.tilt, self._sites = tilt, {0.0: site}

    def _at(self, step: float) -> Site:
        if step not in self._sites:
            self._sites[step] = self.origin.moved(step * self.direction)
        return self._sites[step]

    def change(self, step: float) -> float:
        site, origin = self._at(step), self.origin
        if not site.in_domain:
            return math.inf
        change = self.weight * (site.objective - origin.objective) + self.tilt * step
        change -= float(self.duals @ (site.rows - origin.rows))
        if abs(change) < CANCELLED * self.size:
            trapezium = step * (self.slope(0.0) + self.slope(step)) / 2
            return trapezium if abs(trapezium) < CANCELLED * self.size else change
        return change

    def slope(self, step: float) -> float:
        site = self._at(step)
        return (
            float((self.weight * site.slopes - site.pull(self.duals)) @ self.direction) + self.tilt
        )

    def curvature(self, step: float) -> float:
        hessian = self._at(step).curvature(self.duals, self.weight)
        return float(self.direction @ (hessian @ self.direction))
