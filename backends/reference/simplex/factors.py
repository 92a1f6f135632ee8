"""Solving with the factors of a basis, and updating them by the method of Forrest and Tomlin.

The inverse of the basis is `U^-1 R L^-1`. L is a list of column eliminations, R a list of row
eliminations (one per update), and U a list of columns in pivot order. Unit columns are not stored.
A basic variable is known by its pivot row, so no permutation is ever applied.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Vector, inner

from .state import MOST_UPDATES, NEGLIGIBLE, Lines, empty_lines

# The entries of `Factors.counts`.
L_COUNT, ETA_COUNT, U_COUNT = range(3)


class Factors(NamedTuple):
    """The LU factors of a basis, with their updates."""

    etas: Lines
    """The eliminations of L, followed by those of R."""
    eta_row: Indices
    upper: Lines
    """The columns of U without their pivots."""
    pivot_row: Indices
    pivot: Vector
    """Zero for a column that an update has replaced."""
    position: Indices
    """The column of U that has its pivot in each row, or -1 for a unit column."""
    spike: Vector
    """`R L^-1` times the entering column, kept for the update."""
    counts: Indices


def new_factors(size: int, entries: int) -> Factors:
    """Room for a basis of this size, with this many entries in each of L and U."""
    most = size + MOST_UPDATES
    return Factors(
        empty_lines(most, entries),
        np.zeros(most, np.uint32),
        empty_lines(most, entries),
        np.zeros(most, np.uint32),
        np.zeros(most),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(3, np.int64),
    )


@inner
def dot(lines: Lines, line: int, vector: Vector) -> float:
    """A sparse line times a dense vector."""
    total = 0.0
    for entry in range(lines.start[line], lines.start[line + 1]):
        total += lines.value[entry] * vector[lines.members[entry]]
    return total


@inner
def add(lines: Lines, line: int, factor: float, vector: Vector) -> None:
    """Add a multiple of a sparse line to a dense vector."""
    for entry in range(lines.start[line], lines.start[line + 1]):
        vector[lines.members[entry]] += factor * lines.value[entry]


@inner
def clear(vector: Vector) -> None:
    """Fill with zeros. A slice assignment would take far longer to compile."""
    for index in range(len(vector)):
        vector[index] = 0.0


@inner
def solve_lower(factors: Factors, vector: Vector) -> None:
    """Multiply by `R L^-1` in place."""
    etas, counts = factors.etas, factors.counts
    for eta in range(counts[L_COUNT]):
        value = vector[factors.eta_row[eta]]
        if value != 0.0:
            add(etas, eta, value, vector)
    for eta in range(counts[L_COUNT], counts[ETA_COUNT]):
        vector[factors.eta_row[eta]] += dot(etas, eta, vector)


@inner
def solve_upper(factors: Factors, vector: Vector) -> None:
    """Multiply by `U^-1` in place."""
    for column in range(factors.counts[U_COUNT] - 1, -1, -1):
        row = factors.pivot_row[column]
        if vector[row] != 0.0 and factors.pivot[column] != 0.0:
            value = vector[row] / factors.pivot[column]
            if abs(value) > NEGLIGIBLE:
                vector[row] = value
                add(factors.upper, column, -value, vector)
            else:
                vector[row] = 0.0


@inner
def solve(factors: Factors, vector: Vector) -> None:
    """Multiply by the inverse of the basis in place."""
    solve_lower(factors, vector)
    solve_upper(factors, vector)


@inner
def solve_transposed(factors: Factors, vector: Vector) -> None:
    """Multiply by the transposed inverse of the basis in place."""
    etas, counts = factors.etas, factors.counts
    for column in range(counts[U_COUNT]):
        if factors.pivot[column] != 0.0:
            row = factors.pivot_row[column]
            value = vector[row] - dot(factors.upper, column, vector)
            vector[row] = value / factors.pivot[column] if abs(value) > NEGLIGIBLE else 0.0
    for eta in range(counts[ETA_COUNT] - 1, counts[L_COUNT] - 1, -1):
        value = vector[factors.eta_row[eta]]
        if value != 0.0:
            add(etas, eta, value, vector)
    for eta in range(counts[L_COUNT] - 1, -1, -1):
        vector[factors.eta_row[eta]] += dot(etas, eta, vector)


@inner
def replace_column(factors: Factors, row: int, tableau_pivot: float, spare: Vector) -> bool:
    """Put the spike in place of the column with this pivot row. False asks for new factors.

    The spike goes last in U, and so does its row, whose entries the later rows must eliminate.
    """
    etas, upper, counts, spike = factors.etas, factors.upper, factors.counts, factors.spike
    eta, last, old = counts[ETA_COUNT], counts[U_COUNT], factors.position[row]
    eta_end, end = etas.start[eta], upper.start[last]
    if eta - counts[L_COUNT] == MOST_UPDATES or max(eta_end, end) + len(spike) > len(etas.value):
        return False
    clear(spare)
    spare[row], pivot = 1.0, spike[row]
    for column in range(old + 1, last):
        if factors.pivot[column] == 0.0:
            continue
        total = 0.0
        for entry in range(upper.start[column], upper.start[column + 1]):
            total += upper.value[entry] * spare[upper.members[entry]]
            if upper.members[entry] == row:
                upper.value[entry] = 0.0
        if abs(total) > NEGLIGIBLE:
            other, multiple = factors.pivot_row[column], -total / factors.pivot[column]
            spare[other], etas.members[eta_end], etas.value[eta_end] = multiple, other, multiple
            eta_end += 1
            pivot += multiple * spike[other]
    for other in range(len(spike)):
        if abs(spike[other]) > NEGLIGIBLE and other != row:
            upper.members[end], upper.value[end] = other, spike[other]
            end += 1
    expected = tableau_pivot
    if old >= 0:
        expected *= factors.pivot[old]
        factors.pivot[old] = 0.0
    etas.start[eta + 1], factors.eta_row[eta], counts[ETA_COUNT] = eta_end, row, eta + 1
    upper.start[last + 1], factors.pivot_row[last], factors.pivot[last] = end, row, pivot
    factors.position[row], counts[U_COUNT] = last, last + 1
    # The determinant changes by the tableau's pivot, which tests the accuracy of the update.
    accurate = abs(pivot - expected) <= 1e-8 * abs(expected)
    # Updates can shrink a row of U step by step, until its entries would be taken for rounding.
    return bool(accurate and abs(pivot) > 1e-6)
