"""The form that the method works on, and the way back from it.

    minimise  sum_j f_j(x_j)   subject to  matrix @ x = side,  lower <= x <= upper

A row of one entry becomes a bound. An inequality gets a slack, a function of several columns gets
a column for its argument, and fixed columns go into the side.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import (
    Answer,
    Draft,
    Elementwise,
    Groups,
    Indices,
    Mask,
    Problem,
    SmoothProblem,
    Sparse,
    Term,
    Vector,
)

from ..separable import convex_between, nesting


class Curve(NamedTuple):
    """The costs `weights * function(slopes * x[columns] + offsets)`."""

    function: Elementwise
    columns: Indices
    slopes: Vector
    offsets: Vector
    weights: Vector


@dataclass(frozen=True, eq=False)
class Separable:
    """`constant + linear @ x + squares @ x**2 / 2`, plus the curves."""

    constant: float
    linear: Vector
    squares: Vector
    curves: tuple[Curve, ...] = ()

    @property
    def is_linear(self) -> bool:
        """Whether the gradient is the same everywhere."""
        return not (self.curves or self.squares.any())

    def at(self, x: Vector) -> tuple[float, Vector, Vector]:
        """The value, the gradient and the diagonal of the Hessian."""
        gradient, curvature = self.linear + self.squares * x, self.squares
        value = self.constant + float((gradient + self.linear) @ x) / 2
        for function, columns, slopes, offsets, weights in self.curves:
            argument, each = slopes * x[columns] + offsets, Groups(len(columns), 1)
            value += float(weights @ function.value(argument, each))
            first, second = function.slopes(argument, each), function.second(argument)
            gradient += np.bincount(columns, weights * slopes * first, len(x))
            curvature = curvature + np.bincount(columns, weights * slopes**2 * second, len(x))
        return value, gradient, curvature


@dataclass(frozen=True, eq=False)
class Program:
    """The standard form of `source`. Its first rows and columns are `rows` and `columns` there."""

    objective: Separable
    matrix: Sparse
    side: Vector
    lower: Vector
    upper: Vector
    original: Problem
    source: Problem
    rows: Indices
    columns: Indices

    def restored(self, answer: Answer) -> Answer:
        """The answer in the rows and columns of the original problem."""
        source, original = self.source, self.original
        gradient = np.zeros(source.column_count)
        if answer.values is not None:
            values = np.where(source.lower == source.upper, source.lower, 0.0)
            values[self.columns] = answer.values[: len(self.columns)]
            smooth = SmoothProblem(source)
            point = smooth.at(values[smooth.decisions])
            gradient[smooth.decisions] = point.gradient
            answer.values = original.completed(values[: original.column_count])
            answer.objective = original.objective(answer.values)
        if answer.row_duals is not None:
            duals = np.zeros(source.row_count)
            duals[self.rows] = answer.row_duals
            self._price_bounds(duals, gradient - duals @ source.matrix)
            answer.row_duals = duals[: original.row_count]
        return answer

    def _price_bounds(self, duals: Vector, reduced_costs: Vector) -> None:
        """Give a column's reduced cost to the row of one entry that made its bound, if any did."""
        rows, columns, entries, low, high = _single_entries(self.original)
        costs, source = reduced_costs[columns], self.source
        made = np.where(costs > 0, low == source.lower[columns], high == source.upper[columns])
        first = np.flatnonzero(made)[np.unique(columns[made], return_index=True)[1]]
        duals[rows[first]] = costs[first] / entries[first]


def inseparable(problem: Problem) -> str | None:
    """Why the problem has no standard form, if so, once lowering has made rows of its kinks."""
    curved = [term for term in problem.terms if not term.function.kinked]
    hessian = problem.hessian
    crossed = hessian is not None and hessian.nnz > np.count_nonzero(hessian.diagonal())
    if crossed or not all(isinstance(term.function, Elementwise) for term in curved):
        return "it takes only sums of elementwise functions, without norms or products of variables"
    return nesting(problem, curved)


def _single_entries(problem: Problem) -> tuple[Indices, Indices, Vector, Vector, Vector]:
    """The rows of one entry, with the column, the entry and the two bounds that each gives."""
    matrix = problem.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    rows = rows[matrix.data[matrix.indptr[rows]] != 0]
    columns, entries = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = problem.row_lower[rows] / entries, problem.row_upper[rows] / entries
    return rows, columns, entries, np.minimum(*ends), np.maximum(*ends)


def _with_bounds(problem: Problem) -> tuple[Problem, Indices]:
    """The problem with rows of one entry as bounds too, and those rows. Clashes stay as rows."""
    rows, columns, _, low, high = _single_entries(problem)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    np.maximum.at(lower, columns, low)
    np.minimum.at(upper, columns, high)
    clash = lower > upper
    lower[clash], upper[clash] = problem.lower[clash], problem.upper[clash]
    return problem.changed(lower=lower, upper=upper), rows[~clash[columns]]


def _with_arguments(problem: Problem) -> Problem:
    """The problem with each argument a function of one column, whose bounds keep it defined."""
    draft, terms = Draft(problem), []
    for term in problem.terms:
        wide = np.diff(term.argument.matrix.indptr) != 1
        low, high = term.argument.interval(problem.lower, problem.upper)
        lower, upper = _domain(problem, term, low, high)
        wide |= low < lower
        if not wide.all():
            terms.append(term.take(~wide))
        if wide.any():
            taken = term.take(wide)
            own = draft.add_columns(len(taken.columns), lower=lower[wide], upper=upper[wide])
            draft.add_rows([taken.argument, draft.pick(own, -1.0)], 0.0, 0.0)
            terms.append(replace(taken, argument=draft.pick(own)))
    if draft.width == problem.column_count:
        return problem
    return draft.finish(terms=tuple(draft.wider(term) for term in terms))


def _domain(problem: Problem, term: Term, low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """The widest bounds within which a term is convex, for arguments from `low` to `high`."""
    free = convex_between(problem, term, -np.inf, np.inf)
    positive = convex_between(problem, term, 0.0, np.inf)
    if term.function.needs_nonnegative:
        low = np.maximum(low, 0.0)
    # Rows that stand for a kink may have hidden that an argument is positive.
    positive &= (low >= 0) | ~convex_between(problem, term, low, high)
    lower = np.where(free, -np.inf, np.where(positive, 0.0, low))
    return lower, np.where(free | positive, np.inf, high)


def _objective(problem: Problem, kept: Mask, fixed: Vector, width: int) -> Separable:
    """The objective in the kept columns, which are the first of `width`."""
    places, count = np.cumsum(kept) - 1, np.count_nonzero(kept)
    linear, squares, curves = np.zeros(width), np.zeros(width), []
    linear[:count] = problem.cost[kept]
    if problem.hessian is not None:
        squares[:count] = problem.hessian.diagonal()[kept]
    known = fixed.copy()
    for whole in problem.terms:
        moves = kept[whole.argument.matrix.indices] & (problem.cost[whole.columns] != 0)
        still, term = whole.take(~moves), whole.take(moves)
        known[still.columns] = still.function.value(still.argument(fixed), still.groups)
        columns, weights = places[term.argument.matrix.indices], problem.cost[term.columns]
        slopes, offsets = term.argument.matrix.data, term.argument.offset
        function = term.function
        assert isinstance(function, Elementwise)
        if function.quadratic:
            stiffness = weights * function.second(offsets)
            squares += np.bincount(columns, stiffness * slopes**2, width)
            linear += np.bincount(columns, stiffness * slopes * offsets, width)
            known[term.columns] = function.value(offsets, term.groups)
        elif len(columns):
            curves.append(Curve(function, columns, slopes, offsets, weights))
    return Separable(problem.objective(known), linear, squares, tuple(curves))


def standard_form(original: Problem) -> Program:
    """The program of a problem that is not `inseparable`."""
    bounded, absorbed = _with_bounds(original)
    source = _with_arguments(bounded)
    kept = (source.lower < source.upper) & ~source.defined
    fixed = np.where(source.lower == source.upper, source.lower, 0.0)
    needed = np.isfinite(source.row_lower) | np.isfinite(source.row_upper)
    needed[absorbed] = False
    rows, columns = np.flatnonzero(needed), np.flatnonzero(kept)
    matrix = source.matrix[rows]
    low, high = (side[rows] - matrix @ fixed for side in (source.row_lower, source.row_upper))
    loose = np.flatnonzero(low != high)
    entries = -np.ones(len(loose)), (loose, np.arange(len(loose)))
    slacks = sparse.csr_array(entries, shape=(len(rows), len(loose)))
    matrix = sparse.hstack([matrix[:, columns], slacks], format="csr")
    with np.errstate(all="ignore"):
        objective = _objective(source, kept, fixed, matrix.shape[1])
    return Program(
        objective=objective,
        matrix=matrix,
        side=np.where(low == high, low, 0.0),
        lower=np.concatenate([source.lower[kept], low[loose]]),
        upper=np.concatenate([source.upper[kept], high[loose]]),
        original=original,
        source=source,
        rows=rows,
        columns=columns,
    )
