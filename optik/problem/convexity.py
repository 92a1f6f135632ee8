"""Which way each column is pushed, and whether the terms bend the right way for that.

A problem is convex when every term that is pushed down is convex and every term that is pushed up
is concave. The push passes to a term's arguments as its monotonicity says, which gives the usual
composition rules, element by element and with the signs that the bounds imply.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optik.arrays import Mask, Sparse, Vector
from optik.problem.problem import Problem

Ends = tuple[Vector, Vector]


@dataclass(frozen=True, eq=False)
class Convexity:
    """For each column: whether lower or higher is better, its range, and whether it is at fault."""

    down: Mask
    up: Mask
    low: Vector
    high: Vector
    bent: Mask
    """The defined columns whose term has the wrong curvature for its push."""


def column_ranges(problem: Problem, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Bounds on every column, those of defined columns by interval arithmetic.

    Args:
        problem: Any problem.
        lower, upper: The bounds to start from, for every column.

    Returns:
        The least and the greatest value of each column.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem, column_ranges
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> column_ranges(problem, problem.lower, problem.upper)
        (array([0.]), array([9.]))
    """
    return _ranges(problem, lower, upper)[:2]


def _ranges(problem: Problem, lower: Vector, upper: Vector) -> tuple[Vector, Vector, list[Ends]]:
    """The bounds on the columns, and on the argument of each term."""
    low, high, arguments = lower.copy(), upper.copy(), []
    with np.errstate(all="ignore"):
        for term in problem.terms:
            ends = term.argument.interval(low, high)
            least, most = term.function.interval(*ends, term.groups)
            low[term.columns], high[term.columns] = np.fmax(least, -np.inf), np.fmin(most, np.inf)
            arguments.append(ends)
    return low, high, arguments


def convexity_of(problem: Problem) -> Convexity:
    """Follow the pushes from the objective and the rows down through the terms.

    Args:
        problem: Any problem.

    Returns:
        Arrays by column: `down` and `up`, its range `low` to `high`, and whether it is `bent`.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem, convexity_of
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> convexity_of(problem).down, convexity_of(problem).bent
        (array([ True]), array([False]))
    """
    low, high, arguments = _ranges(problem, problem.lower, problem.upper)
    down, up, bent = problem.cost > 0, problem.cost < 0, np.zeros(problem.column_count, dtype=bool)
    _push(problem.matrix, problem.row_upper < np.inf, problem.row_lower > -np.inf, down, up)
    if problem.semicontinuous is not None:
        touched = problem.semicontinuous.argument.matrix.indices
        down[touched] = up[touched] = True
    for term, ends in zip(problem.terms[::-1], arguments[::-1], strict=True):
        curvature = term.function.curvature(*ends)
        own_down, own_up = down[term.columns], up[term.columns]
        bent[term.columns] = (own_down > curvature.convex) | (own_up > curvature.concave)
        rising = np.asarray(curvature.increasing)
        falling = curvature.decreasing & ~rising
        own_down, own_up = term.groups.spread(own_down), term.groups.spread(own_up)
        argument_down = (own_down & ~falling) | (own_up & ~rising)
        argument_up = (own_down & ~rising) | (own_up & ~falling)
        if term.function.needs_nonnegative:
            argument_up |= ends[0] < 0  # The domain is a constraint too.
        _push(term.argument.matrix, argument_down, argument_up, down, up)
    return Convexity(down, up, low, high, bent)


def _push(matrix: Sparse, rows_down: Mask, rows_up: Mask, down: Mask, up: Mask) -> None:
    lengths, positive = matrix.indptr[1:] - matrix.indptr[:-1], matrix.data > 0
    rows_down, rows_up = rows_down.repeat(lengths), rows_up.repeat(lengths)
    down[matrix.indices[np.where(positive, rows_down, rows_up)]] = True
    up[matrix.indices[np.where(positive, rows_up, rows_down)]] = True
