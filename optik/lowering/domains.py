"""Rows that keep the argument of a function within its domain."""

from __future__ import annotations

import numpy as np

from optik.arrays import Indices
from optik.lowering.context import Context
from optik.problem.draft import Draft
from optik.problem.problem import Problem, Term


def add_domain_rows(draft: Draft, term: Term, context: Context) -> tuple[slice, Indices] | None:
    """Keep u >= 0 in u**1.5 and the like, whose slope at zero does not keep a solver away."""
    function, width = term.function, term.argument.matrix.shape[1]
    if not function.needs_nonnegative:
        return None
    with np.errstate(all="ignore"):
        gentle = ~np.isinf(function.slopes(np.zeros(len(term.slots)), term.groups))
    if not gentle.any():
        return None
    low, high = (np.resize(side, width) for side in (context.convexity.low, context.convexity.high))
    exposed = np.flatnonzero(gentle & (term.argument.interval(low, high)[0] < 0))
    if not len(exposed):
        return None
    return draft.add_rows([term.argument.take(exposed)], lower=0.0), exposed


def guard_domains(problem: Problem, context: Context) -> Problem:
    """Add the rows that keep the terms of a smooth solver within their domains."""
    draft = Draft(problem)
    added = [add_domain_rows(draft, term, context) for term in problem.terms]
    return draft.finish() if any(added) else problem
