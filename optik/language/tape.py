"""Evaluating a graph of nodes forwards, and its derivatives backwards."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from optik.arrays import Indices, Vector
from optik.language.nodes import Apply, Constant, Node, ParameterNode, VariableNode, in_order
from optik.problem.function import finite_or_zero

NodeValues = dict[Node, Vector]
ParameterValues = Mapping[ParameterNode, Vector]


class Tape:
    """The nodes under some roots, sorted once so that each pass is a plain loop.

    The nodes that are `given` keep those values, whatever lies below them.
    """

    def __init__(self, roots: Sequence[Node], given: NodeValues | None = None) -> None:
        self._given = given or {}
        self.nodes = in_order(roots, given=self._given)
        self.constants = [node for node in self.nodes if isinstance(node, Constant)]
        self.variables = [node for node in self.nodes if isinstance(node, VariableNode)]
        self.parameters = [node for node in self.nodes if isinstance(node, ParameterNode)]
        self.operations = [node for node in self.nodes if node.children]
        self.nonlinear = [
            node for node in self.operations if isinstance(node, Apply) and node.has_variables
        ]

    def forward(
        self, point: Vector, parameters: ParameterValues, point_sizes: Vector | None = None
    ) -> tuple[NodeValues, NodeValues]:
        """The value of every node, and the sum of the sizes of the terms in that value."""
        point_sizes = np.abs(point) if point_sizes is None else point_sizes
        values: NodeValues = {node: node.values for node in self.constants}
        sizes: NodeValues = {node: node.sizes for node in self.constants}
        for node, own in self._given.items():
            values[node], sizes[node] = own, np.abs(own)
        for variable in self.variables:
            values[variable], sizes[variable] = point[variable.span], point_sizes[variable.span]
        for parameter in self.parameters:
            values[parameter] = parameters[parameter]
            sizes[parameter] = np.abs(parameters[parameter])
        for node in self.operations:
            if isinstance(node, Apply):
                child = node.children[0]
                values[node], sizes[node] = _applied(node, values[child], sizes[child])
            else:
                values[node] = node.evaluate([values[child] for child in node.children])
                sizes[node] = node.measure([sizes[child] for child in node.children])
        return values, sizes

    def backward(
        self,
        seeds: Iterable[tuple[Node, Vector]],
        inputs: NodeValues,
        slopes: NodeValues,
        *,
        sized: bool = False,
        parameters: bool = False,
    ) -> NodeValues:
        """The derivative of `sum(weights @ node)` over the seeds, by each node that it reaches.

        `slopes` holds the derivatives of the nonlinear nodes; where one is absent it is computed
        from `inputs`. When `sized`, `inputs` and `slopes` are sizes, and the result is the sum of
        the sizes of the terms in each derivative. `parameters` carries the pass on to them.
        """
        ledger = _Ledger(parameters)
        for node, weights in seeds:
            if ledger.wants(node):
                ledger.add(node, weights)
        for node in reversed(self.operations):
            adjoint = ledger.totals.get(node)
            if adjoint is None:
                continue
            if isinstance(node, Apply):
                child, own = node.children[0], slopes.get(node)
                own = node.function.slopes(inputs[child], node.groups) if own is None else own
                outer = node.groups.spread(adjoint)
                ledger.add(child, outer * np.where(outer == 0, 0.0, own))
            else:
                node.push(adjoint, [inputs[child] for child in node.children], ledger, sized)
        return ledger.totals

    def by_column(self, derivatives: NodeValues, count: int) -> Vector:
        """Lay the derivatives by the variables out as one vector."""
        gradient = np.zeros(count)
        for variable in self.variables:
            if variable in derivatives:
                gradient[variable.span] = derivatives[variable]
        return gradient


def _applied(node: Apply, argument: Vector, sizes: Vector) -> tuple[Vector, Vector]:
    with np.errstate(all="ignore"):
        values = node.function.rounded_value(argument, sizes, node.groups)
        if not node.has_variables:
            return values, np.abs(values)
        return values, finite_or_zero(node.function.size(argument, sizes, node.groups))


class _Ledger:
    """Sums derivatives, copying an array only when it must be changed in place."""

    def __init__(self, parameters: bool) -> None:
        self.totals: NodeValues = {}
        self._own: set[Node] = set()
        self._parameters = parameters

    def wants(self, node: Node) -> bool:
        return node.has_variables or (self._parameters and node.has_parameters)

    def add(self, node: Node, amount: Vector) -> None:
        earlier = self.totals.get(node)
        if earlier is None:
            self.totals[node] = amount
        else:
            self.totals[node] = earlier + amount
            self._own.add(node)

    def add_at(self, node: Node, positions: Indices, amount: Vector) -> None:
        if node not in self._own:
            earlier = self.totals.get(node)
            self.totals[node] = np.zeros(node.size) if earlier is None else earlier.copy()
            self._own.add(node)
        np.add.at(self.totals[node], positions, amount)


def current_value(node: Node, parameters: ParameterValues | None = None) -> Vector:
    """The value of a node that holds no variable, by default with the parameters as they are."""
    if isinstance(node, Constant) or (parameters is None and isinstance(node, ParameterNode)):
        return node.values
    tape = Tape([node])
    parameters = parameters or {leaf: leaf.values for leaf in tape.parameters}
    return tape.forward(np.empty(0), parameters)[0][node]
