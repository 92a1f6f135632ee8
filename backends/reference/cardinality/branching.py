"""What a node's decisions imply, and which choice to decide next.

Let H - diag(s^2) be convex, and let at most r more of some choices x >= 0 be held. Then the sum
of their (s x)^2 is at least (sum s x)^2 / r. The tight relaxation makes that replacement. Its
last row has the entries s and the diagonal -r, and holding a choice changes its matrix by a square.
"""

from __future__ import annotations

import math

from optik.extend import inner

from .homotopy import line_of
from .inverse import add_square
from .records import (
    IN,
    OUT,
    PLAIN,
    PRIMAL,
    TIGHT,
    UNDECIDED,
    Decisions,
    Program,
    Relaxation,
    Workspace,
)


@inner
def propagate(program: Program, own: Decisions) -> bool:
    """Decide what the rows of counts force, and say whether they can still be met."""
    changed = True
    while changed:
        changed = False
        for row in range(len(program.most)):
            above, below = program.most[row], -program.fewest[row]
            for choice in range(len(own)):
                weight = program.counts[row, choice]
                if own[choice] == IN:
                    above, below = above - weight, below + weight
                elif own[choice] == UNDECIDED:
                    above, below = above - min(weight, 0.0), below + max(weight, 0.0)
            if min(above, below) < 0:
                return False
            for choice in range(len(own)):
                weight = program.counts[row, choice]
                if own[choice] == UNDECIDED and abs(weight) > min(above, below):
                    own[choice] = OUT if (abs(weight) > above) == (weight > 0) else IN
                    changed = True
    return True


@inner
def slots_left(program: Program, own: Decisions) -> int:
    """How many more of the limited choices may be held."""
    left = program.slots
    for choice in range(len(own)):
        left -= program.limited[choice] and own[choice] == IN
    return left


@inner
def impose(program: Program, qp: Relaxation, own: Decisions, tight: bool) -> bool:
    """Give a relaxation the bounds of a node, and say whether they leave any room."""
    for choice in range(len(own)):
        column, indicator = program.choices[choice], program.indicators[choice]
        lower, upper = program.lower[column], program.upper[column]
        if own[choice] == OUT:
            lower, upper = max(lower, 0.0), min(upper, 0.0)
        elif own[choice] == IN:
            lower = max(lower, program.floors[choice])
        if lower > upper:
            return False
        qp.lower[column], qp.upper[column] = lower, upper
        if indicator >= 0:
            qp.lower[indicator] = program.upper[indicator] if own[choice] == IN else 0.0
            qp.upper[indicator] = 0.0 if own[choice] == OUT else program.upper[indicator]
    for sweep in range(2 if tight else 0):  # Slots are freed first, so that r stays positive.
        for choice in range(len(own)):
            held = program.limited[choice] and own[choice] == IN
            if held != qp.folded[choice] and held == (sweep == 1):
                column, last = program.choices[choice], len(qp.sides) - 1
                add_square(qp, column, program.roots[choice], last, 1.0 if held else -1.0)
                qp.folded[choice] = held
    return True


@inner
def _span(qp: Relaxation, column: int, first: float, last: float) -> tuple[float, float]:
    """The least and greatest value of a column between two distances from the piece's anchor."""
    value, slope = line_of(qp, column)
    if slope == 0.0:
        return value, value
    one, two = value + first * slope, value + last * slope
    return min(one, two), max(one, two)


@inner
def offender(program: Program, qp: Relaxation, work: Workspace, first: float, last: float) -> int:
    """The largest undecided choice that keeps part of a piece from being feasible, or -1.

    It also sets `work.held`.
    """
    own, held, slack = work.own, work.held, 10 * qp.tolerances[PRIMAL]
    found, largest = -1, -1.0
    for choice in range(len(own)):
        held[choice] = own[choice] == IN
        if own[choice] != UNDECIDED:
            continue
        least, most = _span(qp, program.choices[choice], first, last)
        size, indicator = max(most, -least), program.indicators[choice]
        held[choice] = size > min(slack, 1e-3 * abs(program.floors[choice]))
        wrong = held[choice] and least < program.floors[choice] - slack
        if program.tied[choice]:
            least, most = _span(qp, indicator, first, last)
            due = program.upper[indicator] if held[choice] else 0.0
            wrong = wrong or max(most - due, due - least) > 1e-10 * program.upper[indicator]
        if wrong and size > largest:
            found, largest = choice, size
    for row in range(len(program.most)):
        total = 0.0
        for choice in range(len(own)):
            total += program.counts[row, choice] if held[choice] else 0.0
        sign = 1.0 if total > program.most[row] else -1.0 if total < program.fewest[row] else 0.0
        for choice in range(len(own) if sign else 0):
            weight = sign * program.counts[row, choice]
            if own[choice] == UNDECIDED and (weight > 0 if held[choice] else weight < 0):
                least, most = _span(qp, program.choices[choice], first, last)
                if max(most, -least) > largest:
                    found, largest = choice, max(most, -least)
    return found


@inner
def better_relaxations(
    program: Program, qp: Relaxation, work: Workspace, decided: int, slots: int
) -> tuple[float, float]:
    """For the child without a choice and the child with it, the relaxation that is higher here."""
    total = squares = 0.0
    for choice in range(len(work.own)):
        if work.held[choice] and work.own[choice] == UNDECIDED:
            value = line_of(qp, program.choices[choice])[0]
            work.usage[choice] += math.fabs(value)
            if choice != decided:
                total += program.roots[choice] * value
                squares += (program.roots[choice] * value) * (program.roots[choice] * value)
    without = TIGHT if total * total > slots * squares else PLAIN
    return without, TIGHT if total * total > (slots - 1) * squares else PLAIN
