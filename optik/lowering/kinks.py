"""Kinked functions, such as absolute values and maxima, as rows.

z = max(u1, ..., uk) becomes z >= ui for each i, which is exact where z is pushed down. Where it
is pushed up, binaries b that sum to one add z <= ui + Mi (1 - bi).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.arrays import Vector
from optik.lowering.context import Context
from optik.problem.answer import Answer
from optik.problem.draft import Draft
from optik.problem.features import Feature, Obstacle
from optik.problem.maps import AffineMap
from optik.problem.problem import Problem, Term


def kinks_to_rows(problem: Problem, context: Context) -> Problem:
    """Remove the terms of kinked functions, except nonconvex ones that the backend takes itself."""
    if not any(term.function.kinked for term in problem.terms):
        return problem
    draft, kept = Draft(problem), []
    for term in problem.terms:
        if not term.function.kinked:
            kept.append(term)
            continue
        bent = context.convexity.bent[term.columns]
        if not bent.all():
            _bound_below(draft, term.take(~bent), context)
        if bent.any() and Feature.KINKS in context.features:
            kept.append(term.take(bent))
        elif bent.any():
            _bound_below(draft, term.take(bent), context)
            _bound_above(draft, term.take(bent), context)
    convex = not any(context.convexity.bent[term.columns].any() for term in kept)
    return draft.finish(terms=tuple(kept), convex=convex)


def _bound_below(draft: Draft, term: Term, context: Context) -> None:
    pieces, groups = term.function.pieces(term.argument, term.groups)
    rows = draft.add_rows([draft.pick(groups.spread(term.columns)), -pieces], lower=0.0)

    def multipliers(answer: Answer) -> tuple[Vector, Vector]:
        assert answer.row_duals is not None
        duals = np.maximum(answer.row_duals[rows], 0.0)
        return groups.sum(duals), -term.function.piece_slopes(duals, term.groups)

    context.recover_slopes(term, multipliers)
    context.followers.append((term.columns, lambda: context.sizes[term.columns]))


def _bound_above(draft: Draft, term: Term, context: Context) -> None:
    pieces, groups = term.function.pieces(term.argument, term.groups)
    low, high = pieces.interval(*context.ranges)
    room = groups.spread(groups.max(high)) - low
    if not np.isfinite(room).all():
        raise Obstacle(
            "{term} is not convex where it is used, and modelling it with binaries needs bounds "
            "on its variables",
            slot=term.slots[term.groups.starts[groups.owners[np.argmax(room)]]],
        )
    chosen = draft.add_binaries(groups.total)
    result = draft.pick(groups.spread(term.columns))
    draft.add_rows([result, -pieces, draft.pick(chosen, room)], upper=room)
    parts = np.ones(groups.total), chosen, groups.starts
    sums = sparse.csr_array(parts, shape=(groups.count, draft.width))
    draft.add_rows([AffineMap(sums, np.zeros(groups.count))], 1.0, 1.0)
