"""HiGHS: LP, MILP and convex QP, kept alive between solves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Answer, Backend, Claim, Feature, Indices, Problem, Settings, interrupted

from .common.changes import same, same_matrix, same_pattern
from .common.options import bad_option
from .common.refinement import finished
from .common.silence import silenced

CLAIMS = {
    "kOptimal": Claim.OPTIMAL,
    "kInfeasible": Claim.INFEASIBLE,
    "kUnbounded": Claim.UNBOUNDED,
    "kUnboundedOrInfeasible": Claim.INFEASIBLE_OR_UNBOUNDED,
    "kTimeLimit": Claim.LIMIT,
    "kIterationLimit": Claim.LIMIT,
    "kSolutionLimit": Claim.LIMIT,
    "kObjectiveBound": Claim.LIMIT,
    "kObjectiveTarget": Claim.LIMIT,
    "kMemoryLimit": Claim.LIMIT,
    "kInterrupt": Claim.LIMIT,
    "kHighsInterrupt": Claim.LIMIT,
}
ROWWISE, MINIMISE, TRIANGULAR = 2, 1, 1
# An LP with fewer entries ends within milliseconds, and asking about Ctrl-C would slow it down.
FEWEST_ENTRIES_WATCHED = 2000
# Each changed entry is a call of its own, so beyond this many it is quicker to load afresh.
MOST_ENTRIES_EDITED = 40
# From here on the interior-point method with crossover usually beats a cold simplex.
FEWEST_ROWS_INTERIOR = 5000


class Highs(Backend):
    """HiGHS through highspy."""

    features = Feature.INTEGER | Feature.QUADRATIC
    description = "LP, MILP, convex QP"
    modules = ("highspy",)

    _highs: Any = None
    _loaded: Problem | None = None
    _configured: tuple[Any, ...] | None = None
    _timed = False
    _columns: Indices | None = None
    _rows: Indices | None = None

    def rank(self, problem: Problem) -> float | None:
        # Its QP method slows down quickly with size, and can cycle.
        curved = any(term.function.smooth for term in problem.terms)
        return 33 if curved or problem.hessian is not None else 10

    def refusal(self, problem: Problem) -> str | None:
        if problem.hessian is not None and problem.has_integers:
            return "it takes integers or a quadratic objective, but not both"
        return None

    def prepare(self) -> None:
        import highspy  # noqa: F401

    def load(self, problem: Problem) -> None:
        """Bring HiGHS's copy of the model up to date, keeping the basis if it still fits."""
        if self._highs is None:
            self._highs = _new_highs()
        old, self._loaded = self._loaded, None
        if old is None or not self._update(old, problem):
            self._pass(problem, old)
        self._loaded = problem

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        self.load(problem)
        searching = problem.has_integers
        self._configure(settings, searching)
        if searching:
            return self._search(problem, settings)
        if problem.hessian is not None:
            return self._quadratic(problem, settings)
        return self._linear(problem, settings)

    def _pass(self, problem: Problem, old: Problem | None) -> None:
        highs, matrix = self._highs, problem.matrix
        alike = old is not None and old.matrix.shape == matrix.shape
        basis = highs.getBasis() if alike and problem.hessian is None else None
        # Fresh zeros take no memory until they are written to.
        kinds = problem.integer if problem.has_integers else np.zeros(len(problem.cost), np.int32)
        status = highs.passModel(
            *(problem.column_count, problem.row_count, len(matrix.data)),
            *(ROWWISE, MINIMISE, problem.offset, problem.cost),
            *(problem.lower, problem.upper, problem.row_lower, problem.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, kinds),
        )
        if problem.hessian is not None and status.name != "kError":
            # The upper triangle by rows is the lower triangle by columns, which HiGHS wants.
            half = sparse.triu(problem.hessian, format="csr")
            status = highs.passHessian(
                problem.column_count, half.nnz, TRIANGULAR, half.indptr, half.indices, half.data
            )
        if status.name == "kError":
            raise ValueError("HiGHS refuses coefficients beyond 1e15 and bounds beyond 1e20")
        if basis is not None and basis.valid:
            basis.alien = True  # Have it checked: with other entries it may be singular.
            highs.setBasis(basis)
        self._columns = self._rows = None

    def _update(self, old: Problem, new: Problem) -> bool:
        """Edit the loaded model in place, or return False if it must be passed again."""
        highs = self._highs
        if not (same(old.integer, new.integer) and same_matrix(old.hessian, new.hessian)):
            return False
        if old.matrix is not new.matrix and not self._update_entries(old, new):
            return False
        if self._columns is None or self._rows is None:
            self._columns = np.arange(new.column_count, dtype=np.int32)
            self._rows = np.arange(new.row_count, dtype=np.int32)
        columns, rows, edits = self._columns, self._rows, []
        if old.cost is not new.cost:
            edits.append(highs.changeColsCost(len(columns), columns, new.cost))
        if old.lower is not new.lower or old.upper is not new.upper:
            edits.append(highs.changeColsBounds(len(columns), columns, new.lower, new.upper))
        if old.row_lower is not new.row_lower or old.row_upper is not new.row_upper:
            edits.append(highs.changeRowsBounds(len(rows), rows, new.row_lower, new.row_upper))
        if old.offset != new.offset:
            edits.append(highs.changeObjectiveOffset(new.offset))
        return not any(map(int, edits))

    def _update_entries(self, old: Problem, new: Problem) -> bool:
        matrix = new.matrix
        if not same_pattern(old.matrix, matrix):
            return False
        changed = np.flatnonzero(old.matrix.data != matrix.data)
        if len(changed) > max(MOST_ENTRIES_EDITED, len(matrix.data) // 100):
            return False
        rows = np.searchsorted(matrix.indptr, changed, side="right") - 1
        entries = rows.tolist(), matrix.indices[changed].tolist(), matrix.data[changed].tolist()
        return not any(map(int, map(self._highs.changeCoeff, *entries)))

    def _configure(self, settings: Settings, searching: bool) -> None:
        highs, options = self._highs, settings.options
        wanted = settings.tolerance, settings.gap, settings.verbose, searching, dict(options)
        if wanted != self._configured:
            if self._configured is not None:
                highs.resetOptions()
                highs.setOptionValue("small_matrix_value", 1e-12)
                highs.clearSolver()  # Or it would hand back the last answer, whatever was asked.
            self._configured = ()
            for name, value in _own_options(settings, searching).items():
                highs.setOptionValue(name, value)
            for name, value in options.items():
                _set_native(highs, name, value)
            self._configured = wanted
        limited = settings.deadline < math.inf
        if (limited or self._timed) and "time_limit" not in options:
            # HiGHS's clock runs on from one LP to the next, but starts afresh for a search.
            spent = 0.0 if searching else highs.getRunTime()
            highs.setOptionValue("time_limit", spent + settings.remaining())
            self._timed = limited
        elif "time_limit" in options and not searching:
            highs.setOptionValue("time_limit", highs.getRunTime() + float(options["time_limit"]))

    def _run(self, *, watched: bool) -> Claim:
        highs = self._highs
        if watched:
            _watch(highs)
        highs.run()
        return CLAIMS.get(highs.getModelStatus().name, Claim.FAILED)

    def _linear(self, problem: Problem, settings: Settings) -> Answer:
        watched = len(problem.matrix.data) >= FEWEST_ENTRIES_WATCHED
        large = problem.row_count >= FEWEST_ROWS_INTERIOR and not settings.options
        if large and not self._highs.getBasis().valid:
            self._highs.setOptionValue("solver", "ipm")
        claim = self._run(watched=watched)
        if large:
            self._highs.setOptionValue("solver", "choose")
        if claim is Claim.FAILED and not settings.options:
            # A stale basis, tolerances that the arithmetic cannot reach, or a presolve that
            # overflows along a chain of rows. Start over, and leave the verdict to the certificate.
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "off")
            self._highs.setOptionValue("primal_feasibility_tolerance", 1e-7)
            self._highs.setOptionValue("dual_feasibility_tolerance", 1e-7)
            self._configured = ()
            claim = self._run(watched=watched)
        answer = self._answer(claim, "simplex_iteration_count")
        if watched or settings.options:
            answer.iterations = answer.iterations or self._highs.getInfo().ipm_iteration_count
        if claim is Claim.INFEASIBLE:
            _, found, ray = self._highs.getDualRay()
            answer.row_duals = ray if found else None
        elif claim is Claim.UNBOUNDED:
            _, found, ray = self._highs.getPrimalRay()
            answer.ray = ray if found else None
        return answer

    def _quadratic(self, problem: Problem, settings: Settings) -> Answer:
        if "qp_iteration_limit" not in settings.options:
            # The active-set method can cycle without end. Honest runs take a few steps per column.
            size = problem.column_count + problem.row_count
            self._highs.setOptionValue("qp_iteration_limit", 1000 + 20 * size)
        with silenced(not settings.verbose):
            claim = self._run(watched=True)
        return finished(problem, self._answer(claim, "qp_iteration_count"), settings)

    def _search(self, problem: Problem, settings: Settings) -> Answer:
        highs = self._highs
        if problem.start is not None:
            given = np.flatnonzero(~np.isnan(problem.start))
            start = np.clip(problem.start, problem.lower, problem.upper)[given]
            highs.setSolution(len(given), given, start)
        with silenced(not settings.verbose):
            claim = self._run(watched=True)
        answer = self._answer(claim, "mip_node_count")
        answer.row_duals = None
        if highs.getInfoValue("primal_solution_status")[1] != 2:  # No feasible point.
            answer.values = answer.objective = None
        if claim in (Claim.OPTIMAL, Claim.LIMIT):
            answer.bound = highs.getInfoValue("mip_dual_bound")[1]
        return answer

    def _answer(self, claim: Claim, counter: str) -> Answer:
        highs = self._highs
        answer = Answer(claim, iterations=max(highs.getInfoValue(counter)[1], 0))
        if claim is not Claim.OPTIMAL:
            answer.message = highs.modelStatusToString(highs.getModelStatus()).lower()
        found = highs.getSolution()
        if found.value_valid and claim is not Claim.INFEASIBLE:
            answer.values = np.array(found.col_value)
            answer.objective = highs.getObjectiveValue() if claim is Claim.OPTIMAL else None
            answer.row_duals = np.array(found.row_dual) if found.dual_valid else None
        return answer


def check_options(options: Mapping[str, Any]) -> None:
    """Raise a `SolverError` unless HiGHS takes these options."""
    for name, value in options.items():
        _set_native(_new_highs(), name, value)


def _new_highs() -> Any:
    # The subclass `highspy.Highs` adds a modelling layer, and a cycle that delays freeing.
    from highspy._core import _Highs

    highs = _Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def _set_native(highs: Any, name: str, value: Any) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    with suppress(TypeError):
        if highs.setOptionValue(name, value).name != "kError":
            if name == "threads":
                highs.resetGlobalScheduler(True)  # The pool's size is fixed at its first use.
            return
    known = [own for own in dir(highs.getOptions()) if not own.startswith("_")]
    if isinstance(name, str) and highs.getOptionType(name)[0].name == "kOk":
        known.append(name)
    raise bad_option("HiGHS", name, value, known)


def _own_options(settings: Settings, searching: bool) -> dict[str, Any]:
    tolerance = max(settings.tolerance, 1e-10)
    if searching:
        return {
            "output_flag": settings.verbose,
            "mip_rel_gap": settings.gap,
            "mip_abs_gap": 0.0,
            # Tighter than this, and the search starts to cut off feasible points.
            "mip_feasibility_tolerance": min(100 * tolerance, 1e-6),
        }
    return {
        "output_flag": settings.verbose,
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": tolerance,
    }


def _watch(highs: Any) -> None:
    """Have HiGHS call Python between iterations, which is when Python can notice Ctrl-C."""
    from highspy import cb

    def ask(kind: int, message: str, progress: Any, reply: Any, data: Any) -> None:
        reply.user_interrupt = interrupted()

    highs.setCallback(ask, None)
    for name, kind in cb.HighsCallbackType.__members__.items():
        if name.endswith("Interrupt"):
            highs.startCallback(kind)
