"""`LotSizing`: ordering at a set-up cost to meet a known demand, without shortages."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Formulation, Settings, certify

from ...common.arguments import number
from .. import algebra
from ..data.columns import by_period
from ..data.demand import periods_of, with_net_demand
from ..methods import wagner_whitin
from ..methods.dynamic_programming import BACKWARD, by_induction
from ..result.orders import Lots


class LotSizing(Formulation[Lots]):
    """Meet each period's known demand, without shortages, paying a set-up cost for each order.

    The costs, `price` and `discount` may vary by period. The objective is the discounted cost less
    the revenue. The model is a MILP. The method "backward-induction" is Wagner and Whitin's.

    Args:
        demand: A Series or a list with that of each period, or one number for all.
        periods: How many there are, unless the demand says.
        setup_cost: Paid in each period in which anything is ordered.
        unit_cost: Paid for each unit ordered.
        holding_cost: Paid for each unit in stock at the end of a period.
        price: The revenue of each unit of demand.
        discount: What a unit of the next period is worth in this one.
        initial_stock: The stock that the first period inherits.

    Examples:
        >>> from optik.formulations import decisions
        >>> lots = decisions.LotSizing([10, 10, 40], setup_cost=30, holding_cost=1).solve()
        >>> lots.objective
        70.0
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
        price: Any = 0.0,
        discount: Any = 1.0,
        initial_stock: float = 0.0,
    ) -> None:
        labels = periods_of(demand, periods)
        figures = {"demand": demand, "setup_cost": setup_cost, "unit_cost": unit_cost}
        figures |= {"holding_cost": holding_cost, "price": price}
        data = pd.DataFrame(
            {name: by_period(own, labels, name) for name, own in figures.items()}, labels
        )
        self._initial = number(initial_stock, "initial_stock", least=0)
        data["factor"] = np.cumprod([1.0, *by_period(discount, labels, "discount", most=1)[:-1]])
        self._data = with_net_demand(data, self._initial)

    def _formulate(self) -> ok.Model:
        return algebra.lot_sizing(self._data, self._initial)

    def _read(self, solution: ok.Solution) -> Lots:
        schedule = None
        if solution.has_values:
            found = {name: solution[name].clip(lower=0) + 0.0 for name in ("order", "stock")}
            schedule = self._data[["demand"]].assign(**found)
        return Lots(solution, self.model, schedule)

    def _run(self, method: str, settings: Settings) -> Lots:
        ruling, found = by_induction(wagner_whitin.covering_process(self._data), settings)
        if found is None or ruling.status != "optimal":
            return Lots(ruling, None, None)
        return self._read(certify(self.model, method, wagner_whitin.plan(self._data, found.rows)))
