"""Irreducible conflicts among linear rows and bounds, from the rays of Farkas's lemma.

A ray weights rows and bounds so that their left sides cancel and their right sides contradict
that. Its members are irreducible exactly when no other weights cancel (Gleeson and Ryan, 1990):
without any one of them the rest are independent, and can all hold as equations. So one
factorisation proves what would otherwise take a solve for each member.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.diagnosis.feasibility import Oracle
from optik.diagnosis.system import System
from optik.problem.answer import SOLVED
from optik.problem.maps import picking, tidied
from optik.problem.problem import Problem
from optik.problem.scales import row_maxima

# Up to this many rows, the whole model is searched for a short conflict, whatever ray is known.
SMALL = 2_000
# What is left of a sum, as a share of its terms, when it cancels but for rounding.
CANCELLED = 1e-9


def linear_conflict(system: System, ray: Vector, oracle: Oracle) -> tuple[Mask | None, bool]:
    """Members that contradict each other, if any do, and whether they are proved irreducible."""
    problem, best = system.problem, None
    linear = abs(problem.matrix) @ problem.defined.astype(float) == 0
    for weights in _rays(problem, ray, linear, oracle):
        members = _contradiction(system, weights * linear)
        if members is not None and _is_irreducible(system, members, weights):
            return members, True
        if members is not None and (best is None or members.sum() < best.sum()):
            best = members
    return best, False


def denoised(problem: Problem, ray: Vector) -> Iterator[Vector]:
    """A ray without its lightest rows, which are usually noise, and then with more and more."""
    weights, counts = np.abs(ray) * row_maxima(problem.matrix), {0}
    for share in (1e-6, 1e-10, 0.0):
        kept = weights > share * weights.max(initial=0.0)
        if int(kept.sum()) not in counts:
            counts.add(int(kept.sum()))
            yield np.where(kept, ray, 0.0)


def _rays(problem: Problem, ray: Vector, linear: Mask, oracle: Oracle) -> Iterator[Vector]:
    if problem.row_count <= SMALL and linear.any():
        yield from _vertices(problem, np.flatnonzero(linear), oracle)
    for cleaned in denoised(problem, ray):
        if linear[cleaned != 0].all():
            yield cleaned
            yield from _vertices(problem, np.flatnonzero(cleaned), oracle)


def _vertices(problem: Problem, rows: Indices, oracle: Oracle) -> Iterator[Vector]:
    """The lightest ray on these rows, which is a vertex and tends to have few members."""
    matrix = problem.matrix[rows]
    columns = np.unique(matrix.indices)
    count = len(columns)
    lines = sparse.vstack([matrix[:, columns], sparse.eye_array(count)], format="csr")
    lower = np.concatenate([problem.row_lower[rows], problem.lower[columns]])
    upper = np.concatenate([problem.row_upper[rows], problem.upper[columns]])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    owners, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
    sides = signs * np.concatenate([lower[below], upper[above]])
    if not sides.any():
        return
    choice = picking(owners, len(lower), signs / row_maxima(lines)[owners])
    totals = np.append(np.zeros(count), 1.0)
    sides = sparse.csr_array((sides / row_maxima(lines)[owners])[None])
    alternative = Problem(
        cost=np.ones(len(owners)),
        lower=np.zeros(len(owners)),
        upper=np.full(len(owners), np.inf),
        integer=np.zeros(len(owners), dtype=bool),
        matrix=tidied(sparse.vstack([(choice @ lines).T, sides], format="csr")),
        row_lower=totals,
        row_upper=totals,
    )
    for answer in itertools.takewhile(lambda a: a.claim in SOLVED, oracle.answers(alternative)):
        ray = np.zeros(problem.row_count)
        ray[rows] = (answer.values @ choice)[: len(rows)]
        yield from denoised(problem, ray)


def _contradiction(system: System, weights: Vector) -> Mask | None:
    """The rows with a weight and the bounds that they lean on, if these cannot all hold."""
    problem, rows = system.problem, np.flatnonzero(weights)
    matrix, weights = problem.matrix[rows], weights[rows]
    total = weights @ matrix
    leaning = np.flatnonzero(np.abs(total) > CANCELLED * (np.abs(weights) @ abs(matrix)))
    rising = total[leaning] > 0
    asked = weights * np.where(weights > 0, problem.row_lower[rows], problem.row_upper[rows])
    offered = total[leaning] * np.where(rising, problem.upper[leaning], problem.lower[leaning])
    if not asked.sum() - offered.sum() > 1e-12 * (np.abs(asked).sum() + np.abs(offered).sum()):
        return None
    members = np.zeros(system.size, dtype=bool)
    members[rows] = True
    members[leaning + np.where(rising, system.uppers.start, system.lowers.start)] = True
    return members


def _is_irreducible(system: System, members: Mask, weights: Vector) -> bool:
    """Whether the rows but the heaviest are independent, over the columns that are left free."""
    rows = np.flatnonzero(members[system.rows])
    matrix = system.problem.matrix[rows]
    heaviest = np.argmax(np.abs(weights[rows]) * row_maxima(matrix))
    free = np.setdiff1d(
        matrix.indices, np.flatnonzero(members[system.lowers] | members[system.uppers])
    )
    rest = matrix[np.arange(len(rows)) != heaviest][:, free]
    return has_independent_rows(rest)


def has_independent_rows(matrix: Sparse) -> bool:
    """Whether the rows are independent: only then can they meet a random right-hand side."""
    height, width = matrix.shape
    if not 0 < height <= width:
        return not height
    for _ in range(2):  # The rows are scaled, and then the columns.
        matrix = (sparse.diags_array(1 / row_maxima(matrix)) @ matrix).T.tocsr()
    saddle = sparse.block_array([[sparse.eye_array(width), matrix.T], [matrix, None]], format="csc")
    side = np.random.default_rng(0).uniform(1, 2, height)
    try:
        point = splu(saddle).solve(np.concatenate([np.zeros(width), side]))[:width]
    except RuntimeError:
        return False
    # Rounding alone can make dependent rows meet it, but only at a point near 1e16.
    return bool(np.abs(matrix @ point - side).max() < 1e-6 and np.abs(point).max() < 1e10)
