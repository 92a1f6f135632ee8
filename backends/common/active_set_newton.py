"""Newton's method on the active set, from a point that is nearly optimal.

Guess which rows and bounds bind, solve the optimality conditions with those as equalities, and
correct the guess by what comes out. An LP or QP takes one step once the guess is right.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Settings, Vector

from .kkt import solve_kkt
from .lagrangian import Lagrangian

EXACT, ACCEPTABLE = 1e-13, 1e-9
MOST_STEPS = 20
# A problem of this many rows and columns is given up after a few steps that gain nothing.
LARGE, PATIENCE = 2000, 5
# Each residual is measured against its own terms, plus this share of the largest of its kind.
FLOOR = 1e-5
# Without duals, a row this near its side is taken to bind.
NEAR = 1e-6


class ActiveSetNewton:
    """Rows and then columns are treated alike: each has a value, two sides and a multiplier.

    `side` is -1 where the lower side is taken to bind, 1 for the upper, and 0 for neither.
    """

    def __init__(self, lagrangian: Lagrangian, point: Vector, duals: Vector | None) -> None:
        self.lagrangian, self.count = lagrangian, len(lagrangian.row_lower)
        self.low = np.concatenate([lagrangian.row_lower, lagrangian.lower])
        self.high = np.concatenate([lagrangian.row_upper, lagrangian.upper])
        self.equal = self.low == self.high
        self.duals_given = duals is not None
        self.ray: Vector | None = None
        self._move(point, np.zeros(self.count) if duals is None else duals)

    @property
    def duals_cancel(self) -> bool:
        """Whether the duals dwarf the gradient, as on dependent rows, and so hide any residual."""
        return bool(self.dual_scale > 1e6 * max(np.abs(self.derivatives.gradient).max(), 1e-2))

    def run(self, settings: Settings) -> tuple[Vector, Vector] | None:
        """The best point and duals on the way, if they are good enough."""
        least, best, last_gain = math.inf, None, 0
        patience = PATIENCE if len(self.low) > LARGE else MOST_STEPS
        for step in range(MOST_STEPS + 1):
            if not np.isfinite(self.multipliers).all() or not np.isfinite(self.values).all():
                break
            error, duals = self._error()
            settled = least <= ACCEPTABLE and error > least / 10
            if error < least:
                least, best, last_gain = error, (self.values[self.count :], duals), step
            if least <= EXACT or settled or settings.should_stop() or self.ray is not None:
                break
            if step >= min(last_gain + patience, MOST_STEPS):
                break
            try:
                if not step:
                    self._guess()
                self._step()
            except (RuntimeError, ValueError):  # A pivot of exactly zero.
                break
        return best if least <= ACCEPTABLE else None

    def _move(self, point: Vector, duals: Vector) -> None:
        point = np.minimum(np.maximum(point, self.lagrangian.lower), self.lagrangian.upper)
        self.derivatives = self.lagrangian.at(point, duals)
        gradient, rows, jacobian, hessian = self.derivatives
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
        costs = self.derivatives.gradient - duals @ self.derivatives.jacobian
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
        if not self.duals_given:
            self._estimate_duals()

    def _working_set(self) -> tuple[Indices, Indices]:
        """The rows that bind, and the columns that are free."""
        rows, columns = self.side[: self.count], self.side[self.count :]
        return np.flatnonzero(rows), np.flatnonzero(columns == 0)

    def _estimate_duals(self) -> None:
        """By least squares. Without duals the first step would see no curvature in the rows."""
        binding, free = self._working_set()
        jacobian, duals = self.derivatives.jacobian[binding][:, free], np.zeros(self.count)
        unit = (sparse.eye_array if sparse.issparse(jacobian) else np.eye)(len(free))
        step, _ = solve_kkt(unit, jacobian, self.derivatives.gradient[free], duals[binding])
        duals[binding] = step[len(free) :]
        self._move(self.values[self.count :], duals)

    def _target(self) -> tuple[Vector, Vector, bool]:
        """The values and multipliers after a full step, and whether its equations were met."""
        count, (gradient, rows, jacobian, hessian) = self.count, self.derivatives
        active, (binding, free) = self.side != 0, self._working_set()
        sides = np.where(self.side < 0, self.low, self.high)
        move = np.where(active[count:], sides[count:] - self.values[count:], 0.0)
        duals = np.where(active[:count], self.multipliers[:count], 0.0)
        top = (duals @ jacobian - gradient - hessian @ move)[free]
        bottom = (sides[:count] - rows - jacobian @ move)[binding]
        step, solved = solve_kkt(hessian[free][:, free], jacobian[binding][:, free], top, bottom)
        move[free] = step[: len(free)]
        duals[binding] -= step[len(free) :]
        values = np.where(active, sides, self.values + np.concatenate([jacobian @ move, move]))
        return values, np.concatenate([duals, gradient + hessian @ move - duals @ jacobian]), solved

    def _step(self) -> None:
        values, multipliers, solved = self._target()
        noise = 1e-13 * self.sizes
        under = values < self.low - noise
        entering = under | (values > self.high + noise)
        wrong = self.side * multipliers * self.lengths > 1e-14 * self.dual_scale
        changing = entering | (wrong & ~self.equal)
        if not solved and not entering.any():
            self._keep_if_ray((values - self.values)[self.count :])
        if not solved and changing.any():
            # The step is only a direction, so follow it to the first thing in its way.
            shares = self._shares(values, multipliers, under, entering)
            share = min(shares[changing].min(), 1.0)
            changing &= shares <= share * (1 + 1e-6)
            values = self.values + share * (values - self.values)
            multipliers = self.multipliers + share * (multipliers - self.multipliers)
        self.side[changing] = np.where(under, -1, entering)[changing]
        self._move(values[self.count :], multipliers[: self.count])

    def _shares(self, values: Vector, multipliers: Vector, under: Mask, entering: Mask) -> Vector:
        """How far along the step each value meets its side, or else its multiplier zero."""
        primal = (np.where(under, self.low, self.high) - self.values) / (values - self.values)
        dual = self.multipliers / (self.multipliers - multipliers)
        shares = np.where(entering, primal, dual)
        return np.where(shares > 0, shares, 0.0)

    def _keep_if_ray(self, move: Vector) -> None:
        """A long step that meets nothing, falls, and does not bend, in an LP or a QP."""
        length, (gradient, _, _, hessian) = np.abs(move).max(), self.derivatives
        if type(self.lagrangian) is not Lagrangian or length < 100 * self.scale:
            return
        falls = gradient @ move < -1e-7 * self.term_sizes @ np.abs(move)
        straight = move @ (hessian @ move) <= 1e-14 * np.abs(move) @ (abs(hessian) @ np.abs(move))
        if falls and straight:
            self.ray = move / length
