"""The residuals of many claims at once.

Whoever found an answer, and from however few rows, it is checked here against the whole LP: the
point meets every row, the duals are feasible, and both reach the same value. As in any certificate
of optik, each residual is measured against its own terms.
"""

from __future__ import annotations

import numpy as np

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.certificates.batches.instances import Instances
from optik.certificates.certificate import TOLERANCE
from optik.certificates.evaluation import TINY
from optik.certificates.floors import SHARE

# The entries of one product of points and rows: few enough to stay in the processor's cache.
BLOCK = 1 << 17


class Pricer:
    """Measures points against the rows of some `numbers`, and with `bounds` against those too.

    A point is followed by 1, and a direction by 0. A bound has the number -1. The terms of each
    row count at their `shares`.
    """

    def __init__(
        self, batch: Instances, numbers: Indices, shares: Vector | float = 1.0, bounds: bool = False
    ) -> None:
        identity, limits = np.eye(len(batch.lower)), np.concatenate([-batch.lower, batch.upper])
        finite = np.isfinite(limits) & bounds
        self.rows = rows = np.vstack(
            [batch.rows[numbers], np.vstack([-identity, identity])[finite]]
        )
        self.sides = sides = np.concatenate([batch.sides[numbers], limits[finite]])
        self.numbers = np.concatenate([numbers, np.full(finite.sum(), -1)])
        self._leave_out, relative = batch.leave_out, np.abs(rows) / batch.largest
        lengths = np.where(relative.any(axis=1), relative.max(axis=1), 1.0)[:, None]
        self.terms = np.column_stack([rows, -sides]) / lengths
        # The floor comes from the row's own small end, since a tiny row may be scaled far up.
        floors = SHARE * np.where(relative > 0, relative, lengths).min(axis=1)
        self._sizes = np.column_stack([np.abs(rows) * shares, np.abs(sides) + floors]) / lengths
        self._table = np.ascontiguousarray(np.hstack([self.terms, -self._sizes]).T)

    @classmethod
    def of(cls, batch: Instances, numbers: Indices) -> Pricer:
        """The one that a certificate uses.

        A paired row is measured by the variables that the members' own rows fix the scale of. Its
        other terms may be huge and cancel, and in full they would excuse an error in the value.
        """
        in_full = batch.own_rows.any(axis=(0, 1)) | (numbers >= batch.count)[:, None]
        return cls(batch, numbers, np.where(in_full, 1.0, batch.cancelling))

    def excess(self, members: Indices, points: Vector, allowed: Vector) -> Vector:
        """By how much each point breaks each row, beyond what errors of `allowed` could explain."""
        excess: Vector = np.hstack([points, allowed]) @ self._table
        if self._leave_out:
            excess[members[:, None] == self.numbers] = -np.inf
        return excess

    def worst(self, members: Indices, points: Vector, allowed: Vector) -> tuple[Indices, Mask]:
        """The place of the row with the largest excess for each point, and whether it is broken."""
        rows, broken = np.zeros(len(points), dtype=np.intp), np.zeros(len(points), dtype=bool)
        step = max(BLOCK // len(self.terms), 8)
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            excess = self.excess(members[part], points[part], allowed[part])
            rows[part] = excess.argmax(axis=1)
            broken[part] = ~(excess[np.arange(len(excess)), rows[part]] <= 0)
        return rows, broken

    def errors(self, members: Indices, points: Vector) -> Vector:
        """The relative error of each point in the row that is nearest to failing the check."""
        rows, broken = self.worst(members, points, TOLERANCE * np.abs(points))
        errors: Vector = (self.terms[rows] * points).sum(axis=1)
        errors /= (self._sizes[rows] * np.abs(points)).sum(axis=1)
        # Only a member's own row, left out and the only one, can have a large error and not break.
        errors[~broken & (errors > TOLERANCE)] = 0.0
        return np.where(broken, np.maximum(errors, 2 * TOLERANCE), errors)


def row_errors(batch: Instances, members: Indices, points: Vector, numbers: Indices) -> Vector:
    """The error of each point in its own rows, and in the shared rows of these numbers."""
    terms, sides = batch.own_rows[members] * points[:, None], batch.own_sides[members]
    sizes = np.where(sides == 0, np.abs(terms).sum(axis=2) + TINY, np.abs(sides))
    own = (np.abs(terms.sum(axis=2) - sides) / sizes).max(axis=1, initial=0.0)
    whole = np.column_stack([points, np.ones(len(points))])
    errors: Vector = np.maximum(own, Pricer.of(batch, numbers).errors(members, whole))
    return errors


def value_sizes(batch: Instances, members: Indices, points: Vector) -> Vector:
    """What an error in each objective is measured against."""
    terms = batch.costs[members] * points
    sizes: Vector = np.abs(terms.sum(axis=1)) + batch.cancelling * np.abs(terms).sum(axis=1)
    # The floor is the objective of a point that is a small share of the member's own scale.
    return sizes + SHARE


def gaps(
    batch: Instances, members: Indices, points: Vector, own_duals: Vector, duals: Sparse
) -> Vector:
    """From each value to the most that the duals allow; infinite if they are infeasible."""
    costs, own = batch.costs[members], own_duals[:, :, None] * batch.own_rows[members]
    reduced = costs - own.sum(axis=1) - duals @ batch.rows
    sizes = np.abs(costs) + np.abs(own).sum(axis=1) + duals @ np.abs(batch.rows)
    noise = np.abs(reduced) <= TOLERANCE * (sizes + SHARE * batch.scales(members))
    limits = np.where(reduced > 0, batch.upper, batch.lower)
    excused = noise & np.isinf(limits)
    bound = (own_duals * batch.own_sides[members]).sum(axis=1) + duals @ batch.sides
    bound += (reduced * np.where(excused, 0.0, limits)).sum(axis=1)
    gap: Vector = np.abs(bound - (costs * points).sum(axis=1))
    gap += np.where(excused, np.abs(reduced * points), 0.0).sum(axis=1)
    if batch.leave_out and len(members):
        gap[duals[np.arange(len(members)), members] > 0] = np.inf
    return gap / value_sizes(batch, members, points)


def are_rays(batch: Instances, members: Indices, rays: Vector) -> Mask:
    """Which directions raise the objective for ever, with no row or bound in their way."""
    open_below, open_above = np.isinf(batch.lower), np.isinf(batch.upper)
    rays = np.clip(rays, np.where(open_below, -np.inf, 0.0), np.where(open_above, np.inf, 0.0))
    rays = np.where(batch.own_rows[members].any(axis=1), 0.0, rays)
    gains = batch.costs[members] * rays
    points = np.column_stack([rays, np.zeros(len(rays))])
    # The rows must hold far more exactly than the gain, or an error in them could be its source.
    pricer = Pricer(batch, np.arange(len(batch.rows)))
    broken = pricer.worst(members, points, 1e-12 * np.abs(points))[1]
    proved: Mask = ~broken & (gains.sum(axis=1) > 1e-9 * np.abs(gains).sum(axis=1))
    return proved
