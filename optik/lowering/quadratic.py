"""Squares, products and quadratic forms in the objective as one Hessian."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from optik.arrays import Indices, Mask, Vector
from optik.compiling.gathering import Expansion, expanded, quadratic_part, total
from optik.functions.power import Power
from optik.lowering.context import Context
from optik.problem.answer import Answer
from optik.problem.draft import Draft
from optik.problem.groups import Groups
from optik.problem.problem import Problem, Term
from optik.problem.scales import argument_sizes

# Multiplying out a square of k variables makes k * k entries, against 2 k for a column of its own.
WIDEST_EXPANDED = 8


def fold_objective(problem: Problem, context: Context) -> Problem:
    """Move the quadratic terms of the objective into `hessian`, leaving their columns unused."""
    weights = np.concatenate([problem.cost[term.columns] for term in problem.terms])
    inputs = weights.tobytes(), problem.matrix, *problem.terms
    draft, expansion, folded, standing_in = context.memo.get(
        "fold", inputs, lambda: _folded(problem)
    )
    if expansion is None:
        return problem
    draft.base = problem
    context.followers += [(own, partial(_sizes_of, term, context)) for own, term in standing_in]
    wider = draft.finish() if draft.width > problem.column_count else problem
    hessian, linear, constant = expansion
    cost = context.memo.get(
        "folded cost", (problem.cost, linear), lambda: np.where(folded, 0.0, wider.cost) + linear
    )
    return wider.changed(
        hessian=hessian if hessian.nnz else None, cost=cost, offset=problem.offset + constant
    )


def _folded(problem: Problem) -> tuple[Draft, Expansion | None, Mask, list[tuple[Indices, Term]]]:
    draft, defined, parts, standing_in = Draft(problem), problem.defined, [], []
    for term in problem.terms:
        chosen = quadratic_part(term, defined) & (problem.cost[term.columns] != 0)
        if chosen.any():
            taken = term.take(chosen)
            wide = _too_wide(taken)
            if not wide.all():
                parts.append(taken.take(~wide))
            if wide.any():
                taken = taken.take(wide)
                own = draft.add_columns(len(taken.slots))
                draft.add_rows([taken.argument, draft.pick(own, -1.0)], 0.0, 0.0)
                parts.append(replace(taken, argument=draft.pick(own)))
                standing_in.append((own, taken))
    folded = np.zeros(draft.width, dtype=bool)
    if not parts:
        return draft, None, folded, standing_in
    for term in parts:
        folded[term.columns] = True
    expansions = [expanded(draft.wider(term), problem.cost[term.columns]) for term in parts]
    if problem.hessian is not None:
        expansions.append(Expansion(draft.finish().hessian, np.zeros(draft.width), 0.0))
    return draft, total(expansions), folded, standing_in


def _sizes_of(term: Term, context: Context) -> Vector:
    return argument_sizes(term, context.sizes)


def _too_wide(term: Term) -> Mask:
    """The results whose arguments need columns of their own to keep the Hessian sparse.

    A factor model or the total on an arc is then y = Mx with a small Hessian in y. A tall least
    squares fit is multiplied out, since its Gram matrix is the smaller of the two. So are products.
    """
    matrix = term.argument.matrix
    lengths = np.diff(matrix.indptr).astype(float)
    gram = min(float(lengths @ lengths), float(np.count_nonzero(np.bincount(matrix.indices))) ** 2)
    if term.function.arity == 2 or gram <= max(WIDEST_EXPANDED * matrix.nnz, 10_000):
        return np.zeros(len(term.columns), dtype=bool)
    return np.asarray(term.groups.max(lengths) > WIDEST_EXPANDED)


def square_objective(problem: Problem, context: Context) -> Problem:
    """min c |u| has the solutions of min u'u, which a QP solver can take."""
    costly = np.flatnonzero(problem.cost)
    norms = [term for term in problem.terms if term.function.euclidean and term.function.smooth]
    if len(costly) != 1 or len(norms) != 1 or list(norms[0].columns) != list(costly):
        return problem
    norm, weight, draft = norms[0], float(problem.cost[costly[0]]), Draft(problem)
    count = len(norm.slots)
    squares = Term(
        Power(2.0), draft.add_columns(count), norm.argument, Groups(count, 1), norm.slots
    )
    wider = draft.finish(terms=(*problem.terms, squares), offset=0.0)
    cost = np.zeros(draft.width)
    cost[squares.columns] = 1.0

    def lift(answer: Answer) -> None:
        if answer.bound is not None:
            answer.bound = weight * math.sqrt(max(answer.bound, 0.0)) + problem.offset
        if answer.values is None:
            return
        argument = norm.argument(answer.values[: problem.column_count])
        length = float(np.linalg.norm(argument))
        answer.objective = weight * length + problem.offset
        reach = abs(norm.argument.matrix) @ np.abs(answer.values[: problem.column_count])
        vanishes = length <= 1e-9 * np.linalg.norm(reach + np.abs(norm.argument.offset))
        if answer.row_duals is not None and answer.slopes is not None:
            # At a length of zero the slope zero is a tangent, and no row has any effect.
            factor = 0.0 if vanishes else weight / (2 * length)
            answer.row_duals = answer.row_duals * factor
            answer.slopes[norm.slots] = 0.0 if vanishes else argument / length

    context.lifts.append(lift)
    return wider.changed(cost=cost)
