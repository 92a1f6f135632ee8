"""A primal-dual interior-point method for every convex model."""

from __future__ import annotations

import importlib

import numpy as np

from optik.extend import (
    Answer,
    Backend,
    Elementwise,
    Feature,
    Problem,
    Settings,
    Term,
    column_ranges,
)

from ..separable import convex_between, is_quadratic_form, nesting


class InteriorPoint(Backend):
    """Mehrotra's predictor and corrector on the homogeneous self-dual embedding."""

    features = Feature.QUADRATIC | Feature.CONES | Feature.SMOOTH
    description = "LP, convex QP, cones, smooth convex"
    reference = True
    modules = ("qdldl",)

    def rank(self, problem: Problem) -> float | None:
        return 66 if problem.is_linear else 62

    def accepts(self, problem: Problem) -> Feature:
        """Cones take anything convex, but exact derivatives are quicker and give more digits."""
        return Feature.QUADRATIC | (Feature.SMOOTH if _is_separable(problem) else Feature.CONES)

    def prepare(self) -> None:
        for module in ".method", "qdldl", "scipy.sparse.linalg":
            importlib.import_module(module, __name__)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import solve

        return solve(problem, settings)


def _is_separable(problem: Problem) -> bool:
    """Whether all curvature is in the objective, as functions of one affine argument each."""
    curved = [term for term in problem.terms if not term.function.kinked]
    if problem.cones or not curved or nesting(problem, curved):
        return False
    defined = problem.defined
    return all(
        not defined[term.argument.matrix.indices].any()
        if is_quadratic_form(term)
        else isinstance(term.function, Elementwise) and _has_plain_domain(problem, term)
        for term in curved
    )


def _has_plain_domain(problem: Problem, term: Term) -> bool:
    """Whether each argument may be left free or else kept positive, as the method can keep it."""
    free = convex_between(problem, term, -np.inf, np.inf)
    if free.all():
        return True
    positive = convex_between(problem, term, 0.0, np.inf)
    if not term.function.needs_nonnegative:
        ranges = column_ranges(problem, problem.lower, problem.upper)
        positive &= term.argument.interval(*ranges)[0] >= 0
    return bool((free | positive).all())
