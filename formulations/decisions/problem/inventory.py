"""`Inventory`: ordering at a set-up cost to meet a random demand, after Scarf."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Ruling, quoted

from ...common.arguments import number, whole
from ...common.induction import Induction
from ..data import stock_bounds
from ..data.columns import by_period
from ..data.demand import random_demands
from ..data.inventory import InventorySystem
from ..methods.dynamic_programming import BACKWARD
from ..result.orders import Orders
from .process import ProcessFormulation


class Inventory(ProcessFormulation[Orders]):
    """Each period inherits a stock, raises it by an order in whole units, and then meets demand.

    The costs, `price`, `lost` and `discount` may vary by period. The objective is the expected cost
    less the revenue. The model is an LP in the values, and the method is "backward-induction".

    Args:
        demand: A number or a mapping from demands to their probabilities, a list with one of those
            for each period, or a table with `demand`, `probability` and perhaps `period`.
        periods: The length of the horizon, unless the demand gives it.
        setup_cost: Paid in each period in which anything is ordered.
        unit_cost: Paid for each unit ordered.
        holding_cost: Paid for each unit in stock at the end of a period.
        backlog_cost: Paid for each unit of demand that is waiting at the end of a period.
        price: The revenue of a unit, booked when the customer orders. Any backlog at the end is
            refunded.
        lost: The share of unmet demand that leaves. The rest waits.
        discount: What a unit of the next period is worth in this one.
        salvage: What a unit of stock fetches at the end.
        initial_stock: The stock that the first period inherits. A negative one is a backlog.
        max_stock: The most that the stock may be raised to, if there is a limit.

    Examples:
        >>> from optik.formulations import decisions
        >>> costs = {"setup_cost": 2, "holding_cost": 1, "backlog_cost": 9}
        >>> orders = decisions.Inventory({1: 0.5, 3: 0.5}, periods=1, **costs).solve()
        >>> orders.objective
        3.0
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
        labels, demands = random_demands(demand, periods)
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
        self._system = InventorySystem(figures, demands, salvage, initial, top)
        super().__init__(self._system.process())

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Orders:
        return Orders(outcome, model, self._system, found)
