"""Reading the coefficients of a linear model off its expressions, without the compiler.

With few variables, one pass over the expressions for each gives every coefficient.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from optik.arrays import Vector
from optik.language.nodes import Apply, Node, Scale
from optik.language.statement import Statement
from optik.language.tape import ParameterValues, Tape

# A step this long loses no digit of a small coefficient to a large constant beside it, and to
# divide by a power of two is exact.
STEP = 2.0**100


def obstacle(statement: Statement, varying: Collection[str], own: Collection[str]) -> str | None:
    """Why the instances have no common linear form, as a clause, or None if they have one."""
    if statement.tape.nonlinear:
        return f"{statement.tape.nonlinear[0].name(0)} is not linear"
    if statement.has_integers or statement.rules.count:
        return "it has discrete choices"
    degrees = _degrees(statement.tape, varying)
    parts = [("the objective", statement.objective, 1)]
    parts += [(f"'{row.name}'", row._body, int(row.name in own)) for row in statement.rows.parts]
    parts += [("a bound", bound, 0) for bound in (statement.lower, statement.upper)]
    for subject, node, most in parts:
        if degrees[node] > most:
            fault = "is not affine in" if most else "changes with"
            return f"{subject} {fault} {' or '.join(map(repr, varying))}"
    return None


def _degrees(tape: Tape, varying: Collection[str]) -> dict[Node, int]:
    """For each node: 0 if it is free of these parameters, 1 if affine in them, or else more."""
    degrees: dict[Node, int] = {node: int(node.name in varying) for node in tape.parameters}
    for node in tape.nodes:
        below = [degrees[child] for child in node.children]
        degree = sum(below) if isinstance(node, Scale) else max(below, default=0)
        degrees.setdefault(node, 2 * degree if isinstance(node, Apply) else degree)
    return degrees


def shared_rows(
    statement: Statement, parameters: ParameterValues, names: Sequence[str]
) -> list[tuple[Vector, Vector]]:
    """Each of these constraints as `rows @ x <= sides`, with a row for each finite side."""
    constraints = [statement.parts[name] for name in names]
    tape, count = Tape([own._body for own in constraints]), statement.columns.count
    constants = tape.forward(np.zeros(count), parameters)[0]
    matrices = [np.empty((own._body.size, count)) for own in constraints]
    for column, point in enumerate(STEP * np.eye(count)):
        values = tape.forward(point, parameters)[0]
        for own, matrix in zip(constraints, matrices, strict=True):
            matrix[:, column] = (values[own._body] - constants[own._body]) / STEP
    found = []
    for own, matrix in zip(constraints, matrices, strict=True):
        span, constant = statement.rows.spans[own], constants[own._body]
        upper, lower = statement.row_upper[span] - constant, statement.row_lower[span] - constant
        above, below = np.isfinite(upper), np.isfinite(lower)
        sides = np.concatenate([upper[above], -lower[below]])
        found.append((np.vstack([matrix[above], -matrix[below]]), sides))
    return found


def varying_rows(
    statement: Statement, parameters: ParameterValues, roots: Sequence[Node], data: ParameterValues
) -> Vector:
    """By instance and element of the roots: the coefficients, and then the constant.

    These are affine in the data, so zeros and one step along each datum reveal them all.
    """
    tape, count = Tape(roots), statement.columns.count
    table = np.hstack(list(data.values()))
    ends = np.cumsum([node.size for node in data])[:-1]
    probed = []
    for probe in STEP * np.eye(table.shape[1] + 1)[:, 1:]:
        given = dict(zip(data, np.split(probe, ends), strict=True))
        values = tape.forward(np.zeros(count), {**parameters, **given})[0]
        probed.append(
            [
                [*tape.by_column(tape.backward([(root, seed)], values, {}), count), constant]
                for root in roots
                for seed, constant in zip(np.eye(root.size), values[root], strict=True)
            ]
        )
    base = np.array(probed[0])
    rows: Vector = np.tensordot(table, (np.array(probed[1:]) - base) / STEP, 1)
    rows += base
    return rows
