"""What both simplex methods compute from a basis: its point, its duals, and tableau lines."""

from __future__ import annotations

import numpy as np

from optik.extend import Vector, inner, lean_kernel, signed

from .factors import (
    ETA_COUNT,
    L_COUNT,
    Factors,
    add,
    clear,
    dot,
    solve,
    solve_lower,
    solve_transposed,
    solve_upper,
)
from .state import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    LEAST_PIVOT,
    NEGLIGIBLE,
    REFACTOR,
    UNSTABLE,
    Scratch,
    Tableau,
)

# No tolerance can be finer than this share of the largest number in a solve.
ROUNDING = 1e-15
# A variable rests at zero rather than on a bound this far off, which would swamp the other terms.
FAR = 1e9


@inner
def combine_rows(tableau: Tableau, multipliers: Vector, result: Vector) -> None:
    """The sum of the rows of [-A I], each times its multiplier."""
    clear(result)
    for row in range(len(multipliers)):
        if abs(multipliers[row]) > NEGLIGIBLE:
            add(tableau.rows, row, multipliers[row], result)


@inner
def compute_row(tableau: Tableau, factors: Factors, scratch: Scratch, row: int) -> None:
    """A row of the inverse basis in `scratch.multipliers`, and of the tableau in `scratch.row`."""
    clear(scratch.multipliers)
    scratch.multipliers[row] = 1.0
    solve_transposed(factors, scratch.multipliers)
    combine_rows(tableau, scratch.multipliers, scratch.row)


@inner
def compute_column(tableau: Tableau, factors: Factors, column: Vector, variable: int) -> None:
    """A column of the tableau, leaving its spike in the factors."""
    clear(column)
    add(tableau.columns, variable, 1.0, column)
    solve_lower(factors, column)
    for row in range(len(column)):
        factors.spike[row] = column[row]
    solve_upper(factors, column)


@inner
def compute_duals(tableau: Tableau, factors: Factors, scratch: Scratch) -> float:
    """The duals in `scratch.multipliers` and the reduced costs. Returns the largest dual."""
    duals, correction, basic = scratch.multipliers, scratch.spare, tableau.basic
    clear(duals)
    for _ in range(2):  # The second pass is a step of iterative refinement.
        for row in range(len(basic)):
            variable = signed(basic[row])
            correction[row] = tableau.cost[variable] - dot(tableau.columns, variable, duals)
        solve_transposed(factors, correction)
        for row in range(len(basic)):
            duals[row] += correction[row]
    combine_rows(tableau, duals, tableau.reduced)
    for variable in range(len(tableau.x)):
        reduced = tableau.cost[variable] - tableau.reduced[variable]
        tableau.reduced[variable] = 0.0 if tableau.place[variable] == BASIC else reduced
    largest = 0.0
    for dual in duals:
        largest = max(largest, abs(dual))
    return largest


@inner
def _compute_point(tableau: Tableau, factors: Factors, correction: Vector) -> float:
    """The basic values, given the others. Returns the largest."""
    x, basic = tableau.x, tableau.basic
    for variable in basic:
        x[variable] = 0.0
    for _ in range(2):
        for row in range(len(basic)):
            correction[row] = dot(tableau.rows, row, x)
        solve(factors, correction)
        for row in range(len(basic)):
            x[basic[row]] -= correction[row]
    largest = 0.0
    for variable in basic:
        largest = max(largest, abs(x[variable]))
    return largest


@inner
def violation(tableau: Tableau, variable: int) -> float:
    """How far a variable lies above its upper bound, or (negative) below its lower one."""
    value = tableau.x[variable]
    excess: float = value - min(max(value, tableau.lower[variable]), tableau.upper[variable])
    return excess


@inner
def gain(tableau: Tableau, variable: int) -> float:
    """The rate at which the objective falls if a variable leaves its place the better way."""
    place = tableau.place[variable]
    if place == BASIC or tableau.lower[variable] == tableau.upper[variable]:
        return 0.0
    reduced: float = tableau.reduced[variable]
    return -reduced if place == AT_LOWER else reduced if place == AT_UPPER else abs(reduced)


@inner
def _settle(tableau: Tableau, variable: int, pull: float) -> None:
    """Rest a nonbasic variable on the bound that `pull` favours, or its own, or the nearest."""
    lower, upper, place = tableau.lower[variable], tableau.upper[variable], tableau.place[variable]
    if pull > 0.0 and lower > -np.inf:
        place = AT_LOWER
    elif pull < 0.0 and upper < np.inf:
        place = AT_UPPER
    elif not ((place == AT_LOWER and lower > -np.inf) or (place == AT_UPPER and upper < np.inf)):
        nearest = AT_LOWER if abs(lower) <= abs(upper) else AT_UPPER
        place = AT_ZERO if lower < -FAR and upper > FAR else nearest
    tableau.place[variable] = place
    tableau.x[variable] = lower if place == AT_LOWER else upper if place == AT_UPPER else 0.0


@lean_kernel
def recompute(
    tableau: Tableau, factors: Factors, scratch: Scratch, tolerance: float, follow_duals: bool
) -> tuple[int, float, float, float, float]:
    """Compute the duals and the point afresh.

    With `follow_duals`, each variable goes to the bound that makes its reduced cost feasible.
    Returns the number of dual infeasibilities, the sum of the primal ones, the objective, and the
    primal and the dual tolerance that rounding allows.
    """
    dual_tolerance = max(tolerance, ROUNDING * compute_duals(tableau, factors, scratch))
    dual_faults = 0
    for variable in range(len(tableau.x)):
        if tableau.place[variable] != BASIC:
            reduced = tableau.reduced[variable]
            pulled = follow_duals and abs(reduced) > dual_tolerance
            _settle(tableau, variable, reduced if pulled else 0.0)
            dual_faults += gain(tableau, variable) > dual_tolerance
    primal_tolerance = max(tolerance, ROUNDING * _compute_point(tableau, factors, scratch.spare))
    objective = infeasibility = 0.0
    for variable in range(len(tableau.x)):
        excess = abs(violation(tableau, variable))
        infeasibility += 0.0 if excess <= primal_tolerance else excess
        objective += tableau.cost[variable] * tableau.x[variable]
    return dual_faults, infeasibility, objective, primal_tolerance, dual_tolerance


@inner
def distrust(factors: Factors, from_column: float, from_row: float) -> int:
    """Compare a pivot's two computations: zero if they agree, else REFACTOR or UNSTABLE."""
    error = abs(from_column - from_row) / abs(from_column)
    updated = factors.counts[ETA_COUNT] > factors.counts[L_COUNT]
    if updated and not (error < 1e-8 and abs(from_column) > 1e-6):
        return REFACTOR
    return 0 if error < 1e-3 else UNSTABLE


@inner
def move(tableau: Tableau, column: Vector, step: float) -> None:
    """Change the basic values by `-step` times a column of the tableau."""
    for row in range(len(column)):
        tableau.x[tableau.basic[row]] -= step * column[row]


@inner
def exchange(tableau: Tableau, row: int, entering: int, to_upper: bool) -> None:
    """Make a variable basic in this row, and rest the one that it replaces on a bound."""
    leaving = tableau.basic[row]
    tableau.place[leaving] = AT_UPPER if to_upper else AT_LOWER
    tableau.x[leaving] = tableau.upper[leaving] if to_upper else tableau.lower[leaving]
    tableau.basic[row], tableau.place[entering], tableau.reduced[entering] = entering, BASIC, 0.0


@inner
def write_log(tableau: Tableau, cost: Vector, line: Vector, entering: int, leaving: int) -> None:
    """Note the state after an iteration, with the objective under the true costs."""
    objective = infeasibility = 0.0
    for variable in range(len(cost)):
        objective += cost[variable] * tableau.x[variable]
    for variable in tableau.basic:
        infeasibility += abs(violation(tableau, signed(variable)))
    line[0], line[1], line[2], line[3] = objective, infeasibility, entering, leaving


@lean_kernel
def tableau_row(tableau: Tableau, factors: Factors, scratch: Scratch, row: int) -> None:
    """`compute_row`, for callers in Python."""
    compute_row(tableau, factors, scratch, row)


@lean_kernel
def tableau_column(tableau: Tableau, factors: Factors, column: Vector, variable: int) -> None:
    """`compute_column`, for callers in Python."""
    compute_column(tableau, factors, column, variable)


@lean_kernel
def contradicts(tableau: Tableau, multipliers: Vector, lower: Vector, upper: Vector) -> bool:
    """Farkas: whether this sum of the rows, which must be zero, is negative within the bounds."""
    columns = tableau.columns
    most = size = 0.0
    for variable in range(len(lower)):
        total = terms = 0.0
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            term = columns.value[entry] * multipliers[columns.members[entry]]
            total, terms = total + term, terms + abs(term)
        bound = upper[variable] if total > 0.0 else lower[variable]
        noise = LEAST_PIVOT * max(terms, 1.0) if abs(bound) > FAR else 1e-13 * terms
        if abs(total) > noise:
            most, size = most + total * bound, size + terms * abs(bound)
    return most < -1e-11 * size
