"""Dropping the terms that nothing uses any more, and their columns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.lowering.context import Context
from optik.problem.answer import Answer
from optik.problem.maps import AffineMap
from optik.problem.problem import Problem


def without_unused_terms(problem: Problem, context: Context) -> tuple[Problem, Indices]:
    """The problem with the terms that matter, and the defined columns that do not."""
    costly = np.concatenate([problem.cost[term.columns] != 0 for term in problem.terms])
    inputs = costly.tobytes(), problem.matrix, problem.semicontinuous, *problem.terms
    terms, unused = context.memo.get("unused", inputs, lambda: _split(problem))
    return (problem.changed(terms=terms) if len(unused) else problem), unused


def _split(problem: Problem) -> tuple[tuple[Any, ...], Indices]:
    used = problem.cost != 0
    used[problem.matrix.indices] = True
    for part in (*problem.cones, problem.semicontinuous):
        if part is not None:
            used[part.argument.matrix.indices] = True
    terms = []
    for term in reversed(problem.terms):
        if used[term.columns].any():
            terms.append(term.take(used[term.columns]))
            used[terms[-1].argument.matrix.indices] = True
    return tuple(reversed(terms)), np.flatnonzero(problem.defined & ~used)


def without_columns(problem: Problem, unused: Indices, context: Context) -> Problem:
    """Remove columns that appear nowhere, and number the rest anew."""
    memo, width = context.memo, problem.column_count
    kept, numbers = memo.get("kept", (unused, float(width)), lambda: _numbering(unused, width))

    def vector(name: str) -> Vector | None:
        values = getattr(problem, name)
        return (
            None
            if values is None
            else memo.get(("kept", name), (values, kept), lambda: values[kept])
        )

    def part(own: Any) -> Any:
        matrix = _renumbered(own.argument.matrix, numbers)
        own = replace(own, argument=AffineMap(matrix, own.argument.offset))
        return replace(own, columns=numbers[own.columns]) if hasattr(own, "columns") else own

    def lift(answer: Answer) -> None:
        answer.values, answer.ray = _restored(answer.values, kept), _restored(answer.ray, kept)

    context.lifts.append(lift)
    context.units = [(numbers[columns], sizes) for columns, sizes in context.units]
    context.followers = [(numbers[columns], sizes) for columns, sizes in context.followers]
    matrix, hessian = problem.matrix, problem.hessian
    return problem.changed(
        **{name: vector(name) for name in ("cost", "lower", "upper", "integer", "start")},
        matrix=memo.get("kept matrix", (matrix, kept), lambda: _renumbered(matrix, numbers)),
        hessian=memo.get("kept hessian", (hessian, kept), lambda: _square(hessian, kept, numbers)),
        terms=tuple(map(part, problem.terms)),
        cones=tuple(map(part, problem.cones)),
        semicontinuous=problem.semicontinuous and part(problem.semicontinuous),
    )


def _numbering(unused: Indices, width: int) -> tuple[Mask, Indices]:
    kept = np.ones(width, dtype=bool)
    kept[unused] = False
    return kept, np.cumsum(kept, dtype=np.int32) - 1


def _columns(matrix: Sparse, numbers: Indices) -> Indices:
    last = matrix.indices.max(initial=0)
    columns: Indices = matrix.indices if numbers[last] == last else numbers[matrix.indices]
    return columns


def _renumbered(matrix: Sparse, numbers: Indices) -> Sparse:
    parts = matrix.data, _columns(matrix, numbers), matrix.indptr
    return sparse.csr_array(parts, shape=(matrix.shape[0], numbers[-1] + 1))


def _square(matrix: Sparse | None, kept: Mask, numbers: Indices) -> Sparse | None:
    if matrix is None:
        return None
    parts = matrix.data, _columns(matrix, numbers), matrix.indptr[np.append(kept, True)]
    return sparse.csr_array(parts, shape=(numbers[-1] + 1,) * 2)


def _restored(values: Vector | None, kept: Mask) -> Vector | None:
    if values is None:
        return None
    whole = np.zeros(len(kept))
    whole[kept] = values
    return whole
