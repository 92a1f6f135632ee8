"""`active-set`: a parametric active-set method for convex QP and LP, which also traces paths."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from optik.extend import Answer, Backend, Feature, Problem, Settings

from ..options import read_options
from ..pivoting import pivoting_rank

if TYPE_CHECKING:
    from optik.extend import Family, Segment

    from .engine import Engine

__all__ = ["ActiveSet"]

# Each change of the working set costs a pass over the problem, and there are about as many
# changes as columns and rows. Past this many of those, other methods are far quicker.
LARGEST_OFFERED = 2500


class ActiveSet(Backend):
    """Moves from a problem whose solution is known to the one asked, a constraint at a time."""

    features = Feature.QUADRATIC
    description = "parametric active-set method for convex QP and LP; traces solution paths"
    reference = True
    modules = ("numba",)

    _engine: Engine | None = None

    def rank(self, problem: Problem) -> float | None:
        return pivoting_rank(problem, LARGEST_OFFERED, linear=78, quadratic=64)

    def prepare(self) -> None:
        from .parametric import compile_kernels

        compile_kernels()

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .engine import Engine

        options = read_options("active-set", settings.options, iteration_limit=sys.maxsize)
        if self._engine is None or not self._engine.update(problem):
            self._engine = Engine(problem)
        return self._engine.solve(settings, options["iteration_limit"])

    def trace(self, family: Family, settings: Settings) -> list[Segment]:
        """The solution of every problem of the family."""
        from .parametric import trace

        return trace(family, settings)
