"""The generalised reduced gradient method."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from optik.extend import Answer, Problem, Settings

from ..history import History
from ..smooth.backend import LocalMethod

if TYPE_CHECKING:
    from ..smooth.program import Iterate

LARGEST_RANKED = 150
LARGEST = 5000


class ReducedGradient(LocalMethod):
    """A local method for small smooth problems, whose iterates stay feasible once they are."""

    name = "grg"
    description = "smooth NLP, local: reduced gradient"

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "steps": ("newton", "gradient", "partan"),
            "line_search": ("newton", "quadratic-fit", "golden-section"),
            "iteration_limit": 10_000,
        }

    def rank(self, problem: Problem) -> float | None:
        curved = any(not term.function.kinked for term in problem.terms)
        return 88 if curved and problem.column_count + problem.row_count <= LARGEST_RANKED else None

    def refusal(self, problem: Problem) -> str | None:
        size = int((~problem.defined).sum()) + problem.row_count
        if size > LARGEST:
            return f"its algebra is dense, and takes {LARGEST:,} variables and rows, not {size:,}"
        return super().refusal(problem)

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        from .method import Run

        return Run(start, settings, options, history).run()
