"""Line-search methods for smooth problems without constraints: one loop, and a direction rule."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optik import SolverError
from optik.extend import Answer, Feature, Problem, Settings, listed, suggestion

from ...common.domains import only_guard_domains
from ..history import History
from ..smooth.backend import LocalMethod

if TYPE_CHECKING:
    from ..smooth.program import Iterate

METHODS = (
    "modified-newton",
    "univariate",
    "steepest",
    "powell",
    "fletcher-reeves",
    "newton",
    "frozen-newton",
    "sr1",
    "dfp",
    "bfgs",
)
FULL_STEPS = ("newton", "frozen-newton")


class Descent(LocalMethod):
    """The textbook methods, which claim a point only once it is seen to be a local minimum."""

    name = "descent"
    description = "smooth, no constraints, local: Newton, quasi-Newton and gradient methods"
    # Most of these methods depend on the units, and a trace should be the one in the user's own.
    rescale = False
    checks_curvature = True

    def __init__(self, variant: str | None = None) -> None:
        self._method = None if variant is None else variant.strip().lower()
        if self._method not in (None, *METHODS):
            raise SolverError(
                f"descent has no method '{variant}'.{suggestion(variant, METHODS)} It has "
                f"{listed(METHODS, len(METHODS))}."
            )

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        methods = METHODS if self._method is None else (self._method,)
        method = given.get("method", methods[0])
        searches: tuple[str, ...] = ("exact", "doubling")
        if method in FULL_STEPS:
            searches = ("none", *searches)
        return {
            "method": methods,
            "line_search": searches,
            "first_step": None,
            "stop": None,
            "iteration_limit": 10_000,
        }

    def rank(self, problem: Problem) -> float | None:
        if not self.is_differentiable(problem) or problem.row_count or _has_bounds(problem):
            return None
        # Where there may be saddles it goes before Ipopt, as it tells them apart at any size.
        return 80 if problem.convex else 14

    def accepts(self, problem: Problem) -> Feature:
        # Multiplied out, a square of a small difference loses twice as many digits. That is worth
        # it only if the whole objective is then a quadratic, on which the searches are exact.
        defined = problem.defined
        quadratic = problem.hessian is not None or all(
            term.function.quadratic and not defined[term.argument.matrix.indices].any()
            for term in problem.terms
        )
        return self.features if quadratic else self.features & ~Feature.QUADRATIC

    def refusal(self, problem: Problem) -> str | None:
        if not only_guard_domains(problem, np.arange(problem.row_count)):
            return "it takes no constraints, and no abs, max or min"
        return "it takes no bounds on the variables" if _has_bounds(problem) else None

    def prepare(self) -> None:
        importlib.import_module("..smooth.starting", __package__)
        importlib.import_module(".method", __package__)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        # A trace begins where the user says or at zero: no warm start, and no nudge off a saddle.
        self._last = None
        start = np.zeros(problem.column_count) if problem.start is None else problem.start
        return super().solve(problem.changed(start=np.nan_to_num(start)), settings)

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        from .method import Run

        return Run(start, settings, options, history).answer()


def _has_bounds(problem: Problem) -> bool:
    return bool(np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any())
