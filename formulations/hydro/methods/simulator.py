"""Replaying releases through the river's physics.

This is the check on the formulation, so it takes plain tables and uses none of its code.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector

# A limit counts as broken beyond this share of the plant's largest volume or flow.
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Replay:
    """What some releases lead to.

    Attributes:
        profit: The revenue, plus the value of the water that is left.
        schedule: A row per plant and hour: flow, spill, pump, volume, head, power and revenue.
        breaches: By limit, plant and hour, how far each broken limit is overstepped.

    Examples:
        >>> from optik.formulations import hydro
        >>> from optik.formulations.samples import sample
        >>> plants, series = sample("hydro-plants.csv"), sample("hydro-series.csv", "hour")
        >>> idle = 0 * series.iloc[:6][["R1"]]
        >>> hydro.Cascade(plants, series.iloc[:6]).simulate(idle).profit
        0.0
    """

    profit: float
    schedule: pd.DataFrame
    breaches: pd.Series


def replay(
    plants: pd.DataFrame,
    price: pd.Series,
    inflow: pd.DataFrame,
    step: float,
    releases: Mapping[str, pd.DataFrame],
) -> Replay:
    """Follow the water. `releases` has the flow, spill and pump, each laid out like `inflow`."""
    specs = plants.to_dict("index")
    states = {
        name: {kind: releases[kind][name].to_numpy() for kind in ("flow", "spill", "pump")}
        for name in specs
    }
    gains = {name: inflow[name].to_numpy(copy=True) for name in specs}
    for name, plant in specs.items():
        state = states[name]
        gains[name] += state["pump"] - state["flow"] - state["spill"]
        if not pd.isna(plant["downstream"]):
            gains[plant["downstream"]] += _sent_down(plant, state, step)
    levels = {}
    for name, plant in specs.items():
        volume = plant["volume_initial"] + np.cumsum(gains[name]) * step * 3600 / 1e6
        states[name]["volume"] = volume
        levels[name] = _between(plant, volume, "volume", "level")
    profit, excesses = 0.0, {}
    for name, plant in specs.items():
        state = states[name]
        state["head"] = levels[name] - levels.get(plant["downstream"], plant["tailwater_level"])
        drawn = state["pump"] / plant["pump_efficiency"] if plant["pump_max"] else 0.0
        efficiency = _between(plant, state["head"], "head", "efficiency")
        state["power"] = (state["flow"] - drawn) * efficiency
        state["revenue"] = state["power"] * step * price.to_numpy()
        profit += state["revenue"].sum()
        if np.isnan(plant["volume_final"]):
            profit += plant["water_value"] * state["volume"][-1]
        excesses[name] = _excesses(plant, state)
    rows = pd.MultiIndex.from_product([plants.index, price.index])
    broken = _table(excesses, rows).rename_axis(columns="limit")
    broken = broken[broken.any(axis="columns")].stack().reorder_levels([2, 0, 1])
    return Replay(float(profit), _table(states, rows), broken[broken > 0].rename("excess"))


def _sent_down(plant: dict[str, Any], state: dict[str, Vector], step: float) -> Vector:
    """What the next reservoir gains from this plant. Pumps draw from it without delay."""
    sent = -state["pump"]
    for kind in "flow", "spill":
        waiting = min(round(plant[f"{kind}_delay"] / step), len(sent))
        sent += np.append(np.full(waiting, plant[f"{kind}_before"]), state[kind])[: len(sent)]
    return sent


def _between(plant: dict[str, Any], x: Vector, given: str, wanted: str) -> Vector:
    """Interpolate, or extrapolate, between the plant's figures at the two ends of `given`."""
    low, high = plant[f"{given}_min"], plant[f"{given}_max"]
    share = (x - low) / (high - low) if high > low else np.zeros(len(x))
    value: Vector = (1 - share) * plant[f"{wanted}_min"] + share * plant[f"{wanted}_max"]
    return value


def _excesses(plant: dict[str, Any], state: dict[str, Vector]) -> dict[str, Vector]:
    volume, most = state["volume"], _between(plant, state["head"], "head", "flow_max_at_head")
    missed = np.zeros(len(volume))
    missed[-1] = abs(volume[-1] - plant["volume_final"])
    excesses = {
        "volume_min": plant["volume_min"] - volume,
        "volume_max": volume - plant["volume_max"],
        "volume_final": missed,
        "flow_min": plant["flow_min"] - state["flow"],
        "flow_max": state["flow"] - most,
        "spill_min": -state["spill"],
        "pump_min": -state["pump"],
        "pump_max": state["pump"] - plant["pump_max"],
    }
    flows = max(most.max(), plant["pump_max"], state["spill"].max())
    volumes = max(plant["volume_max"], flows * 3600 / 1e6)
    return {
        limit: np.where(by > _TOLERANCE * (volumes if "volume" in limit else flows), by, 0.0)
        for limit, by in excesses.items()
    }


def _table(by_plant: dict[Any, dict[str, Vector]], rows: pd.MultiIndex) -> pd.DataFrame:
    parts = list(by_plant.values())
    return pd.DataFrame(
        {key: np.concatenate([own[key] for own in parts]) for key in parts[0]}, rows
    )
