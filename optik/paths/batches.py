"""The value of an expression at many points at once. Arrays have a column for each point."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from optik.arrays import Indices, Vector
from optik.language.nodes import (
    Apply,
    Concatenate,
    GroupSum,
    MatrixProduct,
    Node,
    ParameterNode,
)
from optik.language.tape import Tape
from optik.problem.groups import Groups

# The numbers that one batch works on: few enough to stay in the processor's cache.
BATCH_ELEMENTS = 1_000_000


def in_batches(positions: Indices, elements: int) -> list[Indices]:
    """The positions a few at a time, given the number of elements that each one needs."""
    length = max(BATCH_ELEMENTS // elements, 1)
    return [positions[start : start + length] for start in range(0, len(positions), length)]


def evaluated(
    tape: Tape, points: Vector, parameters: Mapping[ParameterNode, Vector]
) -> dict[Node, Vector]:
    """The value of every node. A parameter has a column for each point, or one for all."""
    values: dict[Node, Vector] = {node: node.values[:, None] for node in tape.constants}
    values.update({node: points[node.span] for node in tape.variables})
    values.update({node: parameters[node].reshape(node.size, -1) for node in tape.parameters})
    for node in tape.operations:
        values[node] = _operation(node, [values[child] for child in node.children])
    return values


def _operation(node: Node, inputs: list[Vector]) -> Vector:
    first, count = inputs[0], max(part.shape[1] for part in inputs)
    if isinstance(node, Concatenate):
        inputs = [np.broadcast_to(part, (len(part), count)) for part in inputs]
    elif isinstance(node, MatrixProduct):
        table = first.reshape(node.matrix.shape[1], node.width * count)
        return np.asarray(node.matrix @ table).reshape(node.size, count)
    elif isinstance(node, Apply):
        with np.errstate(all="ignore"):
            return node.function.values(first, node.groups)
    elif isinstance(node, GroupSum):
        flat = Groups.chain([node.groups] * count).sum(first.T.ravel())
        return flat.reshape(count, node.size).T
    return node.evaluate(inputs)
