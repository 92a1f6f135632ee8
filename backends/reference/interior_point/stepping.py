"""The starting point, and one step of Mehrotra's predictor and corrector."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Groups, Vector, lower_median

from .asymmetric import Asymmetric
from .cones import reach_of
from .iterate import Direction, Iterate, largest
from .newton import NewtonSystem
from .program import Program

TO_BOUNDARY = 0.99
BACKTRACK = 0.7
SHORTEST = 1e-7
CORRECTORS, LONG_ENOUGH = 2, 0.75
MOST_CENTRING = 0.25


class Aim(NamedTuple):
    """What a step is to remove from s and from tau kappa. A share sigma of the residuals stays."""

    sigma: float
    target: Vector
    excess: float


def starting_point(program: Program, newton: NewtonSystem) -> Iterate:
    """A small x that nearly meets the rows, with s and z on the central path and of its size."""
    cones, unequal = program.cones, program.inequalities
    centre, sides = cones.centre(), program.sides.copy()
    # A side that zero already meets must not attract x: it may be a huge stand-in for none.
    sides[unequal] = np.minimum(sides[unequal], 0.0)
    newton.factor(cones.scale(centre, centre), np.full(program.size, 1e-4))
    x = newton.solve(np.zeros(program.size), sides)[0]
    slack = program.sides - program.matrix @ x
    size = max(1.0, -1.5 * slack[unequal].min(initial=0.0), largest(slack[unequal.stop :]))
    size = float(np.clip(lower_median(slack[unequal], 0.0) * 3, size, 1e4 * size))
    s = size * centre
    s[unequal] = np.maximum(slack[unequal], size)
    for function, own, _ in program.curves:
        if function.transcendental and not function.needs_nonnegative:
            # Such a function may overflow, so it starts where it is no steeper than at zero.
            each, argument = Groups(len(own), 1), x[own] * program.units[own]
            here, at_zero = (np.abs(function.slopes(u, each)) for u in (argument, 0 * argument))
            x[own] = np.where(here <= at_zero, x[own], 0.0)
    columns, rows = program.domains
    x[columns] = s[rows]
    gradient = program.cost + program.hessian @ x + program.curve_parts(x)[1]
    # Duals add up along chains of rows, and a start that is too small costs far more than one
    # that is too large.
    price = (100.0 if program.is_polyhedral else 10.0) * max(1.0, largest(gradient))
    z = price * centre
    z[unequal] = price * size / s[unequal]
    return Iterate(program, x, s, z, 1.0, price * size)


class Stepper:
    """Newton directions from one iterate, which all share a factorisation."""

    def __init__(self, iterate: Iterate, newton: NewtonSystem) -> None:
        self.iterate, self.newton, self.cones = iterate, newton, iterate.program.cones
        newton.factor(self.cones.scale(iterate.s, iterate.z), iterate.curvature)
        # The response to tau is sought as a change from (x, z) / tau. Every right-hand side then
        # vanishes at the optimum, so nothing large cancels, not even with a huge bound.
        self.response = newton.solve(-iterate.dual, 2 * iterate.s - iterate.primal)
        self.pivot = iterate.complementarity - self._against_residuals(*self.response)

    def _against_residuals(self, dx: Vector, dz: Vector) -> float:
        return float(self.iterate.dual @ dx - self.iterate.primal @ dz)

    def aim(self, sigma: float, predicted: Direction | None = None) -> Aim:
        """At the central point where mu and the residuals are sigma times as large."""
        here, mu = self.iterate, sigma * self.iterate.mu
        target = self.cones.target(mu, None if predicted is None else (predicted.s, predicted.z))
        second_order = 0.0 if predicted is None else predicted.tau * predicted.kappa
        return Aim(sigma, target, here.tau * here.kappa + second_order - mu)

    def direction(self, aim: Aim) -> Direction:
        """The Newton step."""
        here, share, target, excess = self.iterate, 1 - aim.sigma, aim.target, aim.excess
        dx, dz = self.newton.solve(-share * here.dual, target - share * here.primal)
        growth = share * here.complementarity - excess - here.z @ target
        growth = (growth + self._against_residuals(dx, dz)) / self.pivot
        dx, dz = (
            dx + growth * (here.x + self.response[0]),
            dz + growth * (here.z + self.response[1]),
        )
        ds = -target - self.cones.times(dz)
        # In a curved cone H dz loses digits, and it is the rows that must keep theirs.
        program, curved = here.program, slice(here.program.inequalities.stop, None)
        if not program.is_polyhedral:
            ds[curved] = (
                growth * here.tau * program.sides - share * here.primal - program.matrix @ dx
            )[curved]
        columns, rows = program.domains
        dx[columns] = ds[rows]
        return Direction(dx, ds, dz, growth * here.tau, -excess / here.tau - growth * here.kappa)

    def reach(self, direction: Direction, limit: float) -> float:
        """The longest step, up to `limit`, that stays in the cones."""
        pair = np.array([self.iterate.tau, self.iterate.kappa])
        limit = reach_of(pair, np.array([direction.tau, direction.kappa]), limit)
        return self.cones.reach(direction.s, direction.z, limit)

    def advance(self) -> tuple[Iterate, float]:
        """The next iterate and the length of the step, which is zero if there is none."""
        predicted = self.direction(self.aim(0.0))
        sigma = min((1 - self.reach(predicted, 1.0)) ** 3, MOST_CENTRING)
        found = self.follow(self._recentred(self.aim(sigma, predicted)))
        if found[1] < 0.1:
            # The correction assumes a full predicted step, and misleads after a short one.
            cautious = self.follow(self._recentred(self.aim(2 * MOST_CENTRING)))
            found = max(found, cautious, key=lambda step: step[1])
        return found

    def _recentred(self, aim: Aim) -> Direction:
        """Gondzio's correctors: mend the few products s z that would cut a longer step short."""
        here, unequal = self.iterate, self.iterate.program.inequalities
        direction = self.direction(aim)
        length = self.reach(direction, 1.0)
        for _ in range(CORRECTORS):
            if length > LONG_ENOUGH:
                break
            hoped = min(length + 0.3, 1.0)
            products = ((here.s + hoped * direction.s) * (here.z + hoped * direction.z))[unequal]
            mu = here.mu * (1 - hoped * (1 - aim.sigma))
            wanted = np.maximum(np.clip(products, 0.1 * mu, 10 * mu) - products, -10 * mu)
            aim = aim._replace(target=aim.target.copy())
            aim.target[unequal] -= wanted / here.z[unequal]
            corrected = self.direction(aim)
            longer = self.reach(corrected, 1.0)
            if not longer > length + 0.01:
                break
            direction, length = corrected, longer
        return direction

    def follow(self, direction: Direction) -> tuple[Iterate, float]:
        """Go as far along a direction as the cones and the curvature allow."""
        length = TO_BOUNDARY * self.reach(direction, 1 / TO_BOUNDARY)
        while length > SHORTEST:
            trial = self.iterate.moved(direction, length)
            if self._is_acceptable(trial):
                return trial, length
            length *= BACKTRACK
        return self.iterate, 0.0

    def _is_acceptable(self, trial: Iterate) -> bool:
        here = self.iterate
        if not (trial.mu > 0 and np.isfinite(trial.dual).all()):
            return False
        for cone, run in self.cones.parts:
            if isinstance(cone, Asymmetric) and not cone.is_centred(
                trial.s[run], trial.z[run], trial.mu
            ):
                return False
        if not here.program.curves:
            return True
        # No slope may stray from its linear model by much against the terms that balance it.
        expected = here.slopes + here.curvature * (trial.point - here.point)
        balance = here.program.magnitudes[1] @ np.abs(trial.z) / trial.tau
        allowed = np.abs(here.slopes) + balance + 1e-3 * largest(here.gradient)
        return bool((np.abs(trial.slopes - expected) <= allowed).all())
