"""`LotSizing`: ordering at a set-up cost to meet a known demand, without shortages."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import optik as ok
from optik import DataError
from optik.extend import Drawing, Formulation, Result, Ruling, Settings, Vector, certify

from ...common.arguments import number
from ...common.frames import indexed_by
from ...common.induction import Choices
from ...common.labels import array_of, flat
from .. import algebra, plots
from ..data.columns import by_period
from ..data.process import OnDemand, Process, Step, horizon
from .process import BACKWARD, by_induction


class Lots(Result):
    """When to order, and how much."""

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


class LotSizing(Formulation[Lots]):
    """Meet each period's `demand`, a Series or a list, or one number for a number of `periods`.

    The costs, `price` and `discount` may vary by period too. The objective is the discounted cost
    less the revenue. The model is a MILP. The method "backward-induction" is Wagner and Whitin's.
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
        labels = _periods(demand, periods)
        figures = {"demand": demand, "setup_cost": setup_cost, "unit_cost": unit_cost}
        figures |= {"holding_cost": holding_cost, "price": price}
        data = pd.DataFrame(
            {name: by_period(own, labels, name) for name, own in figures.items()}, labels
        )
        self._initial = number(initial_stock, "initial_stock", least=0)
        data["factor"] = np.cumprod([1.0, *by_period(discount, labels, "discount", most=1)[:-1]])
        # The initial stock goes first, and orders meet the net demand that is left.
        short = data["demand"].cumsum() - self._initial
        short = short.mask(short.abs() <= 1e-13 * self._initial, 0.0)
        data["net"], data["spare"] = short.clip(0, data["demand"]), (-short).clip(lower=0)
        data["most"] = data["net"].iloc[::-1].cumsum()
        self._data = data

    def _formulate(self) -> ok.Model:
        return algebra.lot_sizing(self._data, self._initial)

    def _read(self, solution: ok.Solution) -> Lots:
        schedule = None
        if solution.has_values:
            found = {name: solution[name].clip(lower=0) + 0.0 for name in ("order", "stock")}
            schedule = self._data[["demand"]].assign(**found)
        return Lots(solution, self.model, schedule)

    def _run(self, method: str, settings: Settings) -> Lots:
        data, count = self._data, len(self._data)
        every = pd.RangeIndex(count + 1, name="state")
        steps = OnDemand(count, partial(_step, data))
        start = np.append(1.0, np.zeros(count))
        ruling, found = by_induction(
            Process(steps, data.index, every, every, start, np.zeros(1)), settings
        )
        if found is None or ruling.status != "optimal":
            return Lots(ruling, None, None)
        order, stock, period = np.zeros(count), data["spare"].to_numpy().copy(), 0
        while period < count:
            end = period + 1 + found.rows[period][0]
            ahead = np.cumsum(data["net"].to_numpy()[period:end][::-1])[::-1]
            order[period] = ahead[0]
            stock[period : end - 1] += ahead[1:]
            period = end
        point = {"order": order, "stock": stock, "setup": (order > 0).astype(float)}
        return self._read(certify(self.model, method, point))


def _periods(demand: Any, periods: Any) -> pd.Index:
    """Numbers and dates are put in order, and other labels are taken as they come."""
    if isinstance(demand, pd.DataFrame):
        raise DataError("demand is a table. Give one column of it, indexed by period.")
    if isinstance(demand, Mapping | pd.Series):
        labels = flat(demand.index if isinstance(demand, pd.Series) else list(demand))
        labels = indexed_by(pd.DataFrame(index=labels), "period", "demand").index
        if not (pd.api.types.is_string_dtype(labels) or labels.dtype == object):
            labels = labels.sort_values()
        if periods is not None and periods != len(labels):
            raise DataError(f"periods is {periods}, but demand has {len(labels)}.")
        return labels
    if periods is None and not np.isscalar(demand):
        periods = array_of(demand, "demand").size or None
    labels = horizon(periods, 1)
    if labels is None:
        raise DataError("Give a demand for each period, or one demand and the number of periods.")
    return labels


def _step(data: pd.DataFrame, period: int) -> Step:
    """The state is how many periods the stock covers. Only at none is anything ordered.

    Some best plan has that shape, as the costs are concave. They are in the first period's money.
    """
    own, needs = data.iloc[period], data["net"].to_numpy()[period:]
    count, lots = len(needs), np.cumsum(needs)
    holding: Vector = own["holding_cost"] * (lots - needs[0])
    ordering = own["setup_cost"] * (lots > 0) + own["unit_cost"] * lots + holding
    covered = np.tile(np.arange(count), 2)
    choices = Choices(
        np.append(0, count + np.arange(count + 1)),
        own["factor"] * np.concatenate([ordering, holding]),
        sparse.eye_array(count, format="csr")[covered],
    )
    return Step(choices, np.arange(count + 1), covered)
