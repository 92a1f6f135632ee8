"""`dantzig-wolfe`: decomposition of an LP whose blocks are joined by a few coupling rows."""

from __future__ import annotations

import sys

from optik.extend import Answer, Backend, Claim, Problem, Settings, Sparse

from ..history import History
from ..options import read_options
from .structure import Blocks, blocks_of

__all__ = ["DantzigWolfe"]


class DantzigWolfe(Backend):
    """Column generation, with our simplex method for the master and for each block."""

    description = "LP of blocks joined by a few constraints: column generation"
    reference = True
    modules = ("numba",)

    _known: tuple[Sparse, Blocks | None] | None = None

    def rank(self, problem: Problem) -> float | None:
        return 97 if problem.is_linear and not problem.is_discrete else None

    def prepare(self) -> None:
        from ..simplex.engine import compile_kernels

        compile_kernels()

    def _blocks(self, problem: Problem) -> Blocks | None:
        if self._known is None or self._known[0] is not problem.matrix:
            self._known = problem.matrix, blocks_of(problem)
        return self._known[1]

    def refusal(self, problem: Problem) -> str | None:
        if self._blocks(problem) is not None:
            return None
        return (
            "it takes only models that fall into independent blocks once a few coupling "
            "constraints are set aside, and it found none such"
        )

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import Decomposition

        options = read_options("dantzig-wolfe", settings.options, iteration_limit=sys.maxsize)
        blocks = self._blocks(problem)
        assert blocks is not None
        with History("dantzig-wolfe", settings, options["iteration_limit"]) as history:
            answer = Decomposition(problem, blocks, settings).solve(history)
        if answer.claim is Claim.LIMIT:
            answer.message = history.limit_reached() or answer.message
        return history.attached_to(answer)
