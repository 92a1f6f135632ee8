"""`River`: the checked data of a cascade over a horizon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from optik import DataError
from optik.extend import listed, quoted

from ...common.frames import as_numbers, with_headers
from .horizon import HOUR_COLUMNS, ROUNDING, laid_over, step_of, timed
from .plants import checked_plants


@dataclass(frozen=True)
class River:
    """The plants, a price per step, an inflow per step and plant, and the step in hours."""

    plants: pd.DataFrame
    price: pd.Series
    inflow: pd.DataFrame
    step: float

    @classmethod
    def of(
        cls, plants: pd.DataFrame, series: pd.DataFrame, prices: Any, step: float | None
    ) -> River:
        """Check the user's tables against each other."""
        plants = checked_plants(plants)
        reserved = plants.index.intersection([*HOUR_COLUMNS, "price"])
        if len(reserved):
            raise DataError(f"A plant is named {listed(reserved)}, as a series is. Rename it.")
        series = with_headers(series, [*HOUR_COLUMNS, "price", *plants.index], "series")
        missing = plants.index.difference(series.columns, sort=False)
        if len(missing):
            raise DataError(
                f"The series has no inflow column for plant {listed(missing)}. It has "
                f"{listed(series.columns, 12)}. Add one, of zeros if no water enters there."
            )
        price = None if prices is None else _checked_prices(prices)
        series = timed(series, "series", None if price is None else price.index)
        inflow = as_numbers(series[list(plants.index)], "series").set_axis(plants.index, axis=1)
        if price is not None:
            inflow = laid_over(inflow, price.index, step)
        elif "price" in series.columns:
            price = as_numbers(series[["price"]], "series")["price"]
        else:
            raise DataError("The series has no column 'price'. Add one, or give prices separately.")
        step = step_of(price.index, step, "series")
        _check_delays(plants, step)
        return cls(plants, price, inflow, step)

    def natural_flow(self) -> pd.Series:
        """The mean flow past each plant if no reservoir stored anything."""
        below, total = self.plants["downstream"].to_dict(), dict.fromkeys(self.plants.index, 0.0)
        for plant, mean in self.inflow.mean().items():
            while plant in total:
                total[plant] += mean
                plant = below[plant]
        return pd.Series(list(total.values()), self.plants.index)

    def lag(self, delay: str) -> pd.Series:
        """A column of transit times, in steps."""
        return (self.plants[delay] / self.step).round().astype(int)


def _checked_prices(prices: Any) -> pd.Series:
    if not isinstance(prices, pd.Series | pd.DataFrame):
        raise DataError(f"The prices must be a pandas Series, not a {type(prices).__name__}.")
    table = prices.to_frame("price") if isinstance(prices, pd.Series) else prices
    table = timed(with_headers(table, [*HOUR_COLUMNS, "price"], "price table"), "price table")
    if "price" not in table.columns:
        raise DataError(f"The price table has no column 'price'. It has {listed(table.columns)}.")
    return as_numbers(table[["price"]], "price table")["price"]


def _check_delays(plants: pd.DataFrame, step: float) -> None:
    for column in "flow_delay", "spill_delay":
        steps = plants[column] / step
        broken = plants.index[(steps - steps.round()).abs() > ROUNDING]
        if len(broken):
            raise DataError(
                f"Plant {quoted(broken[0])} has {column} {plants[column][broken[0]]:g} h, which is "
                f"not a whole number of steps of {step:g} h. Round it, or use a shorter step."
            )
