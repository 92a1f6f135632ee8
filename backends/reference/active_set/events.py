"""The loops of a walk: finding the next event, passing it, and reading off a line."""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Mask, Vector, kernel

from .loops import BETWEEN, HELD, LOWER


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
    zero: float,
) -> tuple[Indices, Vector, Vector]:
    """The positions, values and signed rates of some items' nonzeros, a step on and unscaled.

    A rate under `noise` is zero, and so is a value under `zero` or one that the step
    cancels to within its rounding.
    """
    positions, values, rates = np.empty(0, np.int32), np.empty(0), np.empty(0)
    for filling in range(2):
        used = 0
        for item in range(first, last):
            slope = rate[side, item] if abs(rate[side, item]) > noise else 0.0
            value = point[side, item] + step * slope
            if abs(value) <= zero + (1e-2 * noise * abs(step) if slope != 0.0 else 0.0):
                value = 0.0
            if value != 0.0 or slope != 0.0:
                if filling:
                    positions[used] = item - first
                    values[used], rates[used] = value * units[item], sign * slope * units[item]
                used += 1
        if not filling:
            positions, values, rates = np.empty(used, np.int32), np.empty(used), np.empty(used)
    return positions, values, rates
