"""A model's conditions as numbered members, any set of which makes a problem of its own."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.language.instance import Instance
from optik.lowering.chain import Lowered
from optik.lowering.context import Context
from optik.lowering.pruning import without_columns, without_unused_terms
from optik.problem.convexity import column_ranges
from optik.problem.draft import Draft
from optik.problem.features import Feature
from optik.problem.maps import AffineMap
from optik.problem.memo import Memo
from optik.problem.problem import Problem, SemiContinuous
from optik.solving.auxiliary import without_objective


class System:
    """Members are the rows, the zero-or-at-least rules, the lower bounds and the upper bounds.

    They are numbered in that order, and a set of them is a mask. That a variable is a whole number
    is part of what it is, so it is no member and always holds.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.problem, self._domain_slots = _with_domains(instance.problem)
        rules = self.problem.semicontinuous
        counts = self.problem.row_count, len(rules.minimum) if rules else 0
        ends = np.cumsum([0, *counts, *[self.problem.column_count] * 2]).tolist()
        self.rows, self.rules, self.lowers, self.uppers = map(slice, ends, ends[1:])
        self.size: int = ends[-1]

    @cached_property
    def sides(self) -> tuple[Vector, Vector]:
        """The lower and the upper limit that each member sets."""
        problem, rules = self.problem, self.problem.semicontinuous
        lower, upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        lower[self.rows], upper[self.rows] = problem.row_lower, problem.row_upper
        lower[self.lowers], upper[self.uppers] = problem.lower, problem.upper
        lower[self.rules] = rules.minimum if rules else 0.0
        return lower, upper

    def everything(self) -> Mask:
        """All the members that say anything."""
        return np.asarray(np.isfinite(self.sides[0]) | np.isfinite(self.sides[1]))

    def with_bounds(self, chosen: Mask) -> Mask:
        """The chosen rows and rules, and every bound on the variables in them."""
        members = chosen.copy()
        members[self.lowers] = members[self.uppers] = self.columns_in(chosen)
        return members & self.everything()

    @cached_property
    def incidence(self) -> Sparse:
        """Which variables each row and rule holds, through whatever functions."""
        problem, rules = self.problem, self.problem.semicontinuous
        blocks = [problem.matrix, *([rules.argument.matrix] if rules else [])]
        holds = abs(sparse.vstack(blocks, format="csr"))
        for term in reversed(problem.terms):
            places = term.groups.spread(term.columns), np.arange(len(term.slots))
            shape = problem.column_count, len(term.slots)
            owners = sparse.csr_array((np.ones(len(term.slots)), places), shape)
            holds = holds + (holds @ owners) @ abs(term.argument.matrix)
        return holds

    def columns_in(self, chosen: Mask) -> Mask:
        """The columns that the chosen rows and rules hold."""
        return np.asarray(chosen[: self.rules.stop].astype(float) @ self.incidence > 0)

    def restricted(self, chosen: Mask) -> Problem:
        """The problem of the chosen members, with every column but only their rows."""
        problem, rules = self.problem, self.problem.semicontinuous
        rows, ruled = np.flatnonzero(chosen[self.rows]), chosen[self.rules]
        if rules and ruled.any():
            rules = SemiContinuous(rules.argument.take(ruled), rules.minimum[ruled])
        return problem.changed(
            matrix=problem.matrix[rows],
            row_lower=problem.row_lower[rows],
            row_upper=problem.row_upper[rows],
            lower=np.where(chosen[self.lowers], problem.lower, -np.inf),
            upper=np.where(chosen[self.uppers], problem.upper, np.inf),
            semicontinuous=rules if ruled.any() else None,
        )

    def kind(self, member: int) -> str:
        """What a member is, in a word or two."""
        if member < self.rows.stop:
            return "constraint" if member < self.instance.statement.rows.count else "domain"
        if member < self.rules.stop:
            return "zero or at least"
        return "lower bound" if member < self.lowers.stop else "upper bound"

    def name(self, member: int) -> str:
        """A member in the user's labels: `floor[PET4]`, or for a bound `w[PET4] <= 0.2`."""
        statement, kind = self.instance.statement, self.kind(member)
        if kind == "constraint":
            return statement.rows.name(member)
        if kind == "domain":
            slot = int(self._domain_slots[member - statement.rows.count])
            first = max(s.start for s in self.instance.slots.values() if s.start <= slot < s.stop)
            place = f" at position {slot - first}" if slot > first else ""
            return f"the domain of {self.instance.text_of_slot(slot)}{place}"
        if kind == "zero or at least":
            return statement.rules.name(int(self._rule_positions[member - self.rules.start]))
        if kind == "lower bound":
            name = statement.columns.name(member - self.lowers.start)
            return f"{name} >= {self.sides[0][member] + 0.0:.10g}"
        name = statement.columns.name(member - self.uppers.start)
        return f"{name} <= {self.sides[1][member] + 0.0:.10g}"

    def families(self, members: Indices) -> list[tuple[str, Indices]]:
        """Members by the constraint or variable that they are of, as in "rows of `balance`"."""
        statement, found = self.instance.statement, []
        for title, layout, span in (
            ("rows of", statement.rows, slice(0, statement.rows.count)),
            ("rules of", statement.rules, self.rules),
            ("lower bounds on", statement.columns, self.lowers),
            ("upper bounds on", statement.columns, self.uppers),
        ):
            own = members[(members >= span.start) & (members < span.stop)]
            places = own - span.start
            if layout is statement.rules and len(own):
                places = self._rule_positions[places]
            groups = np.split(own, np.searchsorted(places, layout.starts[1:]))
            pairs = zip(layout.parts, groups, strict=False)
            found += [(f"{title} `{part.name}`", group) for part, group in pairs if len(group)]
        domains = members[(members >= statement.rows.count) & (members < self.rows.stop)]
        return found + [("domains", domains)] * bool(len(domains))

    @cached_property
    def _rule_positions(self) -> Indices:
        return rule_positions(self.instance)


def rule_positions(instance: Instance) -> Indices:
    """Each rule's place in the statement. The compiler drops rules that the bounds imply."""
    statement, problem, rules = (
        instance.statement,
        instance.problem,
        instance.problem.semicontinuous,
    )
    assert rules is not None
    if len(rules.minimum) == statement.rules.count:
        return np.arange(statement.rules.count)
    probe = generic_point(problem)
    values = statement.tape.forward(probe[: statement.columns.count], instance.parameters)[0]
    written = zip(values[statement.rule_body], values[statement.rule_minimum], strict=True)
    candidates, positions = enumerate(written), []
    for compiled in zip(rules.argument(probe), rules.minimum, strict=True):
        same = (n for n, own in candidates if np.allclose(own, compiled, 1e-10, 0, equal_nan=True))
        positions.append(next(same))
    return np.array(positions)


def arguments_of(problem: Problem) -> list[AffineMap]:
    """The arguments of all the terms and rules."""
    rules = problem.semicontinuous
    return [term.argument for term in problem.terms] + ([rules.argument] if rules else [])


def generic_point(problem: Problem) -> Vector:
    """A point at which two expressions agree only if they are the same."""
    return problem.completed(np.random.default_rng(0).uniform(1, 2, problem.column_count))


def _with_domains(problem: Problem) -> tuple[Problem, Indices]:
    """No objective, but rows for what it took for granted, as log(x) does that x >= 0."""
    draft, slots = Draft(without_objective(problem)), [np.empty(0, dtype=np.intp)]
    if any(term.function.needs_nonnegative for term in problem.terms):
        ranges = column_ranges(problem, problem.lower, problem.upper)
        alone = problem.changed(matrix=problem.matrix[:0], semicontinuous=None)
        for term in without_unused_terms(alone, _context(alone))[0].terms:
            doubtful = (term.argument.interval(*ranges)[0] < 0) & term.function.needs_nonnegative
            if doubtful.any():
                draft.add_rows([term.argument.take(doubtful)], lower=0.0)
                slots.append(term.slots[doubtful])
    return draft.finish(), np.concatenate(slots)


def _context(problem: Problem) -> Context:
    return Context(problem, Feature.LINEAR, Memo(), None)


def compacted(problem: Problem) -> Lowered:
    """The problem without the terms and columns that nothing in it uses, and the way back."""
    context, pruned = _context(problem), problem
    if problem.terms:
        pruned = without_unused_terms(problem, context)[0]
    used = pruned.defined
    for matrix in (pruned.matrix, *(argument.matrix for argument in arguments_of(pruned))):
        used[matrix.indices] = True
    used[0] |= not used.any()  # A backend needs a column.
    if not used.all():
        pruned = without_columns(pruned, np.flatnonzero(~used), context)
    # Slopes are of no use here, and without terms the way back does not look for them.
    return Lowered(replace(problem, terms=()), pruned, context.lifts)
