"""`block-interior-point`: for separable convex models whose blocks share a few constraints."""

from __future__ import annotations

import numpy as np

from optik.extend import Answer, Backend, Feature, Problem, Settings

from ..history import History
from ..options import read_options
from ..separable import is_quadratic_form
from .program import Program, inseparable, standard_form
from .structure import Blocks, find_blocks

__all__ = ["BlockInteriorPoint"]

NAME = "block-interior-point"
# Below these sizes a general solver is done before the kernels are loaded.
WORTHWHILE_COLUMNS, WORTHWHILE_BLOCKS = 20_000, 10


class BlockInteriorPoint(Backend):
    """Mehrotra's method, with each Newton system solved block by block on all cores."""

    features = Feature.QUADRATIC | Feature.SMOOTH
    description = "LP and separable convex, in blocks joined by a few constraints"
    reference = True
    modules = ("numba", "qdldl")

    _known: tuple[Problem, Program, Blocks | None] | None = None

    def rank(self, problem: Problem) -> float | None:
        if problem.column_count < WORTHWHILE_COLUMNS or problem.is_discrete or not problem.convex:
            return None
        decisions = np.count_nonzero(~problem.defined)
        if decisions < WORTHWHILE_COLUMNS or inseparable(problem):
            return None
        blocks = find_blocks(problem.matrix)
        if blocks is None or np.count_nonzero(blocks.sizes >= 10) < WORTHWHILE_BLOCKS:
            return None
        # Conjugate gradients need few steps only where most columns have a curved cost.
        helps = blocks.fit_densely or 2 * (problem.column_count - decisions) >= decisions
        return 5 if helps and 0 < 3 * blocks.coupling_count <= problem.row_count else None

    def accepts(self, problem: Problem) -> Feature:
        """Squares stay terms where they can, since the square of a sum would join the blocks."""
        folds = problem.hessian is not None or any(map(is_quadratic_form, problem.terms))
        return self.features if folds else Feature.SMOOTH

    def prepare(self) -> None:
        from .normal import compile_kernels

        compile_kernels()

    def _analysed(self, problem: Problem) -> tuple[Program, Blocks | None]:
        if self._known is None or self._known[0] is not problem:
            program = standard_form(problem)
            self._known = problem, program, find_blocks(program.matrix)
        return self._known[1:]

    def refusal(self, problem: Problem) -> str | None:
        reason = inseparable(problem)
        if reason is not None or self._analysed(problem)[1] is not None:
            return reason
        return (
            "it takes only models that fall into independent blocks once some coupling "
            "constraints are set aside, and it found no such blocks"
        )

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import solve
        from .normal import Route

        options = read_options(
            NAME,
            settings.options,
            route=("auto", "direct", "cg"),
            preconditioner=("cholesky", "ainv"),
            threads=0,
            iteration_limit=200,
        )
        program, blocks = self._analysed(problem)
        assert blocks is not None
        route = Route.chosen(
            blocks, options["route"], options["preconditioner"], options["threads"]
        )
        with History(NAME, settings, options["iteration_limit"]) as history:
            answer = solve(program, blocks, route, settings, history)
        return history.attached_to(program.restored(answer))
