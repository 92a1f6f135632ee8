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
        for entry in range(starts[row], starts[row + 1]):
            activity += entries[entry] * values[columns[entry]]
            multipliers[columns[entry]] -= dual * entries[entry]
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
    values: Vector, rates: Vector, units: Vector, step: float, noise: float
) -> tuple[Indices, Vector, Vector]:
    """The positions, values and rates of the nonzeros of a line, after a step and in given units.

    A rate under `noise` is zero, and so is a value that the step cancels to within its rounding.
    """
    positions, found, used = np.empty(len(units), np.int64), np.empty((2, len(units))), 0
    for place in range(len(units)):
        rate = rates[place] if abs(rates[place]) > noise else 0.0
        value = values[place] + step * rate
        if abs(value) <= 1e-2 * noise * abs(step) and rate != 0.0:
            value = 0.0
        if value != 0.0 or rate != 0.0:
            positions[used] = place
            found[0, used], found[1, used] = value * units[place], rate * units[place]
            used += 1
    return positions[:used], found[0, :used], found[1, :used]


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
    reach, breach = np.inf, 0.0
    chosen, met, step, best = -1, -1, longest, 0.0
    for choosing in range(2):
        for item in range(len(status)):
            place = status[item]
            for limit in range(4):
                side, sign = limit >> 1, 1.0 - 2.0 * (limit & 1)
                if side == 0:
                    applies = place in (BETWEEN, HELD)
                else:
                    applies = (place == HELD or place == limit - 1) and not fixed[item]
                if not applies or weights[item] == 0.0:
                    continue
                row = min(limit, 2)
                room = sign * (point[side, item] - limits[row, item])
                fall = sign * (limit_rates[row, item] - rate[side, item])
                if room < 0.0:
                    breach = max(breach, -room / slack[side])
                if not fall > noise[side]:
                    continue
                if not choosing:
                    reach = min(reach, max(room + slack[side], 0.0) / fall)
                elif room / fall <= reach and weights[item] * fall / noise[side] > best:
                    best = weights[item] * fall / noise[side]
                    # A tie that rounding has split must not make a piece of its own.
                    chosen, met, step = item, limit, room / fall if room > slack[side] / 8 else 0.0
        if reach >= longest:
            break
    return chosen, met, step, breach
