"""From a solver's few digits to all of them.

The result of a refinement counts only if it meets every optimality condition, so a failure costs
time and nothing else.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optik.extend import Answer, Claim, Problem, Settings, Vector

from .active_set_newton import Newton
from .conic import rows_and_bounds
from .lagrangian import ConeSurface, Surface, TermSurface

# Whoever asks for no more than this would rather have speed than several steps on curved rows.
ROUGH = 1e-7
# A norm of k elements has a Hessian with k * k entries.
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
    if answer.values is None or not np.isfinite(answer.values).all() or not _is_smooth(problem):
        return None
    with np.errstate(all="ignore"):
        if problem.cones:
            surface: Surface = ConeSurface(problem, answer)
        else:
            surface = TermSurface(problem) if problem.terms else Surface(problem)
        point, duals = surface.start(answer)
        newton, found = Newton(surface, point, duals), None
        if duals is not None and newton.duals_cancel:
            found = Newton(surface, point, None).run(settings)
        found = found or newton.run(settings)
        better = None if found is None else surface.restated(answer, *found)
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


def _is_smooth(problem: Problem) -> bool:
    names = {term.function.name for term in problem.terms}
    norms = [term.groups for term in problem.terms if term.function.name == "norm"]
    entries = sum(own.sizes @ own.sizes for own in norms)
    for cones in problem.cones:
        if cones.kind == "second_order":
            entries += (cones.groups.sizes**2)[cones.groups.sizes > 10].sum()
    return not (problem.is_discrete or names & {"abs", "max"} or entries > MOST_CURVED_ENTRIES)
