"""Sparse LU factorisation of a basis, by Markowitz's rule with threshold pivoting.

Each pivot is the entry that promises the least fill among those that are not small against the
rest of their column. A basis that is singular, or short of columns, is completed with logicals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Vector, inner, lean_kernel, signed

from .factors import ETA_COUNT, L_COUNT, U_COUNT, Factors
from .state import AT_ZERO, BASIC, NEGLIGIBLE, Tableau

OUT_OF_ROOM = -1
# A column with no larger entry left depends on the others.
SINGULAR = 1e-11
# Looking at more lines than this seldom finds a sparser pivot (Suhl and Suhl, 1990).
LINES_SEARCHED = 4


class Active(NamedTuple):
    """The part of the basis that is not yet eliminated.

    Lines 0 to m - 1 are its columns, and lines m to 2m - 1 the patterns of its rows. A line owns
    the entries from `first` to `limit`, of which those from `begin` to `end` are active. Those
    before `begin` lie in eliminated rows, and will be the column of U.
    """

    first: Indices
    begin: Indices
    end: Indices
    limit: Indices
    members: Indices
    value: Vector
    following: Indices
    """Rings of the lines of equal length. The head of a ring is node 2m + 2 length + is_row."""
    preceding: Indices
    variable: Indices
    """The variable of each column, or -1 once it has a pivot."""
    slot: Indices
    """For each row, its entry in the elimination under way, or -1."""
    used: Indices
    """One number: how many entries have been handed out."""


def new_active(size: int, entries: int) -> Active:
    """Room to factorise a basis of this size."""
    first, begin, end, limit = np.zeros((4, 2 * size), np.int64)
    following, preceding = np.zeros((2, 4 * size + 4), np.int64)
    variable, slot = np.zeros((2, size), np.int64)
    members, value, used = np.zeros(entries, np.int64), np.zeros(entries), np.zeros(1, np.int64)
    return Active(
        first, begin, end, limit, members, value, following, preceding, variable, slot, used
    )


@inner
def _link(active: Active, line: int) -> None:
    size = len(active.slot)
    head = 2 * size + 2 * (active.end[line] - active.begin[line]) + (line >= size)
    after = active.following[head]
    active.following[line], active.preceding[line] = after, head
    active.following[head], active.preceding[after] = line, line


@inner
def _unlink(active: Active, line: int) -> None:
    before, after = active.preceding[line], active.following[line]
    active.following[before], active.preceding[after] = after, before


@inner
def _append(active: Active, line: int, member: int, value: float) -> bool:
    """Add an entry, moving a full line to fresh room. False if there is none."""
    if active.end[line] == active.limit[line]:
        first, length = active.first[line], active.end[line] - active.first[line]
        shift = active.used[0] - first
        active.used[0] += 2 * length + 4
        if active.used[0] > len(active.value):
            return False
        for entry in range(first, first + length):
            active.members[entry + shift] = active.members[entry]
            active.value[entry + shift] = active.value[entry]
        active.first[line] += shift
        active.begin[line] += shift
        active.end[line] += shift
        active.limit[line] = active.used[0]
    active.members[active.end[line]], active.value[active.end[line]] = member, value
    active.end[line] += 1
    return True


@inner
def _retire(active: Active, line: int, member: int) -> float:
    """Move an entry out of the active part of its line, and return its value."""
    front = entry = active.begin[line]
    while active.members[entry] != member:
        entry += 1
    value: float = active.value[entry]
    active.members[entry], active.value[entry] = active.members[front], active.value[front]
    active.members[front], active.value[front] = member, value
    active.begin[line] += 1
    return value


@inner
def _load(tableau: Tableau, active: Active) -> int:
    """Copy in the basic columns, and return their number. Logicals need no elimination."""
    size, columns, place = len(tableau.basic), tableau.columns, tableau.place
    logical, count = len(place) - size, 0
    active.used[0] = 0
    for line in range(2 * size):
        active.first[line] = active.begin[line] = active.end[line] = active.limit[line] = 0
    for node in range(len(active.following)):
        active.following[node] = active.preceding[node] = node
    for variable in range(logical):
        if place[variable] != BASIC:
            continue
        active.variable[count] = variable
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            row = signed(columns.members[entry])
            if not _append(active, count, row, columns.value[entry]):
                return OUT_OF_ROOM
            if place[logical + row] == BASIC:
                _retire(active, count, row)
            elif not _append(active, size + row, count, 0.0):
                return OUT_OF_ROOM
        _link(active, count)
        count += 1
    for row in range(size):
        active.slot[row], tableau.basic[row] = -1, logical + row
        if place[logical + row] != BASIC:
            _link(active, size + row)
    return count


@inner
def _share(active: Active, column: int, row: int) -> float:
    """An entry's size against the largest in its column, or zero if it is only rounding."""
    own = largest = 0.0
    for entry in range(active.begin[column], active.end[column]):
        largest = max(largest, abs(active.value[entry]))
        if active.members[entry] == row:
            own = abs(active.value[entry])
    return own / largest if own > SINGULAR else 0.0


@inner
def _choose_pivot(active: Active, threshold: float) -> tuple[int, int]:
    """The row and column of the next pivot, from the shortest lines; -1 if none is left."""
    size = len(active.slot)
    best_row, best_column, least, searched = -1, -1, np.inf, 0
    for head in range(2 * size + 2, 4 * size + 2):
        line = active.following[head]
        while line != head:
            others = active.end[line] - active.begin[line] - 1
            for entry in range(active.begin[line], active.end[line]):
                member = active.members[entry]
                row, column = (member, line) if line < size else (line - size, member)
                crossing = size + row if line < size else column
                fill = others * (active.end[crossing] - active.begin[crossing] - 1)
                if fill < least:
                    share = _share(active, column, row)
                    # Among entries of equal fill the larger wins.
                    if share >= threshold and fill + 1.0 - share < least:
                        best_row, best_column, least = row, column, fill + 1.0 - share
            searched += 1
            if best_row >= 0 and (searched >= LINES_SEARCHED or least < others * others + 1):
                return best_row, best_column
            line = active.following[line]
    return best_row, best_column


@inner
def _record(active: Active, factors: Factors, row: int, column: int) -> None:
    """Split the pivot column into a column of U and an elimination of L."""
    etas, upper, counts = factors.etas, factors.upper, factors.counts
    pivot = _retire(active, column, row)
    last = counts[U_COUNT]
    end = upper.start[last]
    for entry in range(active.first[column], active.begin[column] - 1):
        if abs(active.value[entry]) > NEGLIGIBLE:
            upper.members[end], upper.value[end] = active.members[entry], active.value[entry]
            end += 1
    upper.start[last + 1], factors.pivot_row[last], factors.pivot[last] = end, row, pivot
    factors.position[row], counts[U_COUNT] = last, last + 1
    eta = counts[L_COUNT]
    end = etas.start[eta]
    for entry in range(active.begin[column], active.end[column]):
        etas.members[end], etas.value[end] = active.members[entry], -active.value[entry] / pivot
        end += 1
    etas.start[eta + 1], factors.eta_row[eta] = end, row


@inner
def _eliminate(active: Active, factors: Factors, row: int, column: int) -> bool:
    """Apply the elimination just recorded to the other columns of the pivot row."""
    size, etas, eta = len(active.slot), factors.etas, factors.counts[L_COUNT]
    start, stop = etas.start[eta], etas.start[eta + 1]
    _unlink(active, column)
    _unlink(active, size + row)
    _retire(active, size + row, column)
    for entry in range(start, stop):
        _unlink(active, size + etas.members[entry])
        _retire(active, size + etas.members[entry], column)
        active.slot[etas.members[entry]] = entry
    for place in range(active.begin[size + row], active.end[size + row]):
        other = active.members[place]
        _unlink(active, other)
        value = _retire(active, other, row)
        if stop > start:
            for entry in range(active.begin[other], active.end[other]):
                below = active.members[entry]
                if active.slot[below] >= 0:
                    active.value[entry] += value * etas.value[active.slot[below]]
                    active.slot[below] = -1
        for entry in range(start, stop):  # The rows that still have their slot are fill.
            below = signed(etas.members[entry])
            if active.slot[below] >= 0 and not (
                _append(active, other, below, value * etas.value[entry])
                and _append(active, size + below, other, 0.0)
            ):
                return False
            active.slot[below] = entry
        _link(active, other)
    for entry in range(start, stop):
        _link(active, size + etas.members[entry])
        active.slot[etas.members[entry]] = -1
    factors.counts[L_COUNT] += stop > start
    return True


@lean_kernel
def factorise(tableau: Tableau, factors: Factors, active: Active, threshold: float) -> int:
    """Factorise the basis. Returns how many logicals had to be brought in, or OUT_OF_ROOM.

    The factors must have as much room as `active`, which holds each of their entries once.
    """
    size, place, counts = len(tableau.basic), tableau.place, factors.counts
    count = _load(tableau, active)
    if count == OUT_OF_ROOM:
        return OUT_OF_ROOM
    counts[L_COUNT] = counts[U_COUNT] = 0
    for row in range(size):
        factors.position[row] = -1
    for _ in range(count):
        row, column = _choose_pivot(active, threshold)
        if row < 0:
            break
        _record(active, factors, row, column)
        if not _eliminate(active, factors, row, column):
            return OUT_OF_ROOM
        tableau.basic[row], active.variable[column] = active.variable[column], -1
    counts[ETA_COUNT] = counts[L_COUNT]
    for column in range(count):
        if active.variable[column] >= 0:
            place[active.variable[column]] = AT_ZERO
    repairs = 0
    for variable in tableau.basic:
        if place[variable] != BASIC:
            place[variable], tableau.weight[variable] = BASIC, 1.0
            repairs += 1
    return repairs
