"""The arrays that the simplex kernels work on.

An LP is held as: minimise `cost'x` with `[-A I] x = 0` and `lower <= x <= upper`. The first n
variables are the columns. The last m, the logicals, are the activities of the rows, so that a
row's dual is its logical's reduced cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Mask, Sparse, Vector

# Where a variable stands. One AT_ZERO is not basic, and has no bound near enough to rest on.
BASIC, AT_LOWER, AT_UPPER, AT_ZERO = 0, 1, 2, 3

# Why a run of pivots ended.
FINISHED, PAUSED, REFACTOR, NO_PIVOT, CUT_OFF, UNSTABLE = range(6)

# Pricing rules.
STEEPEST, DANTZIG, BLAND = range(3)

# Updates of the factors between two factorisations.
MOST_UPDATES = 100
# On a scaled problem, an entry of a solve that is this small is rounding.
NEGLIGIBLE = 1e-14
# Smaller entries of the tableau are never pivots.
LEAST_PIVOT = 1e-9
# A weight beyond these would leave only rounding behind when it came back to a usual size.
LEAST_WEIGHT, MOST_WEIGHT = 1e-4, 1e12

LOG_COLUMNS = ("objective", "infeasibility", "entering", "leaving")


class Lines(NamedTuple):
    """A sparse matrix by rows or by columns. Unsigned indices spare Numba a test for wrapping."""

    start: Indices
    members: Indices
    value: Vector


class Tableau(NamedTuple):
    """A scaled LP with a basis. Costs and bounds are working copies, which may be perturbed."""

    columns: Lines
    """[-A I] by columns."""
    rows: Lines
    """[-A I] by rows."""
    cost: Vector
    lower: Vector
    upper: Vector
    place: Indices
    """BASIC, AT_LOWER, AT_UPPER or AT_ZERO for each variable."""
    basic: Indices
    """The basic variable of each row."""
    x: Vector
    reduced: Vector
    weight: Vector
    """For pricing: the squared length of each variable's edge."""
    reference: Mask
    """The variables in which the primal method measures those lengths."""


class Scratch(NamedTuple):
    """Room for one iteration's vectors, so that the kernels allocate nothing."""

    multipliers: Vector
    """A combination of the rows: a row of the inverse basis, or the duals."""
    column: Vector
    """The entering column of the tableau."""
    spare: Vector
    row: Vector
    """The leaving row of the tableau."""
    ratio: Vector
    candidates: Indices
    log: Vector
    """A line of LOG_COLUMNS for each iteration of the last run."""


class Orders(NamedTuple):
    """What one run of pivots is told."""

    primal_tolerance: float
    dual_tolerance: float
    rule: int
    limit: int
    logged: bool
    true_cost: Vector
    """For the log, since the working costs may be perturbed."""


def empty_lines(count: int, entries: int) -> Lines:
    """Room for `count` lines."""
    return Lines(np.zeros(count + 1, np.int64), np.zeros(entries, np.uint32), np.zeros(entries))


def lines_of(matrix: Sparse) -> Lines:
    """A copy of a matrix of compressed rows or columns."""
    start, members = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)
    return Lines(start, members, matrix.data.astype(float))


def new_tableau(columns: Lines, rows: Lines) -> Tableau:
    """A tableau with the logicals basic, whose costs and bounds are still to be filled in."""
    count, row_count = len(columns.start) - 1, len(rows.start) - 1
    place = np.full(count, AT_LOWER, np.int8)
    place[count - row_count :] = BASIC
    cost, lower, upper, x, reduced = np.zeros((5, count))
    basic = np.zeros(row_count, np.uint32)
    pricing = np.ones(count), place != BASIC
    return Tableau(columns, rows, cost, lower, upper, place, basic, x, reduced, *pricing)


def new_scratch(tableau: Tableau) -> Scratch:
    """Scratch space of the right size."""
    multipliers, column, spare = np.zeros((3, len(tableau.basic)))
    row, ratio = np.zeros((2, len(tableau.x)))
    log = np.zeros((MOST_UPDATES, len(LOG_COLUMNS)))
    return Scratch(multipliers, column, spare, row, ratio, np.zeros(len(row), np.uint32), log)
