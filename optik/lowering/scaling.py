"""Scaling, because solvers' tolerances are absolute and users' units are not.

Every factor is a power of two, which changes no digit. Data of an ordinary size is left alone,
so a well-scaled model reaches the solver without a copy.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.lowering.context import Context
from optik.problem.answer import Answer
from optik.problem.groups import row_groups
from optik.problem.maps import AffineMap
from optik.problem.problem import Problem
from optik.problem.scales import lower_median, row_maxima

ORDINARY_COEFFICIENTS = 0.1, 1e3
ORDINARY_VALUES = 1e-2, 1e4


def _power_of_two(values: Any) -> Any:
    return np.exp2(np.round(np.log2(values)))


def _ordinary(values: Any, limits: tuple[float, float]) -> Any:
    return (values >= limits[0]) & (values <= limits[1])


def _scaled(matrix: Sparse, rows: Vector | None, columns: Vector | None) -> Sparse:
    values = matrix.data if columns is None else matrix.data * columns[matrix.indices]
    values = values if rows is None else values * row_groups(matrix).spread(rows)
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def scale_columns(problem: Problem, context: Context) -> Problem:
    """Solve for x / units, where the units are the sizes that the data or a first try suggest."""
    memo = context.memo
    # Kept while the matrix stays, so that a live solver sees only what the user changed.
    inputs = problem.matrix, context.guess, *(sizes for _, sizes in context.units)
    units = memo.get("units", inputs, lambda: _units(problem, context))
    if units is None:
        return problem

    def part(own: Any) -> Any:
        matrix = _scaled(own.argument.matrix, None, units)
        return replace(own, argument=AffineMap(matrix, own.argument.offset))

    def lift(answer: Answer) -> None:
        answer.values = None if answer.values is None else answer.values * units
        answer.ray = None if answer.ray is None else answer.ray * units

    context.lifts.append(lift)
    matrix, hessian = problem.matrix, problem.hessian
    if hessian is not None:
        hessian = memo.get("unit hessian", (hessian, units), lambda: _scaled(hessian, units, units))
    return problem.changed(
        cost=memo.get("unit cost", (problem.cost, units), lambda: problem.cost * units),
        lower=memo.get("unit lower", (problem.lower, units), lambda: problem.lower / units),
        upper=memo.get("unit upper", (problem.upper, units), lambda: problem.upper / units),
        start=None if problem.start is None else problem.start / units,
        matrix=memo.get("unit matrix", (matrix, units), lambda: _scaled(matrix, None, units)),
        hessian=hessian,
        terms=tuple(map(part, problem.terms)),
        cones=tuple(map(part, problem.cones)),
        semicontinuous=problem.semicontinuous and part(problem.semicontinuous),
    )


def _units(problem: Problem, context: Context) -> Vector | None:
    size = context.typical
    if context.guess is None and not context.units and _ordinary(size, ORDINARY_VALUES):
        return None
    units = np.full(problem.column_count, 1.0 if _ordinary(size, ORDINARY_VALUES) else size)
    if context.guess is not None:
        seen = np.abs(context.guess[~context.original.defined])
        floor = lower_median(seen[seen > 1e-7 * max(seen.max(), size)], size)
        units[:] = floor
        units[: len(seen)] = np.maximum(seen, floor)
    elif context.units:
        units[:] = size
    for columns, expected in context.followers:
        units[columns] = expected() * (floor / size if context.guess is not None else 1.0)
    for columns, sizes in context.units:
        units[columns] = sizes
    units[problem.integer | problem.defined] = 1.0
    scaled: Vector = _power_of_two(units)
    return scaled


def scale_rows(problem: Problem, context: Context) -> Problem:
    """Bring the largest coefficient of each row near one, if any row is far from that."""
    memo, matrix = context.memo, problem.matrix
    factors = memo.get("row factors", (matrix,), lambda: _row_factors(problem))
    if factors is None:
        return problem

    def lift(answer: Answer) -> None:
        answer.row_duals = None if answer.row_duals is None else answer.row_duals * factors

    context.lifts.append(lift)
    lower, upper = problem.row_lower, problem.row_upper
    return problem.changed(
        matrix=memo.get("row matrix", (matrix,), lambda: _scaled(matrix, factors, None)),
        row_lower=memo.get("row lower", (lower, factors), lambda: lower * factors),
        row_upper=memo.get("row upper", (upper, factors), lambda: upper * factors),
    )


def _row_factors(problem: Problem) -> Vector | None:
    matrix = problem.matrix
    sizes = np.abs(matrix.data)
    if (
        not len(sizes)
        or _ordinary(np.array([sizes.min(), sizes.max()]), ORDINARY_COEFFICIENTS).all()
    ):
        return None
    largest = row_maxima(matrix)
    if problem.has_integers:
        # In x <= M b the tolerance must stay small against x, so the binary does not set the scale.
        continuous = row_groups(matrix).max(
            np.where(problem.integer[matrix.indices], 0.0, sizes), 0.0
        )
        least = -row_groups(matrix).max(-sizes, -1.0)
        largest = np.maximum(np.where(continuous > 0, continuous, least), 1e-6 * largest)
    ordinary = _ordinary(largest, ORDINARY_COEFFICIENTS)
    return None if ordinary.all() else np.where(ordinary, 1.0, _power_of_two(1 / largest))


def scale_objective(problem: Problem, context: Context) -> Problem:
    """Bring the objective's coefficients near one, or on a second try its value."""
    memo, cost, hessian = context.memo, problem.cost, problem.hessian
    size = memo.get("cost size", (cost,), lambda: _cost_size(cost))
    size = max(size, memo.get("hessian size", (hessian,), lambda: _hessian_size(hessian)))
    if context.guess is not None and size:
        original = context.original
        value = abs(original.objective(context.guess) - original.offset)
        size = min(max(value, 1e-5 * size), 1e3 * size) if math.isfinite(value) else size
    elif not size or 0.5 <= size <= (2.0 if hessian is not None else 1e3):
        return problem
    # Steps of four, so that a slowly changing cost seldom changes the factor.
    factor = 4.0 ** -round(math.log(size or 1.0, 4))

    def lift(answer: Answer) -> None:
        _restate_objective(answer, 1 / factor, 0.0)
        answer.row_duals = None if answer.row_duals is None else answer.row_duals / factor
        answer.cone_duals = [duals / factor for duals in answer.cone_duals]

    context.lifts.append(lift)
    if hessian is not None:
        hessian = memo.get("scaled hessian", (hessian, factor), lambda: _times(hessian, factor))
    return problem.changed(
        cost=memo.get("scaled cost", (cost, factor), lambda: cost * factor),
        hessian=hessian,
        offset=problem.offset * factor,
        objective_factor=problem.objective_factor * factor,
    )


def _times(matrix: Sparse, factor: float) -> Sparse:
    return sparse.csr_array(
        (matrix.data * factor, matrix.indices, matrix.indptr), shape=matrix.shape
    )


def _hessian_size(hessian: Sparse | None) -> float:
    return 0.0 if hessian is None else float(max(hessian.data.max(), -hessian.data.min()))


def _cost_size(cost: Vector) -> float:
    """Between the largest cost and a typical one, so that a penalty does not drown the rest."""
    largest = max(float(cost.max()), -float(cost.min()))
    usual = lower_median(np.abs(cost[:: len(cost) // 1000 + 1]), largest)
    return max(math.sqrt(largest) * math.sqrt(usual), 1e-5 * largest)


def without_offset(problem: Problem, context: Context) -> Problem:
    """Take out the constant that the user wrote, which would blunt a relative gap."""
    offset = context.original.offset
    if not offset:
        return problem
    context.lifts.append(lambda answer: _restate_objective(answer, 1.0, offset))
    return problem.changed(offset=problem.offset - offset)


def _restate_objective(answer: Answer, factor: float, offset: float) -> None:
    answer.objective = None if answer.objective is None else answer.objective * factor + offset
    answer.bound = None if answer.bound is None else answer.bound * factor + offset
    if answer.history:
        columns: dict[str, Any] = dict(answer.history)
        for name in columns.keys() & {"objective", "bound"}:
            columns[name] = np.asarray(columns[name], dtype=float) * factor + offset
        answer.history = columns
