"""The bridge to every solver that CVXPY knows, as `cvxpy` or `cvxpy:SOLVER`."""

from __future__ import annotations

import math
from typing import Any

from optik.extend import Answer, Backend, Feature, Problem, Settings

from .common.options import BRIDGED_HIGHS, BRIDGED_SCIP, bad_option, refused_options
from .common.refinement import finished
from .common.silence import silenced
from .common.waiting import waited_for

# Each solver's names for the time limit, the gap and the tolerances, and the dictionary that
# CVXPY wants them in, if any. A loose gap goes only to solvers whose bound can be read back.
VOCABULARY: dict[str, tuple[str | None, str, str | None, tuple[str, ...]]] = {
    "CLARABEL": (None, "time_limit", None, ("tol_gap_abs", "tol_gap_rel", "tol_feas")),
    "COPT": (None, "TimeLimit", "RelGap", ()),
    "CPLEX": ("cplex_params", "timelimit", "mip.tolerances.mipgap", ()),
    "GUROBI": (None, "TimeLimit", "MIPGap", ("BarConvTol",)),
    "HIGHS": (None, "time_limit", "mip_rel_gap", ()),
    "MOSEK": ("mosek_params", "MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", ()),
    "OSQP": (None, "time_limit", None, ("eps_abs", "eps_rel")),
    "SCIP": ("scip_params", "limits/time", "limits/gap", ()),
    "SCIPY": ("scipy_options", "time_limit", "mip_rel_gap", ()),
    "SCS": (None, "time_limit_secs", None, ("eps_abs", "eps_rel")),
}
FIXED_OPTIONS: dict[str, dict[str, Any]] = {
    "HIGHS": BRIDGED_HIGHS,
    "OSQP": {"max_iter": 100_000, "eps_prim_inf": 1e-7, "eps_dual_inf": 1e-7},
    "SCIP": BRIDGED_SCIP,
}
CVXPY_KEYWORDS = ("warm_start", "canon_backend", "ignore_dpp", "use_quad_obj")
WITH_INTEGERS = Feature.INTEGER | Feature.QUADRATIC | Feature.SECOND_ORDER_CONE


class Cvxpy(Backend):
    """CVXPY. With no solver named it uses HiGHS, Clarabel or SCIP, whichever suits the problem."""

    features = WITH_INTEGERS | Feature.EXPONENTIAL_CONE | Feature.POWER_CONE
    description = "bridge to CVXPY's solvers, as cvxpy:GUROBI or cvxpy:SCS"
    modules = ("cvxpy",)
    extra = "cvxpy"

    def __init__(self, variant: str | None = None) -> None:
        self._solver = None if variant is None else variant.strip().upper()

    def missing(self) -> str | None:
        absent = super().missing()
        if absent is not None or self._solver is None:
            return absent
        from .cvxpy_model import installed

        if self._solver in installed():
            return None
        return f"CVXPY has no solver {self._solver} installed, only {', '.join(installed())}"

    def rank(self, problem: Problem) -> float | None:
        return 100

    def accepts(self, problem: Problem) -> Feature:
        # A kink that is not convex becomes binaries too.
        integers = problem.is_discrete or not problem.convex
        if self._solver is None:
            return WITH_INTEGERS if integers else self.features
        from .cvxpy_model import features_of

        return features_of(self._solver, integers)

    def refusal(self, problem: Problem) -> str | None:
        if self._solver is None or problem.hessian is None or not problem.has_integers:
            return None
        from .cvxpy_model import takes_integer_quadratics

        if takes_integer_quadratics(self._solver):
            return None
        return "it takes integers or a quadratic objective, but not both"

    def prepare(self) -> None:
        from . import cvxpy_model  # noqa: F401

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .cvxpy_model import CvxpyModel

        solver = self._solver or _suited(problem)
        _check_names(solver, settings)

        def work() -> Answer:
            model = CvxpyModel(problem)
            return model.solve(solver, settings.verbose, _options(solver, settings))

        try:
            with silenced(not settings.verbose):
                answer = waited_for(work, settings)
        except Exception as error:
            if not settings.options or isinstance(error, MemoryError):
                raise
            raise refused_options(f"{solver} in CVXPY", settings.options, error) from None
        return finished(problem, answer, settings)


def _suited(problem: Problem) -> str:
    """CVXPY's own choice for a QP is OSQP at five digits."""
    return "HIGHS" if problem.is_linear else "SCIP" if problem.has_integers else "CLARABEL"


def _check_names(solver: str, settings: Settings) -> None:
    """CVXPY passes over an unknown option of these two solvers in silence."""
    if not settings.options or solver not in ("OSQP", "SCIPY"):
        return
    known = [*CVXPY_KEYWORDS, "scipy_options"]
    if solver == "OSQP":
        import osqp

        known = [*CVXPY_KEYWORDS, *dir(osqp.OSQP().ext.OSQPSettings), "polish"]
    for name, value in settings.options.items():
        if name not in known:
            raise bad_option(f"{solver} in CVXPY", name, value, known)


def _options(solver: str, settings: Settings) -> dict[str, Any]:
    if solver not in VOCABULARY:
        return dict(settings.options)
    folder, time_limit, gap, tolerances = VOCABULARY[solver]
    ours = FIXED_OPTIONS.get(solver, {}) | dict.fromkeys(tolerances, settings.tolerance)
    if settings.deadline < math.inf:
        ours[time_limit] = max(settings.remaining(), 1e-6)
    if gap is not None:
        readable = solver in ("GUROBI", "HIGHS", "SCIP", "SCIPY")
        ours[gap] = settings.gap if readable else min(settings.gap, Settings.gap)
    if folder is None:
        return ours | dict(settings.options)
    return {**settings.options, folder: ours | settings.options.get(folder, {})}
