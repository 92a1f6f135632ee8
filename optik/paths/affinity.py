"""Proving from the expression graph that a model's costs and bounds are affine in a parameter.

Each node is a polynomial of degree at most two in the columns, where the result of abs or max
counts as a column. For its constant, linear and quadratic part we carry the degree of the
coefficients in the parameter. Nothing is sampled, so no coincidence can pass for a proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from optik.language.nodes import Apply, Node, ParameterNode, Scale, VariableNode
from optik.language.statement import Statement

ABSENT = -math.inf


class Degrees(NamedTuple):
    """The degree in the parameter of each part. It is infinite for what is no polynomial."""

    constant: float = ABSENT
    linear: float = ABSENT
    quadratic: float = ABSENT


def fault(statement: Statement, parameter: ParameterNode) -> str | None:
    """Where the parameter is used in a way that has no piecewise linear path, as a clause."""
    degrees: dict[Node, Degrees] = {}
    name = f"'{parameter.name}'"
    for node in statement.tape.nodes:
        inputs = [degrees[child] for child in node.children]
        if isinstance(node, Apply) and node.has_variables:
            own = _of_function(node, inputs[0])
            if isinstance(own, str):
                return f"'{node.text}' {own.format(name)}"
            degrees[node] = own
        else:
            degrees[node] = _of_operation(node, inputs, parameter)
    objective = degrees[statement.objective]
    if objective.quadratic > 0:
        return (
            f"{name} multiplies a nonlinear part of the objective. If it weighs risk against "
            "gain, put the weight on the linear part instead"
        )
    if objective.linear > 1:
        return f"the objective's cost is not affine in {name}"
    for row in statement.rows.parts:
        # Bodies that are all constants were folded into one, and are not on the tape.
        body = degrees.get(row._body, Degrees())
        if max(body.linear, body.quadratic) > 0:
            return f"{name} multiplies a variable in the constraint '{row.name}'"
        if body.constant > 1:
            return f"the right-hand side of '{row.name}' is not affine in {name}"
    if max(degrees[statement.lower].constant, degrees[statement.upper].constant) > 1:
        return f"a variable's bound is not affine in {name}"
    if max(*degrees[statement.rule_body], *degrees[statement.rule_minimum]) > 0:
        return f"{name} is part of a zero-or-at-least rule"
    return None


def _of_operation(node: Node, inputs: list[Degrees], parameter: ParameterNode) -> Degrees:
    if isinstance(node, VariableNode):
        return Degrees(linear=0)
    if not inputs:
        return Degrees(constant=int(node is parameter))
    if isinstance(node, Apply):
        return Degrees(constant=math.inf if inputs[0].constant > 0 else 0)
    if isinstance(node, Scale):
        return Degrees(*(_product(inputs[0].constant, part) for part in inputs[1]))
    return Degrees(*(max(parts) for parts in zip(*inputs, strict=True)))


def _of_function(node: Apply, argument: Degrees) -> Degrees | str:
    """The degrees of a nonlinear function of variables, or what is wrong with its argument."""
    function = node.function
    if max(argument.linear, argument.quadratic) > 0:
        return "has {} multiplying a variable"
    if argument.constant > 1:
        return "has an argument that is not affine in {}"
    if function.kinked:
        return Degrees(linear=0)
    # A lone norm has the minimisers of its square. Lowering refuses any other use of one.
    if function.quadratic or function.euclidean:
        return Degrees(2 * argument.constant, argument.constant, 0)
    return "depends on {}" if argument.constant > 0 else Degrees(quadratic=0)


def _product(first: float, second: float) -> float:
    return ABSENT if ABSENT in (first, second) else first + second
