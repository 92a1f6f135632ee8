"""Square roots. That of a sum of squares is a norm, and so is known to be convex."""

from __future__ import annotations

import numpy as np

from optik.arrays import Vector
from optik.functions.norm import Norm
from optik.functions.power import Power
from optik.language.arithmetic import applied
from optik.language.nodes import Apply, Constant, GroupSum, MatrixProduct, Node, Scale, Sum
from optik.language.operands import Operand
from optik.problem.groups import Groups


def square_root(x: Operand) -> Operand:
    """The square root of each element."""
    text, squares = f"sqrt({x._text})", _squared_parts(x._node)
    if squares is None:
        return applied(Power(0.5), x, text)
    node = Apply(Norm(), *squares, text)
    summed = x._node.children[0] if isinstance(x._node, GroupSum) else x._node
    if not isinstance(summed, Apply):
        node.literal = applied(Power(0.5), x, text)._node
    return Operand(node, x._axes, text)


def _squared_parts(node: Node, depth: int = 8) -> tuple[Node, Groups] | None:
    """The runs whose sums of squares the node holds, if it is written as such."""
    inner = _squared_parts(node.children[-1], depth - 1) if depth and _keeps_squares(node) else None
    if inner is not None:
        members, groups = inner
        if isinstance(node, GroupSum):
            return members, Groups.of_sizes(node.groups.sum(groups.sizes).astype(np.intp))
        roots = groups.spread(np.sqrt(_factors(node)))
        return Scale(Constant(roots), members), groups
    root = node.function.root(node.groups) if isinstance(node, Apply) else None
    if root is None:
        return None
    members = (node.literal or node).children[0]
    return members if root[0] is None else MatrixProduct(root[0], members, 1), root[1]


def _keeps_squares(node: Node) -> bool:
    """Whether the node adds its last child up, or weights it, as a mean does."""
    return isinstance(node, GroupSum) or bool((_factors(node) >= 0).all())


def _factors(node: Node) -> Vector:
    """The data by which the node multiplies its last child, or NaN if it does something else."""
    if isinstance(node, Sum) and len(node.weights) == 1:
        return np.full(node.size, node.weights[0])
    if isinstance(node, Scale) and isinstance(node.children[0], Constant):
        return node.children[0].values
    return np.full(1, np.nan)
