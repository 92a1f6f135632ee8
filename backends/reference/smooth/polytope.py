"""The set that linear rows and bounds allow, and the two subproblems of first-order methods."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optik.extend import Claim, Settings, Vector, steepest_ray

from ..interior_point import method
from ..simplex.engine import Simplex, Status, linear_problem
from .program import Iterate, NonlinearProgram
from .starting import projection_problem

# Within this share of its size, a row or a variable is on its limit.
TOUCHING = 1e-11
MOST_DUAL_ROWS = 300
DUAL_STEPS = 10


def project_on_simplex(point: Vector, total: float = 1.0) -> tuple[Vector, float, int]:
    """Michelot's projection on {x >= 0, sum(x) = total}: the result, its shift and the passes."""
    support, passes = point, 0
    while True:
        shift, passes = (float(support.sum()) - total) / len(support), passes + 1
        kept = support[support >= shift]
        if len(kept) in (0, len(support)):
            return np.maximum(point - shift, 0.0), shift, passes
        support = kept


def longest_step(values: Vector, changes: Vector, lower: Vector, upper: Vector) -> Vector:
    """For each value, the step at which it meets a limit."""
    room = np.maximum(np.where(changes > 0, upper - values, values - lower), 0.0)
    return np.where(changes != 0, room / np.abs(changes), np.inf)


class Polytope:
    """A budget over bounded-below variables has closed forms; anything else takes an LP or a QP."""

    def __init__(self, program: NonlinearProgram, settings: Settings) -> None:
        self.program = program
        self.settings = replace(settings, verbose=False, options={}, tolerance=1e-11)
        self.budget = self._budget()
        self._engines: dict[bool, Simplex] = {}
        self._shifts = np.zeros(program.problem.row_count)

    def _budget(self) -> tuple[float, float] | None:
        """For a simplex, the coefficient of its row and the total above the lower bounds."""
        program, matrix = self.program, self.program.linear_part
        if matrix.shape[0] != 1 or matrix.nnz != program.size or np.ptp(matrix.data):
            return None
        coefficient = float(matrix.data[0])
        total = float(program.row_lower[0] / coefficient - program.lower.sum())
        uncapped = (program.upper - program.lower >= total).all()
        fits = program.row_lower[0] == program.row_upper[0] and 0 < total < math.inf
        return (coefficient, total) if fits and uncapped else None

    def vertex(
        self, iterate: Iterate, reach: Vector, *, away: bool
    ) -> tuple[Vector, Vector] | None:
        """The step to the vertex where the tangent plane is lowest, and the duals of that LP.

        With `away`, to the highest vertex of the least face that holds the iterate.
        """
        program, x = self.program, iterate.x
        cost = -iterate.slopes if away else iterate.slopes
        if self.budget is not None:
            best = int(np.argmin(np.where(x > program.lower, cost, np.inf) if away else cost))
            step = program.lower - x
            step[best] += self.budget[1]
            return step, cost[[best]] / self.budget[0]
        low, high = np.maximum(program.lower, x - reach), np.minimum(program.upper, x + reach)
        row_low, row_high = program.row_lower, program.row_upper
        if away:
            low, high = _face(x, low, high, TOUCHING * (np.abs(x) + program.floors))
            row_low, row_high = _face(iterate.rows, row_low, row_high, TOUCHING * iterate.row_sizes)
        problem = linear_problem(cost, low, high, program.linear_part, row_low, row_high)
        if away in self._engines:
            self._engines[away].load(problem.changed(matrix=program.linear_part))
        else:
            self._engines[away] = Simplex(problem.changed(matrix=program.linear_part))
        engine = self._engines[away]
        if engine.solve(self.settings) is not Status.OPTIMAL:
            return None
        return np.clip(engine.values, low, high) - x, engine.row_duals

    def ray(self) -> Vector | None:
        """A direction in which a linear or quadratic objective falls for ever, if there is one."""
        if self.program.problem.terms:
            return None
        engine = Simplex(steepest_ray(self.program.problem))
        found = engine.solve(self.settings) is Status.OPTIMAL and engine.objective < -1e-9
        return engine.values if found else None

    def room(self, iterate: Iterate, direction: Vector) -> float:
        """How far a direction within the iterate's face can be followed."""
        program, drift = self.program, self.drift(iterate, direction)
        real = np.abs(direction) > TOUCHING * (np.abs(iterate.x) + program.floors)
        columns = longest_step(iterate.x, direction * real, program.lower, program.upper)
        rows = longest_step(iterate.rows, drift, program.row_lower, program.row_upper)
        return float(min(columns.min(initial=math.inf), rows.min(initial=math.inf)))

    def drift(self, iterate: Iterate, direction: Vector) -> Vector:
        """The change of each row along a direction, with rounding taken out."""
        drift = self.program.linear_products @ direction
        return np.where(np.abs(drift) > 2 * TOUCHING * iterate.row_sizes, drift, 0.0)

    def project(self, point: Vector) -> tuple[Vector, Vector] | None:
        """The nearest point of the set, and the duals of that QP."""
        program = self.program
        if self.budget is not None:
            above, shift, _ = project_on_simplex(point - program.lower, self.budget[1])
            return program.lower + above, np.array([-shift / self.budget[0]])
        nearest = self._project_by_duals(point) if len(self._shifts) <= MOST_DUAL_ROWS else None
        if nearest is None:
            found = method.solve(projection_problem(program, point), self.settings)
            if found.claim is not Claim.OPTIMAL or found.values is None or found.row_duals is None:
                return None
            nearest, self._shifts = found.values, found.row_duals
        return nearest, self._shifts

    def _project_by_duals(self, point: Vector) -> Vector | None:
        """Newton's method on the duals y of x = clip(point + A'y), starting from the last ones."""
        program, duals = self.program, self._shifts
        matrix, low, high = program.linear_products, program.row_lower, program.row_upper
        sizes = abs(matrix)
        for _ in range(DUAL_STEPS):
            moved = point + duals @ matrix
            x: Vector = np.clip(moved, program.lower, program.upper)
            rows, free = matrix @ x, x == moved
            target = np.clip(rows - duals, low, high)
            noise = sizes @ (np.abs(x) + program.floors + 1e-2 * np.abs(point) * free)
            if (np.abs(rows - target) <= 1e-13 * noise).all():
                self._shifts = duals
                return x
            binding = target != rows - duals
            part = program.linear_part[binding][:, free].toarray()
            missing = (target - rows)[binding] + part @ ((duals * ~binding) @ matrix)[free]
            duals = np.where(binding, duals, 0.0)
            duals[binding] += np.linalg.lstsq(part @ part.T, missing)[0]
        return None


def _face(values: Vector, lower: Vector, upper: Vector, near: Vector) -> tuple[Vector, Vector]:
    """Limits that hold each value which is on one of its own."""
    low = np.where(upper - values <= near, upper, lower)
    return low, np.where(values - lower <= near, low, upper)
