"""Faults to put into the compiler, each of which makes a problem that is not the model."""

from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np

from optik.compiling.compiler import Compiler
from optik.problem.maps import AffineMap


def _with_entries(matrix, factors):
    matrix = matrix.copy()
    matrix.data = matrix.data * factors
    return matrix


def _every_other(count, factor):
    return np.where(np.arange(count) % 2 == 0, factor, 1.0)


def _rows_times(factor):
    def fault(problem):
        factors = _every_other(problem.matrix.nnz, factor)
        return problem.changed(matrix=_with_entries(problem.matrix, factors))

    return fault


def _last_entry_flipped(problem):
    factors = np.where(np.arange(problem.matrix.nnz) == problem.matrix.nnz - 1, -1.0, 1.0)
    return problem.changed(matrix=_with_entries(problem.matrix, factors))


def _costs_times(factor):
    def fault(problem):
        cost, used = problem.cost.copy(), np.flatnonzero(problem.cost)
        cost[used] *= _every_other(len(used), factor)
        return problem.changed(cost=cost)

    return fault


def _rows_dropped(chosen):
    def fault(problem):
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        lower[chosen], upper[chosen] = -np.inf, np.inf
        return problem.changed(row_lower=lower, row_upper=upper)

    return fault


def _arguments_scaled(problem):
    def scaled(term):
        matrix = _with_entries(term.argument.matrix, _every_other(term.argument.matrix.nnz, 1.2))
        return replace(term, argument=AffineMap(matrix, term.argument.offset))

    return problem.changed(terms=tuple(map(scaled, problem.terms)))


FAULTS = {
    "coefficients scaled": _rows_times(1.1),
    "signs flipped": _rows_times(-1.0),
    "one sign flipped": _last_entry_flipped,
    "costs scaled": _costs_times(1.3),
    "costs flipped": _costs_times(-1.0),
    "first row dropped": _rows_dropped(slice(1)),
    "rows dropped": _rows_dropped(slice(1, None, 2)),
    "arguments scaled": _arguments_scaled,
    "bounds narrowed": lambda problem: problem.changed(upper=0.8 * problem.upper),
}


@contextmanager
def faulty_compiler(name):
    """Inside the block, every model is compiled with this fault."""
    sound = Compiler._problem
    with mock.patch.object(Compiler, "_problem", lambda self: FAULTS[name](sound(self))):
        yield
