"""The primal and the dual simplex method. `engine.Simplex` is what other algorithms build on."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, ClassVar

from optik.arrays import Vector
from optik.backend import Answer, Backend, Problem, Settings

if TYPE_CHECKING:
    from .engine import Method, Simplex

__all__ = ["DualSimplex", "PrimalSimplex"]


class _SimplexBackend(Backend):
    """Keeps its engine, so that the next problem starts from the last basis."""

    reference = True
    modules = ("numba",)
    method: ClassVar[Method]
    _engine: Simplex | None = None

    def prepare(self) -> None:
        from .engine import compile_kernels

        compile_kernels()

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .engine import Simplex

        options = {"pricing": "steepest", "iteration_limit": math.inf, **settings.options}
        if self._engine is None or self._engine.pricing != options["pricing"]:
            self._engine = Simplex(problem, pricing=options["pricing"])
        else:
            self._engine.load(problem)
        limit = options["iteration_limit"]
        self._engine.solve(settings, self.method, iteration_limit=limit, record=True)
        return self._engine.answer()


class PrimalSimplex(_SimplexBackend):
    """The primal simplex method with bounded variables."""

    description = "LP: primal simplex"
    method = "primal"

    def rank(self, problem: Problem) -> float | None:
        return 75


class DualSimplex(_SimplexBackend):
    """The dual simplex method with bounded variables."""

    description = "LP: dual simplex, with ranging"
    method = "dual"

    def rank(self, problem: Problem) -> float | None:
        return 60

    def ranging(
        self, problem: Problem, settings: Settings
    ) -> tuple[Vector, Vector, Vector, Vector] | None:
        """The least and greatest cost of each column, and side of each row, for an optimal basis.

        A row's side is the active one, or else the nearest. None if no optimum was found.
        """
        from .engine import Simplex, Status
        from .ranging import ranges

        engine = Simplex(problem)
        if engine.solve(settings, self.method) is not Status.OPTIMAL:
            return None
        return ranges(engine, problem, settings)
