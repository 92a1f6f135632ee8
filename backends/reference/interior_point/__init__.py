"""A primal-dual interior-point method for every convex model."""

from __future__ import annotations

import importlib

from optik.extend import Answer, Backend, Feature, Problem, Settings

SEPARABLE = ("power", "exp", "log")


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
        importlib.import_module(".method", __name__)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import solve

        return solve(problem, settings)


def _is_separable(problem: Problem) -> bool:
    """Whether all curvature is in the objective, as functions of one affine argument each."""
    if problem.cones:
        return False
    curved = [term for term in problem.terms if term.function.name not in ("abs", "max")]
    if not curved or any(term.function.name not in (*SEPARABLE, "quadratic") for term in curved):
        return False
    results = problem.changed(terms=tuple(curved)).defined
    readers = [problem.matrix, *(term.argument.matrix for term in problem.terms)]
    nested = any(results[matrix.indices].any() for matrix in readers)
    defined = problem.defined
    forms = [term for term in curved if term.function.name == "quadratic"]
    return not (nested or any(defined[term.argument.matrix.indices].any() for term in forms))
