"""OSQP: a first-order method for LP and convex QP, finished by an active-set refinement."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Answer, Backend, Claim, Feature, Indices, Problem, Settings, request_stop

from .common.changes import same, same_matrix, same_pattern
from .common.conic import rows_and_bounds, upper_hessian, with_unit_rows
from .common.options import bad_option, refused_options
from .common.refinement import refined
from .common.silence import silenced

# Each digit costs ADMM as much as the last, and a few are usually enough to show the active set.
STAGES = (1e-3, 1e-5, 1e-7)
ITERATIONS_PER_STAGE = 25_000
LONGEST = 1e10
# With many rows ADMM can be very slow to converge.
FEW_ROWS = 50
SMALLEST_DENSE = 50


class Osqp(Backend):
    """OSQP, which keeps its factorisation and its iterates from one solve to the next."""

    features = Feature.QUADRATIC
    description = "LP, convex QP (first-order)"
    modules = ("osqp",)

    _live: tuple[Any, Problem, Indices, dict[str, Any]] | None = None

    def rank(self, problem: Problem) -> float | None:
        # It factorises a dense Hessian once or twice, where Clarabel does so at every step.
        if problem.is_linear:
            return 50
        return 14 if _has_dense_form(problem) and problem.row_count <= FEW_ROWS else 35

    def prepare(self) -> None:
        import osqp  # noqa: F401

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        with silenced(not settings.verbose):
            solver = self._loaded(problem, settings)
            if settings.should_stop():  # OSQP would not know of a Ctrl-C during its set-up.
                return Answer(Claim.LIMIT, message=settings.stop_reason())
            answer = _in_stages(solver, problem, settings)
        if answer.claim is not Claim.OPTIMAL:
            self._live = None  # Iterates that ran away would spoil the next start.
        return answer

    def _loaded(self, problem: Problem, settings: Settings) -> Any:
        low, high = rows_and_bounds(problem)
        kept = np.isfinite(low) | np.isfinite(high)
        kept[: problem.row_count] = True
        rows = np.flatnonzero(kept)
        options = {
            "verbose": settings.verbose,
            "eps_prim_inf": 1e-7,
            "eps_dual_inf": 1e-7,
            **settings.options,
        }
        live, self._live = self._live, None
        if live is not None and live[3] == options and _alike(live[1], problem, live[2], rows):
            solver, old = live[:2]
            solver.update(q=problem.cost, l=low[rows], u=high[rows])
            if not same_matrix(old.matrix, problem.matrix):
                solver.update(Ax=sparse.csc_matrix(with_unit_rows(problem)[rows]).data)
            if not same_matrix(old.hessian, problem.hessian):
                solver.update(Px=upper_hessian(problem).data)
        else:
            solver = _set_up(problem, rows, options, settings)
        self._live = solver, problem, rows, options
        return solver


def _has_dense_form(problem: Problem) -> bool:
    least = max(problem.column_count**2 / 10, SMALLEST_DENSE**2)
    for term in problem.terms:
        function, offset = term.function, term.argument.offset
        large = function.quadratic and function.solitary and len(offset) ** 2 >= least
        if large and function.hessian(offset, term.groups, np.ones(1)).nnz >= least:
            return True
    return False


def _alike(old: Problem, new: Problem, old_rows: Indices, new_rows: Indices) -> bool:
    patterns = same_pattern(old.matrix, new.matrix) and same_pattern(old.hessian, new.hessian)
    return patterns and same(old_rows, new_rows)


def _set_up(problem: Problem, rows: Indices, options: dict[str, Any], settings: Settings) -> Any:
    import osqp

    solver = osqp.OSQP(algebra="builtin")
    solver.settings = solver.ext.OSQPSettings()
    for name, value in options.items():
        try:
            solver.update_settings(**{name: value})
        except (AssertionError, TypeError, ValueError):
            known = [own for own in dir(solver.settings) if not own.startswith("_")]
            raise bad_option("OSQP", name, value, known) from None
    low, high = rows_and_bounds(problem)
    matrix = sparse.csc_matrix(with_unit_rows(problem)[rows])
    try:
        solver.setup(upper_hessian(problem), problem.cost, matrix, low[rows], high[rows], **options)
    except osqp.OSQPException as error:
        if error == osqp.SolverError.OSQP_SETTINGS_VALIDATION_ERROR:
            raise refused_options("OSQP", settings.options, "a value is out of range") from None
        raise
    if problem.start is not None:
        solver.warm_start(x=np.nan_to_num(problem.start))
    return solver


def _in_stages(solver: Any, problem: Problem, settings: Settings) -> Answer:
    """Tighten the tolerance until the refinement succeeds, unless the user's options steer."""
    steered = settings.options.keys() & {"eps_abs", "eps_rel", "max_iter", "time_limit"}
    stages = [] if steered else [stage for stage in STAGES if stage > settings.tolerance]
    iterations = 0
    for tolerance in (*stages, settings.tolerance):
        ours = {
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "max_iter": ITERATIONS_PER_STAGE,
            "time_limit": min(max(settings.remaining(), 1e-6), LONGEST),
        }
        solver.update_settings(**{name: settings.options.get(name, ours[name]) for name in ours})
        answer = _answer(problem, solver.solve(raise_error=False))
        answer.iterations = iterations = iterations + (answer.iterations or 0)
        if answer.values is None or (steered and answer.claim is Claim.LIMIT):
            return answer
        exact = refined(problem, answer, settings)
        if exact is not None:
            return exact
        if settings.should_stop():
            if tolerance > settings.tolerance:
                answer.claim, answer.message = Claim.LIMIT, settings.stop_reason()
            break
    return answer


def _answer(problem: Problem, found: Any) -> Answer:
    status, count = found.info.status, problem.row_count
    answer = Answer(Claim.LIMIT, message=status, iterations=found.info.iter)
    if status.startswith("primal infeasible"):
        answer.claim, answer.row_duals = Claim.INFEASIBLE, -found.prim_inf_cert[:count]
    elif status.startswith("dual infeasible"):
        answer.claim, answer.ray = Claim.UNBOUNDED, found.dual_inf_cert.copy()
    elif status == "interrupted":  # OSQP takes the signal for itself.
        request_stop()
    elif "convex" in status:
        answer.claim = Claim.FAILED
    else:
        answer.values, answer.row_duals = found.x.copy(), -found.y[:count]
        if status == "solved":
            answer.claim, answer.message = Claim.OPTIMAL, ""
            answer.objective = found.info.obj_val + problem.offset
    return answer
