"""The main loop: step until the iterate is an optimum or a ray, then finish it."""

from __future__ import annotations

import numpy as np

from optik.extend import Answer, Claim, Problem, Settings

from ...common.refinement import refined
from ..history import History
from ..options import read_options
from .iterate import Iterate, largest
from .newton import NewtonSystem
from .polishing import polished
from .program import Program
from .stepping import Stepper, starting_point

# When rounding stops the method short of its aim, this is still worth showing to the certificate.
ACCEPTABLE = 1e-6
RAY_TOLERANCE = 1e-11
# A ray as rough as this proves nothing, but is reason enough for the core to seek a better one.
SUSPICIOUS = 1e-3
# So is a tau this small: along a flat valley the shifted Newton matrix never finds the ray itself.
VANISHED = 1e-20
# Steps without a better iterate before giving up: few once the answer is acceptable.
PATIENCE = 3, 30
CENTRING_STEPS = 3


def solve(problem: Problem, settings: Settings) -> Answer:
    """Solve a convex problem with cones, or with separable terms in its objective."""
    options = read_options("interior-point", settings.options, iteration_limit=300)
    history = History("interior-point", settings, options["iteration_limit"])
    with np.errstate(all="ignore"), history:
        answer = _Search(problem, settings, history).run()
    if problem.cones and answer.values is not None and not history.limit_reached():
        answer = refined(problem, answer, settings) or answer
    return history.attached_to(answer)


def _distance(iterate: Iterate) -> float:
    """How far the iterate is from the nearest kind of answer."""
    if iterate.tau > iterate.kappa:
        return iterate.error
    return min(iterate.error, iterate.infeasibility_error, iterate.unboundedness_error)


class _Search:
    def __init__(self, problem: Problem, settings: Settings, history: History) -> None:
        self.settings, self.history = settings, history
        self.program = Program(problem)
        self.newton = NewtonSystem(self.program)
        self.best = starting_point(self.program, self.newton)
        self.drifting = False
        self._record(self.best, 0.0)

    def run(self) -> Answer:
        stopped = self._follow_path(self.best)
        stalled = stopped is None and _distance(self.best) > 10 * self.settings.tolerance
        if stalled and self.newton.system.insist():
            stopped = self._follow_path(self.best)
        # Far out along a ray any point would pass for an optimum once it was polished.
        near = self.best.error <= (ACCEPTABLE if self.drifting else 1e3 * ACCEPTABLE)
        if near and not self.settings.should_stop():
            self._finish()
        return self._answer(stopped)

    def _is_done(self, iterate: Iterate) -> bool:
        return iterate.error <= self.settings.tolerance or _distance(iterate) <= min(
            RAY_TOLERANCE, iterate.error / 2
        )

    def _follow_path(self, iterate: Iterate) -> str | None:
        """Step until done or stalled, keeping the best iterate. Returns the limit hit, if any."""
        idle = 0
        while not self._is_done(iterate):
            stopped = self.history.limit_reached()
            if stopped:
                return stopped
            previous = iterate
            iterate, length = Stepper(iterate, self.newton).advance()
            if not length:
                break
            self._record(iterate, length)
            if iterate.kappa > iterate.tau:
                drift = min(iterate.infeasibility_error, iterate.unboundedness_error)
                self.drifting |= drift <= SUSPICIOUS or iterate.tau < VANISHED
            close = _distance(self.best) <= 0.1 * ACCEPTABLE
            improved = _distance(iterate) < 0.9 * _distance(self.best)
            idle = (
                0
                if improved or (not close and 1e-30 < iterate.mu < 0.9 * previous.mu)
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
            centred, length = stepper.follow(stepper.direction(stepper.aim(1.0)))
            if not length or centred.error > 2 * tolerance:
                break
            self.best = centred
            self._record(centred, length)

    def _record(self, iterate: Iterate, length: float) -> None:
        errors = iterate.errors._asdict()
        self.history.add(
            objective=iterate.objective,
            **errors,
            mu=iterate.mu,
            tau=iterate.tau,
            kappa=iterate.kappa,
            step=length,
        )

    def _answer(self, stopped: str | None) -> Answer:
        best, program = self.best, self.program
        solved = best.error <= max(ACCEPTABLE, self.settings.tolerance)
        if not solved and _distance(best) <= ACCEPTABLE:
            if best.infeasibility_error <= ACCEPTABLE:
                rows, cones = program.duals(best.z / largest(best.z))
                return Answer(Claim.INFEASIBLE, row_duals=rows, cone_duals=cones)
            return Answer(Claim.UNBOUNDED, ray=program.direction(best.x / largest(best.x)))
        if not (solved or stopped or program.curves) and self.drifting:
            return Answer(Claim.INFEASIBLE_OR_UNBOUNDED)
        values = program.values(best.point)
        rows, cones = program.duals(best.z / best.tau)
        claim = Claim.OPTIMAL if solved and not stopped else Claim.LIMIT
        message = "" if claim is Claim.OPTIMAL else stopped or "its steps made no more progress"
        return Answer(
            claim, values, program.original.objective(values), rows, cones, message=message
        )
