"""Counts of nonzeros and zero-or-at-least rules as binaries.

Each argument u gets a binary b with L b <= u <= U b, where L and U bound u, and L is the least
value if u has a zero-or-at-least rule. A count and a rule on the same u share their binary.
"""

from __future__ import annotations

import numpy as np

from optik.arrays import Indices, Vector
from optik.lowering.context import Context
from optik.problem.draft import Draft
from optik.problem.features import Obstacle
from optik.problem.maps import AffineMap, stacked_maps
from optik.problem.problem import Problem, Term


def cardinality_to_binaries(problem: Problem, context: Context) -> Problem:
    """Remove the terms of nonzero and the semicontinuous rules."""
    counts = [term for term in problem.terms if term.function.counts]
    rules = problem.semicontinuous
    maps = [term.argument for term in counts] + ([rules.argument] if rules else [])
    every = stacked_maps(maps, problem.column_count)
    first, kinds = _distinct_rows(every)
    argument, counted = every.take(first), sum(len(term.columns) for term in counts)
    low, high = argument.interval(*context.ranges)
    if rules:
        np.maximum.at(low, kinds[counted:], rules.minimum)
    _require_bounds(argument, low, high, context)

    draft = Draft(problem)
    lower, upper, integer = problem.lower.copy(), problem.upper.copy(), problem.integer.copy()
    binaries = np.full(len(first), -1)
    indicators = np.concatenate([term.columns for term in counts] or [np.empty(0, dtype=int)])
    _require_floors(counts, indicators, (low > 0) | (high < 0), kinds[:counted], context)
    lower[indicators], upper[indicators], integer[indicators] = 0.0, 1.0, True
    binaries[kinds[:counted]] = indicators
    binaries[binaries < 0] = draft.add_binaries(int(np.sum(binaries < 0)))
    twins = binaries[kinds[:counted]] != indicators
    if twins.any():
        shared = draft.pick(binaries[kinds[:counted]][twins], -1.0)
        draft.add_rows([draft.pick(indicators[twins]), shared], 0.0, 0.0)
    draft.add_rows([argument, draft.pick(binaries, -high)], upper=0.0)
    needed = (low != 0) | (argument.interval(problem.lower, problem.upper)[0] < 0)
    draft.add_rows([argument.take(needed), draft.pick(binaries[needed], -low[needed])], lower=0.0)
    terms = tuple(term for term in problem.terms if not term.function.counts)
    return draft.finish(terms=terms, semicontinuous=None, lower=lower, upper=upper, integer=integer)


def _distinct_rows(rows: AffineMap) -> tuple[Indices, Indices]:
    """The first row of each kind, and the kind of each row."""
    matrix, seen = rows.matrix, dict[tuple[bytes, bytes, float], int]()
    spans = [slice(*ends) for ends in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)]
    kinds = [
        seen.setdefault(
            (matrix.indices[span].tobytes(), matrix.data[span].tobytes(), offset), len(seen)
        )
        for span, offset in zip(spans, rows.offset.tolist(), strict=True)
    ]
    return np.unique(kinds, return_index=True)[1], np.array(kinds, dtype=np.intp)


def _require_bounds(argument: AffineMap, low: Vector, high: Vector, context: Context) -> None:
    unbounded = np.flatnonzero(np.isinf(low) | np.isinf(high))
    if len(unbounded):
        columns = argument.matrix[[unbounded[0]]].indices
        width = context.ranges[1][columns] - context.ranges[0][columns]
        raise Obstacle(
            "count_nonzero and zero_or_at_least become binaries only where the variables are "
            "bounded, so give {column} a finite lower and upper bound",
            column=columns[np.argmax(width)],
        )


def _require_floors(
    counts: list[Term], indicators: Indices, floored: Vector, kinds: Indices, context: Context
) -> None:
    """Without a floor a tiny amount counts as a holding, so "at least k" would mean nothing."""
    hollow = context.convexity.up[indicators] & ~floored[kinds] if counts else np.zeros(0, bool)
    if hollow.any():
        raise Obstacle(
            "{term} is held up or fixed, which means something only if the same elements have a "
            "zero_or_at_least rule, so add one",
            slot=np.concatenate([term.slots for term in counts])[np.argmax(hollow)],
        )
