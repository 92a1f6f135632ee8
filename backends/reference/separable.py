"""Separable objectives, sums of functions of one affine argument each, for the interior points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optik.extend import Elementwise, Mask, Problem, Term, Vector


def is_quadratic_form(term: Term) -> bool:
    """Whether a term of several arguments goes into the Hessian, if its arguments are affine."""
    return term.function.quadratic and not isinstance(term.function, Elementwise)


def nesting(problem: Problem, terms: Sequence[Term]) -> str | None:
    """What reads the results of these terms beside the objective, as a refusal."""
    results = problem.changed(terms=tuple(terms)).defined
    if results[problem.matrix.indices].any():
        return "it takes only linear constraints"
    if any(results[term.argument.matrix.indices].any() for term in problem.terms):
        return "it takes no nonlinear function of another"
    return None


def convex_between(problem: Problem, term: Term, low: Vector | float, high: Vector | float) -> Mask:
    """Where an elementwise term of the objective is defined and convex over a range of arguments.

    An infeasible iterate may take an argument anywhere, unless a bound of its own holds it.
    """
    weights = problem.cost[term.columns]
    lows, highs = np.full(len(weights), low), np.full(len(weights), high)
    curvature = term.function.curvature(lows, highs)
    convex: Mask = (curvature.convex & (weights >= 0)) | (curvature.concave & (weights <= 0))
    return convex & (lows >= 0) if term.function.needs_nonnegative else convex
