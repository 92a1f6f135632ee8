"""Convex terms as cones, which each function writes for itself through an `Epigraph`.

Each result z becomes a column on the right side of its function.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.lowering.context import Context
from optik.lowering.domains import add_domain_rows
from optik.problem.answer import Answer
from optik.problem.draft import Draft
from optik.problem.features import CONE_FEATURES, ConeKind, Feature, Obstacle
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap, picking, stacked_maps, tidied, widened
from optik.problem.problem import Cones, Problem, Term
from optik.problem.scales import argument_sizes, lower_median


def terms_to_cones(problem: Problem, context: Context) -> Problem:
    """Replace every smooth term of a convex problem, or raise an `Obstacle` and change nothing."""
    written = [_Epigraph(term, context) for term in problem.terms if term.function.smooth]
    draft = Draft(problem)
    for epigraph in written:
        epigraph.add_to(draft)
    return draft.finish(terms=tuple(term for term in problem.terms if not term.function.smooth))


def cone_obstacle(kind: ConeKind, features: Feature) -> str:
    """Why a backend does not take cones of this kind."""
    return f"it takes no {kind.replace('_', '-') + ' ' if features & Feature.CONES else ''}cones"


class _LocalCones(NamedTuple):
    kind: ConeKind
    rows: AffineMap
    groups: Groups
    exponent: float


class _Epigraph:
    """The cones of one term, written over a local vector: its results, arguments and spares."""

    def __init__(self, term: Term, context: Context) -> None:
        self.groups, self._term, self._context = term.groups, term, context
        self._count, self._arguments = len(term.columns), len(term.slots)
        self._width = self._count + self._arguments
        self._units = np.ones(self._count)
        self._cones: list[_LocalCones] = []
        term.function.conic(self)
        if not self._cones:
            raise Obstacle("it takes cones, and {term} has no conic form", slot=term.slots[0])

    def guess(self) -> Vector | None:
        guess, argument = self._context.guess, self._term.argument
        if guess is None:
            return None
        return argument(np.pad(guess, (0, argument.matrix.shape[1] - len(guess))))

    def sizes(self, root: Sparse | None = None) -> Vector:
        guessed, expected = self.guess(), argument_sizes(self._term, self._context.sizes)
        if root is None:
            expected = self.groups.max(expected, empty=1.0)
        else:
            expected = np.array([lower_median(np.sqrt((root * root).sum(axis=0)) * expected, 1.0)])
        if guessed is None or not np.isfinite(guessed).all():
            return expected
        seen = (
            np.sqrt(self.groups.sum(guessed**2)) if root is None else np.linalg.norm(root @ guessed)
        )
        sizes: Vector = np.maximum(np.maximum(seen, 0.1 * np.mean(seen)), 1e-4 * expected)
        return sizes

    def result(self, units: Vector | float = 1.0) -> AffineMap:
        self._units = np.abs(units) * np.ones(self._count)
        return self._part(0, self._count, 1 / units)

    def argument(self, units: Vector | float = 1.0) -> AffineMap:
        return self._part(self._count, self._arguments, 1 / units)

    def constant(self, value: Vector | float = 1.0) -> AffineMap:
        return AffineMap(sparse.csr_array((self._count, self._width)), np.ones(self._count) * value)

    def spare(self) -> AffineMap:
        self._width += self._count
        return self._part(self._width - self._count, self._count, 1.0)

    def cone(self, kind: ConeKind, *parts: AffineMap, exponent: float = 0.0) -> None:
        if CONE_FEATURES[kind] not in self._context.features:
            obstacle = cone_obstacle(kind, self._context.features)
            raise Obstacle(f"{obstacle}, which {{term}} needs", slot=self._term.slots[0])
        height = len(parts[-1].offset)
        last = (
            self.groups if height == self._arguments else Groups(self._count, height // self._count)
        )
        owners = np.concatenate([np.arange(self._count)] * (len(parts) - 1) + [last.owners])
        rows = stacked_maps(parts, self._width).take(np.argsort(owners, kind="stable"))
        groups = Groups.of_sizes(np.bincount(owners, minlength=self._count))
        self._cones.append(_LocalCones(kind, rows, groups, exponent))

    def square(self, result: AffineMap, root: AffineMap) -> None:
        plus, minus = (AffineMap(result.matrix, result.offset + step) for step in (1.0, -1.0))
        self.cone("second_order", plus, minus, root * 2.0)

    def _part(self, first: int, count: int, factors: Vector | float) -> AffineMap:
        matrix = picking(np.arange(first, first + count), self._width, factors)
        return AffineMap(matrix, np.zeros(count))

    def add_to(self, draft: Draft) -> None:
        """Add the cones in the problem's own columns, with the way back to the term's slopes."""
        term, context, count = self._term, self._context, self._count
        spares = draft.add_columns(self._width - count - self._arguments)
        local = stacked_maps(
            [draft.pick(term.columns), term.argument, draft.pick(spares)], draft.width
        )
        context.units.append((term.columns, self._units))
        context.units += [(spares, np.ones(len(spares)))] if len(spares) else []
        placed = []
        for kind, rows, groups, exponent in self._cones:
            matrix = widened(rows.matrix, self._width)
            argument = AffineMap(tidied(matrix @ local.matrix), matrix @ local.offset + rows.offset)
            placed.append((draft.add_cones(Cones(kind, argument, groups, exponent)), matrix))
        domain = add_domain_rows(draft, term, context)

        def multipliers(answer: Answer) -> tuple[Vector, Vector]:
            if len(answer.cone_duals) <= placed[-1][0]:
                return np.full(count, np.nan), np.zeros(self._arguments)
            total = np.sum([answer.cone_duals[place] @ matrix for place, matrix in placed], axis=0)
            if domain is not None and answer.row_duals is not None:
                total[count + domain[1]] += answer.row_duals[domain[0]]
            return total[:count], total[count : count + self._arguments]

        context.recover_slopes(term, multipliers)
