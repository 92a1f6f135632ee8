"""An instance that is compiled only if somebody asks for its problem.

A formulation's own method has no use for matrices, and on a large model they would cost more than
the method does. What the certificate needs to know is read off the expressions instead.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from optik.arrays import Vector
from optik.compiling.compiler import Compiler
from optik.language.instance import Instance
from optik.language.nodes import Apply, Node
from optik.language.statement import Statement
from optik.language.tape import Tape, current_value


class Deferred(Instance):
    """A statement with the values that its parameters have now."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.parameters = statement, statement.current_parameters()
        self.compiled = False

    def __getattr__(self, name: str) -> Any:
        if name not in ("problem", "slots", "results"):
            raise AttributeError(name)
        self.__dict__.update(vars(Compiler(self.statement).compile(self.parameters)), compiled=True)
        return self.__dict__[name]

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        lower, upper = self.statement.lower, self.statement.upper
        return current_value(lower, self.parameters), current_value(upper, self.parameters)

    @property
    def offset(self) -> float:
        return self._outline[0]

    @property
    def convex(self) -> bool:
        return self._outline[1] or self.problem.convex

    @cached_property
    def _outline(self) -> tuple[float, bool]:
        """The objective's constant, and whether the model is convex for a plain reason.

        That is: the rows are linear, and the objective adds up convex functions of affine ones.
        """
        statement = self.statement
        nonlinear, root = statement.tape.nonlinear, statement.objective
        outer = Tape([root], {node: np.zeros(node.size) for node in nonlinear})
        values = outer.forward(np.zeros(statement.columns.count), self.parameters)[0]
        weights = outer.backward([(root, np.array([statement.sign]))], values, {})
        inside = [statement.body, statement.rule_body, *(node.children[0] for node in nonlinear)]
        plain = not Tape(inside).nonlinear and all(
            self._bends_upwards(node, weights[node]) for node in nonlinear
        )
        return statement.sign * float(values[root][0]), plain

    def _bends_upwards(self, node: Apply, weights: Vector) -> bool:
        def holds_above(low: Vector) -> bool:
            own = node.function.curvature(low, np.full(len(low), np.inf))
            return not (((weights > 0) > own.convex) | ((weights < 0) > own.concave)).any()

        argument = node.children[0]
        return holds_above(np.full(argument.size, -np.inf)) or holds_above(self._floor(argument))

    def _floor(self, node: Node) -> Vector:
        """Zero where an affine node is made of terms that cannot be negative, else no bound."""
        probe = np.where(self.bounds[0] >= 0, 1.0, np.nan)
        values, sizes = Tape([node]).forward(probe, self.parameters)
        return np.where(values[node] == sizes[node], 0.0, -np.inf)
