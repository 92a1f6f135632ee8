"""Cutting a long horizon into stretches whose optima add up to at least that of the whole.

Each stretch buys the water that it starts with, stored or in transit, and sells what it ends with,
at the water values of a known schedule. Any schedule of the whole is one of each stretch, and its
sales and purchases cancel. So the sum is a bound whatever the prices, and tight if they are good.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import optik as ok

from .. import algebra
from ..data.river import River
from .relaxation import Relaxation, volume_limits

# The relaxation takes about 25 kB for each plant and hour, so this many take some 400 MB.
MOST_PLANT_HOURS = 16_000


def cuts(river: River, model: ok.Model) -> list[int]:
    """The rows at which to cut: none if the horizon is short, or the user has changed a bound."""
    hours = len(river.price)
    count = min(-(-river.inflow.size // MOST_PLANT_HOURS), hours // (4 * _memory(river)))
    if count < 2:
        return []
    for name, stated in algebra.formulate(river).variables.items():
        if not (stated.lower.equals(model[name].lower) and stated.upper.equals(model[name].upper)):
            return []
    return [hours * number // count for number in range(1, count)]


def relaxed_stretches(
    river: River, model: ok.Model, rows: list[int], water_values: pd.DataFrame
) -> Iterator[Relaxation]:
    """The relaxation of each stretch between the cuts at `rows`, built when it is asked for."""
    river = replace(river, price=model["price"].value, inflow=model["inflow"].value)
    limits, hours = volume_limits(river, model), len(river.price)
    for first, last in pairwise([0, *rows, hours]):
        # The rows before a cut come along, unpaid and unbalanced, to hold the water that is bought.
        lead = _memory(river) if first else 0
        price = river.price.iloc[first - lead : last].copy()
        price.iloc[:lead] = 0.0
        open_end = {"volume_final": np.nan, "water_value": 0.0} if last < hours else {}
        part = River(
            river.plants.assign(**open_end), price, river.inflow.loc[price.index], river.step
        )
        own = algebra.formulate(part)
        own.remove("balance")
        own.require("balance", algebra.imbalance(part, own).isel(hour=slice(lead, None)) == 0)
        relaxed = Relaxation(part, own, limits, river.inflow, lead)
        sold, bought = (_water_at(river, own, row, water_values) for row in (last, first))
        own.maximize(own.objective + sold - bought)
        yield relaxed


def _memory(river: River) -> int:
    """How many rows back the decisions still matter."""
    return int(max(1, river.lag("flow_delay").max(), river.lag("spill_delay").max()))


def _water_at(river: River, model: ok.Model, row: int, values: pd.DataFrame) -> Any:
    """The worth of the water that is stored or in transit just before this row."""
    hours = river.price.index
    if row in (0, len(hours)):
        return 0
    worth = model["volume"].sel(hour=hours[row - 1]) @ values.iloc[row]
    for plant, below in river.plants["downstream"].dropna().items():
        for kind in "flow", "spill":
            if lag := river.lag(f"{kind}_delay")[plant]:
                sent = model[kind].sel(plant=plant, hour=hours[row - lag : row])
                on_arrival = values[below].iloc[row : row + lag].to_numpy()
                worth = worth + algebra.HM3_PER_HOUR * river.step * (sent @ on_arrival)
    return worth
