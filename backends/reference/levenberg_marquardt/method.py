"""Damped Gauss-Newton steps within a box, bent to follow the curvature of the residuals.

Each step d minimises |r + J d|**2 + damping |D d|**2, where D holds the lengths of J's columns, so
that the units of the variables do not matter. The damping falls after a step that does as this
model predicts, and rises after one that does not.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from optik.extend import AffineMap, Answer, Claim, Groups, Power, Problem, Settings, Term, Vector

from ..history import History
from ..smooth.termination import STALLED
from . import loops
from .evaluator import Evaluator, Iterate
from .plateaus import escape_plateau, is_on_plateau
from .saddles import escape_saddle
from .starting import first_iterate
from .structure import LeastSquares, least_squares
from .systems import system_for

FIRST_DAMPING = 1e-3
# Linear residuals need none, but dependent columns would turn rounding into a long step.
LINEAR_DAMPING = 1e-12
LEAST_DAMPING, MOST_DAMPING = 1e-24, 1e30
# D remembers the longest that each column has been, which keeps a variable from racing onto a
# plateau. Under this damping it halves instead, or a wild start would hold a variable back.
FORGETTING = 1e-8
# The curvature along a step is measured this far along it.
PROBE = 0.1
# A step that its curvature would change by a larger share goes beyond where the model holds.
MOST_BEND = 0.25
PINNING_ROUNDS = 8
PLATEAU = "an exponential has died out, which leaves a variable no effect; try another start="


def fit(
    structure: LeastSquares, settings: Settings, damping: float | None, history: History
) -> Answer:
    """The answer to a problem, from its start."""
    if np.count_nonzero(structure.lower > structure.upper):
        return Answer(Claim.INFEASIBLE)
    evaluator = Evaluator(structure)
    start = first_iterate(structure, evaluator, settings)
    if isinstance(start, Answer):
        return start
    problem = structure.problem
    descent = Run(structure, evaluator, settings.tolerance, history)
    damping = damping or (LINEAR_DAMPING if evaluator.linear else FIRST_DAMPING)
    best, ending = descent.run(start, damping)
    while ending in (None, STALLED) and not (problem.convex or evaluator.linear):
        below = escape_saddle(evaluator, best, structure.lower, structure.upper)
        below = below or escape_plateau(structure, evaluator, best, history)
        if below is None:
            break
        best, ending = descent.run(below, damping)
    if ending in (None, STALLED) and is_on_plateau(structure, evaluator, best):
        ending = PLATEAU
    values = structure.completed(best.x)
    answer = Answer(Claim.LIMIT if ending else Claim.STATIONARY, values, message=ending or "")
    answer.objective = structure.squares.objective(best.squares)
    if ending in (None, STALLED):  # A stall may be rounding, which the certificate can tell.
        answer.row_duals = structure.row_duals(values)
    return answer


class Run:
    """The iterations on one problem."""

    def __init__(
        self, structure: LeastSquares, evaluator: Evaluator, tolerance: float, history: History
    ) -> None:
        self._evaluator, self._system = evaluator, system_for(evaluator)
        self._squares, self._tolerance, self._history = structure.squares, tolerance, history
        self._lower, self._upper = structure.lower, structure.upper
        self._box = np.array([self._lower, self._upper])
        self._boxed = bool(np.count_nonzero(np.isfinite(self._box)))

    def run(self, iterate: Iterate, damping: float) -> tuple[Iterate, str | None]:
        """The last iterate, and why the method stopped there if it had not converged."""
        lengths, reach, gain = iterate.lengths, np.abs(iterate.x), math.inf
        while True:
            lengths = np.maximum(iterate.lengths, lengths / 2 if damping < FORGETTING else lengths)
            units = self._units(iterate, lengths)
            error = loops.stationarity(
                iterate.gradient, iterate.gradient_sizes, iterate.gradient_noise, units
            )
            objective = self._squares.objective(iterate.squares)
            self._history.add(objective=objective, stationarity=error, damping=damping)
            # Along a flat valley the slope is small long before the squares stop falling.
            level = error <= self._tolerance
            if level and gain <= self._tolerance * iterate.squares + iterate.noise:
                return iterate, None
            if (limit := self._history.limit_reached()) is not None:
                return iterate, limit
            following, raised = self._advance(iterate, units, damping, reach)
            if following is None and not level:
                lengths, following, raised = iterate.lengths, *self._afresh(iterate, reach)
            if following is None:
                return iterate, self._history.limit_reached() or (None if level else STALLED)
            iterate, gain, damping = following, iterate.squares - following.squares, raised

    def _units(self, iterate: Iterate, lengths: Vector) -> Vector:
        units = np.empty(len(lengths))
        loops.fill_units(lengths, iterate.x, iterate.gradient, self._box, units)
        return units

    def _afresh(self, iterate: Iterate, reach: Vector) -> tuple[Iterate | None, float]:
        """A last try before a stall, without the lengths remembered from far away.

        However damped, an idle variable's step is huge and spoils the others', so it may sit out.
        """
        units, idle = self._units(iterate, iterate.lengths), iterate.idle
        following, damping = self._advance(iterate, units, FIRST_DAMPING, reach)
        if following is None and idle.any():
            return self._advance(iterate, units * ~idle, FIRST_DAMPING, reach)
        return following, damping

    def _advance(
        self, iterate: Iterate, units: Vector, damping: float, reach: Vector
    ) -> tuple[Iterate | None, float]:
        """The next iterate and damping. There is no iterate once the steps are lost in rounding."""
        self._system.move_to(iterate)
        growth = 2.0
        while damping < MOST_DAMPING:
            step, moving = self._step(iterate, units, damping)
            lost = loops.is_lost(step, iterate.x, reach)
            if lost and not np.count_nonzero(moving != units):
                break
            following, ratio = (None, 0.0) if lost else self._tried(iterate, step)
            if following is not None and ratio > 1e-4:
                change = max(1 - (2 * min(ratio, 1.0) - 1) ** 3, 0.1)
                return following, max(damping * change, LEAST_DAMPING)
            if self._history.limit_reached():
                break
            damping, growth = damping * growth, min(2 * growth, 16.0)
        return None, damping

    def _step(self, iterate: Iterate, units: Vector, damping: float) -> tuple[Vector, Vector]:
        """The step, with variables pinned to the bounds that they would cross, and their units."""
        system = self._system
        system.factor(units, damping)
        step = system.solve(iterate.residuals)
        if not self._boxed:
            return step, units
        for _ in range(PINNING_ROUNDS):
            inside = np.clip(step, self._lower - iterate.x, self._upper - iterate.x)
            crossing = inside != step
            if not np.count_nonzero(crossing):
                break
            units = np.where(crossing, 0.0, units)
            pinned = np.where(units == 0, inside, 0.0)
            system.factor(units, damping)
            step = pinned + system.solve(iterate.residuals + system.times(pinned))
        return np.clip(step, self._lower - iterate.x, self._upper - iterate.x), units

    def _tried(self, iterate: Iterate, step: Vector) -> tuple[Iterate | None, float]:
        """Where a step leads, and the fall in the squares as a share of the predicted fall."""
        change = self._system.times(step)
        length = float(change.dot(change))
        predicted = -2 * float(iterate.gradient.dot(step)) - length
        if not predicted > 0:
            return None, 0.0
        point = iterate.x + step
        # Along a very short step, the difference that measures the curvature is mostly rounding.
        measurable = length > 1e-9 * iterate.squares + 1e8 * iterate.noise * (
            iterate.noise / iterate.squares
        )
        if measurable and not self._evaluator.linear:
            bend = self._bend(iterate, step, change)
            if bend is None:
                return None, 0.0
            point += bend
        if self._boxed:
            # A step to a bound must end exactly on it, which rounding in the sum may prevent.
            point = np.where(step <= self._lower - iterate.x, self._lower, point)
            point = np.where(step >= self._upper - iterate.x, self._upper, point)
            point = np.clip(point, self._lower, self._upper)
        following = self._evaluator.at(point, iterate.squares + 10 * iterate.noise)
        if following is None:
            return None, 0.0
        fall = iterate.squares - following.squares
        if predicted < 100 * iterate.noise:
            # Rounding hides so small a fall, but the slopes at the two ends still show it.
            fall = float((iterate.gradient + following.gradient).dot(iterate.x - point))
        return following, fall / predicted

    def _bend(self, iterate: Iterate, step: Vector, change: Vector) -> Vector | None:
        """The second-order correction to a step, or None if it is too large to be trusted."""
        probed = self._evaluator.residuals(iterate.x + PROBE * step)
        loops.second_difference(probed, iterate.residuals, change, PROBE)
        bend = self._system.solve(probed)
        most = MOST_BEND**2 * loops.weighted_squares(step, iterate.lengths)
        return bend if loops.weighted_squares(bend, iterate.lengths) <= most else None


def compile_kernels() -> None:
    """Take a step on a small curved problem, (x + 1)**4, so that every kernel is compiled."""
    first, free = np.zeros(1, dtype=np.intp), np.full(2, np.inf)
    argument = AffineMap(sparse.csr_array([[1.0, 0.0]]), np.ones(1))
    quartic = Term(Power(4.0), first + 1, argument, Groups(1, 1), first)
    rows = sparse.csr_array((0, 2)), np.empty(0), np.empty(0)
    problem = Problem(np.array([0.0, 1.0]), -free, free, np.zeros(2, bool), *rows, terms=(quartic,))
    structure = least_squares(problem)
    assert not isinstance(structure, str)
    settings = Settings()
    with np.errstate(all="ignore"):
        fit(structure, settings, None, History("", settings, iteration_limit=1))
