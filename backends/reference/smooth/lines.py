"""The Lagrangian along a line, in the form that the line searches take."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Vector

from ..line_search import Line, Parabola
from .program import Iterate

# Below this share of its terms' size, a difference of two values has few digits left.
CANCELLED = 1e-10


def line_from(
    iterate: Iterate, direction: Vector, duals: Vector, weight: float = 1.0, tilt: float = 0.0
) -> Line:
    """`weight * objective - duals @ rows` along the direction, plus `tilt` times the step.

    On a row that the direction keeps, the dual changes nothing but takes the rounding out.
    """
    program = iterate.program
    if program.problem.terms:
        return _Curve(iterate, direction, duals, weight, tilt)
    slope = (weight * iterate.slopes - iterate.row_gradient(duals)) @ direction
    bend = 0.0 if program.hessian is None else direction @ (program.hessian @ direction)
    return Parabola(float(slope) + tilt, weight * float(bend))


class _Curve:
    def __init__(
        self, iterate: Iterate, direction: Vector, duals: Vector, weight: float, tilt: float
    ) -> None:
        self.origin, self.direction, self.duals, self.weight = iterate, direction, duals, weight
        self.size = weight * iterate.objective_size + float(np.abs(duals) @ iterate.row_sizes)
        self.tilt, self._iterates = tilt, {0.0: iterate}

    def _at(self, step: float) -> Iterate:
        if step not in self._iterates:
            self._iterates[step] = self.origin.moved(step * self.direction)
        return self._iterates[step]

    def change(self, step: float) -> float:
        iterate, origin = self._at(step), self.origin
        if not iterate.in_domain:
            return math.inf
        change = self.weight * (iterate.objective - origin.objective) + self.tilt * step
        change -= float(self.duals @ (iterate.rows - origin.rows))
        if abs(change) < CANCELLED * self.size:
            trapezium = step * (self.slope(0.0) + self.slope(step)) / 2
            return trapezium if abs(trapezium) < CANCELLED * self.size else change
        return change

    def slope(self, step: float) -> float:
        iterate = self._at(step)
        return (
            float(
                (self.weight * iterate.slopes - iterate.row_gradient(self.duals)) @ self.direction
            )
            + self.tilt
        )

    def curvature(self, step: float) -> float:
        hessian = self._at(step).curvature(self.duals, self.weight)
        return float(self.direction @ (hessian @ self.direction))
