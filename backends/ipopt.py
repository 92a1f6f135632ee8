"""Ipopt, from the CasADi wheel: a local interior-point method for smooth problems."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import (
    AffineMap,
    Answer,
    Backend,
    Claim,
    Feature,
    Problem,
    Settings,
    SmoothProblem,
    Vector,
    stacked_maps,
)

from .common.algebra import formula_refusal
from .common.changes import same, same_matrix
from .common.domains import has_edge
from .common.options import bad_option, refused_options
from .common.refinement import finished
from .common.silence import silenced

CLAIMS = {
    "Solve_Succeeded": Claim.STATIONARY,
    "Feasible_Point_Found": Claim.STATIONARY,
    "Infeasible_Problem_Detected": Claim.INFEASIBLE,
    "Diverging_Iterates": Claim.UNBOUNDED,
    "Invalid_Number_Detected": Claim.FAILED,
}
# On larger nonconvex problems the refinement would take about as long as Ipopt itself.
LARGEST_REFINED = 2000
# The problem arrives scaled, so on a large one MUMPS's own scaling and a forced step of iterative
# refinement cost a fifth of the time and gain nothing. Ipopt still refines a poor solve.
LARGEST_CAREFUL = 20_000
HASTY_ALGEBRA = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "min_refinement_steps": 0}
# CasADi writes out the dense Hessian of a formula, in a time that grows with its entries.
WIDEST_FORMULA = 1000


class Ipopt(Backend):
    """Ipopt. Its functions are built again only when a matrix changes.

    Every solve starts from the model's own start, so that a local optimum never depends on what
    was solved before.
    """

    features = Feature.QUADRATIC | Feature.SMOOTH | Feature.NONCONVEX
    description = "smooth NLP, local"
    modules = ("casadi",)
    extra = "ipopt"

    _live: tuple[Any, Any, Problem, dict[str, Any]] | None = None

    def rank(self, problem: Problem) -> float | None:
        return 58 if problem.is_linear else 32 if problem.convex else 15

    def refusal(self, problem: Problem) -> str | None:
        # The derivatives of the others are known in closed form.
        traced = [
            term
            for term in problem.terms
            if not (term.function.quadratic or term.function.euclidean)
        ]
        for term in traced:
            if term.groups.sizes.max(initial=0) > WIDEST_FORMULA:
                name = term.function.name
                return f"it takes the function {name} of {WIDEST_FORMULA} arguments at most"
        return formula_refusal(traced)

    def prepare(self) -> None:
        import casadi

        from . import ipopt_graph  # noqa: F401

        casadi.has_nlpsol("ipopt")  # Loads the plugin.

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        smooth = SmoothProblem(problem)
        with silenced(not settings.verbose):
            answer = self._run(smooth, _start_in_domain(smooth, settings), settings)
        if problem.convex or smooth.size <= LARGEST_REFINED:
            return finished(problem, answer, settings)
        return answer

    def _run(self, smooth: SmoothProblem, start: Vector, settings: Settings) -> Answer:
        from .ipopt_graph import parameters

        problem = smooth.problem
        solver, callback = self._loaded(smooth, settings)
        callback.should_stop = settings.should_stop
        found = solver(
            x0=start,
            p=parameters(problem),
            lbx=smooth.lower,
            ubx=smooth.upper,
            lbg=problem.row_lower,
            ubg=problem.row_upper,
        )
        return _answer(smooth, found, solver.stats(), settings)

    def _loaded(self, smooth: SmoothProblem, settings: Settings) -> tuple[Any, Any]:
        import casadi

        from .ipopt_graph import Graph, StopCallback

        problem, live = smooth.problem, self._live
        options = _options(problem, settings)
        if live is not None and live[3] == options and _same_graph(live[2], problem):
            return live[0], live[1]
        functions, derivatives = Graph(problem, smooth.decisions).functions()
        callback = StopCallback()
        outer: dict[str, Any] = {"print_time": False, "calc_lam_p": False, "no_nlp_grad": True}
        outer |= {"ipopt": options, "iteration_callback": callback, "show_eval_warnings": False}
        try:
            solver = casadi.nlpsol("optik", "ipopt", functions, outer | derivatives)
        except RuntimeError as error:
            raise _option_error(error, settings.options) from None
        self._live = solver, callback, problem, options
        return solver, callback


def _start_in_domain(smooth: SmoothProblem, settings: Settings) -> Vector:
    """The usual start, moved if need be to where every logarithm, root and quotient is smooth."""
    problem, start, guarded = smooth.problem, smooth.start(), []
    for position, term in enumerate(problem.terms):
        function = term.function
        if not has_edge(function):
            continue
        values = smooth.at(start).values
        argument = term.argument(np.nan_to_num(values, posinf=0.0, neginf=0.0))
        positive = (argument >= 0) | function.needs_nonnegative
        guarded.append(term.argument.take(positive))
        if (argument[positive] > 0).all():
            continue
        for margin in (1.0, 1e-3, 1e-6):
            nearest = SmoothProblem(_projection(problem, position, guarded, values, margin))
            first = np.where(problem.defined, 0.0, values)[nearest.decisions]
            found = Ipopt()._run(nearest, first, Settings(settings.deadline, tolerance=1e-6))
            if found.claim is Claim.STATIONARY and found.values is not None:
                start = found.values[smooth.decisions]
                break
    return start


def _projection(
    problem: Problem, position: int, guarded: list[AffineMap], values: Vector, margin: float
) -> Problem:
    """The point nearest to `values` at which the guarded arguments are at least `margin`."""
    rows, decided = stacked_maps(guarded, problem.column_count), ~problem.defined
    earlier = problem.changed(terms=problem.terms[:position])
    later = problem.defined & ~earlier.defined
    return earlier.changed(
        cost=np.where(decided, -values, 0.0),
        hessian=sparse.diags_array(decided.astype(float), format="csr"),
        lower=np.where(later, 0.0, problem.lower),
        upper=np.where(later, 0.0, problem.upper),
        matrix=rows.matrix,
        row_lower=margin - rows.offset,
        row_upper=np.full(len(rows.offset), np.inf),
    )


def _options(problem: Problem, settings: Settings) -> dict[str, Any]:
    # A second try comes with a tighter tolerance, and so gets the careful linear algebra.
    hasty = problem.column_count > LARGEST_CAREFUL and settings.tolerance >= Settings.tolerance
    return {
        **(HASTY_ALGEBRA if hasty else {}),
        "print_level": 5 if settings.verbose else 0,
        "sb": "yes",
        "tol": settings.tolerance,
        "constr_viol_tol": max(10 * settings.tolerance, 1e-8),
        "acceptable_tol": 100 * settings.tolerance,
        # By default Ipopt widens every bound by 1e-8, and logarithms and roots cannot bear that.
        "bound_relax_factor": 0.0,
        "mumps_pivot_order": 6,  # Minimum degree that sets dense rows aside.
        "honor_original_bounds": "yes",
        "diverging_iterates_tol": 1e16 if problem.terms else 1e12,
        "max_iter": 3000 if problem.column_count > 20 else 500,
        **settings.options,
    }


def _option_error(error: RuntimeError, options: Mapping[str, Any]) -> Exception:
    unknown = re.search(r"No such IPOPT option: (\S+)", str(error))
    if unknown:
        return bad_option("Ipopt", unknown[1], None, ())
    return (
        refused_options("Ipopt", options, "a value has the wrong type or range")
        if options
        else error
    )


def _same_graph(old: Problem, new: Problem) -> bool:
    return (
        len(old.terms) == len(new.terms)
        and same_matrix(old.matrix, new.matrix)
        and same_matrix(old.hessian, new.hessian)
        and all(
            one.function == two.function
            and same(one.columns, two.columns)
            and same(one.groups.starts, two.groups.starts)
            and same_matrix(one.argument.matrix, two.argument.matrix)
            for one, two in zip(old.terms, new.terms, strict=True)
        )
    )


def _answer(smooth: SmoothProblem, found: Any, stats: dict[str, Any], settings: Settings) -> Answer:
    status = stats["return_status"]
    answer = Answer(CLAIMS.get(status, Claim.LIMIT), iterations=stats["iter_count"])
    if status == "User_Requested_Stop":
        answer.message = settings.stop_reason()
    elif answer.claim is not Claim.STATIONARY:
        answer.message = status.replace("_", " ").lower()
    if answer.claim in (Claim.STATIONARY, Claim.LIMIT):
        here = smooth.at(found["x"].full().ravel())
        answer.values, answer.row_duals = here.values, -found["lam_g"].full().ravel()
        answer.objective = float(found["f"]) + smooth.problem.offset
    return answer
