"""Where a function is defined and finite, found by asking it."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Function, Groups, Indices, Problem


def value_at(function: Function, number: float) -> float:
    """The value of a function of one number; NaN for any other."""
    if function.arity != 1:
        return math.nan
    with np.errstate(all="ignore"):
        return float(function.value(np.array([number]), Groups(1, 1))[0])


def has_edge(function: Function) -> bool:
    """Whether its domain ends at zero, as that of a root does, or it has a pole there."""
    return function.needs_nonnegative or math.isinf(value_at(function, 0.0))


def overflows(function: Function) -> bool:
    """Whether an argument of ordinary size can make it infinite, as with an exponential."""
    return math.isinf(value_at(function, 1e3))


def only_guard_domains(problem: Problem, rows: Indices) -> bool:
    """Whether each of these rows only says that u >= 0 in some u**1.5 or the like.

    A method that rejects every step out of the domain can ignore them. Affine maps that agree at
    a random point are the same.
    """
    if not len(rows):
        return True
    guarded = [term.argument for term in problem.terms if term.function.needs_nonnegative]
    if not guarded or (problem.row_upper[rows] < np.inf).any():
        return False
    probe = np.random.default_rng(0).uniform(1.0, 2.0, problem.column_count)
    arguments = np.concatenate([argument(probe) for argument in guarded])
    return bool(np.isin((problem.matrix @ probe - problem.row_lower)[rows], arguments).all())
