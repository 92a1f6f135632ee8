"""The bridge to every solver that Pyomo knows, as `pyomo` or `pyomo:solver`."""

from __future__ import annotations

from typing import Any, NamedTuple

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings

from .common.algebra import formula_refusal
from .common.options import BRIDGED_HIGHS, BRIDGED_SCIP
from .common.refinement import finished
from .common.silence import silenced
from .common.waiting import until_interrupted
from .highs import check_options

MIXED_QUADRATIC = Feature.INTEGER | Feature.QUADRATIC
LOCAL = Feature.QUADRATIC | Feature.SMOOTH | Feature.NONCONVEX
GLOBAL = LOCAL | Feature.INTEGER


class Abilities(NamedTuple):
    """What the interfaces to one solver take, and the solver's name for its relative gap."""

    features: Feature
    gap: str | None = None
    duals: bool = True


# Pyomo cannot say what a solver takes. A name that holds none of these words is given everything,
# and its answer to a nonconvex problem counts as local.
ABILITIES = {
    "appsi_highs": Abilities(Feature.INTEGER, "mip_rel_gap"),
    "highs": Abilities(MIXED_QUADRATIC, "mip_rel_gap"),
    "scip": Abilities(GLOBAL, "limits/gap", duals=False),
    "baron": Abilities(GLOBAL, "EpsR"),
    "couenne": Abilities(GLOBAL, duals=False),
    "ipopt": Abilities(LOCAL),
    "gurobi": Abilities(MIXED_QUADRATIC, "MIPGap"),
    "cplex": Abilities(MIXED_QUADRATIC, "mip_tolerances_mipgap"),
    "xpress": Abilities(MIXED_QUADRATIC, "miprelstop"),
    "mosek": Abilities(MIXED_QUADRATIC, "dparam.mio_tol_rel_gap"),
    "cbc": Abilities(Feature.INTEGER, "ratioGap"),
    "glpk": Abilities(Feature.INTEGER, "mipgap"),
}
UNKNOWN = Abilities(GLOBAL)
FIXED_OPTIONS: dict[str, dict[str, Any]] = {
    "highs": BRIDGED_HIGHS,
    "scip": BRIDGED_SCIP,
}


class Pyomo(Backend):
    """Pyomo. With no solver named it uses HiGHS for linear problems and SCIP for the rest."""

    description = "bridge to Pyomo's solvers, as pyomo:gurobi or pyomo:cbc"
    modules = ("pyomo",)
    extra = "pyomo"

    def __init__(self, variant: str | None = None) -> None:
        self._solver = None if variant is None else variant.strip().lower()
        abilities = _abilities(self._solver or "scip")
        self.features = abilities.features
        self.searches_globally = abilities.features == GLOBAL and abilities is not UNKNOWN

    def missing(self) -> str | None:
        absent = super().missing()
        if absent is not None or self._solver is None:
            return absent
        from .pyomo_model import is_available

        if is_available(self._solver):
            return None
        return f"Pyomo cannot find a solver '{self._solver}'; highs and scip_direct come with optik"

    def rank(self, problem: Problem) -> float | None:
        return 110

    def refusal(self, problem: Problem) -> str | None:
        if self._solver == "highs" and problem.hessian is not None and problem.has_integers:
            return "it takes integers or a quadratic objective, but not both"
        return formula_refusal(problem.terms)

    def prepare(self) -> None:
        from . import pyomo_model  # noqa: F401

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .pyomo_model import PyomoModel

        solver = self._solver or ("highs" if problem.is_linear else "scip_direct")
        abilities = _abilities(solver)
        options = dict(next((own for word, own in FIXED_OPTIONS.items() if word in solver), {}))
        if abilities.gap is not None and (problem.has_integers or self.searches_globally):
            options[abilities.gap] = settings.gap
        if "highs" in solver:  # Pyomo ignores what HiGHS says about an option.
            check_options(settings.options)
        if "ipopt" in solver:
            options["tol"] = settings.tolerance

        def work() -> Answer:
            model = PyomoModel(problem, duals=abilities.duals and not problem.has_integers)
            return model.solve(solver, settings, options | dict(settings.options))

        # Pyomo diverts the standard streams while it runs, so it must never be left behind.
        with silenced(not settings.verbose):
            answer = until_interrupted(work)
        if answer.claim is Claim.OPTIMAL and not (problem.convex or self.searches_globally):
            answer.claim = Claim.STATIONARY
        return finished(problem, answer, settings) if problem.convex else answer


def _abilities(solver: str) -> Abilities:
    return next((abilities for word, abilities in ABILITIES.items() if word in solver), UNKNOWN)
