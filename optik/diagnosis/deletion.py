"""An irreducible conflict in any model: drop members for as long as the rest stay infeasible."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from optik.arrays import Indices, Mask
from optik.diagnosis.feasibility import Oracle, broken, settled
from optik.diagnosis.system import System
from optik.progress import progress_bar

MOST_ROUNDS = 20


def grown(system: System, oracle: Oracle) -> Mask | None:
    """An infeasible set, by adding whatever a solution of the set so far breaks; None if unsure.

    In a large model this leaves out the many rows that never get in the way.
    """
    problem, chosen = system.problem, np.zeros(system.size, dtype=bool)
    point, conditions = settled(problem, np.zeros(problem.column_count)), slice(system.rules.stop)
    for _ in range(MOST_ROUNDS):
        added = broken(problem, point) & ~chosen[conditions]
        if not added.any():
            break
        chosen[conditions] |= added
        chosen = system.with_bounds(chosen)
        verdict = oracle.decide(system.restricted(chosen))
        if verdict.status == "infeasible":
            return chosen
        if verdict.point is None:
            break
        point = settled(problem, np.where(system.columns_in(chosen), verdict.point, point))
    return None


def reduced(system: System, members: Mask, oracle: Oracle) -> tuple[Mask, bool]:
    """A subset of infeasible members, and whether each one left is proved to be needed.

    Rows go first, while the bounds still keep every search finite.
    """
    members, proved = members.copy(), True
    with progress_bar(int(members.sum()), "Narrowing the conflict", unit="member") as bar:
        for span in system.rows, system.rules, slice(system.lowers.start, system.size):
            before = int(members.sum())
            members &= system.with_bounds(members)
            bar.update(before - int(members.sum()))
            candidates = _neighbours_together(system, np.flatnonzero(members[span]) + span.start)
            proved &= _drop(system, members, candidates, oracle, bar)
    return members, proved


def _neighbours_together(system: System, members: Indices) -> Indices:
    """An order in which a conflict tends to be one short run, so that long runs can go at once."""
    if len(members) < 50 or members[0] >= system.rules.stop:
        return members
    holds = system.incidence[members]
    holds = holds[:, np.unique(holds.indices)]
    graph = sparse.block_array([[None, holds], [holds.T, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return np.asarray(members[order[order < len(members)]])


def _drop(system: System, members: Mask, candidates: Indices, oracle: Oracle, bar: Any) -> bool:
    """Try to do without each run of candidates, and halve the runs that hold something needed."""
    runs, proved = [candidates] * bool(len(candidates)), True
    for run in runs:
        if oracle.settings.should_stop():
            return False
        members[run] = False
        status = oracle.decide(system.restricted(members)).status
        members[run] = status != "infeasible"
        if status != "infeasible" and len(run) > 1:
            runs += np.array_split(run, 2)
        else:
            proved &= status != "unknown"
            bar.update(len(run))
    return proved
