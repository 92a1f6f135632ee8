"""The curvature of a single expression, found by compiling it as if it were constrained."""

from __future__ import annotations

import numpy as np

from optik.compiling.compiler import Compiler
from optik.language.constraints import Constraint
from optik.language.nodes import Node
from optik.language.statement import Statement


def curvature(node: Node) -> str:
    """'affine', 'convex', 'concave' or 'unknown', for a node that holds a variable."""
    convex, concave = (
        _bounds_a_convex_set(node, -np.inf, 0.0),
        _bounds_a_convex_set(node, 0.0, np.inf),
    )
    if convex and concave:
        return "affine"
    return "convex" if convex else "concave" if concave else "unknown"


def _bounds_a_convex_set(node: Node, lower: float, upper: float) -> bool:
    assert node.source is not None
    owner = node.source.owner
    inputs = [part for part in owner.parts.values() if not isinstance(part, Constraint)]
    probe = Constraint(node, (), "", (lower, upper))._named("the expression")
    problem = Compiler(Statement(owner, [*inputs, probe], None, 1.0)).compile().problem
    return problem.convex and not problem.has_cardinality
