"""A cone program whose optimum is at least that of the hydro model.

Each volume is centre + width y, and y = middle + radius x with -1 <= x <= 1, so that every number
is near one and a fixed volume only has radius zero. Each product of a release with an x becomes a
variable under McCormick's inequalities. Alone these are weak, since they let a reservoir be full
while it turbines and empty while it fills. So each balance y_k - y_(k-1) = gain_k is multiplied by
y_k. Its right side is linear in the products, and twice its left is

    y_k^2 - y_(k-1)^2 + (y_k - y_(k-1))^2

where x^2 becomes a variable `square` with x^2 <= square <= 1, and the last term a variable `move`
that is at least that term.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import optik as ok

from .. import algebra
from ..data.river import River

Pairing = Callable[[ok.Expression], ok.Expression]
"""From an array over hours and plants, picks the element that each release is multiplied by."""


class Relaxation:
    """Turns a hydro model into its relaxation, in place. Rules that were added to it stay.

    The model may be a stretch of a longer horizon, whose first `lead` rows have no balance. The
    volume `limits` and the `inflow` are those of the whole horizon.
    """

    def __init__(
        self,
        river: River,
        model: ok.Model,
        limits: tuple[pd.DataFrame, pd.DataFrame],
        inflow: pd.DataFrame,
        lead: int = 0,
    ) -> None:
        self.river, self.model, self._balanced = river, model, slice(lead, None)
        self.reach: dict[str, float] = {}
        """For variables that lack bounds, a size that no true schedule takes them beyond."""
        self._below = river.plants["downstream"].dropna()
        self._scale_volumes(*limits)
        self._limit_releases(inflow)
        own = {name: self._product_own(name) for name in self._limits}
        lower = {name: self._product_below(name, 0) for name in self._limits if name != "spill"}
        self.units = {name: self._unit[model[name].indexes[1]] for name in self._limits}
        """The usual size, at each plant, of the variables that are not near one."""
        self.units["volume"] = self._width
        self._multiply_balances(own, lower)
        self._replace_objective(own, lower)

    def _variable(self, name: str, plants: pd.Index, reach: float, **bounds: Any) -> ok.Variable:
        variable = self.model.variable(f"relaxed {name}", self.river.price.index, plants, **bounds)
        self.reach[variable.name] = reach
        return variable

    def _require(self, name: str, constraint: ok.Constraint) -> None:
        self.model.require(f"relaxed {name} rule", constraint)

    def _scale_volumes(self, low: pd.DataFrame, high: pd.DataFrame) -> None:
        model, plants = self.model, self.river.plants
        least = np.minimum(low.min(), plants["volume_initial"])
        most = np.maximum(high.max(), plants["volume_initial"])
        self._centre = model.parameter("relaxed centre", (least + most) / 2)
        self._width = ((most - least) / 2).where(most > least, 1.0)
        self._first = (plants["volume_initial"] - self._centre.value) / self._width
        low, high = low.loc[self.river.price.index], high.loc[self.river.price.index]
        middle = ((low + high) / 2 - self._centre.value) / self._width
        radius = (high - low) / 2 / self._width
        self._middle = model.parameter("relaxed middle", middle)
        self._radius = model.parameter("relaxed radius", radius)
        self._x = self._variable("x", plants.index, 1.0)
        square = self._variable("square", plants.index, 1.0, upper=1.0)
        self._y = middle + radius * self._x
        self._y_squared = middle**2 + 2 * middle * radius * self._x + radius**2 * square
        self._require("x", model["volume"] == self._centre + self._width * self._y)
        self._require("square", self._x**2 <= square)
        self.reach["volume"] = max(least.abs().max(), most.abs().max())

    def _limit_releases(self, inflow: pd.DataFrame) -> None:
        """The range of each kind of release. Spill has no upper limit worth stating."""
        river, model, plants = self.river, self.model, self.river.plants
        self._rise = algebra.slope(plants, "level") * self._width
        self._rise_below = self._rise[self._below].set_axis(self._below.index)
        swing = self._rise.add(self._rise_below, fill_value=0.0)[plants.index]
        most = algebra.flow_max(river, algebra.head(river, self._centre))
        most = most + algebra.slope(plants, "flow_max").abs() * swing
        flow, stated = model["flow"], model["flow"].upper
        flow.upper = most  # Read back below, as numbers.
        self._limits: dict[str, tuple[Any, Any]] = {
            "flow": (flow.lower, np.minimum(flow.upper, stated)),
            "spill": (model["spill"].lower, None),
        }
        flow.upper = stated
        if "pump" in model:
            self._limits["pump"] = model["pump"].lower, model["pump"].upper
        peaks = [high.abs().max() for _, high in self._limits.values() if high is not None]
        self._unit = peaks[0].where(peaks[0] > 0, peaks[0].max() or 1.0)
        # No plant can release more in a step than the whole river can hold, receive and move.
        stored = 2 * self._width.sum() / (algebra.HM3_PER_HOUR * river.step)
        arriving = inflow.abs().max().sum()
        arriving += plants["flow_before"].sum() + plants["spill_before"].sum()
        self._flood = stored + arriving + sum(peak.sum() for peak in peaks)
        self.reach |= dict.fromkeys(self._limits, self._flood)

    def _product(self, kind: str, release: ok.Expression, pair: Pairing, tag: str = "") -> Any:
        """The release times the y that it is paired with."""
        plants, name = release.indexes[1], f"{kind} product{tag}"
        unit, x = self._unit[plants], pair(self._x)
        product = unit * self._variable(name, plants, self._flood / unit.min())
        for side, sign, limit in zip(("lower", "upper"), (1, -1), self._limits[kind], strict=True):
            if limit is not None:
                room = sign * (release - limit[plants]) / unit
                room_times_x = sign * (product - limit[plants] * x) / unit
                self._require(f"{name} {side} full", room_times_x <= room)
                self._require(f"{name} {side} empty", -room_times_x <= room)
        return pair(self._middle) * release + pair(self._radius) * product

    def _product_own(self, kind: str) -> Any:
        """Each release times the y of its own reservoir."""
        release = self.model[kind]
        return self._product(kind, release, lambda y: y.sel(plant=release.indexes[1]))

    def _product_below(self, kind: str, lag: int, plants: Any = None) -> Any:
        """Each release times the y of the next reservoir `lag` steps on; None if there is none."""
        release = self.model[kind]
        if plants is None:
            plants = release.indexes[1].intersection(self._below.index, sort=False)
        if plants.empty:
            return None
        pair = self._pairing(plants, lag)
        return self._product(kind, release.sel(plant=plants), pair, f" below {lag}")

    def _pairing(self, plants: pd.Index, lag: int) -> Pairing:
        return lambda y: y.sel(plant=self._below[plants]).shift(hour=-lag)

    def _multiply_balances(self, own: dict[str, Any], lower: dict[str, Any]) -> None:
        river, y = self.river, self._y
        self._move = self._variable("move", river.plants.index, 4.0)
        gain = self.model["inflow"] * y - own["flow"] - own["spill"]
        for kind in "flow", "spill":
            lags = river.lag(f"{kind}_delay")[self._below.index]
            for lag, plants in lags.groupby(lags).groups.items():
                arriving = self._arrival(kind, lag, plants, lower.get(kind))
                gain = gain + algebra.passed_down(river, arriving)
        if "pump" in own:
            gain = gain + algebra.at_plants(river, own["pump"])
        if lower.get("pump") is not None:
            gain = gain - algebra.passed_down(river, lower["pump"])
        growth = self._y_squared - self._y_squared.shift(hour=1, fill=self._first**2)
        twice = 2 * algebra.HM3_PER_HOUR * river.step / self._width
        self._require(
            "balance", (growth + self._move - twice * gain).isel(hour=self._balanced) == 0
        )
        self._require("move", (y - y.shift(hour=1, fill=self._first)) ** 2 <= self._move)

    def _arrival(self, kind: str, lag: int, plants: pd.Index, at_once: Any) -> Any:
        """What these plants send down, times the y of the next reservoir as it arrives."""
        if not lag and at_once is not None:
            return at_once.sel(plant=plants)
        later = self._product_below(kind, lag, plants)
        hours = self.river.price.index
        if at_once is not None and lag < len(hours):
            self._tie(lag, plants, later - at_once.sel(plant=plants))
        under_way = np.outer(
            np.arange(len(hours)) < lag, self.river.plants[f"{kind}_before"][plants]
        )
        early = pd.DataFrame(under_way, hours, plants) * self._pairing(plants, 0)(self._y)
        return later.shift(hour=lag) + early

    def _tie(self, lag: int, plants: pd.Index, flow_times_change: ok.Expression) -> None:
        """Limit the flow times the change of the next reservoir while that flow is in transit.

        The head and the balance take the flow's product with that reservoir at different hours.
        Left apart, the two would loosen the bound by some percent. By Cauchy and Schwarz, the
        squared change is at most `lag` times the moves in between.
        """
        low, high = (limit[plants] for limit in self._limits["flow"])
        middle, radius = (low + high) / 2, ((high - low) / 2).where(high > low, 1.0)
        change = self._pairing(plants, lag)(self._y) - self._pairing(plants, 0)(self._y)
        moves: Any = sum(self._pairing(plants, ahead + 1)(self._move) for ahead in range(lag))
        scaled = (flow_times_change - middle * change) / radius
        arrives = slice(0, -lag)
        self._require(
            f"tie {lag}", scaled.isel(hour=arrives) ** 2 <= lag * moves.isel(hour=arrives)
        )

    def _replace_objective(self, own: dict[str, Any], lower: dict[str, Any]) -> None:
        """Power is what it would be at the centres, plus what the products add to the head."""
        river = self.river
        lift = self._rise * algebra.net_flow(river, own["flow"], own.get("pump"))
        if lower["flow"] is not None:
            flow = algebra.at_plants(river, lower["flow"])
            rise = self._rise_below.reindex(river.plants.index, fill_value=0.0)
            lift = lift - rise * algebra.net_flow(river, flow, lower.get("pump"))
        power = algebra.power(river, self.model, self._centre)
        power = power + algebra.slope(river.plants, "efficiency") * lift
        self.model.maximize(algebra.profit(river, self.model, power))


def volume_limits(river: River, model: ok.Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The bounds on each volume, narrowed to what the start and the final volume leave of them.

    Only a reservoir with none above it has a known limit on how fast it can fill.
    """
    plants, low, high = river.plants, model["volume"].lower, model["volume"].upper
    for limit in low, high:
        limit.iloc[-1] = plants["volume_final"].fillna(limit.iloc[-1])
    gain = model["inflow"].value - model["flow"].lower - model["spill"].lower
    if "pump" in model:
        gain = gain + model["pump"].upper.reindex(columns=plants.index, fill_value=0.0)
    top = plants.index[~plants.index.isin(plants["downstream"])]
    filled = (algebra.HM3_PER_HOUR * river.step * gain[top]).cumsum()
    spare = (high[top] - filled).clip(upper=plants["volume_initial"][top], axis="columns")
    high[top] = filled + spare.cummin()
    low[top] = filled + (low[top] - filled)[::-1].cummax()[::-1]
    return np.minimum(low, high), high
