"""The certificate of an LP, for many units in a few matrix products.

Whoever found an answer, and from however few rows, it is checked here against the whole LP: the
weights meet every row, the duals are a feasible mix of peers, and both reach the same value. As in
any certificate of optik, each residual is measured against its own terms.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.certificates.floors import SHARE
from optik.extend import TOLERANCE, Indices, Mask, Vector

from .family import Answers, Family

# The entries of one product of weights and rows: few enough to stay in the processor's cache.
BLOCK = 1 << 17


class Pricer:
    """Measures weights against some rows. `numbers` says which of the family's row each is."""

    def __init__(
        self, family: Family, rows: Vector, sides: Vector, numbers: Indices, shares: Any = 1.0
    ) -> None:
        self._leave_out, self._numbers = family.leave_out, numbers
        lengths, relative = family.row_sizes(rows)[:, None], np.abs(rows) / family.largest
        self.terms = np.column_stack([rows, -sides]) / lengths
        # The floor comes from the row's own small end, since a tiny unit may be scaled far up.
        floors = SHARE * np.where(relative > 0, relative, lengths).min(axis=1)
        sizes = np.column_stack([np.abs(rows) * shares, np.abs(sides) + floors]) / lengths
        self._table = np.ascontiguousarray(np.hstack([self.terms, -sizes]).T)

    @classmethod
    def of(cls, family: Family) -> Pricer:
        """For the rows that imply all the rows of a family.

        A unit's row is measured by its normalised side: scaling those weights by 1 + e mends an
        excess of e, and moves the score by as much.
        """
        needed = family.needed
        in_full = family.norms.any(axis=0) | (needed >= family.unit_count)[:, None]
        shares = np.where(in_full, 1.0, family.cancelling)
        return cls(family, family.rows[needed], family.sides[needed], needed, shares)

    def excess(self, members: Indices, points: Vector, allowed: Vector) -> Vector:
        """By how much each point breaks each row, beyond what errors of `allowed` could explain.

        A point is the weights followed by 1, or a direction followed by 0.
        """
        excess: Vector = np.hstack([points, allowed]) @ self._table
        if self._leave_out:
            excess[members[:, None] == self._numbers] = -np.inf
        return excess

    def worst(self, members: Indices, points: Vector, allowed: Vector) -> tuple[Indices, Mask]:
        """The row with the largest excess for each point, and whether it is broken."""
        rows, broken = np.zeros(len(points), dtype=np.intp), np.zeros(len(points), dtype=bool)
        step = max(BLOCK // len(self.terms), 8)
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            excess = self.excess(members[part], points[part], allowed[part])
            rows[part] = excess.argmax(axis=1)
            broken[part] = ~(excess[np.arange(len(excess)), rows[part]] <= 0)
        return rows, broken


def as_points(weights: Vector) -> tuple[Vector, Vector]:
    """Weights as `Pricer` takes them, and their sizes."""
    points = np.column_stack([weights, np.ones(len(weights))])
    return points, np.abs(points)


def certified(family: Family, answers: Answers) -> Mask:
    """Which of the answers are optimal, each being first put within its bounds."""
    members = answers.members
    answers.weights = weights = np.clip(answers.weights, family.lower, family.upper)
    answers.duals.data = np.maximum(answers.duals.data, 0.0)
    costs, norms = family.costs[members], family.norms[members]
    answers.values = (costs * weights).sum(axis=1)
    points, sizes = as_points(weights)
    broken = Pricer.of(family).worst(members, points, TOLERANCE * sizes)[1]
    normalised = np.abs((norms * weights).sum(axis=1) - 1) <= TOLERANCE
    terms = np.abs(costs * weights).sum(axis=1)
    size = np.abs(answers.values) + family.cancelling * terms + SHARE
    closed = _gap(family, answers) <= TOLERANCE * size
    passed: Mask = ~broken & normalised & closed
    return passed


def _gap(family: Family, answers: Answers) -> Vector:
    """From each value to the most that the duals allow; infinite if they are infeasible."""
    members, duals = answers.members, answers.duals
    costs, radial = family.costs[members], answers.radial[:, None] * family.norms[members]
    reduced = costs - radial - duals @ family.rows
    sizes = np.abs(costs) + np.abs(radial) + duals @ np.abs(family.rows)
    noise = np.abs(reduced) <= TOLERANCE * (sizes + SHARE * family.scales(members))
    limits = np.where(reduced > 0, family.upper, family.lower)
    excused = noise & np.isinf(limits)
    bound = answers.radial + duals @ family.sides
    bound += (reduced * np.where(excused, 0.0, limits)).sum(axis=1)
    gap: Vector = np.abs(bound - answers.values)
    gap += np.where(excused, np.abs(reduced * answers.weights), 0.0).sum(axis=1)
    if family.leave_out:
        gap[duals[np.arange(len(members)), members] > 0] = np.inf
    return gap


def are_rays(family: Family, members: Indices, rays: Vector) -> Mask:
    """Which directions raise the objective for ever, and so prove that no mix of peers exists."""
    open_below, open_above = np.isinf(family.lower), np.isinf(family.upper)
    rays = np.clip(rays, np.where(open_below, -np.inf, 0.0), np.where(open_above, np.inf, 0.0))
    rays = np.where(family.norms[members] == 0, rays, 0.0)
    gains = family.costs[members] * rays
    points = np.column_stack([rays, np.zeros(len(rays))])
    # The rows must hold far more exactly than the gain, or an error in them could be its source.
    pricer = Pricer(family, family.rows, family.sides, np.arange(len(family.rows)))
    broken = pricer.worst(members, points, 1e-12 * np.abs(points))[1]
    proved: Mask = ~broken & (gains.sum(axis=1) > 1e-9 * np.abs(gains).sum(axis=1))
    return proved
