"""Solving a relaxation from whatever basis it has, and finding how far in t that basis holds.

Any point that keeps the watched values within their limits is optimal for some other q. The point
moves straight towards the solution of its basis, and the basis changes whenever a value meets a
limit. The start is irregular and strictly inside, so ties, and with them cycles, do not arise.
"""

from __future__ import annotations

import math

from optik.extend import inner

from .inverse import exchange, probe, respond, spill, toggle
from .records import (
    ADRIFT,
    AT_LOWER,
    AT_UPPER,
    BASIS_SIZE,
    BETWEEN,
    CULPRIT,
    DUAL,
    HALTED,
    INFEASIBLE,
    NOISE,
    PRIMAL,
    REFINEMENTS,
    RUNAWAY,
    SOLVED,
    STUCK,
    Parabola,
    Program,
    Relaxation,
)

TOLERANCE = 1e-11
LEAST_PIVOT = 1e-10
LEAST_SLOPE = 1e-12
# How far past a breakpoint the next piece is sought. A shorter piece is found by stepping back.
REACH = 1e-7


@inner
def _seat(qp: Relaxation, index: int, side: int) -> None:
    """Put an index on a side, or on the nearest thing to it that its bounds allow."""
    lower, upper = qp.lower[index], qp.upper[index]
    if side == BETWEEN:
        least, most, pinned = lower, upper, 0.0
    elif lower == -math.inf and upper == math.inf:
        side, least, most, pinned = ADRIFT, 0.0, 0.0, 0.0
    else:
        at_upper = lower == -math.inf or (side == AT_UPPER and upper < math.inf)
        side, pinned = (AT_UPPER, upper) if at_upper else (AT_LOWER, lower)
        rises = at_upper != (index < qp.columns)
        least = 0.0 if rises and lower < upper else -math.inf
        most = 0.0 if not rises and lower < upper else math.inf
    qp.sides[index], qp.least[index], qp.most[index], qp.pinned[index] = side, least, most, pinned


@inner
def _set_tolerances(qp: Relaxation) -> None:
    """Each is relative to the largest number of its kind in the basic solution."""
    primal = dual = 1e-30
    for index in range(len(qp.sides)):
        value = abs(qp.watched[index])
        if index < qp.columns:
            dual = max(dual, abs(qp.linear[index]))
        if qp.sides[index] == BETWEEN:
            missed = max(qp.least[index] - qp.watched[index], qp.watched[index] - qp.most[index])
            primal = max(primal, value, missed)
        else:
            primal, dual = max(primal, abs(qp.pinned[index])), max(dual, value)
    dual = max(dual, primal)
    primal += spill(dual)
    qp.tolerances[PRIMAL], qp.tolerances[DUAL] = TOLERANCE * primal, TOLERANCE * dual


@inner
def _start(qp: Relaxation) -> None:
    """Make the current point the basic solution, pulled inside its limits."""
    for index in range(len(qp.sides)):
        least, most = qp.least[index], qp.most[index]
        size = qp.tolerances[PRIMAL if qp.sides[index] == BETWEEN else DUAL] / TOLERANCE
        room = min(1e-2 * size, 0.2 * (most - least))
        room *= 1.0 + ((index * index * 40503 + index * 25717) & 65535) / 65536
        qp.current[index] = min(max(qp.watched[index], least + room), most - room)


@inner
def _first_violation(qp: Relaxation) -> tuple[int, float]:
    """The index that first meets a limit on the way to the basic solution, and how far along."""
    found, share = -1, 2.0
    watched, least, most, current = qp.watched, qp.least, qp.most, qp.current
    for index in range(len(watched)):
        beyond = max(least[index] - watched[index], watched[index] - most[index])
        if beyond > 0.0 and beyond > qp.tolerances[PRIMAL if qp.sides[index] == BETWEEN else DUAL]:
            whole = abs(watched[index] - current[index])
            own = max(whole - beyond, 0.0) / max(whole, beyond)
            if own < share:
                found, share = index, own
    return found, share


@inner
def _cross(qp: Relaxation, index: int, below: bool) -> None:
    """An index has met a limit, so what was pinned is now watched."""
    qp.current[index] = qp.pinned[index]
    _seat(qp, index, (AT_LOWER if below else AT_UPPER) if qp.sides[index] == BETWEEN else BETWEEN)


@inner
def _slide(qp: Relaxation, index: int, below: bool, scale: float) -> int:
    """With no pivot, move along the flat direction until another index blocks it, if any does."""
    sign, primal = 1.0 if below == (index < qp.columns) else -1.0, qp.sides[index] != BETWEEN
    partner, length = -1, qp.upper[index] - qp.lower[index] if primal else math.inf
    for other in range(len(qp.sides)):
        speed = sign * qp.motion[other]
        # A flat direction moves values alone or multipliers alone. The rest is rounding.
        if (qp.sides[other] == BETWEEN) == primal and abs(speed) > 10 * LEAST_PIVOT * scale:
            room = (qp.most[other] if speed > 0 else qp.least[other]) - qp.current[other]
            own = max(room / speed, 0.0) + 1e-3 * TOLERANCE / abs(speed)
            if own < length:
                partner, length = other, own
    if length == math.inf:
        qp.tally[CULPRIT] = index
        return RUNAWAY if primal else INFEASIBLE
    for other in range(len(qp.sides)):
        qp.current[other] += sign * length * qp.motion[other]
    if partner < 0:
        qp.current[index] = 0.0
        _seat(qp, index, AT_LOWER + AT_UPPER - qp.sides[index])
        return SOLVED
    _cross(qp, partner, sign * qp.motion[partner] < 0)
    _cross(qp, index, below)
    qp.current[index] += sign * length
    exchange(qp, index, partner)
    return SOLVED


@inner
def _follow(qp: Relaxation) -> int:
    size, watched, current, motion = len(qp.sides), qp.watched, qp.current, qp.motion
    fresh, stale, restart = False, True, True
    for _ in range(200 + 30 * size):
        if stale:
            fresh, stale = respond(qp, qp.linear, qp.pinned, watched), False
            if not fresh:
                return STUCK
            _set_tolerances(qp)
        index, share = _first_violation(qp)
        if index < 0 and fresh:
            return SOLVED
        if index < 0:  # Updates gather rounding, so every verdict is taken from a fresh solution.
            stale = restart = True
            continue
        if restart:
            _start(qp)
            restart = False
            continue
        if qp.halt[0]:
            return HALTED
        if not probe(qp, index):
            return STUCK
        below, scale = watched[index] < qp.least[index], 1.0
        for other in range(size):
            current[other] += share * (watched[other] - current[other])
        for place in range(qp.tally[BASIS_SIZE]):
            scale = max(scale, abs(qp.unknowns[place]))
        if (motion[index] if index < qp.columns else -motion[index]) > LEAST_PIVOT * scale:
            limit = qp.least[index] if below else qp.most[index]
            length = (limit - watched[index]) / motion[index]
            for other in range(size):
                watched[other] += length * motion[other]
            watched[index] = qp.pinned[index] + length
            _cross(qp, index, below)
            toggle(qp, index)
            fresh = False
            continue
        outcome, stale = _slide(qp, index, below, scale), True
        if outcome != SOLVED and fresh:
            return outcome
    return STUCK


@inner
def solve(program: Program, qp: Relaxation, at: float) -> int:
    """Solve at one t. An inverse that has drifted is rebuilt by starting from an empty basis."""
    outcome, cold = STUCK, qp.tally[REFINEMENTS] > 100 + 8 * qp.tally[BASIS_SIZE]
    for _ in range(2):
        if cold:
            qp.tally[BASIS_SIZE] = qp.tally[REFINEMENTS] = 0
        for index in range(len(qp.sides)):
            if cold:
                qp.places[index] = -1
                qp.sides[index] = AT_LOWER if index < qp.columns else BETWEEN
            _seat(qp, index, qp.sides[index])
            qp.linear[index] = program.linear[index] + at * program.rate[index]
        outcome, cold = _follow(qp), True
        if outcome != STUCK:
            break
    return outcome


@inner
def _extent(qp: Relaxation, outcome: int) -> tuple[float, float]:
    """How far t may fall and rise before the basis, or its proof of infeasibility, fails."""
    back = ahead = math.inf
    if outcome == INFEASIBLE:
        index = qp.tally[CULPRIT]
        under, over = qp.least[index] - qp.watched[index], qp.watched[index] - qp.most[index]
        speed = qp.motion[index] if over > under else -qp.motion[index]
        if speed > 0:
            back = (max(under, over) + 2 * qp.tolerances[PRIMAL]) / speed
        return back, max(under, over) / -speed if speed < 0 else ahead
    for index in range(len(qp.sides)):
        speed = qp.motion[index]
        if speed != 0.0:
            slack = 2 * qp.tolerances[PRIMAL if qp.sides[index] == BETWEEN else DUAL]
            down, up = qp.watched[index] - qp.least[index], qp.most[index] - qp.watched[index]
            behind, before = (down, up) if speed > 0 else (up, down)
            back = min(back, (behind + slack) / abs(speed))
            ahead = min(ahead, (before if before > 0 else before + slack) / abs(speed))
    return back, ahead


@inner
def next_piece(
    program: Program, qp: Relaxation, low: float, high: float
) -> tuple[int, float, float]:
    """The outcome from `low` on, the t at which it was found, and the t up to which it holds."""
    reach, motion = min(REACH * max(1.0, low), (high - low) / 2), qp.motion
    while True:
        outcome = solve(program, qp, low + reach)
        if outcome > INFEASIBLE:
            return outcome, low, high
        if low == high:
            for index in range(len(motion)):
                motion[index] = 0.0
            return outcome, low, high
        if not respond(qp, program.rate, qp.zeros, motion):
            return STUCK, low, high
        scale = 1.0
        for index in range(len(motion)):
            scale = max(scale, abs(motion[index]) if qp.sides[index] == BETWEEN else 0.0)
        for index in range(len(motion)):
            if abs(motion[index]) < LEAST_SLOPE * scale:
                motion[index] = 0.0
        back, ahead = _extent(qp, outcome)
        if back >= reach or reach < 1e-13 * max(1.0, low):
            return outcome, low + reach, min(low + reach + ahead, high)
        reach = (reach - back) / 2


@inner
def objective(program: Program, qp: Relaxation, at: float) -> Parabola:
    """The objective along the piece just found: the Lagrangian, whose slope in t is rate'z."""
    value, size, slope, bend = program.offset, abs(program.offset), 0.0, 0.0
    for index in range(len(qp.sides)):
        basic = qp.places[index] >= 0
        unknown = qp.watched[index] if basic else qp.pinned[index]
        if basic or unknown != 0.0:
            image = qp.pinned[index] if basic else qp.watched[index]
            value += 0.5 * unknown * (qp.linear[index] + (image if index < qp.columns else -image))
            size += abs(unknown) * (abs(qp.linear[index]) + abs(image))
            size += unknown * unknown * abs(qp.matrix[index, index])
            slope += program.rate[index] * unknown
            bend += 0.5 * program.rate[index] * qp.motion[index] if basic else 0.0
    qp.tolerances[NOISE] = 1e-13 * size
    return at, value, slope, bend


@inner
def line_of(qp: Relaxation, column: int) -> tuple[float, float]:
    """The value of a column on the piece just found, and its slope."""
    if qp.places[column] < 0:
        return qp.pinned[column], 0.0
    return qp.watched[column], qp.motion[column]
