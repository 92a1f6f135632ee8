"""Whether a problem has a feasible point, asked many times within one budget of time."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Mask, Vector
from optik.certificates.certificate import TOLERANCE
from optik.compiling.gathering import with_convexity
from optik.diagnosis.system import arguments_of, compacted, generic_point
from optik.problem.answer import SOLVED, Answer, Claim
from optik.problem.draft import Draft
from optik.problem.function import finite_or_zero
from optik.problem.groups import row_groups
from optik.problem.maps import tidied
from optik.problem.memo import Memo
from optik.problem.problem import Problem
from optik.problem.scales import row_maxima
from optik.solving.runner import Subsolver
from optik.solving.settings import Settings

MOST_SOLVERS = 3
# How far beyond every size in the data a variable may go, where binaries need it to have bounds.
# A solver lets 1e-6 of that leak past a binary, so it cannot be much larger.
REACH = 100.0
# The share of the time left that one question may take, and less if it may never be answered.
SHARE, ENDLESS_SHARE = 0.25, 0.05


class Verdict(NamedTuple):
    """A point that was checked, or a solver's word that there is none, or neither."""

    status: Literal["feasible", "infeasible", "unknown"]
    point: Vector | None = None
    optimal: bool = False


class Oracle:
    """Solves auxiliary problems until `seconds` have passed or Ctrl-C is pressed."""

    def __init__(self, subsolver: Subsolver, seconds: float, original: Problem) -> None:
        self._subsolver, self._original = subsolver, original
        self._settings = Settings(deadline=time.monotonic() + seconds - subsolver.loading)

    @property
    def settings(self) -> Settings:
        """The budget, which loading a solver does not use up."""
        return self._settings.extended(self._subsolver.loading)

    def answers(self, problem: Problem, seconds: float = math.inf) -> Iterator[Answer]:
        """From the first few solvers that fit. "Infeasible" comes only from one that can know."""
        if self.settings.should_stop():
            return
        settings = Settings(deadline=min(time.monotonic() + seconds, self.settings.deadline))
        for answer in itertools.islice(self._subsolver.answers(problem, settings), MOST_SOLVERS):
            # No problem here can be unbounded, since its objective is zero or a sum of sizes.
            refuses = answer.claim in (Claim.INFEASIBLE, Claim.INFEASIBLE_OR_UNBOUNDED)
            yield Answer(Claim.INFEASIBLE) if refuses else answer
            if self.settings.should_stop():
                return

    def solve(self, problem: Problem, seconds: float = math.inf) -> Verdict:
        """The best feasible point that can be found. Columns that nothing uses rest near zero."""
        if problem.crossed().any():
            return Verdict("infeasible")
        small = compacted(problem)
        for variant in self._variants(small.problem):
            for answer in self.answers(variant, seconds):
                if answer.claim is Claim.INFEASIBLE:
                    return Verdict("infeasible")
                point = None if answer.values is None else settled(variant, answer.values)
                if point is not None and not broken(variant, point).any():
                    lifted = small.lift(Answer(answer.claim, point[: small.problem.column_count]))
                    assert lifted.values is not None
                    return Verdict(
                        "feasible", settled(problem, lifted.values), answer.claim in SOLVED
                    )
        return Verdict("unknown")

    def decide(self, problem: Problem) -> Verdict:
        """Whether there is a feasible point. One hard question may not starve the others."""
        seconds, endless = (
            SHARE * self.settings.remaining(),
            np.isinf(problem.upper - problem.lower),
        )
        if (problem.integer & endless)[problem.matrix.indices].any():
            # A search among unbounded integers need not end, while a point is usually near at hand.
            seconds *= ENDLESS_SHARE / SHARE
            verdict = self.solve(self._boxed(problem, problem.integer, 2.0), seconds)
            if verdict.status == "feasible":
                return verdict
        return self.solve(problem, seconds)

    def _boxed(self, problem: Problem, columns: Mask, factor: float) -> Problem:
        reach = np.where(columns & ~problem.defined, factor * self._size, np.inf)
        return problem.changed(
            lower=np.maximum(problem.lower, -reach), upper=np.minimum(problem.upper, reach)
        )

    @cached_property
    def _size(self) -> float:
        return _largest_size(self._original)

    def _variants(self, problem: Problem) -> Iterator[Problem]:
        """The problem itself; then, if it has choices that binaries must model, a boxed one."""
        problem = with_convexity(_with_token_holdings(problem).changed(convex=True), Memo())
        yield problem
        kinks = not problem.convex and all(term.function.kinked for term in problem.terms)
        if problem.has_cardinality or kinks:
            inside = np.zeros(problem.column_count, dtype=bool)
            for argument in arguments_of(problem):
                inside[argument.matrix.indices] = True
            yield self._boxed(problem, inside, REACH)


def settled(problem: Problem, values: Vector) -> Vector:
    """A solver's point, within its bounds, with whole integers and the terms worked out."""
    lower = np.where(problem.integer, np.ceil(problem.lower - 1e-9), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + 1e-9), problem.upper)
    values = finite_or_zero(values[: problem.column_count])
    return problem.completed(
        np.clip(np.where(problem.integer, values.round(), values), lower, upper)
    )


def broken(problem: Problem, point: Vector, tolerance: float = TOLERANCE) -> Mask:
    """Which of the rows, and then of the rules, a point breaks by more than rounding."""
    # A row such as x - y >= 0 at x = y = 0 has no size of its own, so the other rows lend one.
    known = finite_or_zero(point)
    floor = 1e-4 * np.median(np.abs(known[known != 0])) if known.any() else 0.0
    sizes, rules = np.abs(known) + floor * ~problem.integer, problem.semicontinuous
    with np.errstate(invalid="ignore"):
        activity = problem.matrix @ point
        excess = np.fmax(problem.row_lower - activity, activity - problem.row_upper)
        faults = [~(excess <= tolerance * (abs(problem.matrix) @ sizes))]
        if rules:
            value, size = rules.argument(point), abs(rules.argument.matrix) @ sizes + rules.minimum
            faults.append(~(np.minimum(np.abs(value), rules.minimum - value) <= tolerance * size))
    return np.concatenate(faults)


def _largest_size(problem: Problem) -> float:
    """The largest value that a bound, a rule or a right-hand side suggests for a variable."""
    sides = np.maximum(*(np.abs(finite_or_zero(s)) for s in (problem.row_lower, problem.row_upper)))
    matrix, rules = problem.matrix, problem.semicontinuous
    sizes = [problem.lower, problem.upper, row_groups(matrix).spread(sides) / matrix.data]
    sizes += [argument.offset / row_maxima(argument.matrix) for argument in arguments_of(problem)]
    if rules:
        sizes.append(rules.minimum / row_maxima(rules.argument.matrix))
    return float(np.abs(finite_or_zero(np.concatenate(sizes))).max()) or 1.0


def _with_token_holdings(problem: Problem) -> Problem:
    """Let a count be held up by elements that have lost their zero-or-at-least rule.

    Any amount of such an element counts, however small, so the rows see a binary that may be one
    even where the element is zero.
    """
    counts = [term for term in problem.terms if term.function.counts]
    if not counts:
        return problem
    probe, rules, matrix = generic_point(problem), problem.semicontinuous, problem.matrix
    floored = rules.argument(probe)[rules.minimum > 0] if rules else np.empty(0)
    bare = np.concatenate([t.columns[~np.isin(t.argument(probe), floored)] for t in counts])
    sides = (row_groups(matrix).spread(side) for side in (problem.row_lower, problem.row_upper))
    bare = np.intersect1d(bare, matrix.indices[np.isfinite(np.where(matrix.data > 0, *sides))])
    if not len(bare):
        return problem
    draft, numbers = Draft(problem), np.arange(problem.column_count)
    numbers[bare] = draft.add_binaries(len(bare))
    draft.add_rows([draft.pick(bare), draft.pick(numbers[bare], -1.0)], upper=0.0)
    parts = matrix.data.copy(), numbers[matrix.indices], matrix.indptr.copy()
    return draft.finish(matrix=tidied(sparse.csr_array(parts, (problem.row_count, draft.width))))
