"""A `Problem` as CasADi functions, with its derivatives written out.

The graph has a few nodes per term, however many elements the term has. Left to itself, CasADi
would find the derivatives by colouring, which a dense row or a dense Hessian makes very slow.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse

from optik.extend import Function, Groups, Indices, Problem, Sparse, Term, Vector, picking

# No kinked function reaches Ipopt, so none asks for `largest`.
LIBRARY: Any = SimpleNamespace(exp=casadi.exp, log=casadi.log, sqrt=casadi.sqrt, total=sum)


class Derivatives(NamedTuple):
    """A term's results, and their derivatives by its arguments."""

    results: Any
    slopes: Any
    hessian: Callable[[Any], Any]
    """That of the sum of the results, given a weight for each."""


class Link(NamedTuple):
    """A term in the graph. `matrix` maps the columns known before it to its argument."""

    groups: Groups
    matrix: Any
    derivatives: Derivatives
    argument_jacobian: Any


def parameters(problem: Problem) -> Vector:
    """The numbers that may change without a new graph."""
    return np.concatenate([problem.cost, *(term.argument.offset for term in problem.terms)])


class Graph:
    """Columns are ordered here as they become known: the decisions, then each term's results."""

    def __init__(self, problem: Problem, decisions: Indices) -> None:
        self._order = np.concatenate([decisions, *(term.columns for term in problem.terms)])
        self._x = casadi.MX.sym("x", len(decisions))
        self._p = casadi.MX.sym("p", len(parameters(problem)))
        ends = np.cumsum([0, problem.column_count, *(len(term.slots) for term in problem.terms)])
        cost, *offsets = casadi.vertsplit(self._p, ends.tolist())
        self._cost = cost[self._order] if problem.terms else cost
        self._matrix = _constant(problem.matrix[:, self._order])
        hessian = problem.hessian
        self._hessian = None if hessian is None else _constant(hessian[decisions][:, decisions])
        self._values, self._jacobian = self._x, casadi.MX(casadi.DM.eye(len(decisions)))
        self._links: list[Link] = []
        for term, offset in zip(problem.terms, offsets, strict=True):
            self._add(term, offset)

    def functions(self) -> tuple[Any, dict[str, Any]]:
        """The problem for `nlpsol`, and the options that hand it the derivatives."""
        x, p, values = self._x, self._p, self._values
        objective = casadi.dot(self._cost, values)
        gradient = self._adjoints(self._cost)[0]
        if self._hessian is not None:
            objective += 0.5 * casadi.dot(x, self._hessian @ x)
            gradient += self._hessian @ x
        rows = casadi.densify(self._matrix @ values)
        jacobian = self._matrix @ self._jacobian
        weight, duals = casadi.MX.sym("weight"), casadi.MX.sym("duals", rows.shape[0])
        curvature = casadi.triu(self._curvature(weight, duals))
        return casadi.Function("nlp", [x, p], [objective, rows], ["x", "p"], ["f", "g"]), {
            "grad_f": casadi.Function("grad_f", [x, p], [objective, casadi.densify(gradient)]),
            "jac_g": casadi.Function("jac_g", [x, p], [rows, jacobian]),
            "hess_lag": casadi.Function("hess_lag", [x, p, weight, duals], [curvature]),
        }

    def _add(self, term: Term, offset: Any) -> None:
        matrix = _constant(term.argument.matrix[:, self._order[: self._values.shape[0]]])
        argument = casadi.densify(matrix @ self._values + offset)
        own, inner = _derivatives(term.function, argument, term.groups), matrix @ self._jacobian
        self._links.append(Link(term.groups, matrix, own, inner))
        self._values = casadi.vertcat(self._values, own.results)
        self._jacobian = casadi.vertcat(self._jacobian, _by_group(term.groups, own.slopes) @ inner)

    def _adjoints(self, weights: Any) -> tuple[Any, list[Any]]:
        """The derivatives of `weights @ values` by the decisions, and by each term's results."""
        own: list[Any] = []
        for link in reversed(self._links):
            known = link.matrix.shape[1]
            weights, last = casadi.vertsplit(weights, [0, known, weights.shape[0]])
            own.insert(0, last)
            slopes = _spread(link.groups, last) * link.derivatives.slopes
            weights = weights + (slopes.T @ link.matrix).T
        return weights, own

    def _curvature(self, weight: Any, duals: Any) -> Any:
        size = self._x.shape[0]
        total = casadi.MX(size, size) if self._hessian is None else weight * self._hessian
        weights = casadi.densify(weight * self._cost + (duals.T @ self._matrix).T)
        for link, own in zip(self._links, self._adjoints(weights)[1], strict=True):
            inner = link.argument_jacobian
            total += inner.T @ (link.derivatives.hessian(own) @ inner)
        return total


def _constant(matrix: Sparse) -> Any:
    matrix = sparse.csc_array(matrix)
    matrix.sort_indices()
    pattern = casadi.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return casadi.MX(casadi.DM(pattern, matrix.data))


def _by_group(groups: Groups, entries: Any) -> Any:
    """A matrix with a row for each result, holding the entries of that result's arguments."""
    starts = list(range(groups.total + 1))
    pattern = casadi.Sparsity(groups.count, groups.total, starts, groups.owners.tolist())
    return casadi.sparsity_cast(casadi.densify(entries), pattern)


def _spread(groups: Groups, results: Any) -> Any:
    return results if groups.width == 1 else results[groups.owners, 0]


def _derivatives(function: Function, argument: Any, groups: Groups) -> Derivatives:
    """In closed form where the function's properties give one, and else from its formula."""
    if function.quadratic:
        return _of_quadratic(function, argument, groups)
    if function.euclidean:
        return _of_length(argument, groups)
    if function.needs_nonnegative:
        with np.errstate(all="ignore"):
            gentle = not np.isinf(function.slopes(np.zeros(groups.total), groups)).any()
        # Rows keep u**1.5 within its domain in the end, but iterates may be outside on the way.
        argument = casadi.fmax(argument, 1e-30) if gentle else argument
    if groups.width == 1:
        return _of_elementwise(function, argument)
    return _of_formula(function, argument, groups)


def _of_quadratic(function: Function, argument: Any, groups: Groups) -> Derivatives:
    """u'Hu / 2, where H is constant and has a block for each group."""
    matrix = _constant(function.hessian(np.zeros(groups.total), groups, np.ones(groups.count)))
    slopes = casadi.densify(matrix @ argument)

    def hessian(weights: Any) -> Any:
        if groups.count == 1:
            return weights * matrix
        return casadi.diag(_spread(groups, weights)) @ matrix

    return Derivatives(casadi.densify(_by_group(groups, slopes) @ argument) / 2, slopes, hessian)


def _of_length(argument: Any, groups: Groups) -> Derivatives:
    # The tiny addition makes the slope zero, not NaN, at a length of zero.
    lengths = casadi.sqrt(casadi.densify(_by_group(groups, argument) @ argument) + 1e-30)
    slopes = argument / _spread(groups, lengths)

    def hessian(weights: Any) -> Any:
        scale = casadi.if_else(lengths > 1e-14, weights / lengths, 0.0)
        directions = _by_group(groups, slopes)
        return casadi.diag(_spread(groups, scale)) - directions.T @ casadi.diag(scale) @ directions

    return Derivatives(lengths, slopes, hessian)


def _of_elementwise(function: Function, argument: Any) -> Derivatives:
    """The formula is applied to the whole vector, which is quicker than to each element."""
    symbol = casadi.MX.sym("u", argument.shape[0])
    results, ones = function.formula([symbol], LIBRARY), casadi.MX.ones(argument.shape[0])
    slopes = casadi.jtimes(results, symbol, ones)
    parts = [results, slopes, casadi.jtimes(slopes, symbol, ones)]
    results, slopes, second = map(casadi.densify, casadi.substitute(parts, [symbol], [argument]))
    return Derivatives(results, slopes, lambda weights: casadi.diag(weights * second))


def _of_formula(function: Function, argument: Any, groups: Groups) -> Derivatives:
    """The groups of each width share one differentiated formula."""
    if groups.width is not None:
        return _of_equal_groups(function, argument, groups.count, groups.width)
    parts = []
    for width in np.unique(groups.sizes).tolist():
        chosen = np.flatnonzero(groups.sizes == width)
        results = _constant(picking(chosen, groups.count))
        members = _constant(picking(groups.take(chosen)[1], groups.total))
        own = _of_equal_groups(function, members @ argument, len(chosen), width)
        parts.append((results, members, own))
    return Derivatives(
        sum(results.T @ own.results for results, _, own in parts),
        sum(members.T @ own.slopes for _, members, own in parts),
        lambda weights: sum(
            members.T @ own.hessian(results @ weights) @ members for results, members, own in parts
        ),
    )


def _of_equal_groups(function: Function, argument: Any, count: int, width: int) -> Derivatives:
    """CasADi differentiates the formula of one group, and maps that over them all."""
    members, weight = casadi.SX.sym("u", width), casadi.SX.sym("weight")
    result = casadi.SX(function.formula(casadi.vertsplit(members), LIBRARY))
    second, slopes = casadi.hessian(result, members)
    table = casadi.reshape(argument, width, count)

    def mapped(output: Any, weights: Any = 0.0) -> Any:
        return casadi.Function("formula", [members, weight], [output]).map(count)(table, weights)

    blocks = casadi.kron(casadi.Sparsity.diag(count), second.sparsity())
    return Derivatives(
        mapped(casadi.densify(result)).T,
        casadi.vec(mapped(casadi.densify(slopes))),
        lambda weights: casadi.sparsity_cast(mapped(weight * second, weights.T), blocks),
    )


class StopCallback(casadi.Callback):  # type: ignore[misc]
    """Called after each iteration, which lets Python notice Ctrl-C and stop Ipopt."""

    def __init__(self) -> None:
        super().__init__()
        self.should_stop: Any = None
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, position: int) -> Any:
        return casadi.Sparsity(0, 0)  # Empty inputs are not copied.

    def eval(self, arguments: Any) -> list[int]:
        return [int(self.should_stop())]
