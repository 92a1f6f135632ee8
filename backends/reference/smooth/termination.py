"""Keeping the best iterate of a local method, deciding when to stop, and what then to claim."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Answer, Claim, Vector

from .program import Errors, Iterate

# When rounding stops a method short of its aim, this is still worth showing to the certificate.
ACCEPTABLE = 1e-7
FEASIBLE = 1e-8
# An iterate that has grown by this factor is taken to be running away.
RUNAWAY = 1e11
# A point has fewer correct digits than its residuals, so the aim is this far below the tolerance.
MARGIN = 1e-2
# Iterates that may pass with no gain once the tolerance is met, or with no movement at all.
SHORT_PATIENCE = 20
STALLED = "its steps made no more progress"


class Termination:
    """The iterate to deliver. `patience` is how many may pass that are no better.

    `size` is how large the data suggests that the variables are, if they were not rescaled.
    """

    def __init__(self, start: Iterate, tolerance: float, patience: int, size: float = 1.0) -> None:
        self.tolerance, self.patience = tolerance, patience
        self.best, self.duals = start, np.zeros(start.program.problem.row_count)
        self.errors = Errors(math.inf, math.inf)
        self._far = RUNAWAY * max(start.size, size)
        self._first_feasible: Iterate | None = None
        self._latest, self._idle, self._still = start, 0, 0

    def note(self, iterate: Iterate, duals: Vector) -> Errors:
        """Weigh an iterate, and return its errors."""
        moved = np.abs(iterate.x - self._latest.x) > 1e-12 * (
            np.abs(iterate.x) + iterate.program.floors
        )
        self._still = 0 if moved.any() else self._still + 1
        errors, best, self._latest = iterate.errors(duals), self.best, iterate
        feasible = errors.violation <= FEASIBLE
        if feasible and self._first_feasible is None:
            self._first_feasible = iterate
        noise = 1e-12 * iterate.objective_size
        if feasible and self.errors.violation <= FEASIBLE:
            lower = (
                iterate.objective
                < best.objective - noise - self.errors.violation * best.objective_size
            )
            level = iterate.objective <= best.objective + 10 * FEASIBLE * best.objective_size
            better = lower or (level and max(errors) < max(self.errors))
            notable = lower or (level and max(errors) < 0.9 * max(self.errors))
        else:
            better = errors.violation <= self.errors.violation
            notable = max(self.errors) > ACCEPTABLE
        self._idle = 0 if notable else self._idle + 1
        if better or max(errors) <= MARGIN * self.tolerance:
            self.best, self.duals, self.errors = iterate, duals, errors
        return errors

    @property
    def has_run_away(self) -> bool:
        """Whether the iterates have left every reasonable size behind."""
        return float(np.abs(self._latest.x).max(initial=0.0)) > self._far

    @property
    def is_over(self) -> bool:
        """Whether the method has converged, stalled or run away."""
        error = max(self.errors)
        patience = (
            self.patience if error > self.tolerance else min(self.patience // 8, SHORT_PATIENCE)
        )
        stalled = self._idle > patience or self._still > SHORT_PATIENCE
        return error <= MARGIN * self.tolerance or stalled or self.has_run_away

    def answer(self, stopped: str | None = None) -> Answer:
        """What was found. `stopped` names the limit, if one ended the method."""
        best, origin = self.best, self._first_feasible
        if self.has_run_away and self._latest.violation <= 1e-6:
            ray = self._latest.ray_from(origin or best)
            # A curve may level off, as exp(-x) does, so there only a verified ray settles it.
            claim = Claim.INFEASIBLE_OR_UNBOUNDED if best.program.problem.terms else Claim.UNBOUNDED
            return Answer(claim, None if origin is None else origin.values, ray=ray)
        answer = Answer(Claim.STATIONARY, best.values, best.objective, self.duals)
        if stopped or max(self.errors) > max(ACCEPTABLE, self.tolerance):
            answer.claim, answer.message = Claim.LIMIT, stopped or STALLED
        return answer
