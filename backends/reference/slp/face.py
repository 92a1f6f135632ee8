"""The second-order step: a QP on the face that the LP step stays in.

An LP step ends at a vertex of the trust region, so alone it only circles an optimum that is not a
vertex. Once the LP has found the right face, this is Newton's method and converges quadratically.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import qdldl
from scipy import sparse

from optik.extend import (
    Claim,
    Problem,
    Settings,
    Sparse,
    Vector,
    lower_median,
    row_groups,
    row_maxima,
)

from ...common.kkt import KKTSystem
from ..interior_point import method
from ..smooth.program import Iterate
from .linear import LinearStep, row_room

# Against a Hessian whose rows are scaled to one, negative curvature this small is rounding.
FLAT = 1e-7
FIRST_SHIFT = 1e-4
# An interior point that could not be polished is about this far from the limits that bind.
TOUCHING = 1e-9


class Face:
    """Bounds and rows that bind both before and after the LP step are held; the rest may bind."""

    def __init__(
        self, iterate: Iterate, step: LinearStep, scales: Vector, settings: Settings
    ) -> None:
        self.iterate, self.settings = iterate, replace(settings, verbose=False, options={})
        program = iterate.program
        self.room = program.lower - iterate.x, program.upper - iterate.x
        nearest = np.where(-self.room[0] < self.room[1], *self.room)
        stays = np.maximum(np.abs(nearest), np.abs(step.change)) <= TOUCHING * scales
        self.free, self.snap = np.flatnonzero(~stays), np.where(stays, nearest, 0.0)
        self.low, self.high = (
            side - iterate.tangents @ self.snap for side in self._held_sides(step)
        )
        hessian = iterate.curvature(step.duals)[self.free][:, self.free]
        self.is_curved = bool(hessian.count_nonzero())
        if self.is_curved:
            self._scale(hessian, scales[self.free])
            self._factor()

    def _held_sides(self, step: LinearStep) -> tuple[Vector, Vector]:
        iterate, (low, high) = self.iterate, row_room(self.iterate)
        reached, noise = iterate.tangents @ step.change, TOUCHING * iterate.row_sizes
        # A curved row is never met exactly, so it binds if it is near, as the step measures it.
        swing = abs(iterate.tangents) @ np.abs(step.change)
        near = noise + 0.1 * swing * iterate.program.nonlinear_rows
        priced = step.duals != 0
        at_low = priced & (reached - low <= noise + TOUCHING * swing) & (-low <= near)
        at_high = priced & (high - reached <= noise + TOUCHING * swing) & (high <= near)
        return np.where(at_high & ~at_low, high, low), np.where(at_low, low, high)

    def _scale(self, hessian: Sparse, scales: Vector) -> None:
        """Choose units in which each row of the Hessian and of the Jacobian is about one."""
        sizes = scales * row_groups(hessian).max(
            np.abs(hessian.data) * scales[hessian.indices], 0.0
        )
        self.units = scales / np.sqrt(np.where(sizes > 0, sizes, lower_median(sizes, 1.0)))
        units = sparse.diags_array(self.units)
        self.hessian = sparse.csr_array(units @ hessian @ units)
        tangents = self.iterate.tangents[:, self.free] @ units
        self.rows = np.flatnonzero(np.diff(tangents.indptr))
        self.factors = 1 / row_maxima(tangents)[self.rows]
        self.matrix = sparse.csr_array(sparse.diags_array(self.factors) @ tangents[self.rows])
        self.cost = self.iterate.slopes[self.free] * self.units
        self.held = (self.low == self.high)[self.rows]

    def _factor(self) -> None:
        held = self.matrix[self.held]
        shift = _convexifying_shift(self.hessian, held)
        self.hessian = self.hessian + shift * sparse.eye_array(len(self.free), format="csr")
        upper = sparse.hstack([sparse.triu(self.hessian), held.T], format="coo")
        self.system = KKTSystem(upper.row, upper.col, np.repeat([1.0, -1.0], held.shape[::-1]))
        self.system.factor(upper.data)

    def step(self, reach: Vector, bend: Vector | float = 0.0) -> tuple[Vector, Vector] | None:
        """The QP's change and duals, if the rows depart from their tangents by `bend`."""
        low, high = ((side - bend)[self.rows] * self.factors for side in (self.low, self.high))
        lower = np.maximum(self.room[0], -reach)[self.free] / self.units
        upper = np.minimum(self.room[1], reach)[self.free] / self.units
        whole = np.zeros(len(lower), dtype=bool)
        problem = Problem(self.cost, lower, upper, whole, self.matrix, low, high, 0.0, self.hessian)
        found = self._newton_step(problem) or self._bounded_step(problem)
        if found is None:
            return None
        change, duals = self.snap.copy(), np.zeros(len(self.low))
        change[self.free], duals[self.rows] = found[0] * self.units, found[1] * self.factors
        return change, duals

    def _newton_step(self, problem: Problem) -> tuple[Vector, Vector] | None:
        """The solution with the held rows alone, if it happens to respect everything else."""
        solution = self.system.solve(np.r_[-self.cost, problem.row_lower[self.held]])
        change, duals = solution[: len(self.free)], np.zeros(len(self.rows))
        duals[self.held] = -solution[len(self.free) :]
        rows, noise = self.matrix @ change, 1e-13 * self.iterate.row_sizes[self.rows] * self.factors
        inside = (problem.lower <= change) & (change <= problem.upper)
        met = (problem.row_lower - noise <= rows) & (rows <= problem.row_upper + noise)
        return (change, duals) if inside.all() and met.all() else None

    def _bounded_step(self, problem: Problem) -> tuple[Vector, Vector] | None:
        # Dividing the step and the cost by one number keeps the Hessian, and brings them near one.
        size = lower_median(problem.upper - problem.lower, 1.0)
        parts = "cost", "lower", "upper", "row_lower", "row_upper"
        scaled = problem.changed(**{part: getattr(problem, part) / size for part in parts})
        found = method.solve(scaled, self.settings)
        if found.claim is not Claim.OPTIMAL or found.values is None or found.row_duals is None:
            return None
        return found.values * size, found.row_duals * size


def _convexifying_shift(hessian: Sparse, held: Sparse) -> float:
    """What to add to the diagonal to make the Hessian convex along the held rows.

    It is convex there exactly when the saddle matrix has a positive pivot for each column.
    """
    height, width = held.shape
    below = sparse.diags_array(np.full(height, -10 * FLAT))
    saddle = sparse.block_array([[sparse.triu(hessian), held.T], [None, below]], format="csc")
    columns = sparse.diags_array(np.r_[np.ones(width), np.zeros(height)], format="csc")
    dominant, shift = float(abs(hessian).sum(axis=1).max()), 0.0
    while shift < dominant:
        try:
            matrix = sparse.csc_matrix(saddle + (shift + FLAT) * columns)
            if np.count_nonzero(qdldl.Solver(matrix, upper=True).factors()[1] > 0) == width:
                break
        except (RuntimeError, ValueError):  # A pivot of exactly zero, so not yet definite.
            pass
        shift = max(4 * shift, FIRST_SHIFT)
    return shift
