"""Ways to a good solution long before the tree would reach one."""

from __future__ import annotations

import numpy as np

from optik.extend import Problem, Vector

from ..simplex.engine import Status
from .domain import Domain, branched
from .propagation import WHOLE

DIVES = ("nearest", "upward", "guided")
# A neighbourhood is worth searching if at least this share of the integers is fixed in it.
LEAST_FIXED = 0.4


def dive(domain: Domain, box: Vector, values: Vector, rule: str, most_solves: int) -> None:
    """Round one column after another, and on a dead end try the last one the other way.

    The rules round the column that is nearest to a whole number, nearest to the next one up, or
    nearest to its value in the incumbent.
    """
    best, stop = domain.incumbent.values, domain.solves + most_solves
    while domain.solves < stop:
        columns = domain.fractional(values)
        if not len(columns):
            if not domain.incumbent.offer(values):
                domain.complete(values)
            return
        own = values[columns]
        if rule == "guided" and best is not None:
            targets = best[columns]
        else:
            targets = np.ceil(own) if rule == "upward" else np.rint(own)
        index = np.abs(targets - own).argmin()
        preferred = bool(targets[index] > own[index])
        for up in (preferred, not preferred):
            child = branched(box, columns[index], np.floor(own[index]), up)
            relaxed = domain.solve(child)
            if relaxed.status is Status.OPTIMAL and relaxed.values is not None:
                box, values = child, relaxed.values
                break
        else:
            return


def neighbourhood(domain: Domain, values: Vector) -> Problem | None:
    """A much smaller problem that is likely to hold a good solution, if there is one.

    It fixes the integers on which a relaxation and the incumbent agree (RINS: Danna, Rothberg and
    Le Pape, 2005). With no incumbent, it allows every rounding of the relaxation (RENS).
    """
    box, best = domain.root.copy(), domain.incumbent.values
    columns = domain.integers[box[0, domain.integers] < box[1, domain.integers]]
    own = values[columns]
    if best is None:
        box[:, columns] = np.floor(own + WHOLE), np.ceil(own - WHOLE)
    else:
        agreed = columns[np.abs(own - best[columns]) < 0.01]
        box[:, agreed] = best[agreed]
    fixed = np.count_nonzero(box[0, columns] == box[1, columns])
    if not LEAST_FIXED * len(columns) <= fixed < len(columns):
        return None
    return domain.problem.changed(lower=box[0], upper=box[1])
