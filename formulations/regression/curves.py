"""An expression's values and Jacobian at any point, from the expression as it was written."""

from __future__ import annotations

import numpy as np

from optik.extend import Vector, check_elements
from optik.language.nodes import Apply, Node, Scale
from optik.language.tape import NodeValues, ParameterValues, Tape


class Curve:
    """A point has an entry for each element of each variable of the model."""

    def __init__(self, node: Node, parameters: ParameterValues) -> None:
        self._node, self._tape, self._parameters = node, Tape([node]), parameters
        self._varying = [own for own in self._tape.operations if own.has_variables]

    def uses(self, variable: Node) -> bool:
        """Whether the variable appears in the expression."""
        return variable in self._tape.variables

    @property
    def spans(self) -> list[slice]:
        """Where each variable of the expression lies in a point, in order."""
        return sorted((variable.span for variable in self._tape.variables), key=lambda s: s.start)

    def at(self, point: Vector, known: NodeValues | None = None) -> tuple[Vector, Vector]:
        """The values, NaN outside a function's domain, and their derivatives by each entry.

        `known` may hold the value of every node at this point.
        """
        check_elements(self._node.size * len(point), "The Jacobian of the curve")
        with np.errstate(all="ignore"):
            values = known if known and self._node in known else self._forward(point)
            slopes: NodeValues = {
                node: node.function.slopes(values[node.children[0]], node.groups)
                for node in self._tape.nonlinear
            }
            # Zero times an infinite slope is zero, as for sqrt(b * x) at x = 0.
            careful = not all(np.isfinite(own.sum()) for own in slopes.values())
            jacobian = np.zeros((self._node.size, len(point)))
            for variable in self._tape.variables:
                for within in range(variable.size):
                    unit = np.zeros(variable.size)
                    unit[within] = 1.0
                    rates = self._rates({variable: unit}, values, slopes, careful)
                    jacobian[:, variable.span.start + within] = rates
        return values[self._node], jacobian

    def _forward(self, point: Vector) -> NodeValues:
        values = self._tape.forward(point, self._parameters)[0]
        for node in self._tape.nonlinear:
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
