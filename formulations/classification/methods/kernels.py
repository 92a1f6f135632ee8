"""The searches over runs of adjacent blocks, compiled.

Row i of `totals` counts by class the examples before boundary i, and the run (i, j) lies between
two boundaries. There are too many runs to try, so they are searched in squares of starts and ends.
The innermost run of a square gives a floor to the loss of all its runs, as the algebra
explains, and so most squares are dismissed whole.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from optik.extend import Indices, Vector, inner, kernel, lean_kernel

from ..algebra.conviction import MIXED

# Losses are multiples of this, so that their sums are exact and equal gains really tie.
GRAIN = 2.0**-30
# A bound needs only the leading bits of the majority's count, and is then mostly found in the memo.
COARSE = 64


@inner
def _root(n: int, k: int, r: float) -> float:
    """cm, by Newton's method within a bracket on log P(Binomial(n + 1, c) <= k) = r log c."""
    choices = math.lgamma(n + 2.0) - math.lgamma(k + 1.0) - math.lgamma(n - k + 2.0)
    low, high, c = 0.0, 1.0, (k + 1.0) / (n + 2.0)
    c += 0.5 * math.sqrt(c * (1 - c) / (n + 3.0))
    for _ in range(100):
        odds, term, tail = (1 - c) / c, 1.0, 1.0  # The tail is in units of its term for k errors.
        for errors in range(k, 0, -1):
            term *= odds * errors / (n + 2 - errors)
            tail += term
            if term <= 1e-16 * tail:
                break
        excess = choices + (k - r) * math.log(c) + (n + 1 - k) * math.log1p(-c) + math.log(tail)
        step = excess / ((n + 1 - k) / ((1 - c) * tail) + r / c)
        if abs(step) < 1e-9 * c:
            return c + step
        low, high = (c, high) if excess > 0 else (low, c)
        c = c + step if low < c + step < high else (low + high) / 2
    return c


@lean_kernel
def run_loss(totals: Indices, i: int, j: int, exact: bool, r: float, memo: Vector) -> float:
    """The loss of a run if `exact`, and otherwise a floor to that of every run around it.

    A row of `memo` is a key and its loss.
    """
    n, most = 0, 0
    for column in range(totals.shape[1]):
        count = totals[j, column] - totals[i, column]
        n, most = n + count, max(most, count)
    if n <= 0:
        return 0.0
    k, shift = n - most, 0
    while not exact and most >> shift >= COARSE:
        shift += 1
    most = most >> shift << shift
    if not exact and k > MIXED * most:
        return k - math.sqrt(k) / 2
    key, slot = most * 2.0**26 + k, (most * 40_503 + k) & (len(memo) - 1)
    if memo[slot, 0] != key:
        memo[slot, 0] = key
        memo[slot, 1] = np.rint((most + k) * _root(most + k, k, r) / GRAIN) * GRAIN
    return float(memo[slot, 1])


@lean_kernel
def fill_losses(
    totals: Indices, starts: Indices, ends: Indices, r: float, memo: Vector, losses: Vector
) -> None:
    """The loss of each run."""
    for run in range(len(losses)):
        losses[run] = run_loss(totals, starts[run], ends[run], True, r, memo)


@kernel
def merge_any(
    totals: Indices,
    sums: Vector,
    squares: Vector,
    walls: Indices,
    kept: Indices,
    steps: int,
    r: float,
    memo: Vector,
) -> Vector:
    """Merge the run of greatest gain, again and again. Returns the squares left after `steps`.

    Merging the best run takes its gain from each run around it, which then gains nothing. So the
    merges are the best disjoint runs of the first blocks, and one best-first search finds them all.
    A square is (-most gain, first start, first end, side). `sums` adds up the blocks' losses,
    `walls[i]` is the first merged block from i on, and `kept` marks the boundaries that remain.
    """
    last = len(sums) - 1
    heap = [(own[0], int(own[1]), int(own[2]), int(own[3])) for own in squares]
    while heap and steps:
        _, start, end, side = heapq.heappop(heap)
        steps -= 1
        if end > walls[min(start + side - 1, last)]:
            continue
        if side == 1:
            for block in range(start, end):
                walls[block], kept[block] = block, block == start
            block = start - 1
            while block >= 0 and walls[block] > start:
                walls[block] = start
                block -= 1
            continue
        side //= 2
        for quarter in range(4):
            i, j = start + quarter // 2 * side, end + quarter % 2 * side
            inmost, outmost = min(i + side - 1, last), min(j + side - 1, last)
            if j <= walls[inmost] and outmost - i >= 2:
                gain = sums[outmost] - sums[i] - run_loss(totals, inmost, j, side == 1, r, memo)
                if gain > 0:
                    heapq.heappush(heap, (-gain, i, j, side))
    left = np.empty((len(heap), 4))
    for row, (bound, start, end, side) in enumerate(heap):
        left[row, 0], left[row, 1], left[row, 2], left[row, 3] = bound, start, end, side
    return left


@lean_kernel
def merge_short(
    totals: Indices,
    following: Indices,
    preceding: Indices,
    gains: Vector,
    ends: Indices,
    longest: int,
    steps: int,
    r: float,
    memo: Vector,
) -> bool:
    """Merge the best run of at most `longest` intervals, `steps` times. Returns whether it is done.

    Here a merged interval counts as one, and so can merge again. The boundaries are a linked list.
    `gains` is a tournament whose second half has the best gain from each start, and `ends` has
    where that run ends. A run that is yet to be rated has an infinite gain.
    """
    last, leaves = len(totals) - 1, len(gains) // 2
    for _ in range(steps):
        if gains[1] <= 0:
            return True
        node = 1
        while node < leaves:
            node = 2 * node + (gains[2 * node] < gains[node])
        start = node - leaves
        if gains[node] == np.inf:
            best, parts, end = 0.0, 0.0, start
            for _ in range(longest):
                if end < last:
                    parts += run_loss(totals, end, following[end], True, r, memo)
                    end = following[end]
                    gain = parts - run_loss(totals, start, end, True, r, memo)
                    if gain > best:
                        best, ends[start] = gain, end
            _enter(gains, start, best)
            continue
        while following[start] != ends[start]:
            _enter(gains, following[start], 0.0)
            preceding[following[start]] = -1
            following[start] = following[following[start]]
        preceding[ends[start]] = start
        for _ in range(longest):
            if start >= 0:
                _enter(gains, start, np.inf)
                start = preceding[start]
    return False


@inner
def _enter(gains: Vector, start: int, gain: float) -> None:
    node = len(gains) // 2 + start
    gains[node] = gain
    while node > 1:
        node //= 2
        gains[node] = max(gains[2 * node], gains[2 * node + 1])


@kernel
def price(
    totals: Indices,
    distances: Vector,
    least: Vector,
    tails: Indices,
    first: int,
    width: int,
    r: float,
    memo: Vector,
) -> None:
    """For `width` ends from `first` on, find the run that most shortens the way there.

    `least` begins as the distances and is lowered, and `tails` gets the start of each such run.
    """
    last = len(distances) - 1
    start = tails[first - 1]  # Neighbouring ends like the same start, and a good guess prunes well.
    if first and start >= 0:
        for end in range(first, min(first + width, last + 1)):
            way = distances[start] + run_loss(totals, start, end, True, r, memo)
            if way < least[end]:
                least[end], tails[end] = way, start
    stack = [(start, first, width) for start in range(first, -1, -width)]
    while stack:
        start, end, side = stack.pop()
        inmost, outmost = min(start + side - 1, last), min(end + side - 1, last)
        if end > last or outmost - start < 2:
            continue
        nearest, furthest = np.inf, 0.0
        for i in range(start, inmost + 1):
            nearest = min(nearest, distances[i])
        for j in range(end, outmost + 1):
            furthest = max(furthest, least[j])
        if nearest + run_loss(totals, inmost, end, False, r, memo) >= furthest:
            continue
        if side == 1:
            way = nearest + run_loss(totals, start, end, True, r, memo)
            if way < furthest:
                least[end], tails[end] = way, start
            continue
        side //= 2
        for quarter in range(3, -1, -1):
            stack.append((start + quarter // 2 * side, end + quarter % 2 * side, side))
