"""The loops over all items. `system.py` says what items, states and limits are."""

from __future__ import annotations

import numpy as np

from optik.arrays import Indices, Mask, Vector

from ..kernels import kernel

BETWEEN, LOWER, UPPER, HELD = 0, 1, 2, 3
"""Where an item is. One that is held stays at zero, inside its bounds, until it pays to move."""

Compressed = tuple[Indices, Indices, Vector]


@kernel
def multiply(
    hessian: Compressed, units: Vector, matrix: Compressed, state: Vector
) -> tuple[float, float]:
    """Complete a state from its x and y. Returns x'Hx and the largest entry of Hx."""
    count = len(units)
    values, multipliers = state[0], state[1]
    for column in range(count):
        multipliers[column] = 0.0
    starts, columns, entries = hessian
    for column in range(count):
        weight, first = values[column] * units[column], starts[column]
        length = starts[column + 1] - first
        if weight == 0.0 or length == 0:
            continue
        if columns[first + length - 1] - columns[first] == length - 1:
            # A run without holes needs no indices, and so compiles to vector instructions.
            source, target = entries[first : first + length], multipliers[columns[first] :]
            for place in range(length):
                target[place] += weight * source[place]
        else:
            for entry in range(first, first + length):
                multipliers[columns[entry]] += weight * entries[entry]
    energy, force = 0.0, 0.0
    for column in range(count):
        multipliers[column] *= units[column]
        energy += multipliers[column] * values[column]
        force = max(force, abs(multipliers[column]))
    starts, columns, entries = matrix
    for row in range(len(starts) - 1):
        activity, dual = 0.0, multipliers[count + row]
        used, coefficients = columns[starts[row] : starts[row + 1]], entries[starts[row] :]
        for place in range(len(used)):
            activity += coefficients[place] * values[used[place]]
        for place in range(len(used) if dual != 0.0 else 0):
            multipliers[used[place]] -= dual * coefficients[place]
        values[count + row] = activity
    return energy, force


@kernel
def impose(
    status: Indices, count: int, targets: Vector, state: Vector, misses: Vector
) -> tuple[float, float]:
    """Put each item's prescribed quantity on its target, and note by how much the members missed.

    Returns the largest miss of a value and of a multiplier.
    """
    primal, dual = 0.0, 0.0
    for item in range(len(status)):
        side = 1 if status[item] == BETWEEN else 0
        miss = targets[item] - state[side, item] if (item < count) == (side == 1) else 0.0
        state[side, item], misses[item] = targets[item], miss
        if miss != miss:
            return np.inf, np.inf
        if side == 1:
            dual = max(dual, abs(miss))
        else:
            primal = max(primal, abs(miss))
    return primal, dual


@kernel
def correct(status: Indices, count: int, correction: Vector, state: Vector) -> None:
    """Add a solution of the working set's equations to the free x and the active rows' y."""
    for item in range(len(status)):
        if item < count and status[item] == BETWEEN:
            state[0, item] += correction[item]
        elif item >= count and status[item] != BETWEEN:
            state[1, item] -= correction[item]


@kernel
def prescribed(status: Indices, limits: Vector, targets: Vector) -> bool:
    """Fill in each item's bound, or its level if it is free. Returns whether any bound is not 0."""
    displaced = False
    for item in range(len(status)):
        if status[item] == BETWEEN:
            targets[item] = limits[2, item]
        else:
            targets[item] = 0.0 if status[item] == HELD else limits[status[item] - LOWER, item]
            displaced = displaced or targets[item] != 0.0
    return displaced


@kernel
def largest(status: Indices, roots: Vector, state: Vector) -> tuple[float, float]:
    """The largest value, and the largest term of any multiplier.

    The multiplier of a column at its bound is left out: it may be a penalty of any size, and
    takes no part in the equations.
    """
    primal, dual = 0.0, 0.0
    for item in range(len(status)):
        primal = max(primal, abs(state[0, item]))
        if item < len(roots):
            dual = max(dual, roots[item] * abs(state[0, item]))
        if item >= len(roots) or status[item] == BETWEEN:
            dual = max(dual, abs(state[1, item]))
    return primal, dual


@kernel
def gather(
    hessian: Compressed, units: Vector, matrix: Compressed, members: Indices, found: Compressed
) -> int:
    """Write the row, column and value of each entry of K into `found`, and return their number."""
    count, used = len(units), 0
    numbers = np.empty(count, np.int64)
    for column in range(count):
        numbers[column] = -1
    for number, item in enumerate(members):
        if item < count:
            numbers[item] = number
    for number, item in enumerate(members):
        starts, columns, entries = hessian if item < count else matrix
        row = item if item < count else item - count
        for entry in range(starts[row], starts[row + 1]):
            other, value = numbers[columns[entry]], entries[entry]
            if other < 0:
                continue
            if item < count:
                value *= units[item] * units[columns[entry]]
            else:
                found[0][used], found[1][used], found[2][used] = other, number, value
                used += 1
            found[0][used], found[1][used], found[2][used] = number, other, value
            used += 1
    return used


@kernel
def toggle(
    status: Indices, count: int, items: Indices, responses: Vector, inverse: Vector, terms: Vector
) -> bool:
    """Prepare for one or two items to pass between free and bound. False if K would be singular.

    The newly prescribed quantities of the items, in the response to each, form a matrix, and
    `inverse` receives its inverse. `terms` receives W and S^-1 W for the update of the factors.
    """
    size = len(items)
    inverse[0, 0], inverse[0, 1], inverse[1, 0], inverse[1, 1] = 1.0, 0.0, 0.0, 1.0
    for a in range(size):
        for b in range(size):
            inverse[a, b] = responses[b, 0 if status[items[a]] == BETWEEN else 1, items[a]]
    determinant = inverse[0, 0] * inverse[1, 1] - inverse[0, 1] * inverse[1, 0]
    if not abs(determinant) > 1e-150:
        return False
    inverse[0, 0], inverse[1, 1] = inverse[1, 1] / determinant, inverse[0, 0] / determinant
    inverse[0, 1], inverse[1, 0] = -inverse[0, 1] / determinant, -inverse[1, 0] / determinant
    # In K's own unknowns a row's dual has the opposite sign.
    for a in range(size):
        turn = -1.0 if status[items[a]] == BETWEEN and items[a] >= count else 1.0
        for item in range(len(status)):
            own = responses[a, 0, item] if item < count else -responses[a, 1, item]
            terms[0, a, item], terms[1, a, item] = turn * own, 0.0
    for a in range(size):
        turn = -1.0 if status[items[a]] == BETWEEN and items[a] >= count else 1.0
        for b in range(size):
            leaves = status[items[b]] == BETWEEN and items[b] < count
            weight = turn * (-inverse[a, b] if leaves else inverse[a, b])
            for item in range(len(status)):
                terms[1, a, item] += weight * terms[0, b, item]
    return True


@kernel
def adjust(
    status: Indices,
    items: Indices,
    responses: Vector,
    inverse: Vector,
    limits: Vector,
    state: Vector,
) -> None:
    """After a toggle, add as much of each response as puts the items on their new targets."""
    first, second = 0.0, 0.0
    for a, item in enumerate(items):
        free = status[item] == BETWEEN
        miss = limits[2 if free else status[item] - LOWER, item] - state[1 if free else 0, item]
        first, second = first + inverse[0, a] * miss, second + inverse[1, a] * miss
    for a in range(len(items)):
        amount = second if a else first
        for side in range(2):
            for item in range(len(status)):
                state[side, item] += amount * responses[a, side, item]
    for item in items:
        free = status[item] == BETWEEN
        state[1 if free else 0, item] = limits[2 if free else status[item] - LOWER, item]


@kernel
def extract(
    point: Vector,
    rate: Vector,
    side: int,
    first: int,
    last: int,
    units: Vector,
    step: float,
    sign: float,
    noise: float,
) -> tuple[Indices, Vector, Vector]:
    """The positions, values and signed rates of some items' nonzeros, a step on and unscaled.

    A rate under `noise` is zero, and so is a value that the step cancels to within its rounding.
    """
    positions, values, rates = np.empty(0, np.int32), np.empty(0), np.empty(0)
    for filling in range(2):
        used = 0
        for item in range(first, last):
            slope = rate[side, item] if abs(rate[side, item]) > noise else 0.0
            value = point[side, item] + step * slope
            if slope != 0.0 and abs(value) <= 1e-2 * noise * abs(step):
                value = 0.0
            if value != 0.0 or slope != 0.0:
                if filling:
                    positions[used] = item - first
                    values[used], rates[used] = value * units[item], sign * slope * units[item]
                used += 1
        if not filling:
            positions, values, rates = np.empty(used, np.int32), np.empty(used), np.empty(used)
    return positions, values, rates


@kernel
def first_event(
    status: Indices,
    fixed: Mask,
    weights: Vector,
    point: Vector,
    limits: Vector,
    rate: Vector,
    limit_rates: Vector,
    slack: tuple[float, float],
    noise: tuple[float, float],
    longest: float,
) -> tuple[int, int, float, float]:
    """Harris's ratio test: the item that first meets a bound or whose multiplier meets its level.

    The first pass finds how far one may go with every limit widened by `slack`. The second takes
    the briskest of the events within that distance, which makes the best pivot; `weights` tilt
    that choice, and a weight of zero excuses an item. Rates under `noise` count as zero. Each
    pair holds a figure for values and one for multipliers.

    Returns the item, or -1 if none comes within `longest`; the limit that it meets (0 or 1 for a
    value's lower or upper bound, 2 or 3 for a falling or rising multiplier); the step; and the
    worst present breach of any limit, in units of `slack`.
    """
    reach, breach, found = np.inf, 0.0, 0
    events, figures = np.empty(4 * len(status), np.int64), np.empty((4 * len(status), 2))
    for item in range(len(status)):
        place = status[item]
        first, last = (
            (0, 2) if place == BETWEEN else (0, 4) if place == HELD else (place + 1, place + 2)
        )
        if weights[item] == 0.0:
            continue
        for limit in range(first, min(last, 2) if fixed[item] else last):
            if limit < 2:
                room = point[0, item] - limits[limit, item]
                fall, give, least = limit_rates[limit, item] - rate[0, item], slack[0], noise[0]
            else:
                room = point[1, item] - limits[2, item]
                fall, give, least = limit_rates[2, item] - rate[1, item], slack[1], noise[1]
            if limit & 1:
                room, fall = -room, -fall
            if room < 0.0:
                breach = max(breach, -room / give)
            if room <= reach * fall and fall > least:
                reach = min(reach, max(room + give, 0.0) / fall)
                # A tie that rounding has split must not make a piece of its own.
                figures[found, 0] = room / fall if room > give / 8 else 0.0
                figures[found, 1], events[found] = weights[item] * fall / least, 4 * item + limit
                found += 1
    chosen, step, best = -1, longest, 0.0
    for event in range(found if reach < longest else 0):
        if figures[event, 0] <= reach and figures[event, 1] > best:
            chosen, step, best = events[event], figures[event, 0], figures[event, 1]
    return chosen >> 2, chosen & 3, step, breach
