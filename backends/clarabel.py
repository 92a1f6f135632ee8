"""Clarabel: an interior-point method for LP, convex QP and cones."""

from __future__ import annotations

import re
from typing import Any, assert_never

import numpy as np

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings

from .common.conic import ConicForm, upper_hessian
from .common.options import bad_option, refused_options
from .common.refinement import ROUGH, finished

CLAIMS = {
    "Solved": Claim.OPTIMAL,
    "PrimalInfeasible": Claim.INFEASIBLE,
    "AlmostPrimalInfeasible": Claim.INFEASIBLE,
    "DualInfeasible": Claim.UNBOUNDED,
    "AlmostDualInfeasible": Claim.UNBOUNDED,
}
STALLS = ("AlmostSolved", "InsufficientProgress", "NumericalError", "MaxIterations")
# Shorter steps stay nearer the central path, which is what a stall on curved cones needs. It also
# helps to keep the primal-dual scaling through short steps, and to perturb the matrix less.
CAUTIOUS = {
    "max_step_fraction": 0.8,
    "min_switch_step_length": 1e-3,
    "static_regularization_constant": 1e-12,
    "max_iter": 400,
}


class Clarabel(Backend):
    """Clarabel. It has no warm start, but keeps its ordering when only the cost or sides change."""

    features = (
        Feature.QUADRATIC
        | Feature.SECOND_ORDER_CONE
        | Feature.EXPONENTIAL_CONE
        | Feature.POWER_CONE
    )
    description = "LP, convex QP, second-order, exponential and power cones"
    modules = ("clarabel",)

    _live: tuple[Any, ConicForm, dict[str, Any]] | None = None

    def rank(self, problem: Problem) -> float | None:
        return 30 if problem.is_linear else 15

    def prepare(self) -> None:
        import clarabel  # noqa: F401

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        form = ConicForm(problem)
        options = {
            "verbose": settings.verbose,
            "tol_gap_abs": settings.tolerance / 100,
            "tol_gap_rel": settings.tolerance,
            "tol_feas": settings.tolerance,
            **settings.options,
        }
        answer, stalled = self._attempt(form, options, settings)
        if stalled and not (
            settings.options or settings.tolerance >= ROUGH or settings.should_stop()
        ):
            second, stalled = self._attempt(form, options | CAUTIOUS, settings)
            return answer if stalled and answer.message == "almost solved" else second
        return answer

    def _attempt(
        self, form: ConicForm, options: dict[str, Any], settings: Settings
    ) -> tuple[Answer, bool]:
        solver = self._loaded(form, options, settings)
        solver.set_termination_callback(lambda _: settings.should_stop())
        found = solver.solve()
        answer, stalled = _answer(form, found, settings), str(found.status) in STALLS
        best = finished(form.problem, answer, settings)
        return best, stalled and best is answer

    def _loaded(self, form: ConicForm, options: dict[str, Any], settings: Settings) -> Any:
        import clarabel

        problem, live, self._live = form.problem, self._live, None
        if live is not None and live[2] == options and _can_update(live[0], live[1], form):
            solver = live[0]
            solver.update(q=problem.cost, b=form.sides)
        else:
            data = upper_hessian(problem), problem.cost, form.matrix, form.sides
            native = _native_settings(options)
            try:
                solver = clarabel.DefaultSolver(*data, _cones(form), native)
            except Exception as error:  # Clarabel raises nothing more specific.
                if "settings" not in str(error).lower():
                    raise
                raise refused_options("Clarabel", settings.options, error) from None
        self._live = solver, form, options
        return solver


def _can_update(solver: Any, old: ConicForm, new: ConicForm) -> bool:
    finite = np.abs(new.sides).max(initial=0.0) < 1e20  # Larger sides are for its presolve to drop.
    allowed = finite and solver.is_data_update_allowed()
    return bool(allowed and old.same_cones(new) and old.same_matrices(new))


def _native_settings(options: dict[str, Any]) -> Any:
    import clarabel

    native = clarabel.DefaultSettings()
    for name, value in options.items():
        try:
            setattr(native, name, value)
        except (AttributeError, TypeError, OverflowError):
            known = [own for own in dir(native) if not own.startswith("_")]
            raise bad_option("Clarabel", name, value, known) from None
    return native


def _cones(form: ConicForm) -> list[Any]:
    import clarabel

    found = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.inequalities)]
    for cones in form.problem.cones:
        if cones.kind == "second_order":
            found += map(clarabel.SecondOrderConeT, cones.groups.sizes.tolist())
        elif cones.kind == "exponential":
            found += [clarabel.ExponentialConeT()] * cones.groups.count
        elif cones.kind == "power":
            found += [clarabel.PowerConeT(cones.exponent)] * cones.groups.count
        else:
            assert_never(cones.kind)
    return found


def _answer(form: ConicForm, found: Any, settings: Settings) -> Answer:
    status = str(found.status)
    answer = Answer(CLAIMS.get(status, Claim.LIMIT), iterations=found.iterations)
    if status == "CallbackTerminated":
        answer.message = settings.stop_reason()
    elif answer.claim is not Claim.OPTIMAL:
        answer.message = re.sub("(?<=.)(?=[A-Z])", " ", status).lower()
    if answer.claim is Claim.UNBOUNDED:
        answer.ray = np.array(found.x)
        return answer
    answer.row_duals, answer.cone_duals = form.duals(np.array(found.z))
    if answer.claim is not Claim.INFEASIBLE:
        answer.values = np.array(found.x)
    if answer.claim is Claim.OPTIMAL:
        answer.objective = found.obj_val + form.problem.offset
    return answer
