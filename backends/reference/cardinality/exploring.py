"""Branch and bound on intervals, depth first.

A node is some decisions and an interval of t. Its relaxation is traced over the interval. A piece
that is below the envelope and feasible lowers the envelope. One that is below it and not feasible
is handed to two children, and nothing else is.
"""

from __future__ import annotations

import math

from optik.extend import inner, lean_kernel

from .branching import better_relaxations, impose, offender, propagate, slots_left
from .envelope import SLIVER, difference, insert, open_part, parabola_in, peak, write
from .homotopy import line_of, next_piece, objective
from .records import (
    FINDS,
    HIGH,
    IN,
    INFEASIBLE,
    LOW,
    NODES,
    NOISE,
    OUT,
    PIECES,
    PLAIN,
    SOLVED,
    STEPS,
    SUSPECTS,
    TAG,
    TIGHT,
    Parabola,
    Program,
    Relaxation,
    Workspace,
)

# Children share at most this many pieces, since a choice that suits one t is poor far from it.
MOST_SHARED = 6


@inner
def _push(work: Workspace, low: float, high: float, bound: Parabola, tag: float) -> int:
    top = work.tally[NODES]
    write(work.nodes, top, low, high, bound, tag)
    for choice in range(len(work.own)):
        work.decisions[top, choice] = work.own[choice]
    work.tally[NODES] = top + 1
    return int(top)


@inner
def _record(
    program: Program, qp: Relaxation, work: Workspace, low: float, high: float, curve: Parabola
) -> None:
    """Keep a feasible piece, with exact zeros, and lower this thread's envelope to it."""
    find, lines = work.tally[FINDS], work.lines
    for column in range(program.columns):
        lines[find, 0, column], lines[find, 1, column] = line_of(qp, column)
    for choice in range(len(work.own)):
        if not work.held[choice]:
            lines[find, 0, program.choices[choice]] = lines[find, 1, program.choices[choice]] = 0.0
    write(work.finds, find, low, high, curve, -2.0 - find)
    work.tally[FINDS] = find + 1
    work.tally[PIECES] = insert(work.envelope, work.tally[PIECES], work.spare, work.finds, find)


@inner
def _note_pinch(program: Program, qp: Relaxation, work: Workspace, at: float) -> None:
    """Remember a t at which the node is feasible though it is not on either side."""
    step = 1e-8 * max(1.0, at)
    for shift in (0.0, step, -step):
        if (next_piece(program, qp, at + shift, at + shift)[0] == INFEASIBLE) == (shift == 0.0):
            return
    # The proof of infeasibility on the left ends exactly there, whereas `at` is only near.
    work.suspects[work.tally[SUSPECTS]] = next_piece(program, qp, at - 3 * step, at + step)[2]
    work.tally[SUSPECTS] += 1


@inner
def _walk(
    program: Program,
    qp: Relaxation,
    work: Workspace,
    node: tuple[float, float, Parabola, float],
    slots: int,
    gap: float,
) -> int:
    """Trace a node up to its first find or the end of its first open stretch."""
    low, high, inherited, tag = node
    shared, decided, widest, tags = 0, -1, 0.0, (PLAIN, PLAIN)
    start, stop, bound, again = low, low, inherited, False
    while True:
        outcome, at, end = next_piece(program, qp, low, high)
        if outcome > INFEASIBLE and not shared:
            _push(work, low, high, inherited, tag)
            return outcome
        if shared and (outcome != SOLVED or end == math.inf):
            end = low
            break
        if outcome == SOLVED:
            curve = objective(program, qp, at)
            first, last, lead = open_part(
                work.envelope, work.tally[PIECES], curve, low, end, gap, qp.tolerances[NOISE]
            )
            choice = offender(program, qp, work, first - at, last - at) if lead > 0 else -1
            if lead == 0:
                work.lowest[0] = min(work.lowest[0], curve[1] + qp.tolerances[NOISE])
            elif choice >= 0:
                if shared:
                    value, slope, bend = difference(bound, curve, first)
                    excess = max(peak(value, slope, bend, 0.0, last - first), 0.0)
                    bound = bound[0], bound[1] - excess, bound[2], bound[3]
                else:
                    start, bound = first, curve
                if lead > widest:
                    decided, widest = choice, lead
                    tags = better_relaxations(program, qp, work, choice, slots)
                shared, stop = shared + 1, last
            elif tag != TIGHT:
                _record(program, qp, work, first, last, curve)
                break
            else:  # The tight objective is only a bound, even at a feasible point.
                end, again = (low, False) if shared else (end, True)
                start, stop, bound = (start, stop, bound) if shared else (first, last, curve)
                break
        elif program.pinches and low < high:
            _note_pinch(program, qp, work, low)
            if end < math.inf:
                _note_pinch(program, qp, work, end)
            break
        if high - end <= SLIVER * end or end == high:
            break
        if shared == MOST_SHARED or (shared and stop < end):
            break
        low = end
    if end < high and high - end > SLIVER * end:
        _push(work, end, high, inherited, tag)
    if again:
        _push(work, start, stop, bound, PLAIN)
    elif shared:
        work.decisions[_push(work, start, stop, bound, tags[0]), decided] = OUT
        work.decisions[_push(work, start, stop, bound, tags[1]), decided] = IN
    return SOLVED


@lean_kernel
def explore(
    program: Program, plain: Relaxation, tight: Relaxation, work: Workspace, steps: int, gap: float
) -> int:
    """Work on the stack for some steps, or until it is empty or a table is nearly full.

    Any outcome but SOLVED is that of the node on top, which could not be bounded.
    """
    tally = work.tally
    while tally[NODES] and tally[STEPS] < steps and tally[FINDS] < len(work.finds):
        crowded = max(tally[NODES], tally[SUSPECTS]) + 3 > len(work.nodes)
        if crowded or 5 * tally[PIECES] > len(work.envelope) or plain.halt[0]:
            break
        top = tally[NODES] = tally[NODES] - 1
        tally[STEPS] += 1
        for choice in range(len(work.own)):
            work.own[choice] = work.decisions[top, choice]
        low, high, bound = work.nodes[top, LOW], work.nodes[top, HIGH], parabola_in(work.nodes, top)
        low, high, lead = open_part(work.envelope, tally[PIECES], bound, low, high, gap, 0.0)
        if lead == 0:
            work.lowest[0] = min(work.lowest[0], bound[1])
            continue
        if not propagate(program, work.own):
            continue
        slots, tag = slots_left(program, work.own), work.nodes[top, TAG]
        tag = min(tag, PLAIN) if slots < 1 else tag
        qp = tight if tag == TIGHT else plain
        if impose(program, qp, work.own, tag == TIGHT):
            outcome = _walk(program, qp, work, (low, high, bound, tag), slots, gap)
            if outcome != SOLVED:
                return outcome
    return SOLVED
