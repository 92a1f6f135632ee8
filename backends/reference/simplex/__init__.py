"""The primal and the dual simplex method. `engine.Simplex` is what other algorithms build on."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from optik.extend import Answer, Backend, Claim, Problem, Settings, Vector

from ..history import History
from ..options import read_options

if TYPE_CHECKING:
    from .engine import Method, Simplex

__all__ = ["DualSimplex", "PrimalSimplex"]

# Each iteration takes a pass over the problem, so past this many rows an interior point is sooner.
MANY_ROWS = 3000


class _SimplexBackend(Backend):
    """Keeps its engine, so that the next problem starts from the last basis."""

    reference = True
    modules = ("numba",)
    name: ClassVar[str]
    method: ClassVar[Method]
    _engine: Simplex | None = None

    def prepare(self) -> None:
        from .engine import compile_kernels

        compile_kernels()

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .engine import RULES, Simplex

        options = read_options(
            self.name, settings.options, pricing=tuple(RULES), iteration_limit=sys.maxsize
        )
        if self._engine is None or self._engine.pricing != options["pricing"]:
            self._engine = Simplex(problem, pricing=options["pricing"])
        else:
            self._engine.load(problem)
        limit, tables = options["iteration_limit"], list[dict[str, Vector]]()
        with History(self.name, settings, limit) as progress:

            def observe(table: dict[str, Vector]) -> None:
                tables.append(table)
                # Every iteration is shown if that was asked for; a bar needs only the latest.
                shown = len(table["phase"]) if settings.verbose else 1
                progress.iterations += len(table["phase"]) - shown
                for line in range(-shown, 0):
                    progress.add(**{name: column[line] for name, column in table.items()})

            self._engine.solve(settings, self.method, iteration_limit=limit, observer=observe)
        answer = self._engine.answer()
        if answer.claim is Claim.LIMIT:
            answer.message = settings.stop_reason()
        names = tables[0] if tables else ()
        columns: dict[str, Any] = {
            name: np.concatenate([own[name] for own in tables]) for name in names
        }
        answer.history = columns
        return answer


class PrimalSimplex(_SimplexBackend):
    """The primal simplex method with bounded variables."""

    description = "LP: primal simplex"
    name, method = "simplex", "primal"

    def rank(self, problem: Problem) -> float | None:
        return 75


class DualSimplex(_SimplexBackend):
    """The dual simplex method with bounded variables."""

    description = "LP: dual simplex, with ranging"
    name, method = "dual-simplex", "dual"

    def rank(self, problem: Problem) -> float | None:
        return 60 if problem.row_count <= MANY_ROWS else 68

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
