"""`BatchSolution`: a status for each instance, and one ruling for them all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.certificates.certificate import Certificate, worst_residual
from optik.certificates.rulings import Ruling

CHECKS = ("feasibility", "gap")
FAULTS = {
    "infeasible": "infeasibility",
    "unbounded": "unboundedness",
    "inaccurate": "rejected",
    "failed": "unverified",
}
"""The statuses that decide for the whole, the first foremost, and their verdicts."""
ARRAYS = ("members", "status", "proved", "values", "points", "errors")


@dataclass(frozen=True, eq=False)
class BatchSolution:
    """What a `Batch` made of the claims, with a row for each member. Only the core makes one.

    Attributes:
        members: The numbers of the instances.
        status: As for a `Solution`, or "unsolved". Only where it is "optimal" are the `values`,
            `points` and `duals` verified.
        proved: Whether duals or a ray bear the status out, where a search gives only its word.
        values: The objective, as maximised.
        points: The variables, end to end.
        errors: The relative error in feasibility, and the gap.
        duals: Those of the shared rows, none negative, as a sparse matrix.
        solvers: Those that gave the answers.
        message: Why some member has no answer.

    Examples:
        >>> from optik.extend import Batch
        >>> m = ok.Model()
        >>> x = m.variable("x")
        >>> caps = m.require("caps", x <= np.array([5.0, 3.0]))
        >>> m.maximize(m.parameter("price", 1.0) * x)
        >>> batch = Batch(m, {"price": [1.0, 2.0]}, "caps")
        >>> first = batch.certify(np.array([0]), "by eye", [[3.0]], [[0.0, 1.0]])
        >>> batch.completed(np.arange(2), [first]).ruling(3.0).status
        'feasible'
    """

    members: Indices
    status: Vector
    proved: Mask
    values: Vector
    points: Vector
    errors: Vector
    duals: Sparse
    solvers: tuple[str, ...] = ()
    message: str = ""

    def __post_init__(self) -> None:
        self.status.flags.writeable = self.proved.flags.writeable = False

    @property
    def solved(self) -> Mask:
        """Which members have a certified optimum."""
        solved: Mask = self.status == "optimal"
        return solved

    @property
    def unsettled(self) -> Mask:
        """Which members another try might do better for."""
        return np.isin(self.status, ("unsolved", "inaccurate", "failed"))

    @property
    def faulty(self) -> Indices:
        """The places of the members whose status leaves the whole without values, if any."""
        places = (np.flatnonzero(self.status == status) for status in FAULTS)
        return next((own for own in places if len(own)), self.members[:0])

    def take(self, chosen: Indices | Mask) -> BatchSolution:
        """The rows that are `chosen`."""
        arrays = {name: getattr(self, name)[chosen] for name in (*ARRAYS, "duals")}
        return replace(self, **arrays) if len(arrays["members"]) else BatchSolution(**arrays)

    def ruling(self, objective: float, namer: Callable[[int], str] = str) -> Ruling:
        """One status for all the members, which is that of the worst.

        Args:
            objective: The figure that the members make together.
            namer: Gives the name of a member from its number.

        Returns:
            The ruling, which is `feasible` if only some members were solved.
        """
        solver, faulty = " + ".join(self.solvers), self.faulty
        if len(faulty):
            status = self.status[faulty[0]]
            backed = status == "inaccurate" or self.proved[faulty].any()
            certificate = self.take(faulty)._certificate(FAULTS[status], namer) if backed else None
            return Ruling(status, None, solver, certificate, self.message)
        if not self.solved.any():
            return Ruling("failed", None, solver, None, "it stopped before solving any instance")
        if not self.solved.all():
            certificate = self.take(self.solved)._certificate("feasibility", namer)
            return Ruling("feasible", objective, solver, certificate, "it stopped before the end")
        verdict = "optimality" if self.proved.all() else "feasibility"
        return Ruling("optimal", objective, solver, self._certificate(verdict, namer))

    def _certificate(self, verdict: str, namer: Callable[[int], str]) -> Certificate:
        """A check that was made of no member is NaN throughout, and is left out."""
        residuals = [
            worst_residual(
                check, np.nan_to_num(own, posinf=np.inf), lambda n: namer(int(self.members[n]))
            )
            for check, own in zip(CHECKS, self.errors.T, strict=True)
            if not np.isnan(own).all()
        ]
        return Certificate(verdict, residuals)


def joined(parts: Sequence[BatchSolution]) -> BatchSolution:
    """The solutions of several groups, in the order of their members."""
    parts = [part for part in parts if len(part.members)] or parts
    whole = parts[0] if len(parts) == 1 else _stacked(parts)
    return whole if (np.diff(whole.members) > 0).all() else whole.take(np.argsort(whole.members))


def _stacked(parts: Sequence[BatchSolution]) -> BatchSolution:
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS}
    return BatchSolution(
        **arrays,
        duals=sparse.vstack([part.duals for part in parts], format="csr"),
        solvers=tuple(dict.fromkeys(name for part in parts for name in part.solvers)),
        message=next((part.message for part in parts if part.message), ""),
    )
