"""The best objective known, as a table of parabolas on intervals that cover the range.

A parabola is compared with it at the roots of their difference, so that two crossings inside one
piece are found like one. Where nothing is known the value is infinite.
"""

from __future__ import annotations

import math

from optik.extend import Vector, inner, lean_kernel

from .records import ANCHOR, BEND, HIGH, LOW, SLOPE, TAG, VALUE, WIDTH, Parabola

# Coefficients that agree to this share are equal, or rounding would put a crossing far out.
EQUAL = 1e-12
# An interval this short, relatively, lies between two roundings of one breakpoint.
SLIVER = 2e-11


@inner
def parabola_in(table: Vector, row: int) -> Parabola:
    """The parabola in a row of a table."""
    return table[row, ANCHOR], table[row, VALUE], table[row, SLOPE], table[row, BEND]


@inner
def write(table: Vector, row: int, low: float, high: float, curve: Parabola, tag: float) -> None:
    """Fill a row of a table."""
    table[row, LOW], table[row, HIGH], table[row, TAG] = low, high, tag
    table[row, ANCHOR], table[row, VALUE], table[row, SLOPE], table[row, BEND] = curve


@inner
def difference(first: Parabola, second: Parabola, at: float) -> tuple[float, float, float]:
    """The value, slope and bend of the first parabola less the second, at one t."""
    one, two = at - first[0], at - second[0]
    value = first[1] + one * (first[2] + one * first[3])
    value -= second[1] + two * (second[2] + two * second[3])
    own = first[2] + 2 * one * first[3]
    slope, bend = own - second[2] - 2 * two * second[3], first[3] - second[3]
    slope = slope if abs(slope) > EQUAL * abs(own) else 0.0
    return value, slope, bend if abs(bend) > EQUAL * abs(first[3]) else 0.0


@inner
def peak(value: float, slope: float, bend: float, low: float, high: float) -> float:
    """The greatest of value + slope u + bend u^2 from `low` to `high`."""
    if bend < 0:
        top = min(max(-slope / (2 * bend), low), high)
    else:
        top = high if slope + (bend * (low + high) if bend else 0.0) > 0 else low
    return value + top * (slope + top * bend) if top < math.inf else math.inf


@inner
def _roots(value: float, slope: float, bend: float) -> tuple[float, float]:
    """In rising order, and zero in place of one that is negative or does not exist."""
    square = slope * slope - 4 * bend * value
    if not square > 0 or math.isinf(value):
        return 0.0, 0.0
    half = -0.5 * (slope + math.copysign(math.sqrt(square), slope))
    one, two = max(value / half, 0.0), max(half / bend, 0.0) if bend else 0.0
    return min(one, two), max(one, two)


@inner
def _lead(
    best: Parabola, curve: Parabola, low: float, high: float, part: int, gap: float, noise: float
) -> tuple[float, float, float]:
    """One of the three parts into which crossings cut an interval, and the curve's lead there.

    The lead is zero unless it is more than the relative gap and the noise.
    """
    value, slope, bend = difference(best, curve, low)
    one, two = _roots(value, slope, bend) if low < high else (0.0, 0.0)
    first = min(low + (0.0, one, two)[part], high)
    last = min(low + (one, two, math.inf)[part], high)
    if last - first <= SLIVER * (first + 1e-2) and not (low == high and part == 2):
        return first, last, 0.0
    if math.isinf(value):
        return first, last, max(value, 0.0)
    inside = (first + min(last, 2 * first + 1)) / 2 - low
    if value + inside * (slope + inside * bend) <= 0:  # At a crossing the sign is only rounding.
        return first, last, 0.0
    lead = peak(value, slope, bend, first - low, last - low)
    size = abs(difference(best, (0.0, 0.0, 0.0, 0.0), first)[0])
    return first, last, lead if lead > gap * size + noise + EQUAL * abs(value) else 0.0


@inner
def open_part(
    table: Vector, count: int, curve: Parabola, low: float, high: float, gap: float, noise: float
) -> tuple[float, float, float]:
    """The first and last t at which a curve is below the envelope, and its greatest lead."""
    start, stop = 0, count - 1
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if table[middle, HIGH] <= low else (start, middle)
    first, last, most = math.inf, low, 0.0
    for row in range(start, count):
        left, right = max(low, table[row, LOW]), min(high, table[row, HIGH])
        for part in range(3):
            begin, end, lead = _lead(parabola_in(table, row), curve, left, right, part, gap, noise)
            if lead > 0:
                first, last, most = min(first, begin), end, max(most, lead)
        if right >= high:
            break
    return first, last, most


@inner
def _append(table: Vector, count: int, low: float, high: float, source: Vector, row: int) -> int:
    if count and table[count - 1, TAG] == source[row, TAG]:
        table[count - 1, HIGH] = high
        return count
    write(table, count, low, high, parabola_in(source, row), source[row, TAG])
    return count + 1


@lean_kernel
def insert(table: Vector, count: int, spare: Vector, finds: Vector, find: int) -> int:
    """Lower the envelope to a find wherever that is better. The rows may more than triple."""
    curve, total = parabola_in(finds, find), count - count
    for row in range(count):
        done, high = table[row, LOW], table[row, HIGH]
        left, right, won = max(finds[find, LOW], done), min(finds[find, HIGH], high), False
        for part in range(3 if left < right or done == high else 0):
            first, last, lead = _lead(parabola_in(table, row), curve, left, right, part, EQUAL, 0.0)
            if lead > 0:
                if first - done > SLIVER * (first + 1e-2):
                    total, done = _append(spare, total, done, first, table, row), first
                last = last if high - last > SLIVER * (last + 1e-2) else high
                total, done, won = _append(spare, total, done, last, finds, find), last, True
        if done < high or not won:
            total = _append(spare, total, done, high, table, row)
    for row in range(total):
        for column in range(WIDTH):
            table[row, column] = spare[row, column]
    return total


@lean_kernel
def measure(table: Vector, nodes: Vector, gap: float, leads: Vector) -> None:
    """How far below the envelope the bound of each node reaches."""
    for row in range(len(nodes)):
        low, high, curve = nodes[row, LOW], nodes[row, HIGH], parabola_in(nodes, row)
        leads[row] = open_part(table, len(table), curve, low, high, gap, 0.0)[2]
