"""The feasible set as a surface in a box: w = (x, s) with rows(x) - s = 0.

Every row has a slack s, fixed for an equality, so the Jacobian [J, -I] has full rank even where
rows are dependent. Basic variables follow the others so as to stay on the surface.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from optik.extend import Vector

from ..smooth.program import Iterate

RESTORATIONS = 6
ON_SURFACE = 1e-13
NEAR_SURFACE = 1e-10
# A variable on a bound becomes basic only for want of another, and a fixed one last of all.
BOUND_WEIGHT, FIXED_WEIGHT = 1e-8, 1e-12


class Partition:
    """A point with a choice of basic variables."""

    def __init__(self, iterate: Iterate, slacks: Vector, lower: Vector, upper: Vector) -> None:
        self.iterate, self.lower, self.upper = iterate, lower, upper
        self.point = point = np.r_[iterate.x, slacks]
        self.jacobian = _jacobian(iterate)
        own = np.maximum(np.abs(iterate.x), 1.0)
        swings = np.abs(self.jacobian[:, : len(own)] * own).max(axis=1)
        self.scales = np.r_[own, np.where(swings > 0, swings, 1.0)]
        near = 1e-12 * np.r_[np.abs(iterate.x) + iterate.program.floors, iterate.row_sizes]
        self.at_lower, self.at_upper = point - lower <= near, upper - point <= near
        # Pivoted QR picks independent columns, and prefers those far from their bounds.
        weights = np.clip(np.minimum(point - lower, upper - point) / self.scales, BOUND_WEIGHT, 1.0)
        weights = self.scales * np.where(lower == upper, FIXED_WEIGHT, weights)
        weighted = self.jacobian * weights / self.scales[len(own) :, None]
        order = linalg.qr(weighted, mode="r", pivoting=True, check_finite=False)[1]
        self.basic, self.others = order[: len(slacks)], np.sort(order[len(slacks) :])
        self._basis = self.jacobian[:, self.basic]
        self.following = -np.linalg.solve(self._basis, self.jacobian[:, self.others])
        """How each basic variable changes with each of the others."""

    def duals(self, gradient: Vector) -> Vector:
        """The multipliers that leave the basic variables no reduced gradient."""
        return np.linalg.solve(self._basis.T, gradient[self.basic])

    def tangent(self, change: Vector) -> Vector:
        """The direction along the surface in which the nonbasic variables change like this."""
        direction = np.zeros(len(self.point))
        direction[self.others], direction[self.basic] = change, self.following @ change
        rounding = 1e-12 * np.abs(direction / self.scales).max(initial=0.0) * self.scales
        return np.where(np.abs(direction) > rounding, direction, 0.0)

    def leaves_box(self, direction: Vector) -> Vector:
        """The variables that the direction would push through a bound that they are on."""
        leaving: Vector = (self.at_lower & (direction < 0)) | (self.at_upper & (direction > 0))
        return leaving

    def restored(self, point: Vector) -> tuple[Iterate, Vector] | None:
        """Bring a point back to the surface by Newton's method on the basic variables."""
        program, basic = self.iterate.program, self.basic
        strayed = False
        for attempt in range(RESTORATIONS + 1):
            point = np.clip(point, self.lower, self.upper)
            iterate, slacks = program.at(point[: program.size]), point[program.size :]
            if not iterate.in_domain:
                return None
            error = (np.abs(iterate.rows - slacks) / iterate.row_sizes).max(initial=0.0)
            if error <= (NEAR_SURFACE if attempt == RESTORATIONS else ON_SURFACE):
                return iterate, slacks
            try:
                if strayed:  # A basic variable met its bound, so another must take its place.
                    basic = Partition(iterate, slacks, self.lower, self.upper).basic
                point = point.copy()
                point[basic] -= np.linalg.solve(_jacobian(iterate)[:, basic], iterate.rows - slacks)
            except np.linalg.LinAlgError:
                return None
            strayed = bool(((point < self.lower) | (point > self.upper)).any())
        return None


def _jacobian(iterate: Iterate) -> Vector:
    return np.hstack([iterate.tangents.toarray(), -np.eye(len(iterate.rows))])
