"""The values and first derivatives of expressions as they were written, for a formulation's use.

A point is one flat array: the elements of each variable, in the order of `Model.variables`.
"""

from __future__ import annotations

import numpy as np

from optik.arrays import Vector
from optik.language.expression import Expression
from optik.language.nodes import Apply, Node, Scale
from optik.language.tape import NodeValues, ParameterValues, Tape
from optik.limiting import check_elements
from optik.solution import Solution


class SolvedPoint:
    """Where a solution lies, in flat arrays with an entry for each element of each variable.

    Args:
        solution: One that has values.

    Attributes:
        values: The point.
        lower, upper: The bounds, as they were in that solve.
        discrete: Whether the model makes a discrete choice, of which derivatives know nothing.

    Examples:
        >>> from optik.extend import SolvedPoint
        >>> m = ok.Model()
        >>> x = m.variable("x", ["a", "b"], lower=1)
        >>> cap = m.require("cap", 3 * x.sum() <= 10)
        >>> m.minimize(x.sum())
        >>> point = SolvedPoint(m.solve())
        >>> point.name(1), point.values, point.rows()
        ('x[b]', array([1., 1.]), (array([4.]), array([[3., 3.]])))
    """

    def __init__(self, solution: Solution) -> None:
        self._evaluation = evaluation = solution._findings().evaluation
        self.values: Vector = evaluation.point
        self.lower: Vector = evaluation.lower
        self.upper: Vector = evaluation.upper
        self.discrete: bool = evaluation.instance.problem.is_discrete

    def name(self, position: int) -> str:
        """The element at a `position`, in the user's labels."""
        return self._evaluation.statement.columns.name(position)

    def rows(self) -> tuple[Vector, Vector]:
        """The distance of each row of the constraints from its nearest side, and their Jacobian."""
        own = self._evaluation
        if not own.statement.rows.count:
            return np.empty(0), np.empty((0, len(self.values)))
        body = _ForwardMode(own.statement.body, own.instance.parameters)
        return np.minimum(own.above, own.below), body.at(self.values, own.values)[1]


class Derivatives:
    """An expression's values and dense Jacobian at any point. Nothing is compiled.

    Args:
        expression: Its parameters keep the values that they have now.

    Attributes:
        variables: The names of the variables that it holds, in the model's order.

    Examples:
        >>> from optik.extend import Derivatives
        >>> m = ok.Model()
        >>> a, b = m.variable("a"), m.variable("b")
        >>> Derivatives(a * b**2).at(np.array([2.0, 3.0]))
        (array([18.]), array([[ 9., 12.]]))
    """

    def __init__(self, expression: Expression) -> None:
        self._mode = _ForwardMode(expression._node)
        held = sorted(self._mode.tape.variables, key=lambda own: own.span.start)
        self.variables = [own.name for own in held]

    def at(self, point: Vector | SolvedPoint) -> tuple[Vector, Vector]:
        """Evaluate and differentiate.

        Args:
            point: The elements of the model's variables end to end, or those of a solution.

        Returns:
            The flat values, NaN outside a function's domain, and their Jacobian, which has a row
            for each value and a column for each entry of the point.
        """
        if isinstance(point, SolvedPoint):
            return self._mode.at(point.values, point._evaluation.values)
        return self._mode.at(point, {})


class _ForwardMode:
    """One pass for each column of a Jacobian.

    `Tape.backward` would take one for each row, and a curve has far more rows than unknowns.
    """

    def __init__(self, node: Node, parameters: ParameterValues | None = None) -> None:
        self._node, self.tape = node, Tape([node])
        self._parameters = parameters or {own: own.values for own in self.tape.parameters}
        self._varying = [own for own in self.tape.operations if own.has_variables]

    def at(self, point: Vector, known: NodeValues) -> tuple[Vector, Vector]:
        """`known` may hold the value of every node at this point."""
        check_elements(self._node.size * len(point), "The Jacobian")
        with np.errstate(all="ignore"):
            values = known if self._node in known else self._forward(point)
            slopes: NodeValues = {
                node: node.function.slopes(values[node.children[0]], node.groups)
                for node in self.tape.nonlinear
            }
            # Zero times an infinite slope is zero, as for sqrt(b * x) at x = 0.
            careful = not all(np.isfinite(own.sum()) for own in slopes.values())
            jacobian = np.zeros((self._node.size, len(point)))
            for variable in self.tape.variables:
                for within in range(variable.size):
                    unit = np.zeros(variable.size)
                    unit[within] = 1.0
                    rates = self._rates({variable: unit}, values, slopes, careful)
                    jacobian[:, variable.span.start + within] = rates
        return values[self._node], jacobian

    def _forward(self, point: Vector) -> NodeValues:
        values = self.tape.forward(point, self._parameters)[0]
        for node in self.tape.nonlinear:
            if node.function.needs_nonnegative and (values[node.children[0]] < 0).any():
                return self._undefined_outside(values)
        return values

    def _undefined_outside(self, values: NodeValues) -> NodeValues:
        """The language takes the root of a negative number as zero, to excuse a solver's noise."""
        for node in self._varying:
            inputs = [values[child] for child in node.children]
            if isinstance(node, Apply) and node.function.needs_nonnegative:
                inputs = [np.where(inputs[0] < 0, np.nan, inputs[0])]
            values[node] = node.evaluate(inputs)
        return values

    def _rates(
        self, rates: NodeValues, values: NodeValues, slopes: NodeValues, careful: bool
    ) -> Vector:
        """Carry the rates of change of a variable forwards, through the nodes that they reach."""
        times = _careful_product if careful else np.multiply
        for node in self._varying:
            if rates.keys().isdisjoint(node.children):
                continue
            last = node.children[-1]
            if isinstance(node, Apply):
                rates[node] = node.groups.sum(times(slopes[node], rates[last]))
            elif isinstance(node, Scale):
                rates[node] = times(values[node.children[0]], rates[last])
            else:
                inputs = [
                    rates[own] if own in rates else np.zeros(own.size) for own in node.children
                ]
                rates[node] = node.evaluate(inputs)
        return rates[self._node]


def _careful_product(first: Vector, second: Vector) -> Vector:
    return np.where((first == 0) | (second == 0), 0.0, first * second)
