"""What the backends of the local methods have in common."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings, Vector

from ..history import History
from ..options import read_options

if TYPE_CHECKING:
    from .program import Iterate


class LocalMethod(Backend):
    """A method that walks from a start to a stationary point, using exact derivatives."""

    features = Feature.QUADRATIC | Feature.SMOOTH | Feature.NONCONVEX
    reference = True
    modules = ("numba", "qdldl")
    name: ClassVar[str]
    _last: Vector | None = None

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options, in the form that `read_options` takes. `iteration_limit` is one."""
        raise NotImplementedError

    @staticmethod
    def is_differentiable(problem: Problem) -> bool:
        """Whether there are terms, and none has a kink or, as a norm does, a tip."""
        functions = [term.function for term in problem.terms]
        return bool(functions) and not any(own.kinked or own.euclidean for own in functions)

    def prepare(self) -> None:
        importlib.import_module(".starting", __package__)
        importlib.import_module("..simplex.engine", __package__).compile_kernels()

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .program import NonlinearProgram
        from .starting import feasible_start

        options = read_options(self.name, settings.options, **self.defaults(settings.options))
        history = History(self.name, settings, options["iteration_limit"])
        with np.errstate(all="ignore"), history:
            program = NonlinearProgram(problem)
            # Options ask for one particular run, which a warm start would change.
            start = feasible_start(program, settings, None if settings.options else self._last)
            if isinstance(start, Answer):
                return start
            answer = self.descend(start, settings, options, history)
        solved = answer.values if answer.claim is Claim.STATIONARY else None
        self._last = None if solved is None else solved[program.decisions]
        return history.attached_to(answer)

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        """Run the method from a point that meets the linear rows."""
        raise NotImplementedError
