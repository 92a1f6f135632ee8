"""Problems whose solutions are rays, for solvers that claim infeasible or unbounded without one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from optik.arrays import Mask
from optik.problem.derivatives import SmoothProblem
from optik.problem.draft import Draft
from optik.problem.maps import AffineMap, picking, tidied
from optik.problem.problem import Problem
from optik.problem.scales import row_maxima


def without_objective(problem: Problem) -> Problem:
    """The search for any feasible point."""
    return problem.changed(cost=np.zeros(problem.column_count), hessian=None, offset=0.0)


def linear_relaxation(problem: Problem) -> Problem:
    """The bounds and the linear rows alone. Rows keep their places, the others being free."""
    nonlinear = SmoothProblem(problem).nonlinear_rows
    return without_objective(problem).changed(
        integer=np.zeros(problem.column_count, dtype=bool),
        row_lower=np.where(nonlinear, -np.inf, problem.row_lower),
        row_upper=np.where(nonlinear, np.inf, problem.row_upper),
        terms=(),
        semicontinuous=None,
        convex=True,
    )


def least_violation(problem: Problem) -> Problem:
    """Minimise how far the rows are missed. At a positive optimum the duals are a Farkas ray."""
    below, above = (
        np.flatnonzero(np.isfinite(side)) for side in (problem.row_lower, problem.row_upper)
    )
    rows, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
    draft = Draft(without_objective(problem))
    slacks = draft.add_columns(len(rows), lower=0.0)
    wider = draft.finish()
    cost = wider.cost.copy()
    cost[slacks] = 1.0
    extra = picking(rows, problem.row_count, signs * row_maxima(problem.matrix)[rows]).T
    return wider.changed(
        cost=cost, matrix=tidied(sparse.hstack([problem.matrix, extra], format="csr"))
    )


def steepest_ray(problem: Problem) -> Problem:
    """The best direction within a unit box that a linear, quadratic or conic problem allows.

    Args:
        problem: One that may be unbounded.

    Returns:
        A problem over directions. If its optimum is below zero, its solution is a ray.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import Problem, steepest_ray
        >>> one, row = np.ones(1), sparse.csr_array([[2.0]])
        >>> problem = Problem(one, 0 * one, 9 * one, one < 0, row, 4 * one, 6 * one)
        >>> steepest_ray(problem).upper
        array([0.])
    """
    draft = Draft(problem.changed(cones=()))
    if problem.hessian is not None:
        curved: Mask = np.diff(problem.hessian.indptr) > 0
        draft.add_rows([AffineMap(problem.hessian[curved], np.zeros(int(curved.sum())))], 0.0, 0.0)
    for cones in problem.cones:
        draft.add_cones(
            replace(cones, argument=AffineMap(cones.argument.matrix, 0 * cones.argument.offset))
        )
    return draft.finish(
        lower=np.where(np.isfinite(problem.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(problem.upper), 0.0, 1.0),
        integer=np.zeros(problem.column_count, dtype=bool),
        row_lower=np.where(np.isfinite(problem.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(problem.row_upper), 0.0, np.inf),
        hessian=None,
        offset=0.0,
        start=None,
    )
