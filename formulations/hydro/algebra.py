"""Hydro scheduling with head effect, after the Douro study in Investigação Operacional 27 (2007).

For plant j, its downstream plant d and step k, with turbined flow q, spill s and pumped flow u in
m3/s, and the volume v at the end of the step in hm3:

    max   sum_jk step price_k p_jk + sum_j water_value_j v_jK
    p_jk  = (q_jk - u_jk / pump_efficiency_j) efficiency_j(h_jk)
    h_jk  = level_j(v_jk) - level_d(v_dk)
    v_jk  = v_j,k-1 + 0.0036 step (inflow_jk - q_jk - s_jk + u_jk
                                   + sum over upstream y of (q_y,k-dq + s_y,k-ds - u_yk))
    flow_min_j <= q_jk <= flow_max_j(h_jk),   s_jk >= 0,   0 <= u_jk <= pump_max_j

level, efficiency and flow_max are straight lines, so only the objective is nonlinear.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

import optik as ok

from .data.plants import LINES
from .data.river import River

HM3_PER_HOUR = 0.0036
"""The volume that 1 m3/s brings in an hour."""


def formulate(river: River) -> ok.Model:
    """The model, with the prices and inflows as parameters."""
    plants, hours = river.plants, river.price.index
    pumps = plants[plants["pump_max"] > 0]
    targets = plants["volume_final"].dropna()
    # Local solvers start from a river that stores nothing, which nearly meets every balance.
    natural = river.natural_flow().clip(lower=0.0)
    steady = 0.99 * natural.clip(upper=plants["flow_max_at_head_min"])

    model = ok.Model("hydro")
    model.parameter("price", river.price)
    model.parameter("inflow", river.inflow)
    flow = model.variable("flow", hours, plants.index, lower=plants["flow_min"], start=steady)
    model.variable("spill", hours, plants.index, lower=0, start=natural - steady)
    volume = model.variable(
        "volume",
        hours,
        plants.index,
        lower=plants["volume_min"],
        upper=plants["volume_max"],
        start=plants["volume_initial"],
    )
    if len(pumps):
        model.variable("pump", hours, pumps.index, lower=0, upper=pumps["pump_max"])

    model.require("balance", imbalance(river, model) == 0)
    model.require("flow_max", flow <= flow_max(river, head(river, volume)))
    if len(targets):
        model.require("volume_final", volume.isel(hour=-1).sel(plant=targets.index) == targets)
    model.maximize(profit(river, model, power(river, model, volume)))
    return model


def imbalance(river: River, model: ok.Model) -> ok.Expression:
    """The rise of each volume, less the water that accounts for it."""
    volume, flow, spill = model["volume"], model["flow"], model["spill"]
    gain = model["inflow"] - flow - spill
    gain = gain + arrivals(river, flow, "flow") + arrivals(river, spill, "spill")
    if "pump" in model:
        gain = gain + at_plants(river, model["pump"]) - passed_down(river, model["pump"])
    rise = volume - volume.shift(hour=1, fill=river.plants["volume_initial"])
    excess: ok.Expression = rise - HM3_PER_HOUR * river.step * gain
    return excess


def hold_heads(river: River, model: ok.Model) -> None:
    """Turn the model into the usual LP, whose objective takes the heads of the initial volumes."""
    initial = model.parameter("volume held", river.plants["volume_initial"])
    model.maximize(profit(river, model, power(river, model, initial)))


def linearise(river: River, model: ok.Model, solution: ok.Solution) -> None:
    """Turn the model into the LP that has the same slopes, and so the same duals, at a schedule."""
    at = {
        name: model.parameter(f"{name} found", solution[name])
        for name in ("flow", "pump", "volume")
        if name in model
    }
    net = net_flow(river, at["flow"], at.get("pump"))
    by_head = net * efficiency(river, head(river, model["volume"]))
    model.maximize(profit(river, model, power(river, model, at["volume"]) + by_head))


def profit(river: River, model: ok.Model, megawatts: ok.Expression) -> ok.Expression:
    """What the power sells for, plus the value of the water left where no final volume is set."""
    sales: ok.Expression = (model["price"] * megawatts).sum() * river.step
    worth = river.plants["water_value"].where(river.plants["volume_final"].isna(), 0.0)
    last: ok.Expression = model["volume"].isel(hour=-1)
    return sales + last @ worth if worth.any() else sales


def power(river: River, model: ok.Model, volume: ok.Expression) -> ok.Expression:
    """The net output in MW at the heads of these volumes."""
    net = net_flow(river, model["flow"], model.variables.get("pump"))
    return net * efficiency(river, head(river, volume))


def net_flow(river: River, flow: ok.Expression, pump: ok.Expression | None) -> ok.Expression:
    """The turbined flow, less the flow whose output the pumps use up."""
    if pump is None:
        return flow
    return flow - at_plants(river, pump / river.plants["pump_efficiency"][pump.indexes[1]])


def head(river: River, volume: ok.Expression) -> ok.Expression:
    """The fall in metres from each reservoir to the next, or to the tailwater."""
    plants = river.plants
    level = _line(plants, "level", volume)
    linked = plants["downstream"].notna()
    below = level.sel(plant=plants["downstream"].where(linked, plants.index))
    return level - below.where(linked, plants["tailwater_level"].fillna(0.0))


def efficiency(river: River, fall: ok.Expression) -> ok.Expression:
    """The MW that 1 m3/s gives at this head."""
    return _line(river.plants, "efficiency", fall)


def flow_max(river: River, fall: ok.Expression) -> ok.Expression:
    """The most that the turbines take at this head."""
    return _line(river.plants, "flow_max", fall)


def arrivals(river: River, released: ok.Expression, kind: str) -> Any:
    """The flow or the spill that reaches each plant from upstream, after its transit."""
    lags, before = river.lag(f"{kind}_delay"), river.plants[f"{kind}_before"]
    return sum(
        passed_down(river, released.sel(plant=group).shift(hour=lag, fill=before[group]))
        for lag, group in lags.groupby(lags).groups.items()
    )


def passed_down(river: River, amount: ok.Expression) -> Any:
    """For each plant, the sum of the amounts at the plants directly upstream."""
    below = river.plants["downstream"][amount.indexes[1]].dropna()
    if below.empty:
        return 0
    return amount.sel(plant=below.index).groupby(below, into=river.plants.index).sum()


def at_plants(river: River, amount: ok.Expression) -> ok.Expression:
    """An amount that some plants have, as one that is zero at the others."""
    return amount.groupby(amount.indexes[1].to_series(), into=river.plants.index).sum()


def slope(plants: pd.DataFrame, line: str) -> pd.Series:
    """The slope of one of the `LINES`, for each plant."""
    start, end, first, last = (plants[column] for column in LINES[line])
    return ((last - first) / (end - start).where(end > start, 1.0)).rename(f"{line}_slope")


def _line(plants: pd.DataFrame, line: str, x: ok.Expression) -> ok.Expression:
    start, _, first, _ = LINES[line]
    value: ok.Expression = (x - plants[start]) * slope(plants, line) + plants[first]
    return value
