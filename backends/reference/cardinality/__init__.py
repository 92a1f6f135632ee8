"""`cardinality`: branch and bound on counts and floors without binaries, at one t or over all."""

from __future__ import annotations

from typing import TYPE_CHECKING

from optik import UnsupportedError
from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings

from ..cores import usable_cores
from ..options import read_options

if TYPE_CHECKING:
    from optik.extend import Family, Segment

    from .structure import Structure

__all__ = ["Cardinality"]


class Cardinality(Backend):
    """Branches on "zero" against "held", and bounds each node by a convex QP."""

    features = Feature.QUADRATIC | Feature.CARDINALITY
    description = "exact search for convex QP with counts and floors; traces whole frontiers"
    reference = True
    modules = ("numba",)
    rescale = False

    _structure: Structure | None = None

    def rank(self, problem: Problem) -> float | None:
        if not problem.has_cardinality or problem.has_integers:
            return None
        # Without curvature the bounds are weak, and a solver with cutting planes does better.
        curved = problem.hessian is not None or any(term.function.smooth for term in problem.terms)
        return 5 if curved else 90

    def prepare(self) -> None:
        from .solving import compile_kernels

        compile_kernels()

    def refusal(self, problem: Problem) -> str | None:
        try:
            self._read(problem)
        except UnsupportedError as error:
            return str(error)
        return None

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .hull import relax_and_round
        from .solving import solve

        defaults = {"threads": 0, "method": ("search", "hull"), "start": ("dive", "hull")}
        options = read_options("cardinality", settings.options, **defaults)
        threads = int(min(options["threads"] or usable_cores(), usable_cores()))
        structure = self._read(problem)
        if "hull" not in (options["method"], options["start"]):
            return solve(structure, settings, threads)
        rounded, held = relax_and_round(structure, settings)
        if options["method"] == "hull" or rounded.claim is Claim.OPTIMAL:
            return rounded
        answer = solve(structure, settings, threads, held)
        return rounded if answer.claim is Claim.LIMIT and answer.values is None else answer

    def trace(self, family: Family, settings: Settings) -> list[Segment]:
        """The solution of every problem of the family."""
        from .tracing import trace

        return trace(family, settings, usable_cores())

    def _read(self, problem: Problem) -> Structure:
        from .structure import Structure

        if self._structure is None or self._structure.problem is not problem:
            self._structure = Structure(problem)
        return self._structure
