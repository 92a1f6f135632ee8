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

from .river import River

HM3_PER_HOUR = 0.0036
"""The volume that 1 m3/s brings in an hour."""


def formulate(river: River) -> ok.Model:
    """The model, with the prices and inflows as parameters."""
    plants, hours = river.plants, river.price.index
    pumps = plants[plants["pump_max"] > 0]
    targets = plants["volume_final"].dropna()

    model = ok.Model("hydro")
    model.parameter("price", river.price)
    inflow = model.parameter("inflow", river.inflow)
    flow = model.variable("flow", hours, plants.index, lower=plants["flow_min"])
    spill = model.variable("spill", hours, plants.index, lower=0)
    volume = model.variable(
        "volume",
        hours,
        plants.index,
        lower=plants["volume_min"],
        upper=plants["volume_max"],
        start=plants["volume_initial"],
    )
    gain = inflow - flow - spill + arrivals(river, flow, "flow") + arrivals(river, spill, "spill")
    if len(pumps):
        pump = model.variable("pump", hours, pumps.index, lower=0, upper=pumps["pump_max"])
        gain = gain + at_plants(river, pump) - passed_down(river, pump)

    before = volume.shift(hour=1, fill=plants["volume_initial"])
    model.require("balance", volume - before == HM3_PER_HOUR * river.step * gain)
    model.require("flow_max", flow <= flow_max(river, head(river, volume)))
    if len(targets):
        model.require("volume_final", volume.isel(hour=-1).sel(plant=targets.index) == targets)
    model.maximize(profit(river, model, power(river, model, volume)))
    return model


def hold_heads(river: River, model: ok.Model) -> None:
    """Turn the model into the usual LP, whose objective takes the heads of the initial volumes."""
    initial = model.parameter("volume_initial", river.plants["volume_initial"])
    model.maximize(profit(river, model, power(river, model, initial)))


def profit(river: River, model: ok.Model, megawatts: ok.Expression) -> ok.Expression:
    """What the power sells for, plus the value of the water left where no final volume is set."""
    sales = river.step * (model["price"] * megawatts).sum()
    worth = river.plants["water_value"].where(river.plants["volume_final"].isna(), 0.0)
    return sales + model["volume"].isel(hour=-1) @ worth if worth.any() else sales


def power(river: River, model: ok.Model, volume: ok.Expression) -> ok.Expression:
    """The net output in MW at the heads of these volumes."""
    return net_flow(river, model) * efficiency(river, head(river, volume))


def net_flow(river: River, model: ok.Model) -> ok.Expression:
    """The turbined flow, less the flow whose output the pumps use up."""
    flow: ok.Expression = model["flow"]
    if "pump" not in model:
        return flow
    pump = model["pump"]
    return flow - at_plants(river, pump / river.plants["pump_efficiency"][pump.indexes[1]])


def head(river: River, volume: ok.Expression) -> ok.Expression:
    """The fall in metres from each reservoir to the next, or to the tailwater."""
    plants = river.plants
    level = _line(plants, volume, "volume", "level_min", "level_max")
    linked = plants["downstream"].notna()
    below = level.sel(plant=plants["downstream"].where(linked, plants.index))
    return level - below.where(linked, plants["tailwater_level"].fillna(0.0))


def efficiency(river: River, fall: ok.Expression) -> ok.Expression:
    """The MW that 1 m3/s gives at this head."""
    return _line(river.plants, fall, "head", "efficiency_min", "efficiency_max")


def flow_max(river: River, fall: ok.Expression) -> ok.Expression:
    """The most that the turbines take at this head."""
    return _line(river.plants, fall, "head", "flow_max_at_head_min", "flow_max_at_head_max")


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


def _line(plants: pd.DataFrame, x: ok.Expression, along: str, low: str, high: str) -> ok.Expression:
    """The straight line that is `low` at `along`_min and `high` at `along`_max."""
    start, width = plants[f"{along}_min"], plants[f"{along}_max"] - plants[f"{along}_min"]
    slope = (plants[high] - plants[low]) / width.where(width > 0, 1.0)
    return (x - start) * slope.rename("slope") + plants[low]
