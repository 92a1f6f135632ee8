"""Iterations of the dual simplex method, from a basis whose reduced costs are feasible.

The leaving row is chosen by dual steepest edge (Forrest and Goldfarb, 1992). The ratio test flips
boxed variables for as long as the dual objective rises, and then takes the largest pivot within
Harris's tolerance. A reduced cost left on the wrong side is mended by shifting its cost.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Vector, inner, lean_kernel, signed

from .basis import combine_rows, compute_column, distrust, exchange, move, violation, write_log
from .factors import (
    Factors,
    add,
    clear,
    replace_column,
    solve,
    solve_transposed,
)
from .state import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    BLAND,
    CUT_OFF,
    FINISHED,
    LEAST_PIVOT,
    LEAST_WEIGHT,
    MOST_WEIGHT,
    NO_PIVOT,
    PAUSED,
    REFACTOR,
    STEEPEST,
    Orders,
    Scratch,
    Tableau,
)


@inner
def _leaving_row(tableau: Tableau, tolerance: float, rule: int) -> int:
    best, best_merit = -1, -np.inf
    for row in range(len(tableau.basic)):
        variable = signed(tableau.basic[row])
        excess = violation(tableau, variable)
        if abs(excess) > tolerance:
            weight = tableau.weight[variable] if rule == STEEPEST else 1.0
            merit = -float(variable) if rule == BLAND else excess * excess / weight
            if merit > best_merit:
                best, best_merit = row, merit
    return best


@inner
def _priced_row(
    tableau: Tableau, factors: Factors, scratch: Scratch, tolerance: float, rule: int
) -> int:
    """The leaving row or -1, with its row of the inverse basis in `scratch.multipliers`.

    That row gives the exact weight. If rounding had left the weight far too low, choose again.
    """
    while True:
        row = _leaving_row(tableau, tolerance, rule)
        if row < 0:
            return row
        clear(scratch.multipliers)
        scratch.multipliers[row], length = 1.0, 0.0
        solve_transposed(factors, scratch.multipliers)
        for multiplier in scratch.multipliers:
            length += multiplier * multiplier
        assumed = tableau.weight[tableau.basic[row]]
        tableau.weight[tableau.basic[row]] = length
        if rule != STEEPEST or not assumed < 0.25 * length:
            return row


@inner
def _sift(heap: Indices, ratio: Vector, node: int, count: int) -> None:
    """Restore a heap that has the least ratio on top."""
    variable = heap[node]
    while 2 * node + 1 < count:
        child = 2 * node + 1
        if child + 1 < count and ratio[heap[child + 1]] < ratio[heap[child]]:
            child += 1
        if ratio[heap[child]] >= ratio[variable]:
            break
        heap[node], node = heap[child], child
    heap[node] = variable


@inner
def _gather(tableau: Tableau, scratch: Scratch, sign: float) -> int:
    """List the variables whose reduced costs the step drives to zero, with their ratios."""
    count = 0
    for variable in range(len(scratch.row)):
        entry, place = sign * scratch.row[variable], tableau.place[variable]
        if abs(entry) <= LEAST_PIVOT or place == BASIC:
            continue
        blocked = place == (AT_UPPER if entry > 0.0 else AT_LOWER)
        if not blocked and tableau.lower[variable] < tableau.upper[variable]:
            scratch.candidates[count] = variable
            scratch.ratio[variable] = tableau.reduced[variable] / entry
            count += 1
    return count


@inner
def _ratio_test(
    tableau: Tableau, scratch: Scratch, count: int, slope: float, tolerance: float
) -> tuple[int, int]:
    """The entering variable or -1, and where the variables to flip begin among the candidates.

    `slope` is the infeasibility that has to be removed, and each flip removes some of it.
    """
    heap, ratio, row = scratch.candidates, scratch.ratio, scratch.row
    for node in range(count // 2 - 1, -1, -1):
        _sift(heap, ratio, node, count)
    left, largest_passed = count, 0.0
    while left > 0:
        top = heap[0]
        slope -= abs(row[top]) * (tableau.upper[top] - tableau.lower[top])
        if slope <= 0.0 or tableau.place[top] == AT_ZERO:
            break
        left -= 1
        heap[0], heap[left], largest_passed = heap[left], top, max(largest_passed, abs(row[top]))
        _sift(heap, ratio, signed(0), left)
    if left == 0:
        return -1, count
    reach, entering = np.inf, signed(heap[0])
    for node in range(left):
        reach = min(reach, ratio[heap[node]] + tolerance / abs(row[heap[node]]))
    for node in range(left):
        if ratio[heap[node]] <= reach and abs(row[heap[node]]) > abs(row[entering]):
            entering = signed(heap[node])
    # A shorter step is better than a pivot far smaller than one that was passed.
    while abs(row[entering]) < min(0.1 * largest_passed, 0.1):
        entering, left = signed(heap[left]), left + 1
    return entering, left


@inner
def _first_least_ratio(scratch: Scratch, count: int) -> int:
    """The textbook's ratio test, in which the lowest index wins a tie."""
    entering, least = -1, np.inf
    for node in range(count):
        variable = signed(scratch.candidates[node])
        if max(scratch.ratio[variable], 0.0) < least * (1 - 1e-12):
            entering, least = variable, max(scratch.ratio[variable], 0.0)
    return entering


@inner
def _flip(tableau: Tableau, factors: Factors, scratch: Scratch, first: int, stop: int) -> float:
    """Move these candidates to their other bounds, and return the rise of the objective."""
    clear(scratch.spare)
    rise = 0.0
    for node in range(first, stop):
        variable = signed(scratch.candidates[node])
        rising = tableau.place[variable] == AT_LOWER
        target = tableau.upper[variable] if rising else tableau.lower[variable]
        add(tableau.columns, variable, target - tableau.x[variable], scratch.spare)
        rise += tableau.reduced[variable] * (target - tableau.x[variable])
        tableau.place[variable], tableau.x[variable] = AT_UPPER if rising else AT_LOWER, target
    solve(factors, scratch.spare)
    move(tableau, scratch.spare, 1.0)
    return rise


@inner
def _update_weights(
    tableau: Tableau, factors: Factors, scratch: Scratch, row: int, entering: int
) -> None:
    """Keep each weight at the squared length of its row of the inverse basis."""
    products, column, length = scratch.spare, scratch.column, tableau.weight[tableau.basic[row]]
    for other in range(len(column)):
        products[other] = scratch.multipliers[other]
    solve(factors, products)
    for other in range(len(column)):
        if column[other] != 0.0:
            variable, share = tableau.basic[other], column[other] / column[row]
            weight = tableau.weight[variable] + share * (share * length - 2.0 * products[other])
            tableau.weight[variable] = min(max(weight, LEAST_WEIGHT), MOST_WEIGHT)
    weight = length / (column[row] * column[row])
    tableau.weight[entering] = min(max(weight, LEAST_WEIGHT), MOST_WEIGHT)


@inner
def _update_duals(tableau: Tableau, scratch: Scratch, entering: int, leaving: int) -> float:
    """Step until the entering reduced cost is zero, and return the step."""
    if scratch.ratio[entering] < 0.0:  # Within the tolerance, but the step would go backwards.
        tableau.cost[entering] -= tableau.reduced[entering]
        tableau.reduced[entering] = 0.0
    step: float = tableau.reduced[entering] / scratch.row[entering]
    if step != 0.0:
        for variable in range(len(scratch.row)):
            if tableau.place[variable] != BASIC:
                tableau.reduced[variable] -= step * scratch.row[variable]
    tableau.reduced[leaving] = -step
    return step


@lean_kernel
def dual_pivots(
    tableau: Tableau, factors: Factors, scratch: Scratch, orders: Orders, headroom: float
) -> tuple[int, int, int]:
    """Pivot until the point is feasible, or the objective has risen by `headroom`.

    Returns why it stopped, the number of pivots, and how many of them made progress. With
    NO_PIVOT, `scratch.multipliers` is a Farkas ray.
    """
    primal_tolerance, dual_tolerance, rule, limit, logged, true_cost = orders
    advances = 0
    for done in range(limit):
        row = _priced_row(tableau, factors, scratch, primal_tolerance, rule)
        if row < 0:
            return FINISHED, done, advances
        if headroom < 0.0:
            return CUT_OFF, done, advances
        leaving = signed(tableau.basic[row])
        excess = violation(tableau, leaving)
        sign = 1.0 if excess > 0.0 else -1.0
        combine_rows(tableau, scratch.multipliers, scratch.row)
        count = _gather(tableau, scratch, sign)
        if rule == STEEPEST:
            slope = abs(excess) - primal_tolerance
            entering, flipped = _ratio_test(tableau, scratch, count, slope, 0.5 * dual_tolerance)
        else:
            entering, flipped = _first_least_ratio(scratch, count), count
        if entering < 0:
            for other in range(len(scratch.multipliers)):
                scratch.multipliers[other] *= sign
            return NO_PIVOT, done, advances

        compute_column(tableau, factors, scratch.column, entering)
        pivot = scratch.column[row]
        trouble = distrust(factors, pivot, scratch.row[entering])
        if trouble:
            return trouble, done, advances

        if flipped < count:
            headroom -= _flip(tableau, factors, scratch, flipped, count)
        if rule == STEEPEST:
            _update_weights(tableau, factors, scratch, row, entering)
        dual_step = abs(_update_duals(tableau, scratch, entering, leaving))
        advances += dual_step > dual_tolerance
        bound = tableau.upper[leaving] if excess > 0.0 else tableau.lower[leaving]
        headroom -= dual_step * abs(tableau.x[leaving] - bound)
        step = (tableau.x[leaving] - bound) / pivot
        move(tableau, scratch.column, step)
        tableau.x[entering] += step
        exchange(tableau, row, entering, excess > 0.0)
        if logged:
            write_log(tableau, true_cost, scratch.log[done], entering, leaving)
        if not replace_column(factors, row, pivot, scratch.spare):
            return REFACTOR, done + 1, advances
    return PAUSED, limit, advances
