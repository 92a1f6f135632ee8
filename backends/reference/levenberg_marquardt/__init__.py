"""The method of Levenberg and Marquardt, for any objective that is a sum of squares."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from optik.extend import Answer, Backend, Feature, Problem, Settings

from ..history import History
from ..options import read_options

if TYPE_CHECKING:
    from .structure import LeastSquares

NAME = "levenberg-marquardt"


class LevenbergMarquardt(Backend):
    """A local method for sums of squares, with bounds on the variables."""

    features = Feature.SMOOTH | Feature.NONCONVEX | Feature.KINKS
    description = "sums of squares with bounds, local"
    reference = True
    modules = ("numba", "qdldl")
    checks_curvature = True
    rescale = False  # It measures each variable by its own column of the Jacobian.
    _read: tuple[Problem, LeastSquares | str] | None = None

    def rank(self, problem: Problem) -> float | None:
        from .squares import may_be_squares

        constrained = (np.diff(problem.matrix.indptr) > 1).any()
        if constrained or problem.is_discrete or not may_be_squares(problem):
            return None
        if problem.convex:
            return 68 if np.isfinite([problem.lower, problem.upper]).any() else 61
        # At a kink it finds a local optimum at best, where a search finds the global one.
        return 57 if any(term.function.kinked for term in problem.terms) else 13

    def prepare(self) -> None:
        from .method import compile_kernels

        compile_kernels()

    def refusal(self, problem: Problem) -> str | None:
        found = self._structure(problem)
        return found if isinstance(found, str) else None

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import fit

        options = read_options(NAME, settings.options, iteration_limit=10_000, damping=None)
        structure = self._structure(problem)
        assert not isinstance(structure, str)
        history = History(NAME, settings, options["iteration_limit"])
        with np.errstate(all="ignore"), history:
            return history.attached_to(fit(structure, settings, options["damping"], history))

    def _structure(self, problem: Problem) -> LeastSquares | str:
        from .structure import least_squares

        if self._read is None or self._read[0] is not problem:
            self._read = problem, least_squares(problem)
        return self._read[1]
