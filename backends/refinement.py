"""From a solver's few digits to all of them: Newton's method on the active set.

Guess which rows and bounds bind, solve the optimality conditions with those as equalities, and
correct the guess by what comes out. An LP or QP takes one step once the guess is right. The result
counts only if it meets all the conditions, so a wrong guess costs time and nothing else.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from optik.arrays import Vector
from optik.backend import Answer, Claim, Problem, Settings

from .conic import rows_and_bounds
from .saddle import solve_saddle
from .surfaces import ConeSurface, Local, Surface, TermSurface

EXACT, ACCEPTABLE = 1e-13, 1e-9
MOST_STEPS = 14
# Each residual is measured against its own terms, plus this share of the largest of its kind.
FLOOR = 1e-5
# Without duals, a row this near its side is taken to bind.
NEAR = 1e-6
# A norm of k elements has a Hessian with k * k entries.
MOST_CURVED_ENTRIES = 1_000_000


def finished(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    """The best that can be made of a solver's answer: refined, found unbounded, or as it is."""
    if answer.claim is Claim.LIMIT and settings.options:
        return answer  # The user's options may be what stopped it, and are to be obeyed.
    exact = refined(problem, answer, settings)
    if exact is None and answer.values is not None and _ran_away(problem, answer.values, 1e4):
        return Answer(Claim.UNBOUNDED, iterations=answer.iterations)
    return exact or answer


def refined(problem: Problem, answer: Answer, settings: Settings) -> Answer | None:
    """An exact optimum near the answer's values, with duals, or None if none was reached.

    The answer need not have duals. On a nonconvex problem the result is
    a stationary point that is no worse than the answer.
    """
    if answer.values is None or not np.isfinite(answer.values).all() or not _is_smooth(problem):
        return None
    with np.errstate(all="ignore"):
        if problem.cones:
            surface: Surface = ConeSurface(problem, answer)
        else:
            surface = TermSurface(problem) if problem.terms else Surface(problem)
        found = _Newton(surface, *surface.start(answer)).run(settings)
        better = None if found is None else surface.restated(answer, *found)
    if better is None or better.values is None or _ran_away(problem, better.values, 1e9):
        return None  # So far out, rounding hides any slope.
    if problem.convex:
        return replace(better, claim=Claim.OPTIMAL, message="")
    before = problem.objective(answer.values)
    return better if problem.objective(better.values) <= before + 1e-7 * (abs(before) + 1e-3) else None


def _ran_away(problem: Problem, values: Vector, factor: float) -> bool:
    """Whether a point of an LP or QP is this many times beyond the data, with nothing to hold it.

    Solvers regularise, and then report a distant optimum of a problem that has none.
    """
    distance = np.abs(values).max()
    if not distance > factor or problem.terms or problem.cones or problem.has_integers:
        return False
    sides = np.abs(np.concatenate(rows_and_bounds(problem)))
    if distance <= factor * sides[sides < np.inf].max(initial=0.0):
        return False
    slope, hessian = problem.cost @ values, problem.hessian
    if hessian is None:
        return bool(slope < 0)
    rounding = 1e-14 * np.abs(values) @ (abs(hessian) @ np.abs(values))
    return bool(values @ (hessian @ values) < rounding - 1e-2 * slope)


def _is_smooth(problem: Problem) -> bool:
    names = {term.function.name for term in problem.terms}
    norms = [term.groups for term in problem.terms if term.function.name == "norm"]
    entries = sum(own.sizes @ own.sizes for own in norms)
    for cones in problem.cones:
        if cones.kind == "second_order":
            entries += (cones.groups.sizes**2)[cones.groups.sizes > 10].sum()
    return not (problem.is_discrete or names & {"abs", "max"} or entries > MOST_CURVED_ENTRIES)


class _Newton:
    """Rows and then columns are treated alike: each has a value, two sides and a multiplier."""

    def __init__(self, surface: Surface, point: Vector, duals: Vector | None) -> None:
        self.surface, self.count = surface, len(surface.row_lower)
        self.low = np.concatenate([surface.row_lower, surface.lower])
        self.high = np.concatenate([surface.row_upper, surface.upper])
        self.equal = self.low == self.high
        self.duals_given, self.hopeless = duals is not None, False
        self._move(point, np.zeros(self.count) if duals is None else duals)

    def run(self, settings: Settings) -> tuple[Vector, Vector] | None:
        """The best point and duals on the way, if they are good enough."""
        least, best, farthest = math.inf, None, 10 * self.scale
        for step in range(MOST_STEPS + 1):
            if not np.isfinite(self.multipliers).all() or not np.isfinite(self.values).all():
                break
            error, duals = self._error()
            settled = least <= ACCEPTABLE and error > least / 10
            if error < least:
                least, best = error, (self.values[self.count :], duals)
            if least <= EXACT or settled or step == MOST_STEPS or settings.should_stop():
                break
            if not step:
                self._guess()
            try:
                if not step and not self.duals_given:
                    self._estimate_duals()
                self._step()
            except (RuntimeError, ValueError):  # A pivot of exactly zero.
                break
            if self.hopeless and np.abs(self.values[self.count :]).max() > farthest:
                break
        return best if least <= ACCEPTABLE else None

    def _move(self, point: Vector, duals: Vector) -> None:
        point = np.minimum(np.maximum(point, self.surface.lower), self.surface.upper)
        self.local: Local = self.surface.at(point, duals)
        gradient, rows, jacobian, hessian = self.local
        self.values = np.concatenate([rows, point])
        self.multipliers = np.concatenate([duals, gradient - duals @ jacobian])
        entries, reach = abs(jacobian), np.abs(point)
        self.scale = max(float(reach.max()), 1e-2)
        # Far out along a flat valley |H||x| is huge and would hide any slope, so it counts only
        # as much as rounding in it requires.
        curved = np.abs(hessian @ point) + 1e-4 * (abs(hessian) @ reach)
        terms = np.abs(gradient) + curved + np.abs(duals) @ entries
        self.dual_scale = max(float(terms.max()), 1e-4)
        self.term_sizes = terms + FLOOR * self.dual_scale
        reach += FLOOR * self.scale
        self.sizes = np.concatenate([entries @ reach + np.abs(rows), reach]) + 1e-300
        self.lengths = np.concatenate([entries @ np.ones(len(point)), np.ones(len(point))])

    def _error(self) -> tuple[float, Vector]:
        """The worst relative residual, once duals that have no right to be there are dropped."""
        count = self.count
        above, below = (self.values - self.low) / self.sizes, (self.high - self.values) / self.sizes
        duals = self.multipliers[:count]
        distance = np.where(duals > 0, above[:count], below[:count])
        kept = (distance <= ACCEPTABLE) & (duals != 0)
        duals = np.where(kept, duals, 0.0)
        costs = self.local.gradient - duals @ self.local.jacobian
        unexplained = np.where(costs > 0, above[count:], below[count:]) > 0
        errors = (
            -np.minimum(above, below).min(),
            distance[kept].max(initial=0.0),
            (np.abs(costs) / self.term_sizes)[unexplained].max(initial=0.0),
        )
        return float(max(errors)), duals

    def _guess(self) -> None:
        """A side binds where its multiplier is larger than its slack, each on its own scale."""
        unit = self.scale * self.lengths + 1e-300
        above, below = (self.values - self.low) / unit, (self.high - self.values) / unit
        push = self.multipliers * self.lengths / self.dual_scale if self.duals_given else 0.0
        near = 1e-12 if self.duals_given else NEAR
        at_low = (above <= np.maximum(push, near)) & (above <= below)
        at_high = (below <= np.maximum(-push, near)) & (above > below)
        self.side = np.where(self.equal | at_low, -1, at_high.astype(int))

    def _estimate_duals(self) -> None:
        """By least squares. Without duals the first step would see no curvature in the rows."""
        count, active = self.count, self.side != 0
        binding, free = np.flatnonzero(active[:count]), np.flatnonzero(~active[count:])
        jacobian, duals = self.local.jacobian[binding][:, free], np.zeros(count)
        unit = (sparse.eye_array if sparse.issparse(jacobian) else np.eye)(len(free))
        step, _ = solve_saddle(unit, jacobian, self.local.gradient[free], duals[binding])
        duals[binding] = step[len(free) :]
        self._move(self.values[count:], duals)

    def _step(self) -> None:
        count, (gradient, rows, jacobian, hessian) = self.count, self.local
        active = self.side != 0
        target = np.where(self.side < 0, self.low, self.high)
        binding, free = np.flatnonzero(active[:count]), np.flatnonzero(~active[count:])
        move = np.where(active[count:], target[count:] - self.values[count:], 0.0)
        duals = np.where(active[:count], self.multipliers[:count], 0.0)
        top = (duals @ jacobian - gradient - hessian @ move)[free]
        bottom = (target[:count] - rows - jacobian @ move)[binding]
        step, solved = solve_saddle(hessian[free][:, free], jacobian[binding][:, free], top, bottom)
        move[free] = step[: len(free)]
        duals[binding] -= step[len(free) :]
        values = self.values + np.concatenate([jacobian @ move, move])
        costs = gradient + hessian @ move - duals @ jacobian
        multipliers = np.concatenate([duals, costs])

        noise = 1e-13 * self.sizes
        under, over = values < self.low - noise, values > self.high + noise
        entering = ~active & (under | over)
        wrong = self.side * multipliers * self.lengths > 1e-14 * self.dual_scale
        leaving = wrong & ~self.equal
        if not solved and (entering.any() or leaving.any()):
            # The step is only a direction, so follow it to the first thing in its way.
            side = np.where(under, self.low, self.high)
            shares = np.where(entering, (side - self.values) / (values - self.values), np.inf)
            shares[leaving] = (self.multipliers / (self.multipliers - multipliers))[leaving]
            shares = np.where((shares > 0) & (entering | leaving), shares, 0.0)
            share = min(shares[entering | leaving].min(), 1.0)
            first = shares <= share * (1 + 1e-6)
            entering, leaving = entering & first, leaving & first
            values = self.values + share * (values - self.values)
            duals = self.multipliers[:count] + share * (duals - self.multipliers[:count])
        else:
            values[active] = target[active]
        self.hopeless = not (solved or entering.any() or leaving.any())
        self.side[entering] = np.where(under, -1, 1)[entering]
        self.side[leaving] = 0
        self._move(values[count:], duals)
