"""What enters and what leaves at each breakpoint, in the user's labels.

It is read off the solution inside each piece and not off a solver's basis, so degenerate pivots
do not show. Each element has two marks, and it enters when one comes on and leaves when one goes
off: a variable is above its lower bound, or below its upper; a row binds below, or above; a
kinked function has its `branches`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from optik.arrays import Mask, Vector
from optik.language.instance import Instance
from optik.language.nodes import Apply, Node
from optik.language.tape import Tape
from optik.paths.piecewise import Piece, PiecewiseSolution
from optik.problem.function import finite_or_zero

# Against the size of its terms, a distance this small is none.
TOUCHING = 1e-11

Names = tuple[str, ...]
Marks = tuple[Callable[[int], str], Mask]


def changes(piecewise: PiecewiseSolution) -> tuple[list[Names], list[Names]]:
    """For each piece, the names that enter and that leave where it begins."""
    statement, count = piecewise.parametric.statement, len(piecewise.pieces)
    kinks = [node for node in statement.tape.nonlinear if node.function.kinked]
    roots = [statement.body, statement.lower, statement.upper, *kinks]
    at = np.array([_inside(piece) for piece in piecewise.pieces])
    enters, leaves = list[Names]([()] * count), list[Names]([()] * count)
    earlier: dict[int, list[Marks]] = {}
    numbers = piecewise.locate(at, np.arange(count))
    for chosen, points, values in piecewise.batches(Tape(roots), at, numbers):
        for column, piece in enumerate(chosen):
            own = {node: part[:, column % part.shape[1]] for node, part in values.items()}
            marks = list(_marks(piecewise.parametric.base, kinks, points[:, column], own))
            if piece - 1 in earlier:
                enters[piece] = _come_on(earlier[piece - 1], marks)
                leaves[piece] = _come_on(marks, earlier[piece - 1])
            earlier = {piece: marks}
    return enters, leaves


def _inside(piece: Piece) -> float:
    near = min(max(0.0, piece.low), piece.high)
    ends = np.array([piece.low, piece.high])
    # An endless piece is looked at near its start. Off centre, so as to miss a chance zero.
    low, high = np.where(np.isinf(ends), near + np.sign(ends) * (abs(near) or 1.0), ends)
    return float(low + 0.47 * (high - low))


def _come_on(before: list[Marks], after: list[Marks]) -> Names:
    names = [
        namer(int(position))
        for (_, old), (namer, new) in zip(before, after, strict=True)
        for position in np.flatnonzero(np.atleast_2d(new & ~old).any(axis=0))
    ]
    return tuple(dict.fromkeys(filter(None, names)))


def _marks(
    base: Instance, kinks: list[Apply], point: Vector, values: dict[Node, Vector]
) -> Iterator[Marks]:
    statement, floor = base.statement, 1e-2 * float(np.abs(point).max())
    resting = _touching(point, values[statement.lower], values[statement.upper], floor)
    if base.problem.has_cardinality:
        resting[0] |= point == 0
    yield statement.columns.name, ~resting[0]
    yield lambda column: f"{statement.columns.name(column)} (upper bound)", ~resting[1]
    terms = abs(base.problem.matrix) @ (
        np.abs(base.problem.completed(_padded(base, point))) + floor
    )
    sides = statement.row_lower, statement.row_upper
    yield statement.rows.name, _touching(values[statement.body], *sides, terms)
    for node in kinks:
        argument = values[node.children[0]]
        noise = TOUCHING * max(float(np.abs(argument).max(initial=0.0)), floor)
        marks = node.function.branches(argument, node.groups, noise)
        yield partial(_argument_name, base, node), np.array(marks)


def _padded(base: Instance, point: Vector) -> Vector:
    return np.pad(point, (0, base.problem.column_count - len(point)))


def _touching(values: Vector, lower: Vector, upper: Vector, sizes: Vector | float) -> Mask:
    sides = np.array([lower, upper])
    touching: Mask = np.abs(values - sides) <= TOUCHING * (np.abs(finite_or_zero(sides)) + sizes)
    return touching


def _argument_name(base: Instance, node: Apply, position: int) -> str:
    """By the one variable in the argument, else by position; nothing for a constant."""
    slot, columns = base.slots[node].start + position, base.statement.columns
    term = next(term for term in base.problem.terms if slot in term.slots)
    used = term.argument.matrix[term.slots == slot].indices
    if len(used) == 1 and used[0] < columns.count:
        return f"{node.text} at {columns.name(used[0])}"
    width = node.groups.width or 1
    place = position // width if node.size > 1 else position
    return f"{node.text} at position {place}" if len(used) else ""
