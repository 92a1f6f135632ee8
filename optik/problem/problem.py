"""`Problem`: a minimisation in arrays, with no labels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.problem.features import ConeKind
from optik.problem.function import Function
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap


@dataclass(frozen=True, eq=False)
class Term:
    """Columns that are not decisions but results: `x[columns] = function(argument(x))`.

    Each column takes one of the `groups` of the argument's rows. An argument may use the columns
    of earlier terms. `slots` number the argument's rows across the whole model (-1 for rows that
    lowering made), so that slopes and complaints find their way back to what the user wrote.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import AffineMap, Groups, Power, Term
        >>> twice = AffineMap(sparse.csr_array([[2.0, 0.0]]), np.zeros(1))
        >>> term = Term(Power(2.0), np.array([1]), twice, Groups(1, 1), np.array([0]))
        >>> term.function.value(term.argument(np.array([3.0, 0.0])), term.groups)
        array([36.])
    """

    function: Function
    columns: Indices
    argument: AffineMap
    groups: Groups
    slots: Indices

    def take(self, chosen: Mask) -> Term:
        """The part of the term that defines the chosen columns."""
        if chosen.all():
            return self
        groups, rows = self.groups.take(chosen)
        argument = self.argument.take(rows)
        return Term(self.function, self.columns[chosen], argument, groups, self.slots[rows])


@dataclass(frozen=True, eq=False)
class Cones:
    """Each group of `argument(x)` lies in a cone of one kind.

    - `second_order`: (t, u...) with t >= |u|.
    - `exponential`: (u, v, w) with v exp(u / v) <= w and v > 0.
    - `power`: (u, v, w) with u**exponent * v**(1 - exponent) >= |w| and u, v >= 0.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import AffineMap, Cones, Groups
        >>> columns = AffineMap(sparse.eye_array(3, format="csr"), np.zeros(3))
        >>> Cones("second_order", columns, Groups(1, 3)).groups.sizes  # x0 >= |(x1, x2)|
        array([3])
    """

    kind: ConeKind
    argument: AffineMap
    groups: Groups
    exponent: float = 0.0


@dataclass(frozen=True, eq=False)
class SemiContinuous:
    """Each row of `argument(x)` is zero, or at least its `minimum`, which is not negative.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import AffineMap, SemiContinuous
        >>> columns = AffineMap(sparse.eye_array(2, format="csr"), np.zeros(2))
        >>> SemiContinuous(columns, np.array([0.05, 0.1])).minimum
        array([0.05, 0.1 ])
    """

    argument: AffineMap
    minimum: Vector


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `x'Hx / 2 + cost'x + offset` with `row_lower <= matrix @ x <= row_upper`.

    The columns lie within `lower` and `upper`, and absent bounds are infinite. Matrices are
    compressed rows with sorted columns and no duplicates. `hessian` holds both triangles and
    touches no column that a term defines. A backend gets only the optional parts whose `Feature`
    it declares. The arrays are shared, so nobody changes them: an array that `is` the one in the
    previous problem has the same content.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> problem.is_linear, problem.objective(np.array([2.0]))
        (True, 2.0)
    """

    cost: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    offset: float = 0.0
    hessian: Sparse | None = None
    terms: tuple[Term, ...] = ()
    cones: tuple[Cones, ...] = ()
    semicontinuous: SemiContinuous | None = None
    convex: bool = True
    """Whether the problem is convex once its integer and zero-or-not choices are made."""
    start: Vector | None = None
    """The user's starting values, NaN where there is none."""
    objective_factor: float = 1.0
    """What lowering multiplied the objective by, for a method whose steps depend on its scale."""

    @property
    def column_count(self) -> int:
        """The number of columns, those that terms define included."""
        return len(self.cost)

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return len(self.row_lower)

    @property
    def has_integers(self) -> bool:
        """Whether any column must be a whole number."""
        return bool(np.count_nonzero(self.integer))

    @property
    def has_cardinality(self) -> bool:
        """Whether the problem counts nonzeros or has zero-or-at-least rules."""
        counts = any(term.function.counts for term in self.terms)
        return counts or self.semicontinuous is not None

    @property
    def is_discrete(self) -> bool:
        """Whether solving takes a search, so that duals prove nothing."""
        return self.has_integers or self.has_cardinality

    @property
    def is_linear(self) -> bool:
        """Whether this is an LP or a MILP."""
        return self.hessian is None and not (self.terms or self.cones or self.semicontinuous)

    @property
    def defined(self) -> Mask:
        """The columns that terms define. They have no bounds and are not integer."""
        mask = np.zeros(self.column_count, dtype=bool)
        for term in self.terms:
            mask[term.columns] = True
        return mask

    def crossed(self) -> Mask:
        """The columns whose bounds leave no value, or no whole one."""
        crossed: Mask = self.lower > self.upper
        if self.has_integers:
            crossed |= self.integer & (np.ceil(self.lower - 1e-9) > self.upper + 1e-9)
        return crossed

    def completed(self, values: Vector) -> Vector:
        """A copy of `values` in which each defined column holds the result of its term."""
        values = np.array(values, dtype=float)
        with np.errstate(all="ignore"):
            for term in self.terms:
                values[term.columns] = term.function.value(term.argument(values), term.groups)
        return values

    def objective(self, values: Vector) -> float:
        """The objective, given a value for every column."""
        linear = float(self.cost @ values) + self.offset
        if self.hessian is None:
            return linear
        return linear + 0.5 * float(values @ (self.hessian @ values))

    def changed(self, **parts: Any) -> Problem:
        """A problem that shares every part with this one but those given."""
        # `dataclasses.replace` would be a tenth of the time that a small re-solve takes.
        other = object.__new__(Problem)
        other.__dict__.update(self.__dict__, **parts)
        if len(other.__dict__) > len(self.__dict__):
            raise TypeError(f"A Problem has no part {set(parts) - set(self.__dict__)}.")
        return other
