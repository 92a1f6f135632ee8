"""The order of the rewrites, and the reasons why a backend cannot be reached."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from optik.arrays import Vector
from optik.compiling.gathering import expansion_of, quadratic_columns
from optik.lowering.cardinality import cardinality_to_binaries
from optik.lowering.cones import cone_obstacle, terms_to_cones
from optik.lowering.context import Context, Lift
from optik.lowering.domains import guard_domains
from optik.lowering.kinks import kinks_to_rows
from optik.lowering.pruning import without_columns, without_unused_terms
from optik.lowering.quadratic import fold_objective, square_objective
from optik.lowering.scaling import scale_columns, scale_objective, scale_rows, without_offset
from optik.problem.answer import Answer
from optik.problem.features import CONE_FEATURES, Feature, Obstacle
from optik.problem.memo import Memo
from optik.problem.problem import Problem, Term
from optik.problem.symmetric import SymmetricMatrix

Rewrite: TypeAlias = Callable[[Problem], tuple[Problem, Lift | None]]
"""A problem in, and out an equivalent one with the function that edits its answers back.

Columns and rows that a rewrite only appends, as a `Draft` does, need no such function.
"""


@dataclass(frozen=True, eq=False)
class Lowered:
    """A problem in a backend's form, and the way back to the original."""

    original: Problem
    problem: Problem
    lifts: list[Lift]

    def lift(self, answer: Answer) -> Answer:
        """The answer in the columns, rows and units of the original."""
        answer, original = Answer(**answer.__dict__), self.original
        if original.terms:
            last = max(int(term.slots.max(initial=-1)) for term in original.terms)
            answer.slopes = np.full(last + 1, np.nan)
        for undo in reversed(self.lifts):
            undo(answer)
        _truncate(original, answer)
        return answer

    def rewritten(self, rewrites: Sequence[Rewrite]) -> Lowered:
        """The problem after some further rewrites."""
        lowered = self
        for rewrite in rewrites:
            problem, lift = rewrite(lowered.problem)
            lifts: list[Lift] = [*lowered.lifts, partial(_truncate, lowered.problem)]
            lifts += [] if lift is None else [lift]
            lowered = Lowered(self.original, problem, lifts)
        return lowered


def _truncate(problem: Problem, answer: Answer) -> None:
    if answer.values is not None:
        answer.values = answer.values[: problem.column_count]
    if answer.ray is not None:
        answer.ray = answer.ray[: problem.column_count]
    if answer.row_duals is not None:
        answer.row_duals = answer.row_duals[: problem.row_count]


def lower(
    problem: Problem,
    features: Feature,
    *,
    rescale: bool = True,
    scale_cost: bool = True,
    memo: Memo | None = None,
    guess: Vector | None = None,
) -> Lowered:
    """Rewrite a problem until it has only these features, or raise an `Obstacle`.

    `memo` carries unchanged parts over from the last call, and `guess` is a rough solution that
    guides the scaling.
    """
    context = Context(problem, features, memo or Memo(), guess)
    lowered = without_offset(problem, context) if scale_cost else problem
    if problem.terms or problem.semicontinuous:
        lowered = _rewritten(lowered, context)
    if not lowered.convex and Feature.NONCONVEX not in features:
        raise Obstacle("it takes only convex models")
    for cones in lowered.cones:
        if CONE_FEATURES[cones.kind] not in features:
            raise Obstacle(cone_obstacle(cones.kind, features))
    if lowered.hessian is not None and Feature.QUADRATIC not in features:
        raise Obstacle("it takes no quadratic objective")
    if Feature.INTEGER not in features and lowered.has_integers:
        raise Obstacle(
            "it takes no integer variables, such as {column}", column=int(problem.integer.argmax())
        )
    if rescale:
        lowered = scale_rows(scale_columns(lowered, context), context)
    if scale_cost:
        lowered = scale_objective(lowered, context)
    return Lowered(problem, lowered, context.lifts)


def _rewritten(problem: Problem, context: Context) -> Problem:
    features, unused = context.features, np.empty(0, dtype=np.intp)
    if not problem.convex:
        _check_nonconvex(problem, context)
    problem = kinks_to_rows(problem, context)
    if problem.has_cardinality and Feature.CARDINALITY not in features:
        if Feature.INTEGER not in features:
            raise Obstacle("count_nonzero and zero_or_at_least need a solver for integers")
        problem = cardinality_to_binaries(problem, context)
    if problem.terms and Feature.QUADRATIC in features:
        if not features & (Feature.CONES | Feature.SMOOTH):
            problem = square_objective(problem, context)
        problem = fold_objective(problem, context)
    if problem.terms:
        problem, unused = without_unused_terms(problem, context)
    if any(term.function.smooth for term in problem.terms):
        problem = _with_smooth_terms_settled(problem, context)
    return without_columns(problem, unused, context) if len(unused) else problem


def _with_smooth_terms_settled(problem: Problem, context: Context) -> Problem:
    """All as cones if the backend takes each cone that they need, or else all as they are."""
    features = context.features
    if features & Feature.CONES and problem.convex:
        try:
            return terms_to_cones(problem, context)
        except Obstacle:
            if Feature.SMOOTH not in features:
                raise
    if Feature.SMOOTH in features:
        return guard_domains(problem, context)
    takes = "linear models"
    if Feature.QUADRATIC in features:
        takes = "linear constraints and a quadratic objective"
    last = [term for term in problem.terms if term.function.smooth][-1]
    raise Obstacle(f"it takes {takes} only, which {{term}} goes beyond", slot=last.slots[0])


def _check_nonconvex(problem: Problem, context: Context) -> None:
    """Name the term at fault, unless the backend takes it or binaries can stand in for it."""
    for term in reversed(problem.terms):
        remedy = Feature.KINKS | Feature.INTEGER if term.function.kinked else Feature.NONCONVEX
        if not context.features & remedy and context.convexity.bent[term.columns].any():
            first = int(np.argmax(context.convexity.bent[term.columns]))
            fault = _fault(problem, term, bool(context.convexity.down[term.columns[first]]))
            slot = term.slots[term.groups.starts[first]]
            raise Obstacle(f"it takes only convex models, and {{term}} {fault}", slot=slot)


def _fault(problem: Problem, term: Term, pushed_down: bool) -> str:
    """A function that is no quadratic form by itself may be part of one in the objective."""
    if term.function.quadratic and term.function.arity == 2:
        weights = np.where(quadratic_columns(problem), problem.cost, 0.0)
        if weights[term.columns].any():
            hessian = expansion_of(problem, weights).hessian
            used = np.flatnonzero(np.diff(hessian.indptr))
            form = SymmetricMatrix(0.5 * hessian[used][:, used])
            if len(used) <= 500 and not form.positive:
                least = form.extreme_eigenvalue(least=True)
                return f"makes the objective an indefinite quadratic (least eigenvalue {least:.6g})"
    usual = "bends the wrong way for where it is used (minimise or cap convex expressions)"
    return term.function.fault(pushed_down) or usual
