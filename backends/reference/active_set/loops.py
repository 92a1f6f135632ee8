"""The loops that solve a working set's equations. `system.py` explains the terms."""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Vector, kernel

BETWEEN, LOWER, UPPER, HELD = 0, 1, 2, 3
"""Where an item is. One that is held stays at zero, inside its bounds, until it pays to move."""

Compressed = tuple[Indices, Indices, Vector]
Matrices = tuple[Compressed, Vector, Compressed, Vector]
"""H, the units that scale it, the scaled A, and the roots of the scaled H's diagonal."""

TINY = 1e-150
DECADES = 15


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
def magnitudes(
    status: Indices, roots: Vector, coupling: tuple[float, float], state: Vector
) -> tuple[float, float]:
    """The largest value and multiplier term, each at least a share of the other.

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
    return max(primal, coupling[0] * dual, TINY), max(dual, coupling[1] * primal, TINY)


@kernel
def typical(
    status: Indices, roots: Vector, coupling: tuple[float, float], state: Vector, limits: Vector
) -> tuple[float, float]:
    """As `magnitudes`, but the power of ten above the lower median of what is not rounding.

    An item that is at zero speaks through its limits.
    """
    tops, counts = magnitudes(status, roots, (0.0, 0.0), state), np.zeros((2, DECADES), np.int64)
    for item in range(len(status)):
        primal = abs(state[0, item])
        dual = roots[item] * primal if item < len(roots) else abs(state[1, item])
        for side in range(2):
            if primal == 0.0 and np.isfinite(limits[side, item]):
                primal = abs(limits[side, item])
        dual = max(dual, abs(limits[2, item]))
        for side in range(2):
            share = (dual if side else primal) / tops[side]
            if share > 10.0 ** (1 - DECADES):
                counts[side, int(-np.log10(min(share, 1.0)))] += 1
    primal, dual = tops
    for side in range(2):
        total, above = 0, 0
        for decade in range(DECADES):
            total += counts[side, decade]
        for decade in range(DECADES if total else 0):
            above += counts[side, decade]
            if 2 * above > total:
                break
            primal, dual = (primal, dual / 10) if side else (primal / 10, dual)
    return max(primal, coupling[0] * dual), max(dual, coupling[1] * primal)


@kernel
def sweep(
    matrices: Matrices,
    status: Indices,
    coupling: tuple[float, float],
    targets: Vector,
    correction: Vector,
    stillness: float,
    state: Vector,
    misses: Vector,
) -> tuple[float, float, float]:
    """One pass of refinement: correct the unknowns, complete the state, and measure the misses.

    x is set to exactly zero if Hx is at most `stillness` times the multipliers. Returns x'Hx, the
    largest entry of Hx, and the largest relative miss.
    """
    hessian, units, matrix, roots = matrices
    count = len(units)
    for item in range(len(status)):
        side = 1 if status[item] == BETWEEN else 0
        if item < count:
            state[0, item] = state[0, item] + correction[item] if side else targets[item]
        else:
            state[1, item] = targets[item] if side else state[1, item] - correction[item]
    energy, force = multiply(hessian, units, matrix, state)
    if force <= stillness * magnitudes(status, roots, (0.0, 0.0), state)[1]:
        for column in range(count):
            state[0, column] = 0.0
        energy, force = multiply(hessian, units, matrix, state)
    primal, dual = impose(status, count, targets, state, misses)
    sizes = magnitudes(status, roots, coupling, state)
    return energy, force, max(primal / sizes[0], dual / sizes[1])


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
    if not abs(determinant) > TINY:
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
