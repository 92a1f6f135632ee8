"""`Inventory`: ordering at a set-up cost to meet a random demand, after Scarf."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Drawing, Indices, Result, Ruling, Vector, quoted

from ...common.arguments import number, whole
from ...common.frames import with_columns, with_headers
from ...common.induction import Induction
from .. import plots
from ..data import stock_bounds
from ..data.columns import by_period, distribution, numbers_in, periods_in
from ..data.inventory import Shop, orders_of
from ..data.process import horizon
from .process import BACKWARD, Staged

# Costs this close, relative to the period's typical one, count as equal in the test of the shape.
CLOSE = 1e-8


class Orders(Result):
    """What to order in each period at each level of stock."""

    title = "Inventory"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        shop: Shop,
        found: Induction | None,
    ) -> None:
        super().__init__(outcome, model)
        self._shop, self._found = shop, found

    @cached_property
    def _periods(self) -> dict[Any, pd.DataFrame]:
        shop, found, tables = self._shop, self._known(self._found), {}
        for period, (label, unit_cost) in enumerate(shop.figures["unit_cost"].items()):
            levels = pd.Index(shop.levels(period), name="stock")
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
        setups = self._shop.figures["setup_cost"]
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
        first, setup = next(iter(self._periods.values())), self._shop.figures["setup_cost"].iloc[0]
        return {
            "levels": partial(plots.draw_levels, self.levels),
            "cost": partial(plots.draw_cost, first["G"], self.levels, setup),
        }

    def _fields(self) -> dict[str, Any]:
        levels = self.levels.astype({"s": float, "S": float})
        return {"present_value": self.present_value, **dict(levels.items())}


class Inventory(Staged[Orders]):
    """Each period inherits a stock, raises it by an order in whole units, and then meets demand.

    `demand` is a number or a mapping from demands to their probabilities, a list with one of those
    for each period, or a table with `demand`, `probability` and perhaps `period`. The share `lost`
    of unmet demand leaves, and the rest waits. Revenue is booked when the customer orders. At the
    end, stock fetches `salvage` a unit and any backlog is refunded. The costs, `price`, `lost` and
    `discount` may vary by period.

    The objective is the expected cost less the revenue. The method is "backward-induction".
    """

    _methods = (BACKWARD,)

    def __init__(
        self,
        demand: Any,
        *,
        periods: int | None = None,
        setup_cost: Any = 0.0,
        unit_cost: Any = 0.0,
        holding_cost: Any = 0.0,
        backlog_cost: Any = 0.0,
        price: Any = 0.0,
        lost: Any = 0.0,
        discount: Any = 1.0,
        salvage: float = 0.0,
        initial_stock: int = 0,
        max_stock: int | None = None,
    ) -> None:
        labels, demands = _demands(demand, periods)
        money = {"setup_cost": setup_cost, "unit_cost": unit_cost, "price": price}
        money |= {"holding_cost": holding_cost, "backlog_cost": backlog_cost}
        columns = {name: by_period(given, labels, name) for name, given in money.items()}
        for name, given in (("lost", lost), ("discount", discount)):
            columns[name] = by_period(given, labels, name, most=1)
        figures, salvage = pd.DataFrame(columns, labels), number(salvage, "salvage")
        if not number(initial_stock, "initial_stock").is_integer():
            raise DataError(f"initial_stock must be a whole number, not {initial_stock}.")
        initial = int(initial_stock)
        largest = np.ceil([own.index.max() for own in demands])
        top = max(initial, stock_bounds.highest_order(figures, largest))
        speculative = stock_bounds.speculative(figures, salvage)
        if max_stock is not None:
            most = whole(max_stock, "max_stock", least=max(initial, 0))
            top = most if len(speculative) else min(top, most)
        elif len(speculative):
            raise DataError(
                f"A unit bought in period {quoted(speculative[0])} earns more as salvage than it "
                "costs, so the profit has no limit. Lower salvage, or give max_stock."
            )
        self._shop = Shop(figures, demands, salvage, initial, top)
        super().__init__(self._shop.process())

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Orders:
        return Orders(outcome, model, self._shop, found)


def _demands(given: Any, periods: Any) -> tuple[pd.Index, list[pd.Series]]:
    labels, dated = horizon(periods, 1), _dated(given)
    if dated is not None:
        if labels is not None and len(labels) != len(dated[0]):
            raise DataError(f"periods is {periods}, but demand has {len(dated[0])}.")
        labels = dated[0]
        demands = [
            distribution(own, "demand", f" in period {quoted(label)}")
            for label, own in zip(*dated, strict=True)
        ]
    elif labels is None:
        raise DataError("Give periods, or a demand for each period.")
    else:
        demands = [distribution(given, "demand")] * len(labels)
    least = min(own.index[0] for own in demands)
    if least < 0:
        raise DataError(f"A demand of {least:g} is negative.")
    return labels, [own[own > 0] for own in demands]


def _dated(given: Any) -> tuple[pd.Index, list[Any]] | None:
    """The periods and the demand of each, if it varies."""
    if isinstance(given, list | tuple) and given:
        return pd.RangeIndex(1, len(given) + 1, name="period"), list(given)
    if not isinstance(given, pd.DataFrame):
        return None
    if "period" not in [*with_headers(given, ["period"], "demand"), *given.index.names]:
        return None
    table = with_columns(given, ["period", "demand", "probability"], [], "table of demands")
    numbers_in(table, "demand", ["period"], "table of demands")
    labels = periods_in(table["period"])
    return labels, [own for _, own in table.groupby(labels.get_indexer(table["period"]))]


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
