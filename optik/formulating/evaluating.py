"""Questions about a model as written that need neither a solver nor the compiler."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from optik.certificates.certificate import TOLERANCE
from optik.language.expression import Expression
from optik.language.tape import Tape
from optik.model import Model
from optik.solution import Solution


def broken_rules(source: Model | Solution, values: Mapping[str, Any]) -> list[str]:
    """The constraints and bounds that some values break, beyond the certificate's tolerance.

    Args:
        source: A model, or a solution, which stands for its model as it was then.
        values: Numbers by the name of a variable, as for `certify`. A name that the model lacks
            is passed over, and so are the rules of a variable that is left out.

    Returns:
        The name of each broken element, in the user's labels.

    Examples:
        >>> from optik.extend import broken_rules
        >>> m = ok.Model()
        >>> x = m.variable("x", ["a", "b"], lower=0)
        >>> total = m.require("total", x.sum() <= 1)
        >>> broken_rules(m, {"x": [3, -1]})
        ['total', 'bounds of x[b]']
    """
    if isinstance(source, Solution):
        statement, parameters = source._instance.statement, source._instance.parameters
    else:
        statement = source._statement()
        parameters = statement.current_parameters()
    columns = statement.columns
    point = columns.flattened(values, np.nan)
    with np.errstate(invalid="ignore"):
        at, sizes = statement.tape.forward(point, parameters)
    body, held, least = at[statement.body], at[statement.rule_body], at[statement.rule_minimum]
    excess = np.maximum(statement.row_lower - body, body - statement.row_upper)
    rows = np.flatnonzero(excess > TOLERANCE * (sizes[statement.body] + excess))
    rules = np.flatnonzero((held != 0) & (held < least * (1 - TOLERANCE)))
    # A bound of zero has no size of its own, so it takes that of the whole variable.
    scales = columns.filled([np.abs(point[span]).sum() for span in columns.spans.values()])
    beyond = np.maximum(at[statement.lower] - point, point - at[statement.upper])
    outside = np.flatnonzero(beyond > TOLERANCE * scales)
    return [
        *(statement.rows.name(int(row)) for row in rows),
        *(statement.rules.name(int(rule)) for rule in rules),
        *(f"bounds of {columns.name(int(column))}" for column in outside),
    ]


def has_convex_terms(expression: Expression) -> bool:
    """Whether each function in an expression is convex everywhere, whatever it is multiplied by.

    A quadratic form keeps the factorisation that this takes, so a later solve does not repeat it.

    Args:
        expression: Any expression.

    Returns:
        False if some function is not, such as `quad` of an indefinite matrix.

    Examples:
        >>> from optik.extend import has_convex_terms
        >>> x = ok.Model().variable("x", 2)
        >>> has_convex_terms(ok.quad(x, np.array([[1, 2], [2, 1]])))
        False
    """
    for node in Tape([expression._node]).nonlinear:
        far = np.full(node.children[0].size, np.inf)
        if not np.all(node.function.curvature(-far, far).convex):
            return False
    return True
