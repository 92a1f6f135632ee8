"""What Frank-Wolfe and projected gradient share: choose a feasible direction, then a step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from optik.extend import Answer, Claim, Problem, Settings, SmoothProblem, Vector

from .. import line_search
from ..history import History
from .backend import LocalMethod
from .termination import Termination

if TYPE_CHECKING:
    from .polytope import Polytope
    from .program import Iterate

# These methods wander, so it takes many iterations to tell that one has stalled.
PATIENCE = 2000
# They run away only slowly, so an LP looks for a ray once the point has grown this much.
GROWTH = 20.0
LARGEST_RANKED = 300
MOST_RANKED_ROWS = 3


class Iteration(NamedTuple):
    """An iterate, its duals, and the quantity that the textbook stopping test compares."""

    iterate: Iterate
    duals: Vector
    measure: float


class FirstOrderMethod(LocalMethod):
    """A smooth objective over linear rows. Every iterate is feasible."""

    fast_steps: ClassVar[str]
    measure_name: ClassVar[str]
    place: ClassVar[float]

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        plain = given.get("steps") == "plain"
        return {
            "steps": (self.fast_steps, "plain"),
            "line_search": ("exact", "armijo"),
            "sigma": 1e-4,
            "beta": 0.5,
            "stop": None,
            "iteration_limit": 10_000 if plain else 50_000,
        }

    def rank(self, problem: Problem) -> float | None:
        small = problem.column_count <= LARGEST_RANKED and problem.row_count <= MOST_RANKED_ROWS
        return self.place if small and self.is_differentiable(problem) else None

    def refusal(self, problem: Problem) -> str | None:
        if problem.terms and SmoothProblem(problem).nonlinear_rows.any():
            return "it takes linear constraints only"
        return super().refusal(problem)

    def iterations(
        self, iterate: Iterate, polytope: Polytope, options: dict[str, Any]
    ) -> Iterator[Iteration]:
        """The iterates, the first being the start. They end if a subproblem fails."""
        raise NotImplementedError

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        from .polytope import Polytope

        termination = Termination(start, settings.tolerance, PATIENCE)
        polytope, suspicious = Polytope(start.program, settings), GROWTH * start.size
        for iterate, duals, measure in self.iterations(start, polytope, options):
            if iterate.size > suspicious:
                suspicious, ray = math.inf, polytope.ray()
                if ray is not None:
                    return Answer(Claim.UNBOUNDED, start.values, ray=ray)
            error = termination.note(iterate, duals).stationarity
            history.add(
                objective=iterate.objective, stationarity=error, **{self.measure_name: measure}
            )
            if termination.is_over:
                return termination.answer()
            if options["stop"] is not None and measure <= options["stop"]:
                return termination.answer(f"its {self.measure_name} fell below the option 'stop'")
            if history.limit_reached():
                break
        return termination.answer(history.limit_reached())


def step_length(
    iterate: Iterate,
    direction: Vector,
    line: line_search.Line,
    limit: float,
    options: dict[str, Any],
) -> float:
    """The step by the rule that the options name."""
    if options["line_search"] == "armijo":
        return line_search.armijo(line, limit, options["sigma"], options["beta"])
    return line_search.secant(line, min(iterate.first_probe(direction), limit), limit)
