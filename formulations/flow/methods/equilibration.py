"""Traffic equilibrium by gradient projection on paths (after Jayakrishnan and others, 1994).

Each trip, from an origin to a destination, keeps the few paths that it uses. A round finds the
shortest-path tree of every origin and adds the paths that are new. Flow is then shifted between
each trip's paths until what is left to gain there is small beside what new paths might gain.
Unlike Frank-Wolfe it empties a bad path outright, so the gap keeps falling at a steady rate.
"""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from optik.extend import Indices, Settings, Sparse, Vector, progress_bar

from ..data.delays import Delays
from ..data.network import Network
from ..data.routes import Roads

NAME = "path-equilibration"
MOST_SWEEPS, SWEEP_SHARE = 60, 0.02
# Rounds without a new least gap, after which rounding is taken to be the cause.
PATIENCE = 50


def obstacle(network: Network, cost: object) -> str | None:
    """Why the method cannot take this problem, if so."""
    if cost != "bpr" and (cost != "linear" or np.isfinite(network.arcs["capacity"]).any()):
        return "it takes the cost 'bpr', or 'linear' without capacities"
    return "it takes only commodities with one source" if network.origins is None else None


@cache
def prepare() -> None:
    """Compile or load the kernels, which no time limit counts."""
    arcs = pd.DataFrame({"from": [0], "to": [1]})
    network = Network.of(arcs, pd.DataFrame({"origin": [0], "destination": [1], "demand": [1]}))
    assignment = Assignment(network, Delays.of(network.arcs, congested=True))
    assignment.renew()
    assignment.equalise(0.0, Settings())


def equilibrium(network: Network, delays: Delays, gap: float, settings: Settings) -> Assignment:
    """An assignment within a relative gap, or the last when it must stop."""
    assignment, least, waited = Assignment(network, delays), np.inf, 0
    assignment.renew()
    with progress_bar(None, NAME, unit="round") as bar:
        while True:
            assignment.renew()
            reached = assignment.gap
            if settings.verbose:
                print(f"objective {assignment.objective:.12g}  gap {reached:.3e}")
            least, waited = (reached, 0) if reached < least else (least, waited + 1)
            if not reached > gap or waited >= PATIENCE or settings.should_stop():
                return assignment
            assignment.equalise(SWEEP_SHARE * assignment.excess, settings)
            bar.set_postfix_str(f"gap {reached:.1e}", refresh=False)
            bar.update()


class Assignment:
    """The paths of every trip, and the loads that they make."""

    def __init__(self, network: Network, delays: Delays) -> None:
        assert network.origins is not None
        self._roads, self._delays, self._trips = Roads(network), delays, network.sinks.tocoo()
        self._origins, self._origin_of = np.unique(network.origins, return_inverse=True)
        self._groups = self._origin_of[self._trips.row]
        self._ends = self._roads.arrivals[self._trips.col]
        self._trees = np.full((len(self._origins), self._roads.size), -1)
        self._distances = np.full(self._trees.shape, np.inf)
        self._paths = self._room(0, 0)
        self.loads: Vector = np.zeros(len(network.arcs))
        self.excess = np.inf
        """The time that all would save on their shortest paths, were the times to stay as they are.
        The objective is convex, so it exceeds its least value by no more than this."""

    @property
    def times(self) -> Vector:
        """The time on each arc."""
        return self._delays.times(self.loads)

    @property
    def objective(self) -> float:
        """Beckmann's objective."""
        return self._delays.objective(self.loads)

    @property
    def gap(self) -> float:
        """The `excess`, relative to the objective."""
        return self.excess / (self.objective or 1.0)

    def _room(self, paths: int, arcs: int) -> tuple[Vector, ...]:
        counts = np.zeros(self._trips.nnz + 1, np.int64), np.zeros(paths + 1, np.int64)
        return *counts, np.empty(arcs, np.uint32), np.zeros(paths)

    def renew(self) -> None:
        """Add the shortest paths, and find the `excess`."""
        from .kernels import renew, shorten

        roads, times, demands = self._roads, self.times, self._trips.data
        graph = roads.tails, roads.heads, roads.leaving, roads.starts
        shorten(self._origins, graph, times, self._trees, self._distances)
        shortest = self._distances[self._groups, self._ends]
        self.excess = float(times @ self.loads - demands @ shortest)
        trips = self._groups, self._ends, demands, shortest
        new = self._room(
            len(self._paths[3]) + len(demands), len(self._paths[2]) + 50 * len(demands)
        )
        while not renew(self._paths, new, trips, self._trees, roads.tails, times):
            new = self._room(len(new[3]), 2 * len(new[2]))
        firsts, starts, arcs, amounts = new
        count = firsts[-1]
        self._paths = firsts, starts[: count + 1], arcs[: starts[count]], amounts[:count]
        self.loads = self._paths[3] @ self._uses()

    def _uses(self) -> Sparse:
        """A row per path, with a one for each of its arcs."""
        _, starts, arcs, amounts = self._paths
        return sparse.csr_array((np.ones(len(arcs)), arcs, starts), (len(amounts), len(self.loads)))

    def equalise(self, enough: float, settings: Settings) -> None:
        """Sweep over the trips until the time lost on their own paths is small enough."""
        from .kernels import equalise

        delays, count = self._delays, len(self.loads)
        level = np.maximum(self.loads, 1e-12 * delays.scale)
        slopes = delays.power * delays.rise * (level / delays.scale) ** delays.power / level
        state = self.loads, self.times, slopes
        work = np.zeros(count, np.int8), np.zeros(count, np.uint32)
        for _ in range(MOST_SWEEPS):
            lost = equalise(self._paths, tuple(delays), state, *work)
            if lost <= enough or settings.should_stop():
                break

    def flows(self, groups: Indices) -> Vector:
        """A row per arc and a column per group, given the group of each commodity."""
        firsts, _, _, amounts = self._paths
        places = np.repeat(groups[self._trips.row], np.diff(firsts)), np.arange(len(amounts))
        owners = sparse.csr_array((amounts, places), (groups.max() + 1, len(amounts)))
        return np.asarray((owners @ self._uses()).T.toarray(order="C"))

    def potentials(self, groups: Indices) -> Vector:
        """A row per node and a column per group: the least time from the group's origin.

        No arc that may be used leads to a node out of reach, so the longest time will do there.
        """
        rows = self._origin_of[np.unique(groups, return_index=True)[1]]
        times = self._distances[rows][:, self._roads.arrivals]
        times[np.arange(len(rows)), self._origins[rows]] = 0.0
        reached = np.isfinite(times)
        return np.where(reached, times, times.max(where=reached, initial=0.0)).T
