"""What a backend that traces paths is given, and what it returns. Nothing here knows of labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from optik.arrays import Indices, Vector
from optik.problem.answer import Claim
from optik.problem.problem import Problem
from optik.solving.settings import Settings

__all__ = ["Family", "Line", "Rates", "Segment", "Tracer"]

# A sum this small against its terms is a zero that rounding has missed.
CANCELLED = 1e-13


@dataclass(frozen=True, eq=False)
class Rates:
    """The derivative of each part of a problem by the parameter. An absent bound has rate zero.

    Examples:
        >>> from optik.extend import Rates
        >>> Rates(np.array([-1.0]), *np.zeros((4, 1))).cost  # Only the cost moves.
        array([-1.])
    """

    cost: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector


@dataclass(frozen=True, eq=False)
class Family:
    """The problems `problem + (t - origin) * rates` for t from `low` to `high`.

    Either end may be infinite, and `origin` is the value between them that is nearest to zero.
    The problem is lowered to the backend's features and is not scaled. Its offset is the one at
    the origin; how that changes is of no concern to a backend.

    Examples:
        >>> from optik.extend import Family, Rates
        >>> from scipy import sparse
        >>> from optik.extend import Problem
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> Family(problem, Rates(-one, *np.zeros((4, 1))), origin=0, low=0, high=np.inf).high
        inf
    """

    problem: Problem
    rates: Rates
    origin: float
    low: float
    high: float


class Line(NamedTuple):
    """A vector of `size` that is `values + (t - origin) * slopes` at `positions`, else zero.

    Examples:
        >>> from optik.extend import Line
        >>> Line.through(np.array([1.0, 0.0]), np.array([2.0, 0.0]), origin=0)(3)
        array([7., 0.])
    """

    size: int
    positions: Indices
    values: Vector
    slopes: Vector
    origin: float

    @classmethod
    def through(cls, values: Vector, slopes: Vector, origin: float) -> Line:
        """A line from full vectors. Most of a solution is usually zero, and is not kept."""
        positions = np.flatnonzero((values != 0) | (slopes != 0)).astype(np.int32)
        return cls(len(values), positions, values[positions], slopes[positions], origin)

    def __call__(self, parameter: float) -> Vector:
        whole: Vector = tabulated([self], np.array([parameter]))[0][0]
        return whole


def tabulated(lines: Sequence[Line], at: Vector) -> tuple[Vector, Vector]:
    """The full values and slopes of some lines, a row for each, at a parameter for each."""
    sizes, positions, values, slopes, origins = zip(*lines, strict=True)
    rows = np.arange(len(lines)).repeat([len(own) for own in positions])
    columns, rates = np.concatenate(positions), np.concatenate(slopes)
    change = (at - origins)[rows] * rates
    moved, tables = np.concatenate(values) + change, np.zeros((2, len(lines), sizes[0]))
    tables[0, rows, columns] = np.where(np.abs(moved) > CANCELLED * np.abs(change), moved, 0.0)
    tables[1, rows, columns] = rates
    return tables[0], tables[1]


class Segment(NamedTuple):
    """What holds for every t from `low` to `high`. Signs are those of an `Answer`.

    - OPTIMAL: `values`, counts included, and `row_duals` unless the problem is discrete.
    - LIMIT with `values`: they are feasible, and at most `gap` above the optimum throughout.
    - LIMIT or FAILED without: nothing is known, and `message` says why.
    - INFEASIBLE: `ray` is a Farkas ray over the rows, if there is one.
    - UNBOUNDED: `values` are feasible, and `ray` is a direction of descent.

    Examples:
        >>> from optik.extend import Claim, Line, Segment
        >>> Segment(0, 1, Claim.OPTIMAL, Line.through(np.ones(1), np.ones(1), 0)).values(0.5)
        array([1.5])
    """

    low: float
    high: float
    claim: Claim
    values: Line | None = None
    row_duals: Line | None = None
    ray: Vector | None = None
    gap: float = 0.0
    message: str = ""


@runtime_checkable
class Tracer(Protocol):
    """The ability that `Model.trace` looks for in a backend.

    Examples:
        >>> from optik.extend import Backend, Tracer
        >>> isinstance(Backend(), Tracer)
        False
    """

    def trace(self, family: Family, settings: Settings) -> Sequence[Segment]:
        """Segments in rising order that cover the range, each starting where the last one ends.

        Neighbours need not meet, so a jump needs no mention, and those on one line are merged
        for the user. A segment may be a single point. A backend that cannot trace this family,
        say because its bounds move, raises `UnsupportedError` with a clause: "it takes no ...".
        """
