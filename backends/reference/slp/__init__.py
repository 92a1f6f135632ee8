"""Successive linear programming with a trust region, finished by second-order steps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from optik.extend import Answer, Problem, Settings

from ..history import History
from ..smooth.backend import LocalMethod

if TYPE_CHECKING:
    from ..smooth.program import Iterate


class SequentialLinear(LocalMethod):
    """A local method for any smooth problem, and the default without Ipopt if it is nonconvex."""

    name = "slp"
    description = "smooth NLP, local: successive LPs"

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"steps": ("second-order", "linear"), "radius": 0.25, "iteration_limit": 1000}

    def rank(self, problem: Problem) -> float | None:
        if not problem.convex:
            return 45
        curved = any(not term.function.kinked for term in problem.terms)
        return 85 if curved and problem.column_count <= 500 else None

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        from .method import TrustRegion

        return TrustRegion(start, settings, options, history).run()
