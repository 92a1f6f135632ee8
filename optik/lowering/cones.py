"""Convex terms as cones.

Each result z becomes a column on the right side of its function. Arguments are divided by their
expected size s, and z by the function's value there, so that every cone holds numbers near one.

    z >= |u|         (z, u) in the second-order cone
    z >= u'F'Fu      (z + 1, z - 1, 2Fu) in the second-order cone; u**2 likewise, and u**4 twice
    z >= exp(u)      (u, 1, z) in the exponential cone
    z <= log(u)      (z, 1, u) in the exponential cone
    z >= u**p        (z, 1, u) in the power cone of 1/p for p > 1, (z, u, 1) of 1/(1-p) for p < 0
    z <= u**p        (u, 1, z) in the power cone of p, for 0 < p < 1
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Sparse, Vector
from optik.lowering.context import Context
from optik.lowering.draft import Draft, joined, picking, tidied, times
from optik.problem.functions import Power
from optik.problem.groups import Groups
from optik.problem.problem import AffineMap, Cones, Problem, Term
from optik.problem.reductions import QuadraticForm
from optik.problem.scales import argument_sizes, lower_median
from optik.solving.interface import Answer


def terms_to_cones(problem: Problem, context: Context) -> Problem:
    """Replace every smooth term of a convex problem."""
    draft = Draft(problem)
    for term in problem.terms:
        if term.function.name != "nonzero":
            _Epigraph(draft, term, context).write()
    return draft.finish(terms=tuple(t for t in problem.terms if t.function.name == "nonzero"))


class _Epigraph:
    """The cones of one term, written over a local vector: its results, arguments, and a spare."""

    def __init__(self, draft: Draft, term: Term, context: Context) -> None:
        self.draft, self.term, self.context = draft, term, context
        self.count, self.arguments = len(term.columns), len(term.slots)
        self.spare = draft.add_columns(self.count if term.function == Power(4.0) else 0)
        self.width = self.count + self.arguments + len(self.spare)
        self.local = joined(
            [draft.pick(term.columns), term.argument, draft.pick(self.spare)], draft.width
        )
        self.cones: list[tuple[int, Sparse]] = []
        self.domain: tuple[slice, Indices] | None = None

    def write(self) -> None:
        function = self.term.function
        if isinstance(function, Power):
            self._power(function)
        elif isinstance(function, QuadraticForm):
            self._quadratic(function)
        else:
            {"norm": self._norm, "exp": self._exponential, "log": self._logarithm}[function.name]()
        self.context.recover_slopes(self.term, self._multipliers)

    def _multipliers(self, answer: Answer) -> tuple[Vector, Vector]:
        if len(answer.cone_duals) <= self.cones[-1][0]:
            return np.full(self.count, np.nan), np.zeros(self.arguments)
        local = np.sum([answer.cone_duals[place] @ matrix for place, matrix in self.cones], axis=0)
        if self.domain is not None and answer.row_duals is not None:
            local[self.count + self.domain[1]] += answer.row_duals[self.domain[0]]
        return local[: self.count], local[self.count : self.count + self.arguments]

    def _part(self, first: int, count: int, factors: Any, offset: Any = 0.0) -> AffineMap:
        matrix = picking(np.arange(first, first + count), self.width, factors)
        return AffineMap(matrix, np.ones(count) * offset)

    def _result(self, units: Vector, offset: Any = 0.0) -> AffineMap:
        self.context.units.append((self.term.columns, np.abs(units)))
        return self._part(0, self.count, 1 / units, offset)

    def _argument(self, sizes: Any, offset: Any = 0.0) -> AffineMap:
        return self._part(self.count, self.arguments, 1 / sizes, offset)

    def _one(self) -> AffineMap:
        return AffineMap(sparse.csr_array((self.count, self.width)), np.ones(self.count))

    def _add(
        self, kind: Any, parts: Sequence[AffineMap], groups: Groups, exponent: float = 0.0
    ) -> None:
        """A cone for each result: one row of each part, and a run of the last."""
        owners = np.concatenate([np.arange(self.count)] * (len(parts) - 1) + [groups.owners])
        rows = joined(parts, self.width).take(np.argsort(owners, kind="stable"))
        argument = AffineMap(tidied(rows.matrix @ self.local.matrix), rows(self.local.offset))
        cones = Cones(kind, argument, Groups.of_sizes(groups.sizes + len(parts) - 1), exponent)
        self.cones.append((self.draft.add_cones(cones), rows.matrix))

    def _add_square(self, result: AffineMap, root: AffineMap, groups: Groups) -> None:
        plus, minus = (AffineMap(result.matrix, result.offset + step) for step in (1.0, -1.0))
        self._add("second_order", [plus, minus, times(root, 2.0)], groups)

    def _guessed_arguments(self) -> Vector | None:
        guess = self.context.guess
        if guess is None:
            return None
        return self.term.argument(
            np.pad(guess, (0, self.term.argument.matrix.shape[1] - len(guess)))
        )

    def _sizes(self, root: Sparse | None = None) -> Vector:
        """The expected size of each result's argument, or of `root` times it."""
        guessed, expected = self._guessed_arguments(), argument_sizes(self.term, self.context.sizes)
        if root is None:
            expected = self.term.groups.max(expected, empty=1.0)
        else:
            expected = np.array([lower_median(np.sqrt((root * root).sum(axis=0)) * expected, 1.0)])
        if guessed is None or not np.isfinite(guessed).all():
            return expected
        seen = (
            np.sqrt(self.term.groups.sum(guessed**2))
            if root is None
            else np.linalg.norm(root @ guessed)
        )
        sizes: Vector = np.maximum(np.maximum(seen, 0.1 * np.mean(seen)), 1e-4 * expected)
        return sizes

    def _norm(self) -> None:
        sizes, groups = self._sizes(), self.term.groups
        self._add(
            "second_order", [self._result(sizes), self._argument(groups.spread(sizes))], groups
        )

    def _quadratic(self, form: QuadraticForm) -> None:
        root, size = form.matrix.root, self._sizes(form.matrix.root)
        result = self._result(size**2 if form.matrix.positive else -(size**2))
        rows = AffineMap(root @ self._argument(size).matrix, np.zeros(root.shape[0]))
        self._add_square(result, rows, Groups(1, root.shape[0]))

    def _exponential(self) -> None:
        guessed = self._guessed_arguments()
        centre = np.zeros(self.count) if guessed is None else np.nan_to_num(guessed)
        centre = np.clip(centre, max(centre.max() - 10, -200), 200)
        parts = [self._argument(1.0, -centre), self._one(), self._result(np.exp(centre))]
        self._add("exponential", parts, self.term.groups)

    def _logarithm(self) -> None:
        sizes = self._sizes()
        result = self._result(np.ones(self.count), -np.log(sizes))
        self._add("exponential", [result, self._one(), self._argument(sizes)], self.term.groups)

    def _power(self, function: Power) -> None:
        power, sizes, each = function.exponent, self._sizes(), self.term.groups
        result, argument = self._result(sizes**power), self._argument(sizes)
        if power == 2:
            self._add_square(result, argument, each)
        elif power == 4:
            square = self._part(self.count + self.arguments, self.count, 1.0)
            self.context.units.append((self.spare, np.ones(self.count)))
            self._add_square(square, argument, each)
            self._add_square(result, square, each)
        elif power < 0:
            self._add("power", [result, argument, self._one()], each, 1 / (1 - power))
        elif power < 1:
            self._add("power", [argument, self._one(), result], each, power)
        else:
            self._add("power", [result, self._one(), argument], each, 1 / power)
            self.domain = add_domain_rows(self.draft, self.term, self.context)


def add_domain_rows(draft: Draft, term: Term, context: Context) -> tuple[slice, Indices] | None:
    """Keep u >= 0 in u**1.5 and the like, whose slope at zero does not keep a solver away."""
    function, width = term.function, term.argument.matrix.shape[1]
    if not (isinstance(function, Power) and function.needs_nonnegative and function.exponent > 1):
        return None
    low, high = (np.resize(side, width) for side in (context.convexity.low, context.convexity.high))
    exposed = np.flatnonzero(term.argument.interval(low, high)[0] < 0)
    return (
        (draft.add_rows([term.argument.take(exposed)], lower=0.0), exposed)
        if len(exposed)
        else None
    )


def guard_domains(problem: Problem, context: Context) -> Problem:
    """Add the rows that keep the terms of a smooth solver within their domains."""
    draft = Draft(problem)
    added = [add_domain_rows(draft, term, context) for term in problem.terms]
    return draft.finish() if any(added) else problem
