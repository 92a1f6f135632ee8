"""The sizes that a problem's data suggests for its columns, and tighter bounds from its rows."""

from __future__ import annotations

import numpy as np

from optik.arrays import Sparse, Vector
from optik.problem.convexity import column_ranges
from optik.problem.function import finite_or_zero
from optik.problem.groups import Groups, row_groups
from optik.problem.problem import Problem, Term


def row_maxima(matrix: Sparse) -> Vector:
    """The largest coefficient of each row, by size; one for an empty row.

    Args:
        matrix: Compressed rows.

    Returns:
        A size for each row.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import row_maxima
        >>> row_maxima(sparse.csr_array([[1.0, -3.0], [0.0, 0.0]]))
        array([3., 1.])
    """
    return row_groups(matrix).max(np.abs(matrix.data), empty=1.0)


def lower_median(values: Vector, default: float) -> float:
    """The median of the positive, finite values, taking the smaller where there are two.

    Args:
        values: Sizes.
        default: The answer if none is positive and finite.

    Returns:
        The median.

    Examples:
        >>> from optik.extend import lower_median
        >>> lower_median(np.array([0.0, 1.0, 5.0, np.inf]), 9.0)
        1.0
    """
    values = values[(values > 0) & (values < np.inf)]
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else default


def _nearest_side(lower: Vector, upper: Vector) -> Vector:
    """The smaller size of the two sides, with zero counted as absent, which is infinite."""
    return np.minimum(*(np.where(side == 0, np.inf, np.abs(side)) for side in (lower, upper)))


def column_scales(problem: Problem) -> Vector:
    """For each column, the smallest size at which it meets a bound or a right-hand side.

    It is infinite where the data is silent. Rescaling a row leaves it as it is.

    Args:
        problem: Any problem.

    Returns:
        A size for each column.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem, column_scales
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> column_scales(problem)
        array([2.])
    """
    scales = _nearest_side(problem.lower, problem.upper)
    _narrow(scales, problem.matrix, _nearest_side(problem.row_lower, problem.row_upper))
    for term in reversed(problem.terms):
        reach = term.function.argument_scale(term.groups.spread(scales[term.columns]))
        offset = term.argument.offset
        _narrow(scales, term.argument.matrix, np.minimum(reach, _nearest_side(offset, offset)))
    if problem.terms and np.isinf(scales[~problem.defined]).all():
        for term in problem.terms:  # With nothing else to go by, an argument is about one.
            _narrow(scales, term.argument.matrix, np.ones(len(term.slots)))
    return scales


def _narrow(scales: Vector, matrix: Sparse, sides: Vector) -> None:
    np.minimum.at(scales, matrix.indices, row_groups(matrix).spread(sides) / np.abs(matrix.data))


def typical_size(problem: Problem) -> float:
    """One size for the continuous columns, from a sample of the right-hand sides or the bounds."""
    matrix, step = problem.matrix, problem.row_count // 500 + 1
    sides = _nearest_side(problem.row_lower[::step], problem.row_upper[::step])
    rows, entries = row_groups(matrix).take(np.arange(0, problem.row_count, step))
    whole = problem.integer[matrix.indices[entries]]
    if problem.terms:
        whole |= problem.defined[matrix.indices[entries]]
    largest = rows.max(np.where(whole, 0.0, np.abs(matrix.data[entries])), empty=0.0)
    from_rows = lower_median(sides[largest > 0] / largest[largest > 0], 0.0)
    if from_rows:
        return from_rows
    if problem.terms:
        unbounded = np.full(problem.column_count, np.inf)
        scales = column_scales(problem.changed(lower=-unbounded, upper=unbounded))
        from_terms = lower_median(scales[~(problem.integer | problem.defined)], 1.0)
        if from_terms != 1.0:
            return from_terms
    step = problem.column_count // 500 + 1
    bounds = _nearest_side(problem.lower[::step], problem.upper[::step])
    # A large bound is often a stand-in for none, so bounds may only lower the size.
    return min(lower_median(bounds[~problem.integer[::step]], 1.0), 1e3)


def argument_sizes(term: Term, sizes: Vector) -> Vector:
    """The largest part of each argument of a term, when the columns have these sizes."""
    matrix = term.argument.matrix
    largest = row_groups(matrix).max(np.abs(matrix.data) * sizes[matrix.indices], empty=0.0)
    largest = np.maximum(largest, np.abs(term.argument.offset))
    return np.where(largest > 0, largest, 1.0)


def expected_sizes(problem: Problem, typical: float) -> Vector:
    """A size for every column, given one for the continuous decisions."""
    sizes = np.where(problem.integer, 1.0, typical)
    for term in problem.terms:
        results = np.ones(len(term.columns))
        if not term.function.transcendental:
            with np.errstate(all="ignore"):
                results = np.abs(term.function.value(argument_sizes(term, sizes), term.groups))
        sizes[term.columns] = np.where((results > 0) & (results < np.inf), results, 1.0)
    return sizes


def implied_ranges(problem: Problem, rounds: int = 4) -> tuple[Vector, Vector]:
    """Bounds on every column that hold wherever the rows do, as w >= 0, sum(w) = 1 gives w <= 1.

    Args:
        problem: Any problem.
        rounds: How often the bounds are passed through the rows.

    Returns:
        The least and the greatest value of each column.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem, implied_ranges
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> implied_ranges(problem)
        (array([2.]), array([3.]))
    """
    matrix, rows = problem.matrix, row_groups(problem.matrix)
    columns, values = matrix.indices, matrix.data
    low, high = column_ranges(problem, problem.lower, problem.upper)
    for _ in range(rounds):
        ends = values * low[columns], values * high[columns]
        most = (rows.spread(problem.row_upper) - _others(np.minimum(*ends), rows, -np.inf)) / values
        least = (rows.spread(problem.row_lower) - _others(np.maximum(*ends), rows, np.inf)) / values
        np.maximum.at(low, columns, np.where(values > 0, least, most))
        np.minimum.at(high, columns, np.where(values > 0, most, least))
        _bound_arguments(problem, low, high)
        inner = column_ranges(problem, low, high)
        low, high = np.maximum(low, inner[0]), np.minimum(high, inner[1])
    return low, high


def _others(parts: Vector, rows: Groups, infinity: float) -> Vector:
    """For each entry, the sum of the other parts of its row."""
    infinite, finite = np.isinf(parts).astype(float), finite_or_zero(parts)
    unbounded = rows.spread(rows.sum(infinite)) - infinite > 0
    return np.where(unbounded, infinity, rows.spread(rows.sum(finite)) - finite)


def _bound_arguments(problem: Problem, low: Vector, high: Vector) -> None:
    """A limit on |a x + b|, or on a norm that holds it, bounds x."""
    for term in problem.terms:
        if term.function.euclidean:
            matrix = term.argument.matrix
            single = np.flatnonzero(np.diff(matrix.indptr) == 1)
            entries, offset = matrix.indptr[single], term.argument.offset[single]
            reach = term.groups.spread(high[term.columns])[single]
            ends = (-reach - offset) / matrix.data[entries], (reach - offset) / matrix.data[entries]
            np.maximum.at(low, matrix.indices[entries], np.minimum(*ends))
            np.minimum.at(high, matrix.indices[entries], np.maximum(*ends))
