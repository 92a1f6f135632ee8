"""A primal-dual point that is strictly within its bounds, and Mehrotra's step from it.

Each finite bound has a distance s > 0 from x and a multiplier z > 0. Newton's equations for
gradient - E'y - sum(sign z) = 0, E x = b and s z = target reduce to E W E' dy = r, with the weights
W = 1 / (curvature + sum(z / s)).

The targets are weighted. The barrier of an arc's total has to hold its own against those of all
the commodities on the arc. Unweighted, the path hugs that bound and takes twice the steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Sparse, Vector

from .normal import NormalEquations
from .program import Program

# Gondzio's further correctors: how many, and the band into which they pull each s z.
CORRECTORS, BAND = 2, (0.1, 10.0)
# A start too near the bounds costs many short steps, and one too far only a few long ones.
MARGIN, BOLDNESS = 3.0, 5.0
# The least and the most of the gap that a step aims to leave.
CENTRING = 1e-6, 0.3
# A proximal term. Where the cost is flat the weights would grow until rounding swamps the rows.
DAMPING = 1e-7


class Direction(NamedTuple):
    """A change of the point, and how far its primal and dual parts stay within the bounds."""

    x: Vector
    y: Vector
    s: Vector
    z: Vector
    primal_reach: float
    dual_reach: float

    @property
    def reach(self) -> float:
        """The step that both parts can take."""
        return min(self.primal_reach, self.dual_reach, 1.0)


def _reach(values: Vector, changes: Vector) -> float:
    return -1 / min(float((changes / values).min(initial=0.0)), -1e-9)


class Iterate:
    """The point, with its residuals."""

    def __init__(
        self, program: Program, matrix: Sparse, side: Vector, equations: NormalEquations
    ) -> None:
        self.program, self.matrix, self.side, self.equations = program, matrix, side, equations
        self._is_linear = program.objective.is_linear
        below, above = (np.flatnonzero(np.isfinite(own)) for own in (program.lower, program.upper))
        self._free = np.flatnonzero(np.isinf(program.lower) & np.isinf(program.upper))
        self._bounded, self._below = np.concatenate([below, above]), len(below)
        self._limits = np.concatenate([program.lower[below], program.upper[above]])
        emphasis = equations.emphasis()
        self._emphasis = emphasis[self._bounded]
        self._start(emphasis)
        self._evaluate()

    def _signed(self, values: Vector) -> Vector:
        """Negate, in place, the entries that belong to upper bounds."""
        values[self._below :] *= -1
        return values

    def _by_column(self, values: Vector) -> Vector:
        return np.bincount(self._bounded, values, len(self.x)).astype(float, copy=False)

    def _start(self, emphasis: Vector) -> None:
        """The shortest solution of the rows, moved inside the bounds, and multipliers to match."""
        lower, upper = self.program.lower, self.program.upper
        x = np.clip(0.0, lower, upper)
        missing = self.side - self.matrix @ x
        self.equations.factor(np.ones(len(x)))
        change = self.equations.solve(missing, 1e-6 * np.abs(missing).max()) @ self.matrix
        x += change
        self.unit = float(np.abs(change).mean()) or 1.0
        """The usual size of a column."""
        margin = np.minimum(MARGIN * self.unit * emphasis, (upper - lower) / 4)
        self.x: Vector = np.clip(x, lower + margin, upper - margin)
        self.s = self._signed(self.x[self._bounded] - self._limits)
        self.y = np.zeros(len(self.side))
        gradient = np.abs(self.program.objective.at(self.x)[1])
        self.price = float(gradient @ gradient / gradient.sum()) if gradient.any() else 1.0
        """The usual size of a multiplier."""
        self.z = (
            self._emphasis
            * BOLDNESS
            * self.price
            * MARGIN
            * self.unit
            / np.maximum(self.s, 1e-3 * self.unit)
        )

    def _evaluate(self) -> None:
        self.value, self.gradient, self.curvature = self.program.objective.at(self.x)
        self.pull: Vector = self.y @ self.matrix
        self.reduced = self.gradient - self.pull
        self.primal_residual = self.side - self.matrix @ self.x
        self.dual_residual = self.reduced - self._by_column(self._signed(self.z.copy()))
        self.gap = float(self.s @ self.z)
        self.mean = self.gap / max(float(self._emphasis.sum()), 1.0)

    def advance(self, allowed: float) -> float:
        """Take one step, which may miss the rows by `allowed`, and return its length."""
        self._ratios = self.z / self.s
        stiffness = self.curvature + self._by_column(self._ratios)
        # A free column is held as lightly as one that is very far from its bound.
        far = 30 * (np.abs(self.x[self._free]) + self.unit)
        stiffness[self._free] += (self.mean or 1e-9 * self.price * self.unit) / far**2
        stiffness += DAMPING * self.price / (np.abs(self.x) + self.unit)
        self._weights = 1 / stiffness
        self.equations.factor(self._weights)
        affine = self._direction(None, 100 * allowed)
        primal, dual = self._lengths(affine, 1.0)
        left = float((self.s + primal * affine.s) @ (self.z + dual * affine.z))
        centre = self._emphasis * (self.mean * np.clip((left / (self.gap or 1.0)) ** 3, *CENTRING))
        targets = centre - affine.reach**0.5 * affine.s * affine.z
        step = self._direction(targets, allowed)
        for _ in range(CORRECTORS):
            if step.reach > 0.8:
                break
            bolder = min(step.reach + 0.3, 1.0)
            products = (self.s + bolder * step.s) * (self.z + bolder * step.z)
            low, high = centre * BAND[0], centre * BAND[1]
            targets = targets + np.maximum(np.clip(products, low, high) - products, -high)
            trial = self._direction(targets, allowed)
            if not trial.reach > step.reach + 0.01:
                break
            step = trial
        return self._move(step, *self._lengths(step, 0.99 if step.reach < 0.99 else 0.9995))

    def _lengths(self, step: Direction, share: float) -> tuple[float, float]:
        """With curvature the dual residual depends on x, so both parts must go equally far."""
        primal, dual = min(share * step.primal_reach, 1.0), min(share * step.dual_reach, 1.0)
        return (primal, dual) if self._is_linear else (min(primal, dual),) * 2

    def _direction(self, targets: Vector | None, allowed: float) -> Direction:
        """Newton's direction towards s z = targets, or zero."""
        force, push = -self.reduced, -self.z
        if targets is not None:
            quotients = targets / self.s
            push += quotients
            force += self._by_column(self._signed(quotients))
        force *= self._weights
        y = self.equations.solve(self.primal_residual - self.matrix @ force, allowed)
        x = y @ self.matrix
        x *= self._weights
        x += force
        s = self._signed(x[self._bounded])
        push -= self._ratios * s
        return Direction(x, y, s, push, _reach(self.s, s), _reach(self.z, push))

    def _move(self, step: Direction, primal: float, dual: float) -> float:
        """Go along the step, but less far where the gradient leaves its linear model behind."""
        x, y, s, z = self.x, self.y, self.s, self.z
        tolerable = np.abs(self.dual_residual).max() + np.abs(self.gradient).max()
        for _ in range(30):
            self.x, self.s = x + primal * step.x, s + primal * step.s
            self.y, self.z = y + dual * step.y, z + dual * step.z
            self._evaluate()
            if (
                not self.program.objective.curves
                or np.abs(self.dual_residual).max() <= 3 * tolerable
            ):
                break
            primal, dual = primal / 2, dual / 2
        return min(primal, dual)
