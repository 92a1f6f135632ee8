"""From a solver's few digits to all of them.

The result of a refinement counts only if it meets every optimality condition, so a failure costs
time and nothing else.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optik.extend import Answer, Claim, Problem, Settings, Vector

from .active_set_newton import ActiveSetNewton
from .cone_boundaries import BOUNDARIES
from .conic import rows_and_bounds
from .lagrangian import ConicLagrangian, Lagrangian, SmoothLagrangian

# Whoever asks for no more than this would rather have speed than several steps on curved rows.
ROUGH = 1e-7
# A function or a cone of k elements may have a Hessian with k * k entries.
MOST_CURVED_ENTRIES = 1_000_000


def finished(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    """The best that can be made of a solver's answer: refined, found unbounded, or as it is."""
    if answer.claim is Claim.LIMIT and settings.options:
        return answer  # The user's options may be what stopped it, and are to be obeyed.
    if settings.tolerance >= ROUGH and (problem.terms or problem.cones):
        return answer
    exact = refined(problem, answer, settings)
    if exact is None and answer.values is not None and _ran_away(problem, answer.values, 1e4):
        return Answer(Claim.UNBOUNDED, iterations=answer.iterations)
    return exact or answer


def refined(problem: Problem, answer: Answer, settings: Settings) -> Answer | None:
    """An exact optimum near the answer's values, with duals, or None if none was reached.

    The answer need not have duals. On a nonconvex problem the result is a stationary point that
    is no worse than the answer. An LP or QP may turn out to be unbounded, and then has a ray.
    """
    if answer.values is None or not np.isfinite(answer.values).all() or not _is_refinable(problem):
        return None
    with np.errstate(all="ignore"):
        if problem.cones:
            lagrangian: Lagrangian = ConicLagrangian(problem, answer)
        else:
            lagrangian = SmoothLagrangian(problem) if problem.terms else Lagrangian(problem)
        point, duals = lagrangian.start(answer)
        newton, found = ActiveSetNewton(lagrangian, point, duals), None
        if duals is not None and newton.duals_cancel:
            found = ActiveSetNewton(lagrangian, point, None).run(settings)
        found = found or newton.run(settings)
        better = None if found is None else lagrangian.restated(answer, *found)
    if newton.ray is not None:
        return Answer(Claim.UNBOUNDED, ray=newton.ray, iterations=answer.iterations)
    if better is None or better.values is None or _ran_away(problem, better.values, 1e9):
        return None  # So far out, rounding hides any slope.
    if problem.convex:
        return replace(better, claim=Claim.OPTIMAL, message="")
    before = problem.objective(answer.values)
    return (
        better if problem.objective(better.values) <= before + 1e-7 * (abs(before) + 1e-3) else None
    )


def _ran_away(problem: Problem, values: Vector, factor: float) -> bool:
    """Whether a point of an LP or QP is this many times beyond the data, with nothing to hold it.

    Solvers regularise, and then report a distant optimum of a problem that has none.
    """
    distance = np.abs(values).max()
    if not distance > factor or problem.terms or problem.cones or problem.has_integers:
        return False
    sides = np.abs(np.concatenate(rows_and_bounds(problem)))
    if distance <= factor * sides[sides < np.inf].max(initial=0.0):
        return False
    slope, hessian = problem.cost @ values, problem.hessian
    if hessian is None:
        return bool(slope < 0)
    rounding = 1e-14 * np.abs(values) @ (abs(hessian) @ np.abs(values))
    return bool(values @ (hessian @ values) < rounding - 1e-2 * slope)


def _is_refinable(problem: Problem) -> bool:
    """Whether every row has second derivatives that are known here, and not too many of them."""
    if problem.is_discrete or not all(term.function.smooth for term in problem.terms):
        return False
    if not all(cones.kind in BOUNDARIES for cones in problem.cones):
        return False
    # A quadratic's Hessian is its own data, and small cones cost in proportion to their number.
    reductions = [term for term in problem.terms if term.function.arity is None]
    sizes = [term.groups.sizes for term in reductions if not term.function.quadratic]
    sizes += [cones.groups.sizes[cones.groups.sizes > 10] for cones in problem.cones]
    return sum(int(own @ own) for own in sizes) <= MOST_CURVED_ENTRIES
