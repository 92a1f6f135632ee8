"""The convex hull relaxation by simplicial decomposition, and its rounding (Villela, 2014).

Minimise the gradient's linear form over the true feasible set, add that point to a list, and
minimise the objective over the hull of the list. Each linear minimum is a proved bound. To round,
keep the choices that the last mixture holds most, and solve among those alone.
"""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Answer, Claim, Mask, Settings, Vector

from .records import Program
from .scaling import scaled
from .search import Search
from .solving import EXACT_GAP, completed, simplex_problem, solve
from .structure import Structure

DESCENT = 1e-9
MOST_POINTS = 300


def relax_and_round(structure: Structure, settings: Settings) -> tuple[Answer, Mask | None]:
    """A feasible point with the hull's bound, and the choices that the point holds."""
    form = scaled(structure)
    program, count = form.program, form.program.columns
    hessian, cost = form.matrix[:count, :count], program.linear[:count]
    flat = form.matrix.copy()
    flat[:count, :count] = 0.0

    def objective(point: Vector) -> float:
        return float(point @ (0.5 * hessian @ point + cost)) + program.offset

    points, shares, bound = np.empty((0, count)), np.empty(0), -math.inf
    while len(points) < MOST_POINTS and not settings.should_stop():
        mixture = shares @ points
        gradient = hessian @ mixture + cost
        search = _linear_search(program, flat, gradient, settings)
        if search.runaway is not None:
            return Answer(Claim.FAILED, message="the hull needs bounded variables"), None
        if not search.lines:
            if not len(search.open_nodes):
                return Answer(Claim.INFEASIBLE), None
            break
        value = objective(mixture)
        bound = max(bound, value + search.bound - float(gradient @ mixture))
        if len(points) and value - bound <= DESCENT * abs(value) + 1e-14:
            break
        points = np.vstack([points, *(line[0] for line in search.lines.values())])
        master = simplex_problem(points @ hessian @ points.T, points @ cost)
        found = solve(Structure(master), Settings(), 1).values
        shares = np.append(shares, float(len(points) == 1)) if found is None else found
    if not len(points):
        return Answer(Claim.LIMIT, message="no point of the hull was found"), None

    search = Search(program, form.matrix, 0.0, 0.0, EXACT_GAP)
    search.exclude(_dropped(program, points, shares))
    search.run(settings)
    best = min([*(line[0] for line in search.lines.values()), *points], key=objective)
    values, met = completed(structure, form, best), objective(best) - bound <= 1e-8 * abs(bound)
    answer = Answer(
        Claim.OPTIMAL if met and math.isfinite(bound) else Claim.LIMIT,
        values,
        structure.problem.objective(values),
        bound=bound * form.objective_unit if math.isfinite(bound) else None,
        iterations=len(points),
        message="" if met else "the rounded point does not meet the bound of the hull",
    )
    return answer, best[program.choices] != 0


def _linear_search(program: Program, flat: Vector, gradient: Vector, settings: Settings) -> Search:
    linear = np.append(gradient, program.linear[program.columns :])
    search = Search(program._replace(linear=linear, offset=0.0), flat, 0.0, 0.0, EXACT_GAP)
    search.run(settings)
    return search


def _dropped(program: Program, points: Vector, shares: Vector) -> Mask:
    """All but the choices with the largest indicators in a mixture of feasible points."""
    indicators = shares @ (points[:, program.choices] != 0)
    dropped: Mask = indicators <= 0
    limited = np.flatnonzero(program.limited)
    dropped[limited[np.argsort(-indicators[limited], kind="stable")[program.slots :]]] = True
    return dropped
