"""Iterations of the primal simplex method, from any basis.

While basic variables break their bounds, the objective is the sum of those violations. The
entering variable is chosen by projected steepest edge (Forrest and Goldfarb, 1992), and the leaving
one by Harris's two-pass ratio test. A variable that this leaves just outside its bound takes the
bound with it.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Vector, inner, lean_kernel, signed

from .basis import (
    compute_column,
    compute_duals,
    compute_row,
    distrust,
    exchange,
    gain,
    move,
    violation,
    write_log,
)
from .factors import Factors, dot, replace_column, solve_transposed
from .state import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BLAND,
    FINISHED,
    LEAST_PIVOT,
    LEAST_WEIGHT,
    NO_PIVOT,
    PAUSED,
    REFACTOR,
    STEEPEST,
    UNSTABLE,
    Orders,
    Scratch,
    Tableau,
)


@inner
def _price_violations(tableau: Tableau, tolerance: float) -> tuple[bool, bool]:
    """Set the costs of phase 1. Says whether any is nonzero, and whether any basic one changed."""
    violated = changed = False
    for variable in tableau.basic:
        excess = violation(tableau, signed(variable))
        cost = 1.0 if excess > tolerance else -1.0 if excess < -tolerance else 0.0
        violated, changed = violated or cost != 0.0, changed or cost != tableau.cost[variable]
        tableau.cost[variable] = cost
    return violated, changed


@inner
def _entering(tableau: Tableau, tolerance: float, rule: int) -> int:
    best, best_merit = -1, 0.0
    for variable in range(len(tableau.x)):
        rate = gain(tableau, variable)
        if rate > tolerance:
            if rule == BLAND:
                return variable
            merit = rate * rate / (tableau.weight[variable] if rule == STEEPEST else 1.0)
            if merit > best_merit:
                best, best_merit = variable, merit
    return best


@inner
def _room(tableau: Tableau, variable: int, rate: float, tolerance: float) -> float:
    """How far a basic variable may move. One that is moving away from its bounds is not held."""
    value = tableau.x[variable]
    room: float = tableau.upper[variable] - value if rate > 0.0 else value - tableau.lower[variable]
    return np.inf if room < -tolerance and tableau.cost[variable] * rate > 0.0 else room


@inner
def _blocking_row(
    tableau: Tableau, column: Vector, sign: float, tolerance: float, rule: int, phase_one: bool
) -> tuple[int, float]:
    """The row that stops the step, or -1, and the length of the step."""
    held = tolerance if phase_one else np.inf
    give = 0.5 * tolerance if rule == STEEPEST else 0.0
    reach = np.inf
    for row in range(len(column)):
        if abs(column[row]) > LEAST_PIVOT:
            room = _room(tableau, signed(tableau.basic[row]), -sign * column[row], held)
            reach = min(reach, max(room + give, 0.0) / abs(column[row]))
    best, best_merit, step = -1, -np.inf, np.inf
    for row in range(len(column) if reach < np.inf else 0):
        if abs(column[row]) > LEAST_PIVOT:
            variable = signed(tableau.basic[row])
            ratio = _room(tableau, variable, -sign * column[row], held) / abs(column[row])
            merit = -float(variable) if rule == BLAND else abs(column[row])
            if ratio <= reach and merit > best_merit:
                best, best_merit, step = row, merit, max(ratio, 0.0)
    return best, step


@inner
def _last_mended_row(tableau: Tableau, column: Vector, sign: float) -> tuple[int, float]:
    """In phase 1, the row whose violation the step removes last, and the step that does so."""
    largest = 0.0
    for row in range(len(column)):
        largest = max(largest, sign * column[row] * tableau.cost[tableau.basic[row]])
    best, step = -1, 0.0
    for row in range(len(column)):
        variable = signed(tableau.basic[row])
        rate = sign * column[row] * tableau.cost[variable]
        if rate > 0.01 * largest and abs(violation(tableau, variable)) > step * rate:
            best, step = row, abs(violation(tableau, variable)) / rate
    return best, step if best >= 0 else np.inf


@inner
def _update_prices(
    tableau: Tableau, factors: Factors, scratch: Scratch, entering: int, leaving: int
) -> None:
    """The reduced costs and the weights after a pivot.

    An edge's length counts only the reference variables. If the entering weight proves to be far
    off, the nonbasic variables become the reference, in which every edge has length one.
    """
    row, products, counted = scratch.row, scratch.spare, tableau.reference
    length = own = 1.0 * counted[entering]
    for other in range(len(products)):
        products[other] = scratch.column[other] * counted[tableau.basic[other]]
        length += products[other] * products[other]
    solve_transposed(factors, products)
    stale = not abs(tableau.weight[entering] - length) < 0.5 * length
    step = tableau.reduced[entering] / row[entering]
    for variable in range(len(row)):
        if row[variable] != 0.0 and tableau.place[variable] != BASIC and variable != entering:
            tableau.reduced[variable] -= step * row[variable]
            share = row[variable] / row[entering]
            change = share * (share * length - 2.0 * dot(tableau.columns, variable, products))
            least = max(counted[variable] + own * share * share, LEAST_WEIGHT)
            tableau.weight[variable] = max(tableau.weight[variable] + change, least)
    tableau.reduced[leaving] = -step
    tableau.weight[leaving] = max(length / (row[entering] * row[entering]), LEAST_WEIGHT)
    if stale:
        for variable in range(len(row)):
            tableau.weight[variable], counted[variable] = 1.0, tableau.place[variable] != BASIC
        counted[entering], counted[leaving] = False, True


@lean_kernel
def primal_pivots(
    tableau: Tableau, factors: Factors, scratch: Scratch, orders: Orders, phase_one: bool
) -> tuple[int, int, int]:
    """Pivot until the phase is over. Phase 1 must be entered with costs of zero.

    Returns why it stopped, the number of iterations, and how many of them made progress. With
    NO_PIVOT in phase 1, `scratch.multipliers` is a Farkas ray. In phase 2 nothing blocks the
    variable `scratch.candidates[0]`, whose column is `scratch.column`.
    """
    primal_tolerance, dual_tolerance, rule, limit, logged, true_cost = orders
    advances, column = 0, scratch.column
    for done in range(limit):
        if phase_one:
            violated, changed = _price_violations(tableau, primal_tolerance)
            if not violated:
                return FINISHED, done, advances
            if changed:
                compute_duals(tableau, factors, scratch)
        entering = _entering(tableau, dual_tolerance, rule)
        if entering < 0:
            compute_duals(tableau, factors, scratch)
            return NO_PIVOT if phase_one else FINISHED, done, advances
        sign = 1.0 if tableau.reduced[entering] < 0.0 else -1.0
        compute_column(tableau, factors, column, entering)
        row, step = _blocking_row(tableau, column, sign, primal_tolerance, rule, phase_one)
        to_upper = row >= 0 and sign * column[row] < 0.0
        if phase_one:
            mended, enough = _last_mended_row(tableau, column, sign)
            if enough <= step and mended >= 0:
                row, step, to_upper = mended, enough, sign * column[mended] > 0.0
        target = tableau.upper[entering] if sign > 0.0 else tableau.lower[entering]
        span = abs(target - tableau.x[entering])
        if min(span, step) == np.inf:
            scratch.candidates[0] = entering
            return UNSTABLE if phase_one else NO_PIVOT, done, advances
        if span <= step:  # The variable reaches its other bound, and the basis stays.
            move(tableau, column, sign * span)
            tableau.x[entering] = target
            tableau.place[entering] = AT_UPPER if sign > 0.0 else AT_LOWER
            advances += 1
            if logged:
                write_log(tableau, true_cost, scratch.log[done], entering, entering)
            continue

        compute_row(tableau, factors, scratch, row)
        pivot, leaving = column[row], signed(tableau.basic[row])
        trouble = distrust(factors, pivot, scratch.row[entering])
        if trouble:
            return trouble, done, advances

        if step == 0.0:
            fixed = tableau.lower[leaving] == tableau.upper[leaving]
            if fixed or to_upper:
                tableau.upper[leaving] = tableau.x[leaving]
            if fixed or not to_upper:
                tableau.lower[leaving] = tableau.x[leaving]
        advances += step > primal_tolerance
        move(tableau, column, sign * step)
        tableau.x[entering] += sign * step
        _update_prices(tableau, factors, scratch, entering, leaving)
        exchange(tableau, row, entering, to_upper)
        if phase_one:
            tableau.reduced[leaving] -= tableau.cost[leaving]
            tableau.cost[leaving] = 0.0
        if logged:
            write_log(tableau, true_cost, scratch.log[done], entering, leaving)
        if not replace_column(factors, row, pivot, scratch.spare):
            return REFACTOR, done + 1, advances
    return PAUSED, limit, advances
