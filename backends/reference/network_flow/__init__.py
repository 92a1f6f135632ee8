"""`network-flow`: the network simplex method, for any LP that is a minimum-cost flow."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings, Sparse

from ..history import History
from ..options import read_options
from .structure import Limits, Network, network_of, require_whole_flows

if TYPE_CHECKING:
    from .method import Circulation

__all__ = ["NetworkFlow"]


class NetworkFlow(Backend):
    """Keeps its tree while the matrix stays the same, so a new solve starts warm."""

    features = Feature.INTEGER
    description = "LP that is a network (flow, transport, assignment): network simplex"
    reference = True
    modules = ("numba",)
    rescale = False

    _known: tuple[Sparse, Network] | None = None
    _circulation: Circulation | None = None

    def rank(self, problem: Problem) -> float | None:
        matrix = problem.matrix
        if not problem.is_linear or matrix.nnz > 2 * problem.column_count + problem.row_count:
            return None
        lengths = np.diff(matrix.indptr)
        columns = matrix.indices[np.repeat(lengths > 1, lengths)]
        return 59 if len(columns) and np.bincount(columns).max() == 2 else None

    def prepare(self) -> None:
        one, rows = np.ones(1), sparse.csr_array((1, 1))
        endless_loop = Problem(-one, 0 * one, np.inf * one, one < 0, rows, -one, one)
        NetworkFlow().solve(endless_loop, Settings())

    def _network(self, problem: Problem) -> Network:
        if self._known is None or self._known[0] is not problem.matrix:
            self._known, self._circulation = (problem.matrix, network_of(problem.matrix)), None
        return self._known[1]

    def refusal(self, problem: Problem) -> str | None:
        """Raises the `Obstacle` itself, which lets the message name the variable at fault."""
        network = self._network(problem)
        if problem.has_integers:
            require_whole_flows(problem, network)
        return None

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        from .method import Circulation

        options = read_options("network-flow", settings.options, iteration_limit=sys.maxsize)
        network, count = self._network(problem), problem.column_count
        limits = Limits(problem, network)
        if limits.crossed:
            return Answer(Claim.INFEASIBLE)
        flows = self._circulation = self._circulation or Circulation(network)
        units, factors = np.split(network.scale, [count])
        cost = np.concatenate([problem.cost / units, 0 * factors])
        most = options["iteration_limit"]
        with History("network-flow", settings, most) as history:
            answer = Answer(flows.solve(cost, limits.lower, limits.upper, history, most))
        if answer.claim is Claim.LIMIT:
            answer.message = history.limit_reached() or ""
        if answer.claim is not Claim.INFEASIBLE and not flows.shortfall:
            answer.values = flows.flow[:count] / units
            answer.objective = problem.objective(answer.values)
        if answer.claim is Claim.UNBOUNDED and flows.ray is not None:
            answer.ray = flows.ray[:count] / units
        if answer.claim in (Claim.OPTIMAL, Claim.INFEASIBLE):
            answer.row_duals = limits.row_duals(flows.reduced_costs)
        return history.attached_to(answer)
