"""A convex QP as a system of items, in scaled units.

The items are the columns and then the rows. A *state* has two numbers for each: its value (x, or
the row's activity Ax) and its multiplier (Hx - A'y, or the row's dual y). *Limits* have three:
the lower bound, the upper bound, and the level, which is minus the cost of a column and zero for
a row. A state is optimal when every value is within its bounds, and every multiplier is on its
level, except that it may be above it at a lower bound and below it at an upper one.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from scipy import sparse

from optik.extend import Indices, Problem, Sparse, Vector

from ..pivoting import balanced
from .loops import Compressed, gather


class Vectors(Protocol):
    """The parts of a problem that limits are made from, or their rates of change."""

    @property
    def cost(self) -> Vector: ...
    @property
    def lower(self) -> Vector: ...
    @property
    def upper(self) -> Vector: ...
    @property
    def row_lower(self) -> Vector: ...
    @property
    def row_upper(self) -> Vector: ...


class System:
    """The matrices, scaled so that each row's largest entry and H's are near one."""

    def __init__(self, problem: Problem) -> None:
        self.columns = count = problem.column_count
        self.items = count + problem.row_count
        hessian, units = problem.hessian, balanced(problem)
        self.roots = units.roots
        self.is_curved = hessian is not None
        self.objective_unit = units.objective
        self.value_units = np.concatenate([units.columns, units.rows])
        self.multiplier_units = self.objective_unit / self.value_units
        curvature = _compressed(sparse.csr_array((count, count)) if hessian is None else hessian)
        rows = *_compressed(problem.matrix)[:2], units.entries
        # H may be large and dense, so it is scaled as it is used and never copied.
        self.matrices = curvature, units.columns / math.sqrt(units.objective), rows, self.roots
        self._lengths = np.concatenate([np.diff(curvature[0]), np.diff(rows[0])])

    def limits(self, vectors: Vectors) -> Vector:
        """Bounds and costs as scaled limits."""
        limits, count = np.zeros((3, self.items)), self.columns
        limits[:, :count] = vectors.lower, vectors.upper, -vectors.cost
        limits[:2, count:] = vectors.row_lower, vectors.row_upper
        limits[:2] /= self.value_units
        limits[2] /= self.multiplier_units
        return limits

    def column_values(self, values: Vector) -> Vector:
        """The columns' part of scaled values, in the problem's units."""
        unscaled: Vector = values[: self.columns] * self.value_units[: self.columns]
        return unscaled

    def row_duals(self, multipliers: Vector) -> Vector:
        """The rows' part of scaled multipliers, in the problem's units."""
        unscaled: Vector = multipliers[self.columns :] * self.multiplier_units[self.columns :]
        return unscaled

    def equations(self, members: Indices) -> Compressed:
        """The row, column and value of each entry of [[H, A'], [A, 0]] for some items."""
        most = min(2 * int(self._lengths[members].sum()), len(members) ** 2)
        found = np.empty(most, np.int64), np.empty(most, np.uint32), np.empty(most)
        used = gather(*self.matrices[:3], members, found)
        return found[0][:used], found[1][:used], found[2][:used]


def _compressed(matrix: Sparse) -> Compressed:
    """One type for each part, so that the kernels are compiled once."""
    return (
        np.require(matrix.indptr, np.int64, ["C", "W"]),
        np.require(matrix.indices, np.int32, ["C", "W"]).view(np.uint32),
        np.require(matrix.data, float, ["C", "W"]),
    )
