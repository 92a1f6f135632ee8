"""What every nonlinear function must say about itself, and the elementwise ones.

A function maps each group of its arguments to one number. The groups of an elementwise function
have one member; `optik.problem.reductions` holds the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Mask, Sparse, Vector
from optik.problem.groups import Groups


class Shape(NamedTuple):
    """Curvature per result and monotonicity per argument, over given ranges of the arguments."""

    convex: Mask | bool
    concave: Mask | bool
    increasing: Mask | bool
    decreasing: Mask | bool


class Function:
    """A nonlinear function, applied to each group of a flat array of arguments."""

    name: ClassVar[str]

    @property
    def needs_nonnegative(self) -> bool:
        """Whether the function is undefined for negative arguments."""
        return False

    def value(self, argument: Vector, groups: Groups) -> Vector:
        """One result per group."""
        raise NotImplementedError

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        """The derivative of each group's result by each of its arguments."""
        raise NotImplementedError

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        """The second derivatives of the weighted sum of the results; zero if piecewise linear."""
        return sparse.csr_array((len(argument), len(argument)))

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        """Bounds on the results, given bounds on the arguments."""
        return self.value(low, groups), self.value(high, groups)

    def shape(self, low: Vector, high: Vector) -> Shape:
        """Curvature and monotonicity, given bounds on the arguments."""
        raise NotImplementedError

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        """The tangent plane whose slopes are nearest to `slopes`, and its distance at `argument`.

        A convex function lies above every such plane, wherever it touches. That lets a certificate
        use the slopes that a solver suggests, at a kink for instance, without trusting them.
        """
        return self.slopes(argument, groups), np.zeros(groups.count)

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        """The size of each result, counting what rounding in arguments of `sizes` does to it."""
        carried = groups.sum(finite_or_zero(np.abs(self.slopes(argument, groups)) * sizes))
        total: Vector = np.abs(self.value(argument, groups)) + carried
        return total

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        """The size of the terms that make up each slope."""
        return np.abs(slopes)

    def argument_scale(self, results: Vector) -> Vector:
        """The size at which each argument alone gives a result of this size; infinite if none."""
        return results


def finite_or_zero(values: Vector) -> Vector:
    """Replace infinities and NaN by zero."""
    return np.where(np.isfinite(values), values, 0.0)


def distance_from_zero(low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """Bounds on |u| for u between `low` and `high`."""
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


class Elementwise(Function):
    """A smooth function of one number."""

    def second(self, argument: Vector) -> Vector:
        """The second derivative."""
        raise NotImplementedError

    def touching_point(self, slopes: Vector) -> tuple[Vector, Vector]:
        """The nearest slopes that a tangent can have, and where such a tangent touches."""
        raise NotImplementedError

    def argument_scale(self, results: Vector) -> Vector:
        return np.where(np.isinf(results), np.inf, 1.0)

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        second = np.where(weights == 0, 0.0, weights * self.second(argument))
        return sparse.diags_array(second, format="csr")

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes, point = self.touching_point(slopes)
        tangent = self.value(point, groups) + slopes * (argument - point)
        return slopes, np.abs(self.value(argument, groups) - tangent)


@dataclass(frozen=True)
class Exponential(Elementwise):
    """exp(u)."""

    name = "exp"

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return self.second(argument)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return self.second(argument)

    def second(self, argument: Vector) -> Vector:
        result: Vector = np.exp(argument)
        return result

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(True, False, True, False)

    def touching_point(self, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        return slopes, np.log(slopes)


@dataclass(frozen=True)
class Logarithm(Elementwise):
    """log(u), for u > 0."""

    name = "log"

    @property
    def needs_nonnegative(self) -> bool:
        return True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        result: Vector = np.log(np.maximum(argument, 0.0))
        return result

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return 1 / argument

    def second(self, argument: Vector) -> Vector:
        second: Vector = -1 / argument**2
        return second

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(False, True, True, False)

    def touching_point(self, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        return slopes, 1 / slopes


@dataclass(frozen=True)
class Power(Elementwise):
    """u ** exponent, for an exponent other than 0 and 1. A fractional one needs u >= 0."""

    exponent: float
    name = "power"

    @property
    def needs_nonnegative(self) -> bool:
        return self.exponent != round(self.exponent)

    @property
    def even(self) -> bool:
        """Whether this is u**2, u**4 and so on, which are convex on the whole line."""
        return self.exponent > 0 and self.exponent % 2 == 0

    def _raised(self, argument: Vector, exponent: float) -> Vector:
        return (np.maximum(argument, 0.0) if self.needs_nonnegative else argument) ** exponent

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return self._raised(argument, self.exponent)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return self.exponent * self._raised(argument, self.exponent - 1)

    def second(self, argument: Vector) -> Vector:
        return self.exponent * (self.exponent - 1) * self._raised(argument, self.exponent - 2)

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        if self.exponent % 2 == 0:
            low, high = distance_from_zero(low, high)
        ends = self.value(low + 0.0, groups), self.value(high, groups)
        if self.exponent > 0:
            return ends
        crosses_pole = (low < 0) & (high >= 0) & (not self.needs_nonnegative)
        return np.where(crosses_pole, -np.inf, ends[1]), np.where(crosses_pole, np.inf, ends[0])

    def shape(self, low: Vector, high: Vector) -> Shape:
        if self.even:
            return Shape(True, False, low >= 0, high <= 0)
        right = (low >= 0) | self.needs_nonnegative
        if self.exponent < 0:
            return Shape(right, False, False, right)
        if self.exponent < 1:
            return Shape(False, True, True, False)
        # Where the domain can bind, a smaller argument is not always allowed, so not monotone.
        return Shape(right, False, (low >= 0) | (not self.needs_nonnegative), False)

    def touching_point(self, slopes: Vector) -> tuple[Vector, Vector]:
        ratio, inverse = slopes / self.exponent, 1 / (self.exponent - 1)
        if self.even:
            return slopes, np.sign(ratio) * np.abs(ratio) ** inverse
        if self.exponent > 1:
            # At the edge of the domain, u = 0, every negative slope is a tangent.
            return slopes, np.maximum(ratio, 0.0) ** inverse
        ratio = np.maximum(ratio, 1e-100)
        return ratio * self.exponent, ratio**inverse

    def argument_scale(self, results: Vector) -> Vector:
        with np.errstate(over="ignore"):
            return np.where(np.isinf(results), np.inf, results ** (1 / self.exponent))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        own = super().size(argument, sizes, groups)
        # A square that vanishes has no size to first order, so a share of the next order counts.
        return own + (1e-2 * sizes) ** self.exponent if self.exponent > 1 else own

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        if self.exponent < 1:
            return np.abs(slopes)
        expanded: Vector = self.exponent * sizes ** (self.exponent - 1)
        return expanded


@dataclass(frozen=True)
class Absolute(Function):
    """|u|."""

    name = "abs"

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return np.abs(argument)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        signs: Vector = np.sign(argument)
        return signs

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        return distance_from_zero(low, high)

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(True, False, low >= 0, high <= 0)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.clip(slopes, -1.0, 1.0)
        return slopes, np.abs(argument) - slopes * argument

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        return sizes

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        return np.ones(len(slopes))


@dataclass(frozen=True)
class Nonzero(Function):
    """1 where u is not zero, else 0. Sums of it are counts."""

    name = "nonzero"

    def value(self, argument: Vector, groups: Groups) -> Vector:
        indicator: Vector = (argument != 0).astype(float)
        return indicator

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return np.zeros(len(argument))

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        return np.zeros(len(low)), np.ones(len(low))

    def argument_scale(self, results: Vector) -> Vector:
        return np.full(len(results), np.inf)

    def shape(self, low: Vector, high: Vector) -> Shape:
        # As with integer columns, the choice is discrete and convexity concerns what is left.
        return Shape(True, True, low >= 0, high <= 0)
