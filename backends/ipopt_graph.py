"""A `Problem` as CasADi functions, with its derivatives written out.

The graph has a few nodes per term, however many elements the term has. Left to itself, CasADi
would find the derivatives by colouring, which a dense row or a dense Hessian makes very slow.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse

from optik.extend import Indices, Power, Problem, Sparse, Term, Vector
from optik.functions.quadratic import QuadraticForm


class Link(NamedTuple):
    """A term in the graph. `matrix` maps the columns known before it to its argument."""

    term: Term
    matrix: Any
    argument: Any
    result: Any
    slopes: Any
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
        result, slopes = _first_order(term, argument)
        inner = matrix @ self._jacobian
        self._links.append(Link(term, matrix, argument, result, slopes, inner))
        self._values = casadi.vertcat(self._values, result)
        self._jacobian = casadi.vertcat(self._jacobian, _by_group(term, slopes) @ inner)

    def _adjoints(self, weights: Any) -> tuple[Any, list[Any]]:
        """The derivatives of `weights @ values` by the decisions, and by each term's results."""
        own: list[Any] = []
        for link in reversed(self._links):
            known = link.matrix.shape[1]
            weights, last = casadi.vertsplit(weights, [0, known, weights.shape[0]])
            own.insert(0, last)
            weights = weights + ((_spread(link.term, last) * link.slopes).T @ link.matrix).T
        return weights, own

    def _curvature(self, weight: Any, duals: Any) -> Any:
        size = self._x.shape[0]
        total = casadi.MX(size, size) if self._hessian is None else weight * self._hessian
        weights = casadi.densify(weight * self._cost + (duals.T @ self._matrix).T)
        for link, own in zip(self._links, self._adjoints(weights)[1], strict=True):
            inner = link.argument_jacobian
            total += inner.T @ (_second_order(link, own) @ inner)
        return total


def _constant(matrix: Sparse) -> Any:
    matrix = sparse.csc_array(matrix)
    matrix.sort_indices()
    pattern = casadi.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return casadi.MX(casadi.DM(pattern, matrix.data))


def _by_group(term: Term, entries: Any) -> Any:
    """A matrix with a row for each result, holding the entries of that result's arguments."""
    groups = term.groups
    starts = list(range(groups.total + 1))
    pattern = casadi.Sparsity(groups.count, groups.total, starts, groups.owners.tolist())
    return casadi.sparsity_cast(casadi.densify(entries), pattern)


def _spread(term: Term, results: Any) -> Any:
    return results if term.groups.width == 1 else results[term.groups.owners, 0]


def _raised(power: Power, argument: Any, exponent: float) -> Any:
    # Rows keep u**1.5 within its domain in the end, but iterates may be outside on the way.
    guarded = power.needs_nonnegative and power.exponent > 1
    return (casadi.fmax(argument, 1e-30) if guarded else argument) ** exponent


def _first_order(term: Term, argument: Any) -> tuple[Any, Any]:
    """The results, and the slope of each by each of its arguments."""
    function = term.function
    if isinstance(function, Power):
        exponent = function.exponent
        slopes = exponent * _raised(function, argument, exponent - 1)
        return _raised(function, argument, exponent), slopes
    if isinstance(function, QuadraticForm):
        half = casadi.densify(_constant(function.matrix.compressed) @ argument)
        return casadi.dot(argument, half), 2 * half
    if function.name == "exp":
        return (casadi.exp(argument),) * 2
    if function.name == "log":
        return casadi.log(argument), 1 / argument
    if function.name == "product":
        return argument[0::2] * argument[1::2], argument[np.arange(len(term.slots)) ^ 1]
    # A norm. The tiny addition makes the slope zero, not NaN, at a length of zero.
    lengths = casadi.sqrt(casadi.densify(_by_group(term, argument) @ argument) + 1e-30)
    return lengths, argument / _spread(term, lengths)


def _second_order(link: Link, weights: Any) -> Any:
    """The Hessian of the weighted sum of the results, by the arguments."""
    term, function, argument = link.term, link.term.function, link.argument
    if isinstance(function, Power):
        exponent = function.exponent
        second = exponent * (exponent - 1) * _raised(function, argument, exponent - 2)
        return casadi.diag(weights * second)
    if isinstance(function, QuadraticForm):
        return 2 * weights * _constant(function.matrix.compressed)
    if function.name == "exp":
        return casadi.diag(weights * link.result)
    if function.name == "log":
        return casadi.diag(-weights / argument**2)
    if function.name == "product":
        size = len(term.slots)
        pattern = casadi.Sparsity(size, size, list(range(size + 1)), (np.arange(size) ^ 1).tolist())
        return casadi.sparsity_cast(casadi.densify(_spread(term, weights)), pattern)
    scale = casadi.if_else(link.result > 1e-14, weights / link.result, 0.0)
    directions = _by_group(term, link.slopes)
    return casadi.diag(_spread(term, scale)) - directions.T @ casadi.diag(scale) @ directions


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
