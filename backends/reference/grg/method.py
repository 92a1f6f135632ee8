"""The main loop: choose a basis, move along the tangent, and return to the surface.

Phase 1 is the same loop. The slack of a row that is missed lives on the wrong side of its limit and
is pushed towards it; on arrival it gets its true bounds.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import Answer, Claim, Settings, Vector

from .. import line_search
from ..history import History
from ..smooth.lines import line_from
from ..smooth.polytope import longest_step
from ..smooth.program import Iterate
from ..smooth.termination import Termination
from . import directions
from .surface import NEAR_SURFACE, Partition

SEARCHES = {
    "newton": line_search.newton,
    "quadratic-fit": line_search.quadratic_fit,
    "golden-section": line_search.golden_section,
}
PATIENCE = 200
HALVINGS = 50
# One step may multiply the size of the point by this much.
FURTHEST = 100.0


class Run:
    """`pushes` is the cost of each slack, and `weight` that of the objective: 0 in phase 1."""

    def __init__(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> None:
        self.settings, self.history, self.options = settings, history, options
        self.termination = Termination(start, settings.tolerance, PATIENCE)
        self.tangents = directions.ParallelTangents()
        self.prices = 1 / start.row_sizes
        self._settle(start, start.rows)

    def _settle(self, iterate: Iterate, slacks: Vector) -> None:
        """Move to a point of the surface."""
        program = iterate.program
        low, high = program.row_lower, program.row_upper
        missed = (iterate.excess > 2 * NEAR_SURFACE * iterate.row_sizes) & program.nonlinear_rows
        short, over = missed & (slacks < low), missed & (slacks > high)
        self.pushes, self.weight = self.prices * over - self.prices * short, float(not missed.any())
        low, high = (
            np.where(short, -np.inf, np.where(over, high, low)),
            np.where(over, np.inf, np.where(short, low, high)),
        )
        lower, upper = np.r_[program.lower, low], np.r_[program.upper, high]
        self.partition = Partition(iterate, np.clip(slacks, low, high), lower, upper)

    def run(self) -> Answer:
        """Iterate until the first-order conditions hold, or nothing more can be gained."""
        step = 0.0
        while True:
            iterate, (direction, duals) = self.partition.iterate, self._direction()
            errors = self.termination.note(iterate, duals * self.weight)._asdict()
            self.history.add(
                phase=1 + int(self.weight), objective=iterate.objective, **errors, step=step
            )
            if self.termination.is_over:
                break
            stopped = self.history.limit_reached()
            if stopped:
                return self.termination.answer(stopped)
            step = self._advance(direction, duals)
            if not step:
                break
        return self.termination.answer() if self.weight else Answer(Claim.INFEASIBLE)

    def _direction(self) -> tuple[Vector, Vector]:
        partition, others = self.partition, self.partition.others
        gradient = np.r_[self.weight * partition.iterate.slopes, self.pushes]
        duals = partition.duals(gradient)
        reduced = (gradient - duals @ partition.jacobian)[others]
        pressed = np.where(reduced > 0, partition.at_lower[others], partition.at_upper[others])
        direction = None
        if self.options["steps"] == "partan":
            direction = self.tangents.direction(partition, reduced)
        if direction is None:
            direction = self._within((~pressed & (reduced != 0)) | self._inside(), reduced, duals)
        if not partition.leaves_box(direction).any():
            return direction, duals
        found = directions.feasible_direction(partition, gradient, self.settings)
        staying = self._within(self._inside(), reduced, duals)
        if found is None:
            return staying, duals
        # Leave the face only when that gains more than is still to be had on it.
        on_face = np.abs(reduced * partition.scales[others]) @ self._inside()
        stays = on_face > -0.5 * gradient @ found[0] and not partition.leaves_box(staying).any()
        return (staying if stays else found[0]), found[1]

    def _inside(self) -> Vector:
        inside: Vector = ~(self.partition.at_lower | self.partition.at_upper)[self.partition.others]
        return inside

    def _within(self, movable: Vector, reduced: Vector, duals: Vector) -> Vector:
        if self.options["steps"] != "newton":
            return directions.gradient_direction(self.partition, reduced, movable)
        hessian = self.partition.iterate.curvature(duals, self.weight)
        return directions.newton_direction(self.partition, reduced, movable, hessian)

    def _advance(self, direction: Vector, duals: Vector) -> float:
        """Take a step and return its length, which is zero if none lowers the objective."""
        partition, iterate = self.partition, self.partition.iterate
        along, drift = np.split(direction, [len(iterate.x)])
        if not along.any():
            return 0.0
        # Along the tangent it is the Lagrangian that follows the objective on the curved surface.
        line = line_from(iterate, along, duals, self.weight, float((self.pushes + duals) @ drift))
        rooms = longest_step(partition.point, direction, partition.lower, partition.upper)
        limit = min(float(rooms.min()), FURTHEST * iterate.size / float(np.abs(along).max()))
        first = min(
            iterate.first_probe(along), limit, 1.0 if self.options["steps"] == "newton" else np.inf
        )
        step = SEARCHES[self.options["line_search"]](line, first, limit)
        for _ in range(HALVINGS if step else 0):
            point = np.where(
                rooms <= step * (1 + 1e-12),
                np.where(direction > 0, partition.upper, partition.lower),
                partition.point + step * direction,
            )
            found = partition.restored(point)
            if found is not None and self._is_lower(*found, duals, step * line.slope(0.0)):
                self._settle(*found)
                return step
            step /= 2
        return 0.0

    def _is_lower(self, iterate: Iterate, slacks: Vector, duals: Vector, promise: float) -> bool:
        old, before = self.partition.iterate, self.partition.point[len(iterate.x) :]
        change = self.weight * (iterate.objective - old.objective) + self.pushes @ (slacks - before)
        change -= duals @ ((iterate.rows - slacks) - (old.rows - before))
        size = (
            self.weight * old.objective_size + (np.abs(duals) + np.abs(self.pushes)) @ old.row_sizes
        )
        return bool(change <= 1e-4 * promise + 1e-14 * size)
