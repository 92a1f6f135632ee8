"""A point of the homogeneous self-dual embedding, and how near it is to an answer.

With g the gradient at x / tau, the method drives these to zero along with s'z and tau kappa:

    dual = tau g + A'z        primal = Ax + s - tau b        kappa + g'x + b'z

If tau stays positive, (x, s, z) / tau is optimal. If kappa does, z or x is a ray.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optik.extend import Vector

from .program import Program

# In equilibrated units, a variable or dual counts as at least this large, so that zero can pass.
FLOOR = 1e-3


def largest(values: Vector) -> float:
    """The infinity norm."""
    return float(np.abs(values).max(initial=0.0))


class Direction(NamedTuple):
    """A change of each part of an iterate."""

    x: Vector
    s: Vector
    z: Vector
    tau: float
    kappa: float


class Errors(NamedTuple):
    """The worst residuals, each against the size of its own terms."""

    primal: float
    dual: float
    gap: float


class Iterate:
    """The point, with its residuals."""

    def __init__(
        self, program: Program, x: Vector, s: Vector, z: Vector, tau: float, kappa: float
    ) -> None:
        self.program, self.x, self.s, self.z, self.tau, self.kappa = program, x, s, z, tau, kappa
        self.point = x / tau
        self.heights, self.slopes, self.curvature = program.curve_parts(self.point)
        self.bend = program.hessian @ self.point
        self.gradient = program.cost + self.bend + self.slopes
        self.pull, self.rows = program.transposed @ z, program.matrix @ x + s
        self.dual, self.primal = tau * self.gradient + self.pull, self.rows - tau * program.sides
        self.complementarity = float(s @ z) + tau * kappa
        self.mu = self.complementarity / (program.cones.degree + 1)

    def moved(self, direction: Direction, length: float) -> Iterate:
        """The iterate a step away."""
        x, s, z = (
            self.x + length * direction.x,
            self.s + length * direction.s,
            self.z + length * direction.z,
        )
        tau, kappa = self.tau + length * direction.tau, self.kappa + length * direction.kappa
        return Iterate(self.program, x, s, z, tau, kappa)

    @cached_property
    def objective(self) -> float:
        """The objective at x / tau."""
        linear = (self.program.cost + self.bend / 2) @ self.point
        return float(linear + self.heights.sum()) + self.program.offset

    @cached_property
    def errors(self) -> Errors:
        """How far x / tau and z / tau are from optimal."""
        program, tau = self.program, self.tau
        rows, columns, hessian = program.magnitudes
        x, z = np.abs(self.point), np.abs(self.z) / tau
        gradient = np.abs(program.cost) + hessian @ x + np.abs(self.slopes)
        row_sizes = rows @ x + np.abs(program.sides) + FLOOR + 1e-6 * largest(x)
        column_sizes = gradient + columns @ z + FLOOR + 1e-6 * largest(z)
        gap = abs(self.s @ self.z) + abs(self.dual @ self.x) + abs(self.primal @ self.z)
        # Far along a flat valley the terms of x'Px are huge and cancel, which must hide no gap.
        cancelled = 1e-5 if self.kappa < tau else 0.0
        size = (np.abs(program.cost) + np.abs(self.slopes) + cancelled * gradient) @ x
        size += abs(self.bend @ self.point) + np.abs(self.heights).sum() + FLOOR**2
        return Errors(
            largest(self.primal / row_sizes) / tau,
            largest(self.dual / column_sizes) / tau,
            float(gap / size) / tau / tau,
        )

    @cached_property
    def error(self) -> float:
        """The worst of the errors; infinite if any is not a number."""
        return max(self.errors) if math.isfinite(sum(self.errors)) else math.inf

    @cached_property
    def infeasibility_error(self) -> float:
        """How far z is from a Farkas ray: A'z = 0 with b'z < 0."""
        sides = self.program.sides
        excess, size = -float(sides @ self.z), float(np.abs(sides) @ np.abs(self.z))
        if not excess > 1e-11 * size:
            return math.inf
        return largest(self.pull) / min(excess, largest(self.z))

    @cached_property
    def unboundedness_error(self) -> float:
        """How far x is from a ray of descent: Ax + s = 0 and Px = 0 with g'x < 0."""
        slopes = self.program.cost + self.slopes
        descent, size = -float(slopes @ self.x), float(np.abs(slopes) @ np.abs(self.x))
        if not descent > 1e-11 * size:
            return math.inf
        bend = self.tau * largest(self.bend + self.curvature * self.point)
        return max(largest(self.rows), bend) / min(descent, largest(self.x))
