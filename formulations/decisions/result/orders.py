"""What to order: `Orders` for a random demand, and `Lots` for a known one."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Indices, Result, Ruling, Vector, quoted

from ...common.induction import Induction
from .. import plots
from ..data.inventory import InventorySystem, orders_of

# Costs this close, relative to the period's typical one, count as equal in the test of the shape.
CLOSE = 1e-8


class Orders(Result):
    """What to order in each period at each level of stock.

    Examples:
        >>> from optik.formulations import decisions
        >>> costs = {"setup_cost": 2, "holding_cost": 1, "backlog_cost": 9}
        >>> orders = decisions.Inventory({1: 0.5, 3: 0.5}, periods=1, **costs).solve()
        >>> orders.levels.loc[1].to_dict()
        {'s': 2, 'S': 3, 'optimal': True}
    """

    title = "Inventory"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        system: InventorySystem,
        found: Induction | None,
    ) -> None:
        super().__init__(outcome, model)
        self._system, self._found = system, found

    @cached_property
    def _periods(self) -> dict[Any, pd.DataFrame]:
        system, found, tables = self._system, self._known(self._found), {}
        for period, (label, unit_cost) in enumerate(system.figures["unit_cost"].items()):
            levels = pd.Index(system.levels(period), name="stock")
            value, _, stocked = found.values[period].reshape(3, -1)
            order = orders_of(found.rows[period])
            columns = {"order": order, "value": value, "G": unit_cost * levels + stocked}
            tables[label] = pd.DataFrame(columns, levels)
        return tables

    @property
    def present_value(self) -> float:
        """The expected revenue less the expected costs: the objective, negated."""
        return 0.0 - self._known(self.objective)

    @property
    def policy(self) -> pd.DataFrame:
        """By period and inherited stock: the `order`, the cost to go (`value`) and Scarf's `G`."""
        return pd.concat(self._periods, names=["period"])

    @property
    def levels(self) -> pd.DataFrame:
        """By period: order up to `S` at a stock of `s` or less, and whether that is `optimal`.

        `s` is empty if no level of stock calls for an order, and `S` too if less is always better.
        """
        setups = self._system.figures["setup_cost"]
        rows = [
            _levels(table.index.to_numpy(), table["G"].to_numpy(), setup)
            for table, setup in zip(self._periods.values(), setups, strict=True)
        ]
        table = pd.DataFrame(rows, setups.index, ["s", "S", "optimal"])
        return table.astype({"s": "Int64", "S": "Int64"})

    def _headline(self) -> dict[str, Any]:
        optimal = self.levels["optimal"]
        shape = "yes" if optimal.all() else f"not in period {quoted(optimal.idxmin())}"
        return {"Present value": self.present_value, "An (s, S) rule is optimal": shape}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"levels": self.levels, "policy": self.policy}

    def _drawings(self) -> dict[str, Drawing]:
        first, setup = (
            next(iter(self._periods.values())),
            self._system.figures["setup_cost"].iloc[0],
        )
        return {
            "levels": partial(plots.draw_levels, self.levels),
            "cost": partial(plots.draw_cost, first["G"], self.levels, setup),
        }

    def _fields(self) -> dict[str, Any]:
        levels = self.levels.astype({"s": float, "S": float})
        return {"present_value": self.present_value, **dict(levels.items())}


def _levels(stocks: Indices, costs: Vector, setup: float) -> tuple[int | None, int | None, bool]:
    """s and S from G, and whether that rule does as well at every level as any order could."""
    slack = CLOSE * (np.abs(costs).mean() + setup)
    target = int(np.argmax(costs <= costs.min() + slack))
    paying = np.flatnonzero(costs[:target] > setup + costs[target] + slack)
    ordering = np.arange(len(costs)) <= paying.max(initial=-1)
    best = np.minimum(costs, setup + np.minimum.accumulate(costs[::-1])[::-1])
    optimal = (np.where(ordering, setup + costs[target], costs) <= best + 2 * slack).all()
    trigger = int(stocks[paying[-1]]) if len(paying) else None
    return trigger, int(stocks[target]) if target else None, bool(optimal)


class Lots(Result):
    """When to order, and how much.

    Examples:
        >>> from optik.formulations import decisions
        >>> lots = decisions.LotSizing([10, 10, 40], setup_cost=30, holding_cost=1).solve()
        >>> lots.schedule["order"].tolist()
        [20.0, 0.0, 40.0]
    """

    title = "Lot sizing"

    def __init__(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, schedule: pd.DataFrame | None
    ) -> None:
        super().__init__(outcome, model)
        self._schedule = schedule

    @property
    def schedule(self) -> pd.DataFrame:
        """For each period the `demand`, the `order` and the `stock` at its end."""
        return self._known(self._schedule).copy()

    @property
    def present_value(self) -> float:
        """The revenue less the costs: the objective, negated."""
        return 0.0 - self._known(self.objective)

    def _headline(self) -> dict[str, Any]:
        return {"Present value": self.present_value}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"schedule": self.schedule}

    def _drawings(self) -> dict[str, Drawing]:
        return {"schedule": partial(plots.draw_lots, self.schedule)}

    def _fields(self) -> dict[str, Any]:
        return {"present_value": self.present_value, "orders": self.schedule["order"]}
