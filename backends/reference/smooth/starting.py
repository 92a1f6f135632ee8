"""A first point that meets the linear rows and lies in the domain of every function."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from optik.extend import Answer, Claim, Mask, Problem, Settings, Vector

from ...common.domains import has_edge, overflows
from ..interior_point import method
from .program import Iterate, NonlinearProgram

DOMAIN_ROUNDS = 12
NUDGE = 1e-2


def given_start(program: NonlinearProgram) -> Mask:
    """The decisions for which the user chose a start."""
    start = program.problem.start
    return np.zeros(program.size, bool) if start is None else ~np.isnan(start[program.decisions])


def feasible_start(
    program: NonlinearProgram, settings: Settings, last: Vector | None
) -> Iterate | Answer:
    """The nearest such point to the start, or else the answer which says why there is none.

    `last` is the previous solution. It is used only on a convex problem, as elsewhere it would
    make the answer depend on what was solved before.
    """
    settings = replace(settings, verbose=False, options={})
    point = _wished_start(program, last)
    iterate = program.at(point)
    linear = ~program.nonlinear_rows
    if (iterate.excess > 1e-12 * np.where(iterate.in_domain, iterate.row_sizes, 0.0))[linear].any():
        found = method.solve(projection_problem(program, point), settings)
        if found.claim is not Claim.OPTIMAL or found.values is None:
            return Answer(found.claim, row_duals=found.row_duals, message=found.message)
        iterate = program.at(found.values)
    for attempt in range(DOMAIN_ROUNDS):
        if _is_interior(iterate):
            return iterate
        found = method.solve(_into_domains(iterate, 10.0 ** -(attempt % 4 * 2)), settings)
        if found.claim is Claim.OPTIMAL and found.values is not None:
            iterate = program.at(found.values)
    if iterate.in_domain:
        return iterate
    return Answer(
        Claim.FAILED, message="it found no point where the functions are defined; give a start="
    )


def _wished_start(program: NonlinearProgram, last: Vector | None) -> Vector:
    point, lower, upper = program.start(), program.lower, program.upper
    if program.problem.convex:
        if last is not None and len(last) == len(point):
            return np.clip(last, lower, upper)
        return point
    # The default start is symmetric, and so is often a saddle or has a Jacobian of zero.
    nudges = NUDGE * np.random.default_rng(0).uniform(0.5, 1.0, len(point))
    nudged = np.clip(point + nudges * np.minimum(upper - lower, 1.0), lower, upper)
    return np.where(given_start(program), point, nudged)


def projection_problem(program: NonlinearProgram, point: Vector) -> Problem:
    """Minimise the distance to the point. The nonlinear rows stay in place, with no sides."""
    nonlinear = program.nonlinear_rows
    return Problem(
        -point,
        program.lower,
        program.upper,
        np.zeros(len(point), dtype=bool),
        program.linear_part,
        np.where(nonlinear, -np.inf, program.row_lower),
        np.where(nonlinear, np.inf, program.row_upper),
        hessian=sparse.eye_array(len(point), format="csr"),
    )


def _is_interior(iterate: Iterate) -> bool:
    return iterate.in_domain and bool(np.isfinite(iterate.gradient).all())


def _into_domains(iterate: Iterate, margin: float) -> Problem:
    """The projection, with each argument that is out of range held within it, to first order."""
    problem = projection_problem(iterate.program, iterate.x)
    matrices, lower, upper = [problem.matrix], [problem.row_lower], [problem.row_upper]
    for position, term in enumerate(iterate.program.problem.terms):
        edged = has_edge(term.function)
        if not (edged or overflows(term.function)):
            continue
        argument, jacobian = term.argument(iterate.values), iterate.argument_jacobian(position)
        level = jacobian @ iterate.x - argument
        known = np.isfinite(level)
        # Left of its pole, a whole negative power is as well defined as right of it.
        known &= (argument >= 0) | term.function.needs_nonnegative
        matrices.append(jacobian[known])
        lower.append(level[known] + (margin if edged else -np.inf))
        upper.append(level[known] + (np.inf if edged else 20.0))
    return problem.changed(
        matrix=sparse.vstack(matrices, format="csr"),
        row_lower=np.concatenate(lower),
        row_upper=np.concatenate(upper),
    )
