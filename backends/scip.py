"""SCIP: a global search for anything from LP to nonconvex MINLP."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.extend import (
    Answer,
    Backend,
    Claim,
    Feature,
    Problem,
    Settings,
    SmoothProblem,
    implied_ranges,
    interrupted,
    request_stop,
    steepest_ray,
)

from .common.algebra import formula_refusal
from .common.options import bad_option
from .common.refinement import refined
from .common.silence import silenced

if TYPE_CHECKING:
    from .scip_model import ScipModel

CLAIMS = {
    "optimal": Claim.OPTIMAL,
    "gaplimit": Claim.OPTIMAL,
    "infeasible": Claim.INFEASIBLE,
    "unbounded": Claim.UNBOUNDED,
    "inforunbd": Claim.INFEASIBLE_OR_UNBOUNDED,
    "unknown": Claim.FAILED,
}
# A global search of a bounded model this small is over in a moment.
TINY_DECISIONS, TINY_COLUMNS = 4, 30
# The counts of nodes at which the search of a convex problem pauses. It ends at the last.
PAUSES = (1, 30, 1000, 30_000)


class Scip(Backend):
    """SCIP through PySCIPOpt."""

    features = Feature.INTEGER | Feature.QUADRATIC | Feature.SMOOTH | Feature.NONCONVEX
    description = "LP to nonconvex MINLP, global"
    modules = ("pyscipopt",)
    searches_globally = True

    def rank(self, problem: Problem) -> float | None:
        if problem.is_discrete:
            return 20
        tiny = problem.column_count <= TINY_COLUMNS and (~problem.defined).sum() <= TINY_DECISIONS
        bounded = np.isfinite(problem.upper - problem.lower)[~problem.defined].all()
        return 12 if tiny and bounded and not problem.convex else 55

    def accepts(self, problem: Problem) -> Feature:
        # Binaries give exact answers, but need bounds. SCIP's own abs does without.
        kinks = [term for term in problem.terms if term.function.kinked]
        if problem.convex or not kinks:
            return self.features
        with np.errstate(all="ignore"):
            ranges = implied_ranges(problem)
            bounded = all(np.isfinite(term.argument.interval(*ranges)).all() for term in kinks)
        return self.features if bounded else self.features | Feature.KINKS

    def refusal(self, problem: Problem) -> str | None:
        return formula_refusal(problem.terms)

    def prepare(self) -> None:
        from . import scip_model  # noqa: F401

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        with silenced(not settings.verbose):
            built = _built(problem, settings)
            if problem.convex and not (problem.has_integers or problem.is_linear):
                return _solve_convex(built, settings)
            return _run(built, settings)


def _is_lp(problem: Problem) -> bool:
    return problem.is_linear and not problem.has_integers


def _built(problem: Problem, settings: Settings) -> ScipModel:
    import pyscipopt

    from .scip_model import ScipModel

    model = pyscipopt.Model()
    model.hideOutput(not settings.verbose)
    _configure(model, problem, settings)
    built = ScipModel(problem, model)
    if problem.start is not None and not _is_lp(problem):
        built.suggest(problem.start)
    return built


def _run(built: ScipModel, settings: Settings) -> Answer:
    """Start the search, or go on with it."""
    model = built.model
    if settings.deadline < math.inf and "limits/time" not in settings.options:
        model.setParam("limits/time", model.getSolvingTime() + settings.remaining())
    if interrupted():
        model.setParam("limits/time", 0.0)
    model.optimizeNogil()
    return _answer(built, _is_lp(built.problem))


def _solve_convex(built: ScipModel, settings: Settings) -> Answer:
    """Pause now and then to refine the best point, since duals prove what cuts are slow to."""
    problem, steered = built.problem, any(name.startswith("limits/") for name in settings.options)
    downhill = np.where(problem.cost > 0, problem.lower, problem.upper)[problem.cost != 0]
    if not problem.terms and np.isinf(downhill).any():
        # SCIP seldom notices that a QP is unbounded, and would search for ever.
        ray = _auxiliary_lp(steepest_ray(problem), settings)
        if ray.claim is Claim.OPTIMAL and (ray.objective or 0.0) < -1e-7:
            return Answer(Claim.INFEASIBLE_OR_UNBOUNDED, ray=ray.values)
    for nodes in (None,) if steered else PAUSES:
        if nodes is not None:
            built.model.setParam("limits/totalnodes", nodes)
        answer = _run(built, settings)
        paused = not steered and built.model.getStatus() == "totalnodelimit"
        if answer.values is not None and (paused or answer.claim is Claim.OPTIMAL):
            exact = refined(problem, answer, settings) or _priced(problem, answer, settings)
            if exact is not None:
                return exact
        if not paused:
            break
    return answer


def _auxiliary_lp(problem: Problem, settings: Settings) -> Answer:
    """The answer to an LP of our own making, on the user's clock but without their options."""
    plain = Settings(deadline=settings.deadline)
    return _run(_built(problem, plain), plain)


def _configure(model: Any, problem: Problem, settings: Settings) -> None:
    from pyscipopt import SCIP_PARAMSETTING

    model.setParam("limits/gap", settings.gap)
    model.setParam("numerics/feastol", min(max(10 * settings.tolerance, 1e-9), 1e-6))
    model.setParam("heuristics/completesol/maxunknownrate", 1.0)
    # On an unbounded problem this heuristic improves for ever, deaf to the clock and to Ctrl-C.
    model.setParam("heuristics/oneopt/useloop", False)
    model.setParam("constraints/nonlinear/assumeconvex", problem.convex and not problem.terms)
    if _is_lp(problem):
        # Whatever these settle never reaches the LP, and its dual would silently be zero.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.disablePropagation()
        model.setParam("limits/gap", 0.0)
        model.setParam("numerics/dualfeastol", min(max(settings.tolerance, 1e-9), 1e-7))
    for name, value in settings.options.items():
        try:
            model.setParam(name, value)
        except (KeyError, LookupError, OverflowError, TypeError, ValueError):
            raise bad_option("SCIP", name, value, model.getParams()) from None


def _answer(built: ScipModel, plain: bool) -> Answer:
    model, status = built.model, built.model.getStatus()
    answer = Answer(CLAIMS.get(status, Claim.LIMIT))
    answer.iterations = model.getNLPIterations() if plain else model.getNTotalNodes()
    if status == "userinterrupt":  # SCIP takes the signal for itself.
        request_stop()
        answer.message = "it was interrupted"
    elif answer.claim is not Claim.OPTIMAL:
        answer.message = status.replace("limit", " limit reached")
    if answer.claim not in (Claim.OPTIMAL, Claim.LIMIT):
        if answer.claim is Claim.UNBOUNDED and plain and model.hasPrimalRay():
            rays = [model.getPrimalRayVal(model.getTransformedVar(own)) for own in built.variables]
            answer.ray = np.array(rays)
        return answer
    if abs(model.getDualbound()) < model.infinity():
        answer.bound = model.getDualbound()
    if model.getNSols():
        # SCIP's own objective is short by the slack that its tolerance leaves in each z >= f(u).
        answer.values = built.values()
        answer.objective = built.problem.objective(answer.values)
        if built.rests_on_floor(answer.values):
            answer.claim, answer.bound = Claim.LIMIT, None
            answer.message = "a logarithm's argument ran down to zero; bound it away from there"
    if plain and answer.claim is Claim.OPTIMAL:
        answer.row_duals = np.array([model.getDualsolLinear(row) for row in built.rows], float)
    return answer


def _priced(problem: Problem, answer: Answer, settings: Settings) -> Answer | None:
    """Refine again from the duals of the linearised problem, which sort out a degenerate point."""
    assert answer.values is not None
    smooth = SmoothProblem(problem)
    point = answer.values[smooth.decisions]
    with np.errstate(all="ignore"):
        here = smooth.at(point)
        gradient, jacobian = here.gradient, here.jacobian
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian.data).all()):
        return None
    linear = Problem(
        cost=gradient,
        lower=np.maximum(smooth.lower - point, -1.0),
        upper=np.minimum(smooth.upper - point, 1.0),
        integer=np.zeros(smooth.size, dtype=bool),
        matrix=jacobian,
        row_lower=problem.row_lower - here.rows,
        row_upper=problem.row_upper - here.rows,
    )
    duals = _auxiliary_lp(linear, settings).row_duals
    if duals is None:
        return None
    guess = Answer(answer.claim, answer.values, row_duals=duals, iterations=answer.iterations)
    return refined(problem, guess, settings)
