"""The smallest change of right-hand sides, summed in their own units, that leaves a solution."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Vector
from optik.diagnosis.feasibility import Oracle, broken
from optik.diagnosis.system import System
from optik.problem.draft import Draft
from optik.problem.maps import picking, tidied
from optik.problem.problem import Problem

# Among equal changes, that of the row with the most variables is chosen: a cap on a total rather
# than a floor on one of its parts. This is the weight that breaks the tie.
PREFERENCE = 1e-5


class Repair(NamedTuple):
    """How far the limit of each of some members moves, and what that is known to mend."""

    members: Indices
    changes: Vector
    mends: Literal["model", "conflict", "nothing"]
    smallest: bool = False

    @property
    def total(self) -> float:
        """The sum of the sizes of the changes."""
        return float(np.abs(self.changes).sum()) if self.mends != "nothing" else np.inf


NO_REPAIR = Repair(np.empty(0, dtype=np.intp), np.empty(0), "nothing")


def smallest_repair(system: System, conflict: Mask, oracle: Oracle) -> Repair:
    """A repair of the whole model, or else, if time runs out, of the conflict alone."""
    movable, everything = np.zeros(system.size, dtype=bool), system.everything()
    movable[: system.instance.statement.rows.count] = True
    movable[system.lowers] = movable[system.uppers] = system.problem.crossed()
    repair = _moving(system, conflict, movable & everything, oracle)
    if repair.mends == "model" or oracle.settings.should_stop():
        return repair
    movable[system.lowers.start :] = True  # No right-hand side helps, so bounds must give way.
    second = _moving(system, conflict, movable & everything, oracle)
    return repair if second.mends == "nothing" else second


def _moving(system: System, conflict: Mask, movable: Mask, oracle: Oracle) -> Repair:
    """No repair of the model is smaller than the conflict's own.

    So when moving the conflict's rows by that much is enough, the others need not be elastic.
    """
    # Other bounds that cannot move are held too, since they keep an integer search finite.
    local = conflict | (system.with_bounds(conflict) & ~movable)
    least = _stretched(system, local, conflict & movable, oracle)
    if least.mends == "nothing":
        return least
    near = _stretched(system, system.everything(), conflict & movable, oracle)
    if near.total <= least.total * (1 + 1e-7) and least.smallest:
        return near._replace(smallest=True)
    wide = _stretched(system, system.everything(), movable, oracle)
    if wide.total < near.total * (1 - 1e-7):
        return wide
    if near.mends == "nothing":
        return least._replace(mends="conflict")
    return near._replace(smallest=wide.smallest)


def _stretched(system: System, held: Mask, elastic: Mask, oracle: Oracle) -> Repair:
    """The least movement of the elastic members' limits with which the held members all hold."""
    members = np.flatnonzero(elastic)
    if not len(members) or oracle.settings.should_stop():
        return NO_REPAIR
    bounds = members[members >= system.lowers.start] - system.lowers.start
    width = system.problem.column_count
    blocks = [
        system.problem.matrix[members[members < system.rows.stop]],
        picking(bounds % width, width),
    ]
    limits = system.restricted(np.zeros_like(held)).changed(
        matrix=sparse.vstack(blocks, format="csr"),
        row_lower=system.sides[0][members],
        row_upper=system.sides[1][members],
    )
    problem = _with_elastic_rows(system.restricted(held & ~elastic), limits)
    # A search may have the answer at once and never prove it, so time is kept for the next step.
    verdict = oracle.solve(problem, oracle.settings.remaining() / (1 + 2 * problem.is_discrete))
    if verdict.point is None:
        return NO_REPAIR
    point = verdict.point[:width]
    activity = limits.matrix @ point
    changes = activity - np.clip(activity, limits.row_lower, limits.row_upper)
    # An interior-point solver leaves a trace of a change on every row.
    moved = broken(limits, point, 1e-12) & (np.abs(changes) > 1e-7 * np.abs(changes).max())
    order = np.flatnonzero(moved)[np.argsort(-np.abs(changes[moved]), kind="stable")]
    if not len(order) or not np.isfinite(changes).all():
        return NO_REPAIR
    return Repair(members[order], changes[order], "model", verdict.optimal)


def _with_elastic_rows(problem: Problem, limits: Problem) -> Problem:
    """Add the rows of `limits`, each with a costly slack on every side that it has."""
    below, above = (np.flatnonzero(np.isfinite(s)) for s in (limits.row_lower, limits.row_upper))
    owners, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
    draft = Draft(problem)
    slacks = draft.add_columns(len(owners), lower=0.0)
    wider, cost = draft.finish(), np.zeros(draft.width)
    cost[slacks] = 1 + PREFERENCE / (1 + np.diff(limits.matrix.indptr)[owners])
    added = sparse.hstack([limits.matrix, picking(owners, limits.row_count, signs).T], format="csr")
    return wider.changed(
        cost=cost,
        matrix=tidied(sparse.vstack([wider.matrix, added], format="csr")),
        row_lower=np.concatenate([problem.row_lower, limits.row_lower]),
        row_upper=np.concatenate([problem.row_upper, limits.row_upper]),
    )
