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
