"""Recognising convex quadratics that are written term by term, as x*x + x*y + y*y is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Mask, Sparse, Vector
from optik.functions.quadratic import QuadraticForm
from optik.problem.convexity import Convexity, convexity_of
from optik.problem.draft import Draft
from optik.problem.groups import Groups, row_groups
from optik.problem.maps import tidied, widened
from optik.problem.memo import Memo
from optik.problem.problem import Problem, Term
from optik.problem.symmetric import SymmetricMatrix


class Expansion(NamedTuple):
    """x'Hx / 2 + linear'x + constant."""

    hessian: Sparse
    linear: Vector
    constant: float


def remembered_convexity(problem: Problem, memo: Memo) -> Convexity:
    """`convexity_of`, skipped when nothing that it reads has changed."""
    signs = np.concatenate([np.sign(problem.cost[term.columns]) for term in problem.terms])
    inputs = (problem.matrix, problem.lower, problem.upper, signs.tobytes(), *problem.terms)
    return memo.get("convexity", (*inputs, problem.semicontinuous), lambda: convexity_of(problem))


def quadratic_part(term: Term, defined: Mask) -> Mask:
    """The columns of a term that are polynomials of degree two in the decisions."""
    if not term.function.quadratic:
        return np.zeros(len(term.columns), dtype=bool)
    matrix = term.argument.matrix
    nested = row_groups(matrix).sum(defined[matrix.indices].astype(float))
    return np.asarray(term.groups.sum(nested) == 0)


def expanded(term: Term, weights: Vector) -> Expansion:
    """The weighted sum of the results of a quadratic term, multiplied out."""
    matrix, offset = term.argument.matrix, term.argument.offset
    inner = term.function.hessian(offset, term.groups, weights)
    pulled = inner @ offset if offset.any() else offset
    return Expansion(_sandwiched(inner, matrix), pulled @ matrix, 0.5 * float(offset @ pulled))


def _sandwiched(inner: Sparse, matrix: Sparse) -> Sparse:
    """matrix' @ inner @ matrix, with a short cut for the usual case of a plain variable."""
    height, width = matrix.shape
    columns = matrix.indices
    plain = matrix.nnz == height and np.diff(matrix.indptr).all() and (matrix.data == 1).all()
    if not (plain and (np.diff(columns) > 0).all()):
        return tidied(matrix.T @ inner @ matrix)
    starts = np.zeros(width + 1, dtype=inner.indptr.dtype)
    starts[columns + 1] = np.diff(inner.indptr)
    in_place = not height or columns[-1] == height - 1
    parts = inner.data, inner.indices if in_place else columns[inner.indices], starts.cumsum()
    return sparse.csr_array((*parts[:2], parts[2].astype(starts.dtype)), shape=(width, width))


def total(expansions: Sequence[Expansion]) -> Expansion:
    """The sum of several expansions."""
    first, *rest = expansions
    hessian = sum((other.hessian for other in rest), first.hessian)
    linear = sum((other.linear for other in rest), first.linear)
    return Expansion(hessian, linear, sum(own.constant for own in expansions))


def with_convexity(problem: Problem, memo: Memo) -> Problem:
    """The problem with `convex` set, and its quadratics gathered if that makes it convex."""
    if not problem.terms:
        return problem
    bent = remembered_convexity(problem, memo).bent
    if not bent.any():
        return problem
    gathered = _gathered(problem, bent)
    if gathered is not None and not _smooth_faults(gathered):
        return gathered.changed(convex=not convexity_of(gathered).bent.any())
    return problem.changed(convex=False)


def _smooth_faults(problem: Problem) -> bool:
    bent = convexity_of(problem).bent
    smooth = [term for term in problem.terms if not term.function.kinked]
    return any(bent[term.columns].any() for term in smooth)


def quadratic_columns(problem: Problem) -> Mask:
    """The columns of all the terms that are polynomials of degree two in the decisions."""
    defined, quadratic = problem.defined, np.zeros(problem.column_count, dtype=bool)
    for term in problem.terms:
        quadratic[term.columns] = quadratic_part(term, defined)
    return quadratic


def expansion_of(problem: Problem, weights: Vector) -> Expansion:
    """A weighted sum of quadratic columns, multiplied out."""
    used = [
        term.take(weights[term.columns] != 0)
        for term in problem.terms
        if weights[term.columns].any()
    ]
    return total([expanded(term, weights[term.columns]) for term in used])


def _gathered(problem: Problem, bent: Mask) -> Problem | None:
    """One quadratic form for the objective and each row at fault; None if one is not convex."""
    direct = problem.cost != 0
    direct[problem.matrix.indices] = True
    if not (bent & direct).any():
        return None
    quadratic = quadratic_columns(problem)
    # The objective is handled as one more row, which is pushed down.
    lines = sparse.vstack([problem.matrix, sparse.csr_array(problem.cost[None])], format="csr")
    down = np.append(problem.row_upper < np.inf, True)
    up = np.append(problem.row_lower > -np.inf, False)
    faulty = np.flatnonzero(abs(lines) @ (bent & quadratic).astype(float))
    if not len(faulty):
        return None
    draft, terms, changes = Draft(problem), [], []
    constants = np.zeros(lines.shape[0])
    for line in faulty[::-1]:
        weights = np.where(quadratic, lines[[line]].toarray()[0], 0.0)
        hessian, linear, constants[line] = expansion_of(problem, weights)
        used = np.flatnonzero(np.diff(hessian.indptr))
        form = SymmetricMatrix(hessian[used][:, used] * 0.5)
        if (down[line] and not form.positive) or (up[line] and not form.negative):
            return None
        column, slots = draft.add_columns(1), np.full(len(used), -1)
        terms.append(
            Term(QuadraticForm(form), column, draft.pick(used), Groups(1, len(used)), slots)
        )
        # Where the squares cancel, nothing uses the empty form, and lowering drops it.
        change = np.concatenate([linear - weights, np.zeros(len(terms) - 1), [len(used) > 0]])
        changes.append(sparse.csr_array(change[None]))
    wider = draft.finish(terms=(*problem.terms, *terms))
    stacked = sparse.vstack([widened(change, draft.width) for change in changes], format="csr")
    places = np.ones(len(faulty)), (faulty[::-1], np.arange(len(faulty)))
    lines = (
        widened(lines, draft.width) + sparse.csr_array(places, (len(down), len(faulty))) @ stacked
    )
    return wider.changed(
        matrix=tidied(lines[:-1]),
        cost=lines[[-1]].toarray()[0],
        row_lower=problem.row_lower - constants[:-1],
        row_upper=problem.row_upper - constants[:-1],
        offset=problem.offset + constants[-1],
    )
