"""A minimum-cost circulation in three stages, from whatever tree the last solve left."""

from __future__ import annotations

import numpy as np

from optik.extend import Claim, Vector

from ...common.scaling import small_size
from ..history import History
from .structure import Network
from .tree import NONE, OPTIMAL, PAUSED, Arcs, Tree, balance, circulate, pivots, relabel

TOLERANCE = 1e-10
# The history has a row for each pivot of a network with up to this many arcs. A larger one gets a
# row for many pivots, since each row takes a pass over the arcs.
SMALL, MOST_PIVOTS_PER_ROW = 200, 5000


class Circulation:
    """A network with its spanning tree."""

    def __init__(self, network: Network) -> None:
        self.count, nodes = len(network.tail), network.node_count
        tail = np.concatenate([network.tail, np.arange(nodes)])
        head = np.concatenate([network.head, np.full(nodes, nodes)])
        cost, lower, upper, flow = np.zeros((4, len(tail)))
        upper[self.count :] = np.inf
        self.arcs = Arcs(tail, head, cost, lower, upper, flow, np.arange(len(tail)) >= self.count)
        parent, depth, child = np.full((3, nodes + 1), [[nodes], [1], [NONE]])
        after, before = np.arange(1, nodes + 2), np.arange(-1, nodes)
        parent[-1], depth[-1], child[-1], after[-2:] = NONE, 0, 0, NONE
        arc = self.count + np.arange(nodes + 1)
        self.tree = Tree(parent, arc, depth, child, after, before, np.zeros(nodes + 1))
        self.ray: Vector | None = None
        self._cost, self._noise = cost[: self.count], 0.0

    @property
    def flow(self) -> Vector:
        """The flow on each real arc."""
        return self.arcs.flow[: self.count]

    @property
    def reduced_costs(self) -> Vector:
        """Of each real arc. If infeasible, they mark a cut that cannot carry what it must."""
        arcs, potential = self.arcs, self.tree.potential
        reduced = arcs.cost - potential[arcs.tail] + potential[arcs.head]
        result: Vector = reduced[: self.count]
        return result

    @property
    def shortfall(self) -> float:
        """The flow that still goes through the root."""
        return float(self.arcs.flow[self.count :].sum()) / 2

    def solve(
        self, cost: Vector, lower: Vector, upper: Vector, history: History, iteration_limit: float
    ) -> Claim:
        """Find the cheapest circulation within these bounds."""
        self._cost, self.ray, self._iteration_limit = cost, None, iteration_limit
        self._set_bounds(lower, upper)
        self._balance()
        self._record("start", history)
        # A penalty above the cost of any path finds feasibility and most of optimality together.
        # It also drowns the last digits, so each verdict comes from a stage without it.
        penalty = (len(self.tree.parent) * float(np.abs(cost).max())) or 1.0
        for phase, costs, price in ("penalty", cost, penalty), ("feasibility", 0 * cost, 1.0):
            if self.shortfall:
                if self._stage(phase, costs, price, history) is Claim.LIMIT:
                    return Claim.LIMIT
                self._balance()
        if self.shortfall:
            return Claim.INFEASIBLE
        return self._stage("optimality", cost, 0.0, history)

    def _set_bounds(self, lower: Vector, upper: Vector) -> None:
        """An arc that was full stays full; the others go as near to zero as they may."""
        arcs, count = self.arcs, self.count
        full = (self.flow == arcs.upper[:count]) & (self.flow > arcs.lower[:count])
        self.flow[:] = np.where(full & np.isfinite(upper), upper, np.clip(0.0, lower, upper))
        arcs.lower[:count], arcs.upper[:count] = lower, upper
        self._noise = TOLERANCE * small_size(np.concatenate([lower, upper]))

    def _balance(self) -> None:
        arcs, tree, size = self.arcs, self.tree, len(self.tree.parent)
        noise = self._noise + 1e-15 * float(np.abs(self.flow).sum())
        arcs.flow[self.count :] = 0.0
        outside = np.where(arcs.in_tree, 0.0, arcs.flow)
        surplus = np.bincount(arcs.head, outside, size) - np.bincount(arcs.tail, outside, size)
        balance(arcs, tree, np.argsort(-tree.depth[:-1]), surplus, noise)
        # The potentials of the last stage stay, as they may be the proof of infeasibility.
        relabel(arcs, tree._replace(potential=np.zeros(size)), size - 1)

    def _stage(self, phase: str, cost: Vector, penalty: float, history: History) -> Claim:
        arcs, tree = self.arcs, self.tree
        arcs.cost[: self.count], arcs.cost[self.count :] = cost, penalty
        relabel(arcs, tree, len(tree.parent) - 1)
        tolerance, cursor = max(TOLERANCE * small_size(cost), 1e-13 * penalty), 0
        batch = 1 if self.count <= SMALL else min(self.count // 10, MOST_PIVOTS_PER_ROW)
        while history.limit_reached() is None:
            most = int(min(batch, self._iteration_limit - history.iterations))
            outcome, done, cursor, forward = pivots(arcs, tree, cursor, tolerance, most)
            if done:
                history.iterations += done - 1
                self._record(phase, history)
            if outcome == OPTIMAL:
                return Claim.OPTIMAL
            if outcome != PAUSED:
                endless = np.full(len(arcs.flow), np.inf)
                cycle = arcs._replace(lower=-endless, upper=endless, flow=np.zeros(len(endless)))
                circulate(cycle, tree, cursor, forward, 1.0)
                self.ray = cycle.flow[: self.count]
                return Claim.UNBOUNDED
        return Claim.LIMIT

    def _record(self, phase: str, history: History) -> None:
        history.add(
            pivots=history.iterations + 1,
            phase=phase,
            objective=float(self._cost @ self.flow),
            shortfall=self.shortfall,
        )
