"""A frozen model, one of its parameters, and the problem at any value of that."""

from __future__ import annotations

import math

import numpy as np

from optik.arrays import Vector
from optik.certificates.judging import miscompiled
from optik.certificates.translation import mistranslation
from optik.compiling.compiler import Compiler
from optik.language.instance import Instance
from optik.language.nodes import ParameterNode
from optik.language.statement import Statement
from optik.lowering.chain import Lowered, lower
from optik.paths.segments import Family, Rates, Segment
from optik.problem.answer import Claim
from optik.problem.features import Feature, Obstacle
from optik.problem.function import finite_or_zero
from optik.problem.memo import Memo
from optik.problem.problem import Problem

# Rates are differences over a long step, so that a large constant costs them no digits.
LONGEST_STEP = 2.0**30
# Stands in for an infinite end, where only signs matter.
REMOTE = 1e100
MOVING = ("cost", "lower", "upper", "row_lower", "row_upper")


class ParametricModel:
    """It has a compiler of its own, so later changes to the model cannot reach it."""

    def __init__(
        self, statement: Statement, parameter: ParameterNode, low: float, high: float
    ) -> None:
        self.statement, self.parameter, self.low, self.high = statement, parameter, low, high
        self.origin = min(max(0.0, low), high)
        self.others = statement.current_parameters()
        self._compiler, self._memo = Compiler(statement), Memo()
        self.base = self._stepped = self.instance(self.origin)

    def parameters(self, value: float) -> dict[ParameterNode, Vector]:
        """The values of all the parameters."""
        return {**self.others, self.parameter: np.array([value], dtype=float)}

    def instance(self, value: float) -> Instance:
        """The model, compiled for one value."""
        return self._compiler.compile(self.parameters(value))

    def lowered(self, instance: Instance, features: Feature) -> Lowered:
        """Unscaled, since the units would change with the parameter."""
        return lower(instance.problem, features, rescale=False, scale_cost=False, memo=self._memo)

    def family(self, features: Feature) -> Family:
        """The lowered problem and its rates, or an `Obstacle`."""
        origin, problem = self.origin, self.lowered(self.base, features).problem
        room = max(self.high - origin, self.low - origin, key=abs)
        step = min(abs(room), LONGEST_STEP * max(abs(origin), 1.0)) or 1.0
        # A power of two, so that dividing by it changes no digit.
        step = math.copysign(2.0 ** math.floor(math.log2(step)), room)
        self._stepped = self.instance(origin + step) if room else self.base
        other = self.lowered(self._stepped, features).problem if room else problem
        self._check_same_form(problem, other)
        if any(term.function.kinked for term in self.base.problem.terms):
            # The weight of a kink may change sign. Weights are affine, so the ends decide.
            for end in {self.low, self.high} - {origin}:
                remote = self.instance(min(max(end, -REMOTE), REMOTE))
                self._check_same_form(problem, self.lowered(remote, features).problem)
        step = (origin + step) - origin or step
        rates = [_rate(getattr(problem, name), getattr(other, name), step) for name in MOVING]
        return Family(problem, Rates(*rates), origin, self.low, self.high)

    def miscompiled(self) -> list[Segment]:
        """A failed path, if either problem behind the family is not the model as written.

        Only the points that are asked for get a certificate, so the rest leans on the compiler.
        """
        fault = mistranslation(self.base) or mistranslation(self._stepped)
        if fault is None:
            return []
        return [Segment(self.low, self.high, Claim.FAILED, message=miscompiled(fault))]

    def _check_same_form(self, problem: Problem, other: Problem) -> None:
        first, second = problem.matrix, other.matrix
        if first is not second and (first.shape != second.shape or (first != second).nnz):
            raise Obstacle(f"the rows that it would need change with '{self.parameter.name}'")


def _rate(start: Vector, end: Vector, step: float) -> Vector:
    if start is end:
        return np.zeros(len(start))
    change = finite_or_zero(end) - finite_or_zero(start)
    # Where the parameter cancels, as in (t + 1) - t, a last digit may still differ.
    return np.where(np.abs(change) > 4e-16 * np.abs(start), change, 0.0) / step
