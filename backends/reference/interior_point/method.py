"""The main loop: step until the iterate is an optimum or a ray, then finish it."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from optik.backend import Answer, Claim, Problem, Settings

from .iterate import Iterate, largest
from .newton import NewtonSystem
from .polishing import polished
from .program import Program
from .stepping import Stepper, starting_point

# When rounding stops the method short of its aim, this is still worth showing to the certificate.
ACCEPTABLE = 1e-6
RAY_TOLERANCE = 1e-11
# Steps without a better iterate before giving up: few once the answer is acceptable.
PATIENCE = 3, 30
CENTRING_STEPS = 3


def solve(problem: Problem, settings: Settings) -> Answer:
    """Solve a convex problem with cones, or with separable terms in its objective."""
    with np.errstate(all="ignore"):
        return _Search(problem, settings).run()


def _distance(iterate: Iterate) -> float:
    """How far the iterate is from the nearest kind of answer."""
    if iterate.tau > iterate.kappa:
        return iterate.error
    return min(iterate.error, iterate.infeasibility_error, iterate.unboundedness_error)


class _Search:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, self.limit = settings, 300
        self.program = Program(problem)
        self.newton = NewtonSystem(self.program)
        self.best = starting_point(self.program, self.newton)
        self.history = defaultdict(list)
        self._record(self.best, 0.0)

    def run(self) -> Answer:
        stopped = self._follow_path(self.best)
        if stopped is None and not self._is_done(self.best) and self.newton.system.insist():
            stopped = self._follow_path(self.best)
        if self.best.error <= 1e3 * ACCEPTABLE and not self.settings.should_stop():
            self._finish()
        answer = self._answer(stopped)
        answer.iterations, answer.history = len(self.history["step"]) - 1, dict(self.history)
        return answer

    def _is_done(self, iterate: Iterate) -> bool:
        return iterate.error <= self.settings.tolerance or _distance(iterate) <= min(
            RAY_TOLERANCE, iterate.error / 2
        )

    def _follow_path(self, iterate: Iterate) -> str | None:
        """Step until done or stalled, keeping the best iterate. Returns the limit hit, if any."""
        idle = 0
        while not self._is_done(iterate):
            if self.settings.should_stop():
                return "time ran out or the solve was interrupted"
            if len(self.history["step"]) > self.limit:
                return "the iteration limit was reached"
            previous = iterate
            iterate, length = Stepper(iterate, self.newton).advance()
            if not length:
                break
            self._record(iterate, length)
            close = _distance(self.best) <= 0.1 * ACCEPTABLE
            improved = _distance(iterate) < 0.9 * _distance(self.best)
            idle = (
                0
                if improved or (not close and 1e-30 < iterate.mu < 0.5 * previous.mu)
                else idle + 1
            )
            if _distance(iterate) <= _distance(self.best) or self._is_done(iterate):
                self.best = iterate
            if idle >= PATIENCE[0 if close else 1]:
                break
        return None

    def _finish(self) -> None:
        """Win the digits of x that a small gap does not yet imply."""
        tolerance = max(self.best.error, self.settings.tolerance)
        if self.program.is_polyhedral:
            self.best = polished(self.best, self.newton, tolerance) or self.best
            return
        # On a curved boundary x is wrong by the root of mu, except on the central path.
        for _ in range(CENTRING_STEPS):
            stepper = Stepper(self.best, self.newton)
            centred, length = stepper.follow(stepper.direction(1.0), 1.0)
            if not length or centred.error > 2 * tolerance:
                break
            self.best = centred
            self._record(centred, length)

    def _record(self, iterate: Iterate, length: float) -> None:
        row = {
            "objective": iterate.objective,
            **iterate.errors._asdict(),
            "mu": iterate.mu,
            "step": length,
        }
        if self.settings.verbose:
            print(
                " ".join(f"{k} {v:.3e}" for k, v in row.items()),
                f"{iterate.tau:.1e} {iterate.kappa:.1e} {iterate.infeasibility_error:.1e} {iterate.unboundedness_error:.1e}",
                self.newton.system.pivoting,
            )
        for name, value in row.items():
            self.history[name].append(value)

    def _answer(self, stopped: str | None) -> Answer:
        best, program = self.best, self.program
        solved = best.error <= max(ACCEPTABLE, self.settings.tolerance)
        if not solved and _distance(best) <= ACCEPTABLE:
            if best.infeasibility_error <= ACCEPTABLE:
                rows, cones = program.duals(best.z / largest(best.z))
                return Answer(Claim.INFEASIBLE, row_duals=rows, cone_duals=cones)
            return Answer(Claim.UNBOUNDED, ray=program.direction(best.x / largest(best.x)))
        values = program.values(best.point)
        rows, cones = program.duals(best.z / best.tau)
        claim = Claim.OPTIMAL if solved and not stopped else Claim.LIMIT
        message = "" if claim is Claim.OPTIMAL else stopped or "its steps made no more progress"
        return Answer(
            claim, values, program.original.objective(values), rows, cones, message=message
        )
