"""Scarf's inventory as a decision process.

    z = y - d + b (d - y)+
    G(y) = w y + E[H(z) - r (y - z) + a f(n + 1, z)]
    f(n, x) = min(G(x), k + min_{y > x} G(y)) - w x

An order is placed a unit at a time, through states within the period. So a period has five rows for
each level of stock, where a row for each pair (x, y) would make it quadratic in the levels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from optik.extend import Indices, Sparse, Vector, check_elements

from ...common.induction import Choices
from .process import OnDemand, Process, Step
from .stock_bounds import sure_orders

PHASES = pd.Index(["inherited", "ordering", "stocked"], name="phase")
ACTIONS = pd.Index(["stop", "add", "sell"], name="action")


@dataclass(frozen=True, eq=False)
class Period(Choices):
    """The rows of each of the `PHASES` in turn. The columns are its own states, then the next.

    From the first two phases one may stop, and be stocked at that level, or add a unit, and be
    ordering at the level above. The top level can only stop.
    """

    def backup(self, following: Vector) -> tuple[Vector, Indices]:
        """The least cost over all levels above is a running minimum from the top."""
        count = self.count // 3
        stocked = self.worth(np.concatenate([np.zeros(self.count), following]))[-count:]
        unit_cost = self.costs[self.starts[count] + 1] if count > 1 else 0.0
        values = np.concatenate([stocked, _cheapest_above(stocked, unit_cost), stocked])
        return self.best(self.worth(np.concatenate([values, following])))


def _cheapest_above(stocked: Vector, unit_cost: float) -> Vector:
    """min over y >= x of w (y - x) + stocked(y), by doubling, so that no large terms cancel."""
    least, reach = stocked.copy(), 1
    while reach < len(least):
        least[:-reach] = np.minimum(least[:-reach], least[reach:] + unit_cost * reach)
        reach *= 2
    return least


class InventorySystem:
    """The checked data: a row of `figures` and a distribution of demand for each period."""

    def __init__(
        self,
        figures: pd.DataFrame,
        demands: list[pd.Series],
        salvage: float,
        initial: int,
        top: int,
    ) -> None:
        self.figures, self.initial, self.top = figures, initial, top
        self._demands, self._salvage = demands, salvage
        self._lows = self._least_levels()
        self._lowest = min(self._lows)
        widest = max(
            (top - low + 1) * len(own) for low, own in zip(self._lows, demands, strict=False)
        )
        check_elements(20 * widest, "The transitions of one period")
        check_elements(20 * (top - self._lowest + 1) * len(demands), "The policy of all periods")

    def _least_levels(self) -> list[int]:
        """Those of each period and of the end, such that no edge distorts a value.

        A period has all that the one before can leave. But where an order is sure, the value is
        linear in the stock, and it is enough to have what a good policy can leave.
        """
        largest, backlog = [own.index.max() for own in self._demands], min(self.initial, 0)
        sure = [*sure_orders(self.figures, sum(largest) - backlog), 0]
        lows = [min(backlog - math.ceil(largest[0]), sure[0] or 0)]
        for period, (now, later) in enumerate(pairwise(sure)):
            stocked = lows[-1] if now is None or later is None else now
            lows.append(min(math.floor(self._left(period, stocked, largest[period])), later or 0))
        return lows

    def levels(self, period: int) -> Indices:
        """The levels of stock of a period, counted from 0. A negative one is a backlog."""
        return np.arange(self._lows[period], self.top + 1)

    def process(self) -> Process:
        """The process whose first state is the initial stock."""
        count = len(self.figures)
        every, last = pd.RangeIndex(self._lowest, self.top + 1, name="stock"), self.levels(count)
        states = pd.MultiIndex.from_product([PHASES, every])
        start = np.concatenate([self.levels(0) == self.initial, np.zeros(2 * len(self.levels(0)))])
        terminal = np.tile(-last * np.where(last > 0, self._salvage, self._clearing(count)), 3)
        steps = OnDemand(count, self._step)
        return Process(steps, self.figures.index, states, ACTIONS, start, terminal, inward=True)

    def _clearing(self, period: int) -> float:
        """What it costs to clear a unit of backlog: a purchase, or at the end a refund."""
        ended = period == len(self.figures)
        return float(self.figures["price" if ended else "unit_cost"].iloc[-1 if ended else period])

    def _left(self, period: int, stocked: Vector | int, demand: Vector) -> Vector:
        lost = self.figures["lost"].iloc[period]
        # Rounding would put a speck of probability on the neighbour of a whole level.
        return np.asarray(np.round(stocked - demand + lost * np.maximum(demand - stocked, 0), 11))

    def _selling(self, period: int) -> tuple[Vector, Sparse]:
        """The expected cost of meeting demand from each level, and the level that is left."""
        own, demand = self.figures.iloc[period], self._demands[period]
        stocked, chances = self.levels(period)[:, None], demand.to_numpy()
        left = self._left(period, stocked, demand.index.to_numpy(float))
        keeping = left * np.where(left > 0, own["holding_cost"], -own["backlog_cost"])
        beyond = np.maximum(self._lows[period + 1] - left, 0.0)
        keeping += own["discount"] * self._clearing(period + 1) * beyond
        costs = (keeping - own["price"] * (stocked - left)) @ chances
        # A fraction of a unit is shared between the levels on either side of it.
        below, following = np.floor(left), len(self.levels(period + 1))
        shares = np.stack([1 - (left - below), left - below], axis=2) * chances[:, None]
        columns = (below[..., None] + [0, 1] - self._lows[period + 1]).clip(0, following - 1)
        starts = np.arange(len(stocked) + 1) * 2 * len(chances)
        parts = shares.ravel(), columns.astype(np.int64).ravel(), starts
        moves = sparse.csr_array(parts, (len(stocked), following))
        moves.eliminate_zeros()
        return costs, moves

    def _step(self, period: int) -> Step:
        own, (selling, sold) = self.figures.iloc[period], self._selling(period)
        count, following = sold.shape
        level, adds = np.divmod(np.arange(2 * count - 1), 2)
        targets = np.tile(np.where(adds, count + level + 1, 2 * count + level), 2)
        width = 3 * (count + following)
        within = sparse.eye_array(3 * count, width, format="csr")[targets]
        onward = sparse.csr_array(
            (sold.data, sold.indices + 3 * count, sold.indptr), (count, width)
        )
        widths = np.concatenate([np.bincount(level)] * 2 + [np.ones(count, dtype=int)])
        buying = [adds * (own["setup_cost"] + own["unit_cost"]), adds * own["unit_cost"]]
        choices = Period(
            np.append(0, np.cumsum(widths)),
            np.concatenate([*buying, selling]),
            sparse.vstack([within, onward], format="csr"),
            np.repeat([1.0, own["discount"]], [len(targets), count]),
        )
        every = self.top + 1 - self._lowest
        states = np.arange(3)[:, None] * every + self.levels(period) - self._lowest
        return Step(choices, states.ravel(), np.concatenate([adds, adds, np.full(count, 2)]))


def orders_of(rows: Indices) -> Indices:
    """The units that a period's policy orders at each level."""
    count = len(rows) // 3
    level = np.arange(count)
    placing, adding = rows[:count] > 2 * level, rows[count : 2 * count] > 2 * (count + level) - 1
    stops = level[~adding]
    targets = stops[np.searchsorted(stops, np.minimum(level + 1, count - 1))]
    return np.where(placing, targets - level, 0)
