"""`branch-and-bound`: branch and cut for MILP, and branch and bound for convex MIQP."""

from __future__ import annotations

import math
import sys
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings, Vector

from ..active_set import ActiveSet
from ..history import History
from ..options import read_options
from ..simplex import DualSimplex

if TYPE_CHECKING:
    from .search import Search

__all__ = ["BranchAndBound"]

# The history has a row for each of this many nodes, then for one in as many and each new solution.
RECORDED_NODES = 100


class BranchAndBound(Backend):
    """A search over our simplex and active-set methods. The last solution is the next start."""

    features = Feature.INTEGER | Feature.QUADRATIC
    description = "MILP and convex MIQP: branch and cut"
    reference = True
    modules = ("numba",)

    _last: Vector | None = None

    def rank(self, problem: Problem) -> float | None:
        return 65 if problem.is_discrete or not problem.convex else None

    def prepare(self) -> None:
        from ..simplex.engine import Simplex, compile_kernels, linear_problem
        from .propagation import Propagator

        compile_kernels()
        one = np.ones(1)
        problem = linear_problem(one, one, one, np.ones((1, 1)), one, one)
        Propagator(problem).tighten(np.ones((2, 1)))
        engine = Simplex(problem)
        engine.solve()
        engine.tableau_row(0)

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .domain import Incumbent
        from .search import Search

        options = read_options(
            "branch-and-bound",
            settings.options,
            node_limit=sys.maxsize,
            cuts=("on", "off"),
            heuristics=("on", "off"),
        )
        if problem.hessian is not None:  # Only a QP pays for compiling its kernels, off the clock.
            began = time.monotonic()
            ActiveSet().prepare()
            settings = settings.extended(time.monotonic() - began)
        if not problem.has_integers:  # The root is all there is, and its duals can be given.
            root = DualSimplex() if problem.hessian is None else ActiveSet()
            return root.solve(problem, replace(settings, options={}))
        known = problem.start, None if settings.options else self._last
        starts = [own for own in known if own is not None and len(own) == problem.column_count]
        with History("branch-and-bound", settings, math.inf) as history:
            recorder = _Recorder(history)
            search = Search(
                Incumbent(problem),
                settings,
                node_limit=options["node_limit"],
                cuts=options["cuts"] == "on",
                heuristics=options["heuristics"] == "on",
                observer=recorder.observe,
            )
            recorder.add(search)
            search.run(problem, starts)
            recorder.add(search)
        self._last = search.incumbent.values
        answer = _answer(search, history.limit_reached())
        return replace(history.attached_to(answer), iterations=search.nodes)


class _Recorder:
    def __init__(self, history: History) -> None:
        self._history, self._objective = history, math.inf

    def observe(self, search: Search) -> None:
        due = search.nodes < RECORDED_NODES or search.nodes % RECORDED_NODES == 0
        if search.open_count and (due or search.incumbent.objective < self._objective):
            self.add(search)

    def add(self, search: Search) -> None:
        self._objective = search.incumbent.objective
        self._history.iterations = search.nodes - 1
        self._history.add(
            nodes=search.nodes,
            open=search.open_count,
            objective=np.nan if math.isinf(self._objective) else self._objective,
            bound=search.bound if search.nodes and math.isfinite(search.bound) else np.nan,
        )


def _answer(search: Search, stop: str | None) -> Answer:
    if search.unbounded is not None:
        # With rational data, a ray of the relaxation serves any integer point, if there is one.
        return Answer(Claim.INFEASIBLE_OR_UNBOUNDED, ray=search.unbounded.values)
    values, bound = search.incumbent.values, search.bound
    objective = None if values is None else search.incumbent.objective
    if search.finished:
        claim = Claim.INFEASIBLE if values is None else Claim.OPTIMAL
        return Answer(claim, values, objective, bound=None if values is None else bound)
    if search.open_count:
        stop = stop or "the node limit was reached"
    message = stop or "rounding errors kept some nodes from being solved"
    proved = bound if math.isfinite(bound) else None
    return Answer(Claim.LIMIT, values, objective, bound=proved, message=message)
