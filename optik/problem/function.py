"""`Function`: all that the rest of optik may ask of a nonlinear function.

Nothing outside a function's own file tests which function it has. The compiler, the certificate,
lowering and the backends ask these questions instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from optik.arrays import Mask, Sparse, Vector
from optik.problem.features import ConeKind
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap


class Curvature(NamedTuple):
    """Curvature per result and monotonicity per argument, over given ranges of the arguments.

    What is not claimed is taken as unknown.

    Examples:
        >>> from optik.extend import Curvature
        >>> Curvature(convex=True, increasing=True).concave
        False
    """

    convex: Mask | bool = False
    concave: Mask | bool = False
    increasing: Mask | bool = False
    decreasing: Mask | bool = False


class Epigraph(Protocol):
    """What `Function.conic` writes with: z >= f(u) for a convex function, z <= f(u) for a concave.

    Maps have a row for each result, or for each argument. Cone solvers are most accurate on
    numbers near one, so results and arguments may be taken in `units` of their expected size.

    Examples:
        >>> from optik.extend import Epigraph
        >>> def conic(self, epigraph: Epigraph):  # z >= exp(u)
        ...     u, z = epigraph.argument(), epigraph.result()
        ...     epigraph.cone("exponential", u, epigraph.constant(), z)
    """

    groups: Groups

    def sizes(self, root: Sparse | None = None) -> Vector:
        """The expected size of each result's arguments, or of `root` times them."""

    def guess(self) -> Vector | None:
        """The arguments at a rough solution, on a second try."""

    def result(self, units: Vector | float = 1.0) -> AffineMap:
        """z / units."""

    def argument(self, units: Vector | float = 1.0) -> AffineMap:
        """u / units."""

    def constant(self, value: Vector | float = 1.0) -> AffineMap:
        """A number for each result."""

    def spare(self) -> AffineMap:
        """A new free column for each result."""

    def cone(self, kind: ConeKind, *parts: AffineMap, exponent: float = 0.0) -> None:
        """For each result, a cone of one row of each part and a run of the last. See `Cones`."""

    def square(self, result: AffineMap, root: AffineMap) -> None:
        """Each row of `result` is at least the sum of the squares of its rows in `root`."""


class Library(Protocol):
    """What `Function.formula` writes with, beside the arithmetic of a solver's own expressions.

    Examples:
        >>> from optik.extend import Library
        >>> def formula(self, members, library: Library):  # cosh(u)
        ...     return (library.exp(members[0]) + library.exp(-members[0])) / 2
        >>> float(formula(None, [0.0], np))
        1.0
    """

    def exp(self, value: Any) -> Any:
        """The exponential."""

    def log(self, value: Any) -> Any:
        """The natural logarithm."""

    def sqrt(self, value: Any) -> Any:
        """The square root."""

    def total(self, values: Sequence[Any]) -> Any:
        """The sum."""

    def largest(self, values: Sequence[Any]) -> Any:
        """The maximum. Only `kinked` functions may use it."""


class Function:
    """A nonlinear function, applied to each group of a flat array of arguments.

    A subclass gives its `name`, `value`, `slopes`, `hessian` and `curvature`, and every smooth
    solver of optik's own then takes it. `conic` opens the cone solvers, and `formula` those that
    take expressions. The rest have safe defaults. Make it a frozen dataclass, so that equal
    functions share one term.

    Examples:
        >>> from optik.extend import Function, Groups
        >>> class Product(Function):
        ...     name, arity = "product", 2
        ...     def value(self, argument, groups):
        ...         return argument[0::2] * argument[1::2]
        >>> Product().value(np.array([2.0, 3.0, 4.0, 5.0]), Groups(2, 2))
        array([ 6., 20.])
    """

    name: ClassVar[str]
    arity: ClassVar[int | None] = None
    """The number of arguments in a group, or None for any."""
    kinked: ClassVar[bool] = False
    """Whether it is the largest of some affine `pieces`, and so becomes rows."""
    counts: ClassVar[bool] = False
    """Whether it is one where its argument is not zero, and so becomes a binary."""
    euclidean: ClassVar[bool] = False
    """Whether it is the Euclidean length of its group, which bounds each argument."""
    solitary: ClassVar[bool] = False
    """Whether it takes all its arguments as one group, so that no two uses share a term."""
    transcendental: ClassVar[bool] = False
    """Whether its argument has no units, so that the data says nothing of the result's size."""

    @property
    def smooth(self) -> bool:
        """Whether it reaches a solver as it is or as cones, and not as rows or binaries."""
        return not (self.kinked or self.counts)

    @property
    def quadratic(self) -> bool:
        """Whether it is u'Hu / 2 with a constant `hessian`, which a QP solver can take."""
        return False

    @property
    def needs_nonnegative(self) -> bool:
        """Whether the function is undefined for negative arguments."""
        return False

    # Values and derivatives.

    def value(self, argument: Vector, groups: Groups) -> Vector:
        """One result per group."""
        raise NotImplementedError(f"The function {self.name} has no value.")

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        """The derivative of each group's result by each of its arguments."""
        raise NotImplementedError(f"The function {self.name} has no slopes.")

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        """The second derivatives of the weighted sum of the results."""
        if self.smooth:
            raise NotImplementedError(f"The function {self.name} has no hessian.")
        return sparse.csr_array((len(argument), len(argument)))

    def values(self, arguments: Vector, groups: Groups) -> Vector:
        """As `value`, for a table with a column for each of many points."""
        count = arguments.shape[1]
        flat = self.value(arguments.T.ravel(), Groups.chain([groups] * count))
        return flat.reshape(count, groups.count).T

    # Sign and curvature.

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        """Curvature and monotonicity, given bounds on the arguments."""
        return Curvature()

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        """Bounds on the results, given bounds on the arguments."""
        if self.needs_nonnegative:
            low, high = np.maximum(low, 0.0), np.maximum(high, 0.0)
        own = self.curvature(low, high)
        if not np.all(own.increasing | own.decreasing):
            return np.full(groups.count, -np.inf), np.full(groups.count, np.inf)
        least, most = np.where(own.increasing, low, high), np.where(own.increasing, high, low)
        return self.value(least, groups), self.value(most, groups)

    # Words.

    def text(self, arguments: str) -> str:
        """The function of these arguments, as a model prints it."""
        return f"{self.name}({arguments})"

    def fault(self, pushed_down: bool) -> str | None:
        """Why it is not convex where it is used, as a clause, if there is more to say than that."""
        return None

    def identity(self, groups: Groups) -> list[Any]:
        """What a results file knows it by, which must never change.

        For a function from outside optik, the file adds its fields and some of its values.
        """
        return [self.name, groups.starts]

    # Rewrites.

    def pieces(self, argument: AffineMap, groups: Groups) -> tuple[AffineMap, Groups]:
        """If `kinked`: rows of affine pieces, and their runs. A result is its run's largest."""
        raise NotImplementedError(f"The function {self.name} has no pieces.")

    def piece_slopes(self, weights: Vector, groups: Groups) -> Vector:
        """If `kinked`: the derivative of the weighted sum of the `pieces` by each argument."""
        count = groups.total
        plain = AffineMap(sparse.eye_array(count, format="csr"), np.zeros(count))
        slopes: Vector = weights @ self.pieces(plain, groups)[0].matrix
        return slopes

    def branches(self, argument: Vector, groups: Groups, noise: float) -> list[Mask]:
        """If `kinked`: marks on the arguments, whose changes a path's table reports."""
        return [self.slopes(argument, groups) > 0, self.slopes(argument, groups) < 0]

    def conic(self, epigraph: Epigraph) -> None:
        """Write the function as cones. One that writes none has no conic form."""

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        """The result of one group, as a solver's expression in those of its members."""
        raise NotImplementedError(f"The function {self.name} has no formula.")

    @property
    def has_formula(self) -> bool:
        """Whether solvers that take expressions can be given it."""
        return type(self).formula is not Function.formula

    def root(self, groups: Groups) -> tuple[Sparse | None, Groups] | None:
        """If each result is a sum of squares: of which groups of F u, where None is F = I."""
        return None

    @property
    def square_root(self) -> Function | None:
        """The smooth function of which this is the square, as u**2 is of u**4, if there is one."""
        return None

    # What the certificate asks.

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        """The tangent plane whose slopes are nearest to `slopes`, and its distance at `argument`.

        A convex function lies above every such plane, wherever it touches. That lets a certificate
        use the slopes that a solver suggests, at a kink for instance, without trusting them.

        Returns:
            The plane's slope for each argument, and how far it lies below each result.
        """
        return self.slopes(argument, groups), np.zeros(groups.count)

    def rounded_value(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        """The `value`, where it jumps and arguments made of terms of `sizes` are only rounding."""
        return self.value(argument, groups)

    def rounded_slopes(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        """The same for the `slopes`."""
        return self.slopes(argument, groups)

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
    """Replace infinities and NaN by zero.

    Args:
        values: Any numbers.

    Returns:
        A new array.

    Examples:
        >>> from optik.extend import finite_or_zero
        >>> finite_or_zero(np.array([2.0, np.inf, np.nan]))
        array([2., 0., 0.])
    """
    return np.where(np.isfinite(values), values, 0.0)


def distance_from_zero(low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """Bounds on |u| for u between `low` and `high`."""
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
