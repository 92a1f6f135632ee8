"""What the tree and the heuristics share: the problem in hand, and the best solution so far."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from optik.extend import Indices, Problem, Settings, Vector

from ..simplex.engine import Status
from .presolve import common_steps
from .propagation import WHOLE, Propagator
from .relaxations import Relaxation, Relaxed, relaxation_of

# A node must promise an improvement of this share of the objective, and of this much in all.
RELATIVE_GAIN, ABSOLUTE_GAIN = 1e-9, 1e-12
FINE_TOLERANCE = 1e-10


class Incumbent:
    """The best solution known of the problem as it was given."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._magnitudes = problem, abs(problem.matrix)
        self.values: Vector | None = None
        self.objective = self.cutoff = math.inf
        costs = sparse.csr_array(problem.cost[None, :])
        linear = problem.hessian is None
        self._step = float(common_steps(costs, problem.integer)[0]) if linear else 0.0

    def offer(self, values: Vector) -> bool:
        """Round the integers, and keep the point if it is the best. Says whether it is feasible."""
        problem = self.problem
        point = np.where(problem.integer, np.round(values), values)
        point = point.clip(problem.lower, problem.upper)
        activity = problem.matrix @ point
        excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
        # Well within the certificate's tolerance, against the terms of each row.
        feasible = bool((excess <= 1e-8 * (self._magnitudes @ np.abs(point)) + 1e-9).all())
        if feasible:
            self.take(point)
        return feasible

    def take(self, point: Vector) -> None:
        """Keep a feasible point if it is the best."""
        objective = self.problem.objective(point)
        if objective < self.objective:
            self.values, self.objective = point, objective
            noise = RELATIVE_GAIN * abs(objective) + ABSOLUTE_GAIN
            # If the objective moves in steps, the next solution is better by a whole one.
            self.cutoff = objective - max(noise, 0.999 * self._step - noise)


class Domain:
    """A presolved problem, with the means to solve it within any smaller box."""

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        settings: Settings,
        relaxation: Relaxation | None = None,
    ) -> None:
        """`relaxation` may have more rows than the problem: its cuts."""
        self.problem, self.incumbent, self.settings = problem, incumbent, settings
        self.root = np.array([problem.lower, problem.upper])
        self.integers = np.flatnonzero(problem.integer)
        self.relaxation = relaxation or relaxation_of(problem, settings)
        self.solves = 0
        self._propagator = Propagator(problem)

    def solve(self, box: Vector, iteration_limit: float = math.inf) -> Relaxed:
        """Propagate the box in place, and solve the relaxation within it."""
        self.solves += 1
        if not self._propagator.tighten(box, self.root):
            return Relaxed(Status.INFEASIBLE, math.inf)
        # Implied bounds on continuous columns add only degeneracy, unless they fix the column.
        binding = np.where(self.problem.integer | (box[0] == box[1]), box, self.root)
        relaxed = self.relaxation.solve(binding, self.incumbent.cutoff, iteration_limit)
        if relaxed.status is Status.OPTIMAL:
            assert relaxed.values is not None
            relaxed.values = np.minimum(np.maximum(relaxed.values, binding[0]), binding[1])
            if relaxed.objective > self.incumbent.cutoff:
                relaxed.status = Status.CUTOFF
        return relaxed

    def fractional(self, values: Vector, tolerance: float = WHOLE) -> Indices:
        """The integer columns whose values are not whole."""
        own = values[self.integers]
        columns: Indices = self.integers[np.abs(own - np.rint(own)) > tolerance]
        return columns

    @cached_property
    def _original(self) -> Domain:
        """With no cuts and no tightened rows, whose rounding would show in a solution."""
        settings = replace(self.settings, tolerance=FINE_TOLERANCE)
        return Domain(self.incumbent.problem, self.incumbent, settings)

    def complete(self, values: Vector) -> bool:
        """Round and fix the integers, and solve for the rest. False if that fails."""
        box = self._original.root.copy()
        box[:, self.integers] = np.rint(values[self.integers])
        relaxed = self._original.solve(box)
        self.solves += 1
        if relaxed.status is Status.OPTIMAL and relaxed.values is not None:
            self.incumbent.take(relaxed.values)
        return relaxed.status in (Status.OPTIMAL, Status.CUTOFF, Status.INFEASIBLE)

    def fix_by_reduced_costs(self, box: Vector, relaxed: Relaxed) -> None:
        """Just after a solve: keep each integer from moving so far that it passes the cutoff."""
        room = self.incumbent.cutoff - relaxed.objective
        if math.isinf(room) or relaxed.values is None:
            return
        reduced = self.relaxation.reduced_costs()[self.integers]
        priced = np.abs(reduced) > 1e-7 * (1.0 + room)
        columns, reduced = self.integers[priced], reduced[priced]
        values, reach = relaxed.values[columns], room / reduced
        lowest = np.where(reduced < 0, np.ceil(values + reach - 1e-4), -np.inf)
        highest = np.where(reduced > 0, np.floor(values + reach + 1e-4), np.inf)
        box[0, columns] = np.maximum(box[0, columns], np.minimum(lowest, np.floor(values + WHOLE)))
        box[1, columns] = np.minimum(box[1, columns], np.maximum(highest, np.ceil(values - WHOLE)))


def branched(box: Vector, column: int, split: float, up: bool) -> Vector:
    """A copy of the box with the column at most `split`, or if `up` at least `split + 1`."""
    child = box.copy()
    if up:
        child[0, column] = split + 1.0
    else:
        child[1, column] = split
    return child
