"""Reading an objective as a sum of squares, however it was written.

    objective = outer(constant + sum of (scale * residual)**2)

The residuals are affine in the problem's columns, those that terms define included. `outer` is
increasing, such as the root in a norm, so it moves no minimum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import (
    AffineMap,
    Function,
    Problem,
    Sparse,
    SymmetricMatrix,
    Term,
    Vector,
    picking,
)

from ...common.domains import value_at

PROBES = 3
# Two factors are one expression when their fingerprints agree to this, relative to their size.
ALIKE = 1e-11


class Residuals(NamedTuple):
    """`scales * function(argument(x))`, each of which is to be squared. None is the identity."""

    argument: AffineMap
    scales: Vector
    function: Function | None = None


@dataclass
class Squares:
    """The parts of the formula above. `layers` make up `outer`, the outermost first."""

    parts: list[Residuals] = field(default_factory=list)
    constant: float = 0.0
    layers: list[Callable[[float], float]] = field(default_factory=list)

    def objective(self, squares: float) -> float:
        """The problem's objective, given the sum of the squares."""
        value = squares + self.constant
        for layer in reversed(self.layers):
            value = layer(value)
        return value


def may_be_squares(problem: Problem) -> bool:
    """A quick test, which every sum of squares passes."""
    return any(_is_square_like(term) for term in problem.terms)


def as_squares(problem: Problem) -> Squares | None:
    """The objective as a sum of squares, if it is one."""
    squares, weights = Squares(constant=problem.offset), problem.cost
    while (term := _only_term(problem, weights)) is not None and _is_outer(term, weights):
        weight, first = float(weights[term.columns[0]]), term.argument
        squares.layers.append(_layer(term, weight, squares.constant))
        if term.function.euclidean:
            squares.parts, squares.constant = [Residuals(first, np.ones(len(first.offset)))], 0.0
            return squares
        weights, squares.constant = first.matrix.toarray()[0], float(first.offset[0])
    parts = _term_by_term(problem, weights)
    if parts is None:
        completed = _completed(problem, weights)
        if completed is None:
            return None
        parts, squares.constant = [completed[0]], squares.constant + completed[1]
    squares.parts = parts
    return squares if parts else None


def _is_square_like(term: Term) -> bool:
    function = term.function
    known = function.quadratic or _is_norm(function) or function.square_root is not None
    return known or function.root(term.groups) is not None


def _is_norm(function: Function) -> bool:
    return function.euclidean and function.smooth


def _only_term(problem: Problem, weights: Vector) -> Term | None:
    """The term of the one column that has a weight, if there is just one."""
    if np.count_nonzero(weights) != 1:
        return None
    owners = [term for term in problem.terms if weights[term.columns].any()]
    return owners[0].take(weights[owners[0].columns] != 0) if owners else None


def _is_outer(term: Term, weights: Vector) -> bool:
    """Whether it is a norm, or rises ever more slowly as a root or a logarithm does."""
    function = term.function
    if not weights[term.columns[0]] > 0:
        return False
    if function.arity != 1 or not function.smooth:
        return _is_norm(function)
    shape = function.curvature(np.array([-np.inf]), np.array([np.inf]))
    return bool(np.all(shape.concave & shape.increasing))


def _layer(term: Term, weight: float, constant: float) -> Callable[[float], float]:
    if term.function.euclidean:
        return lambda inner: weight * inner**0.5 + constant
    return lambda inner: weight * value_at(term.function, inner) + constant


def _term_by_term(problem: Problem, weights: Vector) -> list[Residuals] | None:
    """The residuals as they were written, if each weighted column is a square in itself."""
    parts, count = [], 0
    for whole in problem.terms:
        weighted = weights[whole.columns] != 0
        if np.count_nonzero(weighted):
            term = whole.take(weighted)
            found = _roots(problem, term, weights[term.columns])
            if found is None:
                return None
            parts += found
            count += len(term.columns)
    return parts if count == np.count_nonzero(weights) else None


def _roots(problem: Problem, term: Term, weights: Vector) -> list[Residuals] | None:
    """The residuals whose squares add up to the weighted results of a term, if there are any."""
    function, argument, groups = term.function, term.argument, term.groups
    if function.quadratic and function.arity == 2:
        # Where u = k v, a quadratic f(u, v) is f(k, 1) v**2.
        pairs = np.column_stack([_ratios(problem, argument), np.ones(groups.count)])
        weights = weights * function.value(pairs.ravel(), groups)
        second = argument.take(np.arange(1, groups.total, 2))
        return _opened(problem, second, np.sqrt(weights)) if (weights >= 0).all() else None
    if not (weights >= 0).all():
        if not (function.quadratic and function.solitary):
            return None
        form = SymmetricMatrix(function.hessian(argument.offset, groups, weights / 2))
        return (
            [_through(form.root, argument, np.ones(form.root.shape[0]))] if form.positive else None
        )
    if (found := function.root(groups)) is not None:
        root, scales = found[0], found[1].spread(np.sqrt(weights))
        return (
            _opened(problem, argument, scales)
            if root is None
            else [_through(root, argument, scales)]
        )
    if function.arity == 1 and function.square_root is not None:
        return [Residuals(argument, np.sqrt(weights), function.square_root)]
    return None


def _through(root: Sparse, argument: AffineMap, scales: Vector) -> Residuals:
    rooted = AffineMap(sparse.csr_array(root @ argument.matrix), root @ argument.offset)
    return Residuals(rooted, scales)


def _opened(problem: Problem, argument: AffineMap, scales: Vector) -> list[Residuals]:
    """The square of a norm is the squares of its members, which say far more about the slopes."""
    norms = [term for term in problem.terms if _is_norm(term.function)]
    if not norms:
        return [Residuals(argument, scales)]
    matrix, parts = argument.matrix, []
    lone = np.flatnonzero((np.diff(matrix.indptr) == 1) & (argument.offset == 0))
    columns, kept = matrix.indices[matrix.indptr[lone]], np.ones(len(scales), dtype=bool)
    factors = scales[lone] * matrix.data[matrix.indptr[lone]]
    weights = np.bincount(columns, factors**2, problem.column_count)
    for whole in norms:
        term = whole.take(weights[whole.columns] > 0)
        parts.append(Residuals(term.argument, term.groups.spread(weights[term.columns] ** 0.5)))
        kept[lone[np.isin(columns, term.columns)]] = False
    return [*parts, Residuals(argument.take(kept), scales[kept])]


def _fingerprints(problem: Problem) -> Vector:
    """A few numbers for each column, the same for two columns that hold the same expression.

    They are the values at random points with a sine in place of each function, which has no
    domain to leave and cannot overflow.
    """
    random = np.random.default_rng(0)
    prints = random.uniform(-1.0, 1.0, (problem.column_count, PROBES))
    for term in problem.terms:
        groups, (phase, turn) = term.groups, random.uniform(1.0, 2.0, 2)
        places = np.arange(groups.total) - groups.spread(groups.starts[:-1])
        for probe in prints.T:
            angles = turn * np.arcsinh(term.argument(probe)) + phase * (places + 1)
            probe[term.columns] = groups.sum(np.sin(angles))
    return prints


def _ratios(problem: Problem, factors: AffineMap) -> Vector:
    """For each product u * v, the number k with u = k v, or NaN if there is none."""
    prints = _fingerprints(problem)
    # The constants are compared apart, or a large one would hide a difference in the rest.
    varying, sizes = factors.matrix @ prints, abs(factors.matrix) @ np.abs(prints)
    first, second, offset = varying[0::2], varying[1::2], factors.offset
    lengths = (second * second).sum(axis=1)
    ratios = (first * second).sum(axis=1) / np.where(lengths > 0, lengths, np.nan)
    alike = (np.abs(first - ratios[:, None] * second) <= ALIKE * sizes[0::2]).all(axis=1)
    alike &= np.abs(offset[0::2] - ratios * offset[1::2]) <= ALIKE * np.abs(offset[0::2])
    return np.where(alike, ratios, np.nan)


def _merging(problem: Problem) -> Sparse:
    """A matrix that takes each column to the first one that holds the same expression."""
    prints = _fingerprints(problem)
    _, firsts, kinds = np.unique(prints, axis=0, return_index=True, return_inverse=True)
    return picking(firsts[kinds.ravel()], problem.column_count)


def _expanded(term: Term, argument: AffineMap, weights: Vector) -> tuple[Any, ...]:
    """The Hessian, slopes and value at zero of a weighted quadratic term with this argument."""
    matrix, offset = argument.matrix, argument.offset
    inner = term.function.hessian(offset, term.groups, weights)
    slopes = inner @ offset
    return matrix.T @ inner @ matrix, slopes @ matrix, float(offset @ slopes) / 2


def _completed(problem: Problem, weights: Vector) -> tuple[Residuals, float] | None:
    """Multiply the outermost quadratics out, and complete the square: `r @ W @ r`, x*x - 2*x."""
    merging, inner = _merging(problem), np.zeros(problem.column_count, dtype=bool)
    linear, expansions = weights @ merging, []
    for whole in reversed(problem.terms):
        outermost = (linear[whole.columns] != 0) & ~inner[whole.columns]
        if outermost.any():
            if not whole.function.quadratic:
                return None
            term = whole.take(outermost)
            merged = AffineMap(term.argument.matrix @ merging, term.argument.offset)
            expansions.append(_expanded(term, merged, linear[term.columns]))
            inner[merged.matrix.indices], linear[term.columns] = True, 0.0
    if not expansions or linear[~inner].any():
        return None
    totals: list[Any] = [sum(parts) for parts in zip(*expansions, strict=True)]
    hessian, own, constant = totals
    form, half = SymmetricMatrix(sparse.csr_array(hessian / 2)), (linear + own) / 2
    if not (hessian.count_nonzero() and form.positive):
        return None
    shift = form.preimage(half)
    shift += form.preimage(half - form.entries @ shift)
    missed = np.abs(form.entries @ shift - half)
    if (missed > 1e-8 * (np.abs(half) + np.abs(half).max())).any():
        return None  # Part of the objective is linear in a direction that nothing squares.
    offset = form.root @ shift
    residuals = Residuals(AffineMap(form.root, offset), np.ones(len(offset)))
    return residuals, constant - float(offset @ offset)
