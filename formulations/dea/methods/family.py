"""The LPs of all the units at once, and the answers to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Sparse, Vector

UNSOLVED = "unsolved"
# The statuses that another try might improve on.
UNSETTLED = (UNSOLVED, "inaccurate", "failed")
# Rivals are compared with the other units this many at a time.
RIVALS = 64


@dataclass(frozen=True, eq=False)
class Family:
    """Member k maximises `costs[k] @ w` with `norms[k] @ w == 1` and `rows @ w <= sides`.

    The weights w lie within `lower` and `upper`. The first `unit_count` rows are the units' and
    the others are the user's rules. With `leave_out`, member k goes without row k.
    """

    costs: Vector
    norms: Vector
    rows: Vector
    sides: Vector
    lower: Vector
    upper: Vector
    unit_count: int
    leave_out: bool = False
    sufficient: Indices | None = None
    """Rows that are known to imply the others."""
    cancelling: float = 1e-4
    """The share at which a certificate counts terms that may be huge and cancel, as an intercept
    and an output's weight do on a steep facet. In full they would excuse an error in the score."""

    @cached_property
    def largest(self) -> Vector:
        """The size of each column. One with no data takes it from the rules that it is in."""
        sizes: Vector = np.abs(self.rows[: self.unit_count]).max(axis=0)
        rules, known = np.abs(self.rows[self.unit_count :]), sizes > 0
        rule_sizes = (rules[:, known] / sizes[known]).max(axis=1, initial=0.0)
        tied = rules[rule_sizes > 0] / rule_sizes[rule_sizes > 0, None]
        sizes = np.where(known, sizes, tied.max(axis=0, initial=0.0))
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def least(self) -> Vector:
        """The smallest entry of each column that is not zero."""
        sizes = np.abs(self.rows[: self.unit_count])
        least: Vector = np.where(sizes > 0, sizes, self.largest).min(axis=0)
        return least

    def scales(self, members: Indices) -> Vector:
        """Each member's own size in each column, which makes its weights of the order of one."""
        own = np.maximum(np.abs(self.costs[members]), np.abs(self.norms[members]))
        return np.where(own > 1e-12 * self.least, own, self.least)

    def row_sizes(self, rows: Vector) -> Vector:
        """The largest entry of each row, against the size of its column."""
        sizes = (np.abs(rows) / self.largest).max(axis=1)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def needed(self) -> Indices:
        """Rows that imply all the others: the rules, and the units that no other dominates."""
        every = np.arange(len(self.rows))
        if self.sufficient is not None:
            return self.sufficient
        if self.leave_out:
            return every
        # Where a weight can be positive a larger entry is stricter, and where negative a smaller.
        units = self.rows[: self.unit_count] / self.largest
        merits = np.hstack([units[:, self.upper > 0], -units[:, self.lower < 0]])
        return np.concatenate([_undominated(merits), every[self.unit_count :]])


def _undominated(merits: Vector) -> Indices:
    """The rows left once those that are nowhere above some other row have been dropped.

    Only a row with a larger sum can dominate, so the strongest go first and thin out the rest
    quickly. With many columns few rows are dominated, and the search stops when it no longer pays.
    """
    merits = merits[:, np.ptp(merits, axis=0) > 0]
    rest, kept = np.argsort(-merits.sum(axis=1), kind="stable"), []
    while len(rest):
        rivals, columns = rest[:RIVALS], np.ascontiguousarray(merits[rest].T)
        beats = np.arange(len(rivals))[:, None] < np.arange(len(rest))
        for column in columns:
            beats &= column[: len(rivals), None] >= column
        survives = np.asarray(~beats.any(axis=0))
        kept.append(rivals[survives[:RIVALS]])
        rest = rest[RIVALS:][survives[RIVALS:]]
        if (~survives).sum() < len(rest) / 500:
            break
    return np.sort(np.concatenate([*kept, rest]))


@dataclass(eq=False)
class Answers:
    """A row per member. Only where the status is "optimal" do the other parts mean anything."""

    members: Indices
    status: Vector
    values: Vector
    """The objective, as maximised."""
    weights: Vector
    radial: Vector
    """The dual of the normalisation."""
    duals: Sparse
    """The duals of the rows: the weights of the peers, and then those of the rules."""
    solvers: tuple[str, ...] = ()
    message: str = ""

    @classmethod
    def blank(
        cls, family: Family, members: Indices, status: str = UNSOLVED, message: str = ""
    ) -> Answers:
        """No answer for any of these members."""
        count, (row_count, width) = len(members), family.rows.shape
        return cls(
            members,
            np.full(count, status, dtype=object),
            np.full(count, np.nan),
            np.full((count, width), np.nan),
            np.full(count, np.nan),
            sparse.csr_array((count, row_count)),
            message=message,
        )

    @classmethod
    def joined(cls, parts: Sequence[Answers]) -> Answers:
        """The answers of several groups, in the order of their members."""
        whole = cls(
            np.concatenate([part.members for part in parts]),
            np.concatenate([part.status for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.radial for part in parts]),
            sparse.vstack([part.duals for part in parts], format="csr"),
            tuple(dict.fromkeys(name for part in parts for name in part.solvers)),
            next((part.message for part in parts if part.message), ""),
        )
        return whole.take(np.argsort(whole.members))

    @classmethod
    def completed(cls, family: Family, members: Indices, parts: Sequence[Answers]) -> Answers:
        """The parts joined, with each member that is in none of them as unsolved."""
        answered = np.concatenate([members[:0], *(part.members for part in parts)])
        return cls.joined([*parts, cls.blank(family, np.setdiff1d(members, answered))])

    @property
    def solved(self) -> Mask:
        """Which members have a certified optimum."""
        solved: Mask = self.status == "optimal"
        return solved

    def take(self, chosen: Indices | Mask) -> Answers:
        """Some of the answers."""
        members = self.members[chosen]
        return Answers(
            members,
            self.status[chosen],
            self.values[chosen],
            self.weights[chosen],
            self.radial[chosen],
            self.duals[chosen],
            self.solvers if len(members) else (),
            self.message if len(members) else "",
        )
