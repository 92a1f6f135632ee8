"""A problem in the method's own form, equilibrated, and the way back.

    minimise x'Px / 2 + q'x + sum of weight * f(x[j])   with   Ax + s = b,  s in a product of cones

The rows run: equalities, bounds, other inequalities, cones. Fixed columns are substituted.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import (
    Cones,
    Draft,
    Elementwise,
    Groups,
    Indices,
    Problem,
    Sparse,
    Vector,
    picking,
    row_groups,
)

from ...common.scaling import equilibrated
from ..separable import convex_between
from .asymmetric import Exponential, Power
from .cones import Cone, Nonnegative, Product, SecondOrder

# Model files write sides this large for none at all.
ABSENT = 1e20
CONES: dict[str, Callable[[Cones], Cone]] = {
    "second_order": lambda cones: SecondOrder(cones.groups),
    "exponential": lambda cones: Exponential(cones.groups.count),
    "power": lambda cones: Power(cones.groups.count, cones.exponent),
}


class Curve(NamedTuple):
    """The sum of `weights * function(x[columns])`, a part of the objective."""

    function: Elementwise
    columns: Indices
    weights: Vector


def _separated(problem: Problem) -> tuple[Problem, list[Curve]]:
    """Let the column of each term stand for its argument, which makes the curvature diagonal.

    The function's domain is then a bound, which every iterate respects, feasible or not.
    """
    if not problem.terms:
        return problem, []
    draft, curves = Draft(problem), []
    cost, lower, upper = problem.cost.copy(), problem.lower.copy(), problem.upper.copy()
    moving = (problem.lower < problem.upper).astype(float)
    for term in problem.terms:
        function, columns = term.function, term.columns
        assert isinstance(function, Elementwise)
        constant = abs(term.argument.matrix) @ moving == 0
        values = term.argument(np.where(moving, 0.0, problem.lower))
        lower[columns[constant]] = upper[columns[constant]] = function.value(
            values[constant], Groups(int(constant.sum()), 1)
        )
        columns = columns[~constant]
        curves.append(Curve(function, columns, problem.cost[columns]))
        draft.add_rows([term.argument.take(~constant), draft.pick(columns, -1.0)], 0.0, 0.0)
        cost[columns] = 0.0
        # An odd power, for one, is convex only for a positive argument.
        lower[columns[~convex_between(problem, term, -np.inf, np.inf)[~constant]]] = 0.0
    return draft.finish(terms=(), cost=cost, lower=lower, upper=upper), curves


def _sides(lower: Vector, upper: Vector) -> tuple[Indices, Vector, Vector]:
    """The place, sign and limit of each inequality `sign * value <= limit`."""
    below = np.flatnonzero((lower > -ABSENT) & (lower != upper))
    above = np.flatnonzero((upper < ABSENT) & (lower != upper))
    signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
    return np.r_[below, above], signs, np.r_[-lower[below], upper[above]]


def _rescaled(matrix: Sparse, rows: Vector, columns: Vector) -> Sparse:
    values = matrix.data * row_groups(matrix).spread(rows) * columns[matrix.indices]
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


class Program:
    """The data, with x in `units` and each row multiplied by its `row_factors`."""

    def __init__(self, original: Problem) -> None:
        self.original = original
        problem, curves = _separated(original)
        self.kept = np.flatnonzero(problem.lower != problem.upper)
        self.fixed = np.where(problem.lower == problem.upper, problem.lower, 0.0)
        self.size = len(self.kept)
        self.curves = [c._replace(columns=np.searchsorted(self.kept, c.columns)) for c in curves]
        self._gather_objective(problem)
        self._gather_rows(problem)
        self._equilibrate(problem)
        self.transposed = self.matrix.T.tocsr()
        self.magnitudes = abs(self.matrix), abs(self.transposed), abs(self.hessian)
        curved = np.zeros(self.size, dtype=bool)
        for curve in self.curves:
            curved[curve.columns] = True
        edges = np.flatnonzero(curved[self.bounded])
        self.domains = self.bounded[edges], self.bounds.start + edges
        """The columns that must stay positive for a function's sake, and the rows that say so."""

    def _gather_objective(self, problem: Problem) -> None:
        self.cost, self.offset = problem.cost[self.kept], problem.objective(self.fixed)
        self.hessian = sparse.csr_array((self.size, self.size))
        if problem.hessian is not None:
            self.cost = self.cost + (problem.hessian @ self.fixed)[self.kept]
            whole = self.size == problem.column_count
            self.hessian = problem.hessian if whole else problem.hessian[self.kept][:, self.kept]

    def _gather_rows(self, problem: Problem) -> None:
        equal = np.flatnonzero(problem.row_lower == problem.row_upper)
        unequal, signs, limits = _sides(problem.row_lower, problem.row_upper)
        self.bounded, self.signs, bounds = _sides(
            problem.lower[self.kept], problem.upper[self.kept]
        )
        self.bounds = slice(len(equal), len(equal) + len(bounds))
        self.inequalities = slice(len(equal), self.bounds.stop + len(limits))
        self.row_map = sparse.vstack(
            [
                picking(equal, problem.row_count),
                sparse.csr_array((len(bounds), problem.row_count)),
                picking(unequal, problem.row_count, signs),
            ],
            format="csr",
        )
        blocks = [self.row_map @ problem.matrix, *(-c.argument.matrix for c in problem.cones)]
        matrix = sparse.vstack(blocks, format="csr")
        offsets = [cones.argument.offset for cones in problem.cones]
        sides = np.concatenate([problem.row_lower[equal], bounds, limits, *offsets])
        self.matrix = matrix if self.size == problem.column_count else matrix[:, self.kept]
        self.sides = sides - matrix @ self.fixed
        # What the fixed columns leave of a side may be only rounding, which is no contradiction.
        rounding = np.where(np.diff(self.matrix.indptr), 1e-13, 1e-9)
        self.sides[np.abs(self.sides) <= rounding * (abs(matrix) @ np.abs(self.fixed))] = 0.0
        linear = Nonnegative(len(bounds) + len(limits))
        self.cones = Product(len(equal), [linear, *(CONES[own.kind](own) for own in problem.cones)])

    def _equilibrate(self, problem: Problem) -> None:
        linear = Groups(self.inequalities.stop, 1)
        blocks = Groups.chain([linear, *(cones.groups for cones in problem.cones)])
        rows, columns = equilibrated(self.matrix, self.hessian.diagonal(), self.sides, blocks)
        rows[self.bounds] = 1 / columns[self.bounded]
        self.row_factors, self.units = rows, columns
        places = np.arange(self.bounds.start, self.bounds.stop), self.bounded
        bounds = sparse.csr_array((self.signs, places), shape=self.matrix.shape)
        self.matrix = _rescaled(self.matrix, rows, columns) + bounds
        self.hessian = _rescaled(self.hessian, columns, columns)
        self.cost, self.sides = self.cost * columns, self.sides * rows

    @property
    def is_polyhedral(self) -> bool:
        """Whether every row is a linear equality or inequality."""
        return not self.original.cones

    def curve_parts(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """For each column, the value, slope and curvature of its function; zero if it has none."""
        values, slopes, curvatures = np.zeros((3, self.size))
        for function, columns, weights in self.curves:
            units, each = self.units[columns], Groups(len(columns), 1)
            argument = x[columns] * units
            values[columns] = weights * function.value(argument, each)
            slopes[columns] = weights * units * function.slopes(argument, each)
            curvatures[columns] = weights * units**2 * function.second(argument)
        return values, slopes, curvatures

    def direction(self, x: Vector) -> Vector:
        """A change of x as a change of the original columns."""
        change = np.zeros(self.original.column_count)
        change[self.kept] = x * self.units
        return change

    def values(self, x: Vector) -> Vector:
        """The original columns at x."""
        original = self.original
        values = np.clip(self.fixed + self.direction(x), original.lower, original.upper)
        return original.completed(values)

    def duals(self, z: Vector) -> tuple[Vector, list[Vector]]:
        """The duals of the original rows and cones."""
        z = z * self.row_factors
        rows = -(z[: self.inequalities.stop] @ self.row_map)[: self.original.row_count]
        return rows, [z[run] for _, run in self.cones.parts[1:]]
