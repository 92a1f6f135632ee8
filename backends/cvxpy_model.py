"""A `Problem` as a CVXPY problem, and what CVXPY says about its solvers."""

from __future__ import annotations

import warnings
from functools import cache, reduce
from operator import or_
from typing import Any, assert_never

import cvxpy
import numpy as np
from cvxpy.reductions.solvers import defines

from optik.extend import Answer, Claim, Cones, Feature, Indices, Problem, Vector

from .common.conic import ConicForm

CLAIMS = {
    "optimal": Claim.OPTIMAL,
    "infeasible": Claim.INFEASIBLE,
    "infeasible_inaccurate": Claim.INFEASIBLE,
    "unbounded": Claim.UNBOUNDED,
    "unbounded_inaccurate": Claim.UNBOUNDED,
    "infeasible_or_unbounded": Claim.INFEASIBLE_OR_UNBOUNDED,
}
CONES = {
    cvxpy.SOC: Feature.SECOND_ORDER_CONE,
    cvxpy.ExpCone: Feature.EXPONENTIAL_CONE,
    cvxpy.PowCone3D: Feature.POWER_CONE,
}


@cache
def installed() -> list[str]:
    """The convex solvers that CVXPY can run."""
    convex = {*defines.SOLVER_MAP_CONIC, *defines.SOLVER_MAP_QP}
    return sorted(convex.intersection(defines.INSTALLED_SOLVERS))


def cones_of(solver: str, integers: bool) -> Feature:
    """The kinds of cone that a solver takes, which may be fewer beside integers."""
    interface = defines.SOLVER_MAP_CONIC.get(solver)
    kinds = getattr(interface, "SUPPORTED_CONSTRAINTS", [])
    if integers:
        kinds = getattr(interface, "MI_SUPPORTED_CONSTRAINTS", kinds)
    return reduce(or_, (CONES[kind] for kind in kinds if kind in CONES), Feature.LINEAR)


def takes_integer_quadratics(solver: str) -> bool:
    """Whether a solver takes a MIQP, as such or as cones."""
    direct = getattr(defines.SOLVER_MAP_QP.get(solver), "MIP_CAPABLE", False)
    return direct or Feature.SECOND_ORDER_CONE in cones_of(solver, integers=True)


def features_of(solver: str, integers: bool) -> Feature:
    """What a solver takes through CVXPY, in a problem with integers or without."""
    interfaces = defines.SOLVER_MAP_CONIC.get(solver), defines.SOLVER_MAP_QP.get(solver)
    searches = any(getattr(interface, "MIP_CAPABLE", False) for interface in interfaces)
    features = cones_of(solver, integers and searches)
    if interfaces[1] is not None or Feature.SECOND_ORDER_CONE in features:
        features |= Feature.QUADRATIC
    return features | Feature.INTEGER if searches else features


class CvxpyModel:
    """One vector variable, and a constraint for each kind of row."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._form = problem, ConicForm(problem)
        whole = (np.flatnonzero(problem.integer),) if problem.has_integers else False
        self._x = x = cvxpy.Variable(problem.column_count, integer=whole)
        if problem.start is not None and not problem.has_integers:
            x.value = np.nan_to_num(problem.start)
        self._slack = self._form.sides - self._form.matrix @ x
        self._constraints: list[tuple[Any, list[Indices]]] = []
        rows = np.arange(len(self._form.sources))
        # CVXPY's interface to SCIP fails on an empty row, so those are settled here.
        filled = np.bincount(self._form.matrix.indices, minlength=len(rows))[: len(rows)] > 0
        is_equal, sides = rows < self._form.equalities, self._form.sides[rows]
        self._impossible = (np.where(is_equal, np.abs(sides), -sides)[~filled] > 1e-9).any()
        equal, unequal = rows[is_equal & filled], rows[~is_equal & filled]
        # Written with the variable on the left, so that both kinds have duals of one sign.
        self._add(lambda slack: -slack == 0, equal)
        self._add(lambda slack: -slack <= 0, unequal)
        first = len(rows)
        for cones in problem.cones:
            self._add_cones(cones, first)
            first += cones.groups.total
        objective = problem.cost @ x
        if problem.hessian is not None:
            objective += 0.5 * cvxpy.quad_form(x, problem.hessian, assume_PSD=True)
        # Several of CVXPY's interfaces fail on a problem with no constraint at all.
        constraints = [own for own, _ in self._constraints] or [cvxpy.Variable() == 0]
        self._model = cvxpy.Problem(cvxpy.Minimize(objective), constraints)

    def _add(self, constraint: Any, *parts: Indices) -> None:
        if parts[0].size:
            made = constraint(*(self._slack[rows] for rows in parts))
            self._constraints.append((made, list(parts)))

    def _add_cones(self, cones: Cones, first: int) -> None:
        heads, sizes = first + cones.groups.starts[:-1], cones.groups.sizes
        if cones.kind == "exponential":
            self._add(cvxpy.ExpCone, heads, heads + 1, heads + 2)
        elif cones.kind == "power":
            self._add(lambda *s: cvxpy.PowCone3D(*s, cones.exponent), heads, heads + 1, heads + 2)
        elif cones.kind == "second_order":
            for size in np.unique(sizes):
                own = heads[sizes == size]
                self._add(cvxpy.SOC, own, own + np.arange(1, size)[:, None])
        else:
            assert_never(cones.kind)

    def solve(self, solver: str, verbose: bool, options: dict[str, Any]) -> Answer:
        """Run the solver. CVXPY raises where it has no point to give, as at a time limit."""
        model = self._model
        if self._impossible:
            return Answer(Claim.INFEASIBLE)
        with warnings.catch_warnings(action="ignore"):
            try:
                model.solve(solver, verbose=verbose, canon_backend="SCIPY", **options)
            except cvxpy.SolverError:
                return Answer(Claim.FAILED, message=f"CVXPY got no answer from {solver}")
        claim = CLAIMS.get(model.status, Claim.LIMIT)
        answer = Answer(claim, iterations=model.solver_stats.num_iters)
        answer.message = "" if claim is Claim.OPTIMAL else model.status.replace("_", " ")
        if self._x.value is None:
            return answer
        answer.values = np.asarray(self._x.value, dtype=float)
        answer.objective = self._problem.objective(answer.values)
        if self._problem.has_integers:
            bound = _bound(solver, model.solver_stats.extra_stats)
            answer.bound = None if bound is None else bound + self._problem.offset
            if solver == "SCIP" and model.solver_stats.extra_stats["scip_status"] == "gaplimit":
                answer.claim = Claim.OPTIMAL
        elif solver != "SCIP" and (multipliers := self._multipliers()) is not None:
            # SCIP's duals are read after its presolve, and are then often zero.
            answer.row_duals, answer.cone_duals = self._form.duals(multipliers)
        return answer

    def _multipliers(self) -> Vector | None:
        found = np.zeros(len(self._form.sides))
        for constraint, parts in self._constraints:
            for rows, variable in zip(parts, constraint.dual_variables, strict=True):
                if variable.value is None:
                    return None
                found[rows] = np.reshape(variable.value, rows.shape)
        return found


def _bound(solver: str, statistics: Any) -> float | None:
    if solver == "HIGHS":
        return float(statistics.mip_dual_bound)
    if solver == "SCIP":
        return float(statistics["model"].getDualbound())
    if solver == "SCIPY":
        return float(statistics["mip_dual_bound"])
    return float(statistics.ObjBound) if solver == "GUROBI" else None
