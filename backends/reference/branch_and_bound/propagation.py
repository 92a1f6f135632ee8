"""Tightening the bounds of the columns from what each row leaves room for."""

from __future__ import annotations

import numpy as np

from optik.extend import Mask, Problem, Sparse, Vector, inner, lean_kernel

from ..simplex.state import Lines, lines_of

# A value this near a whole number counts as one.
WHOLE = 1e-6
SWEEPS = 20
# A continuous bound must cut off this share of the range, or bounds would creep on for ever.
WORTHWHILE = 0.05
# A derived bound this large would only bring rounding errors into the relaxation.
USELESS = 1e9


@inner
def _tighten(
    rows: Lines, row: int, sign: float, side: float, box: Vector, integer: Mask, moved: Mask
) -> bool:
    """Apply `sign * row <= side` to the box. False if no point of the box meets it."""
    least, size, open_ends = 0.0, abs(side), 0
    for entry in range(rows.start[row], rows.start[row + 1]):
        value = sign * rows.value[entry]
        term = value * box[0 if value > 0.0 else 1, rows.members[entry]]
        if term == -np.inf:
            open_ends += 1
        elif value != 0.0:
            least, size = least + term, size + abs(term)
    room = side - least
    if open_ends == 0 and room < -1e-8 * size - 1e-9:
        return False
    for entry in range(rows.start[row], rows.start[row + 1] if open_ends <= 1 else 0):
        column, value = rows.members[entry], sign * rows.value[entry]
        near, direction = (0, 1.0) if value > 0.0 else (1, -1.0)
        # Mirrored so that it is always an upper bound that comes down.
        low, high = direction * box[near, column], direction * box[1 - near, column]
        if value == 0.0 or (open_ends == 1 and low > -np.inf):
            continue
        error = (1e-9 if integer[column] else 1e-15) * size
        bound = (0.0 if open_ends else low) + (room + error) / abs(value)
        bound = max(np.floor(bound + WHOLE) if integer[column] else bound, low)
        margin = 0.5 if integer[column] else WORTHWHILE * min(high - low, abs(bound) + 1.0)
        if bound < high - margin and abs(bound) < USELESS:
            box[1 - near, column], moved[column] = direction * bound, True
    return True


@lean_kernel
def _propagate(
    rows: Lines, columns: Lines, sides: Vector, box: Vector, integer: Mask, moved: Mask, due: Mask
) -> bool:
    for _ in range(SWEEPS):
        for column in range(len(moved)):
            if moved[column]:
                moved[column] = False
                for entry in range(columns.start[column], columns.start[column + 1]):
                    due[columns.members[entry]] = True
        idle = True
        for row in range(len(due)):
            if due[row]:
                due[row] = idle = False
                for end in range(2):
                    sign = 2.0 * end - 1.0
                    side = sign * sides[end, row]
                    if side < np.inf and not _tighten(rows, row, sign, side, box, integer, moved):
                        return False
        if idle:
            break
    return True


class Propagator:
    """Propagation over the rows of one problem. A box is the lower bounds above the upper ones."""

    def __init__(self, problem: Problem) -> None:
        matrix: Sparse = problem.matrix
        self._rows, self._columns = lines_of(matrix), lines_of(matrix.tocsc())
        self._sides = np.array([problem.row_lower, problem.row_upper], dtype=float)
        self._integer = problem.integer.copy()

    def tighten(self, box: Vector, settled: Vector | None = None) -> bool:
        """Shrink a box in place; False if it holds no solution. `settled` needed no shrinking."""
        due = np.full(self._sides.shape[1], settled is None)
        moved = np.zeros(box.shape[1], bool) if settled is None else (box != settled).any(axis=0)
        return _propagate(self._rows, self._columns, self._sides, box, self._integer, moved, due)
