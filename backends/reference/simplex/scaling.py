"""Scaling an LP by powers of two, so that one absolute tolerance suits every variable."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Problem, Vector, inner, lean_kernel

from ...common.scaling import small_size
from .state import Lines, empty_lines, lines_of

PASSES = 6
# An entry this small against the largest of its line is left over from a cancellation, or at
# least matters too little to be allowed to drag the scale with it.
WIDEST_SPREAD = 1e-8
# The most that the bounds may move the common unit of the variables, down and up.
UNIT_LIMITS = 2.0**-20, 2.0**7


@inner
def _balance(lines: Lines, own: Vector, across: Vector) -> None:
    """Give each line the factor that centres its least and largest entries on one."""
    for line in range(len(own)):
        least, largest = np.inf, 0.0
        for entry in range(lines.start[line], lines.start[line + 1]):
            size = abs(lines.value[entry]) * across[lines.members[entry]]
            if size > 0.0:
                least, largest = min(least, size), max(largest, size)
        if largest > 0.0:
            own[line] = 1.0 / (largest * math.sqrt(max(least / largest, WIDEST_SPREAD)))


@lean_kernel
def _geometric(rows: Lines, columns: Lines, row_factors: Vector, units: Vector) -> None:
    for _ in range(PASSES):
        _balance(rows, row_factors, units)
        _balance(columns, units, row_factors)


@lean_kernel
def _transpose(source: Lines, target: Lines) -> None:
    """Fill an empty `target` with the same matrix, held the other way."""
    for member in source.members:
        target.start[member] += 1
    for line in range(1, len(target.start)):
        target.start[line] += target.start[line - 1]
    for line in range(len(source.start) - 2, -1, -1):
        for entry in range(source.start[line], source.start[line + 1]):
            member = source.members[entry]
            target.start[member] -= 1
            target.members[target.start[member]] = line
            target.value[target.start[member]] = source.value[entry]


@lean_kernel
def _with_logicals(given: Lines, units: Vector, rows: Lines) -> None:
    """Fill `rows` with [-A I] in these units."""
    count = len(given.start) - 1
    for row in range(count):
        logical, end = len(units) - count + row, given.start[row + 1] + row
        for entry in range(given.start[row], given.start[row + 1]):
            column = given.members[entry]
            rows.members[entry + row] = column
            rows.value[entry + row] = -given.value[entry] * units[column] / units[logical]
        rows.members[end], rows.value[end], rows.start[row + 1] = logical, 1.0, end + 1


def _transposed(lines: Lines, count: int) -> Lines:
    result = empty_lines(count, len(lines.value))
    _transpose(lines, result)
    return result


def _units(problem: Problem, given: Lines) -> Vector:
    row_factors, units = np.ones(problem.row_count), np.ones(problem.column_count)
    _geometric(given, _transposed(given, problem.column_count), row_factors, units)
    exponents = np.log2(np.concatenate([units, 1.0 / row_factors]))
    units = np.exp2(np.round(exponents - exponents[: problem.column_count].mean()))
    # The matrix leaves one common factor open, which the bounds settle.
    sides = np.concatenate([problem.lower, problem.row_lower, problem.upper, problem.row_upper])
    common = small_size(sides.reshape(2, -1) / units)
    result: Vector = units * min(max(common, UNIT_LIMITS[0]), UNIT_LIMITS[1])
    return result


def scaled_matrix(problem: Problem, *, rescale: bool) -> tuple[Lines, Lines, Vector]:
    """[-A I] by columns and by rows, and the unit in which it measures each variable."""
    given, count = lines_of(problem.matrix), problem.column_count + problem.row_count
    units = _units(problem, given) if rescale else np.ones(count)
    rows = empty_lines(problem.row_count, len(given.value) + problem.row_count)
    _with_logicals(given, units, rows)
    return _transposed(rows, count), rows, units
