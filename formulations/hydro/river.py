"""`River`: the checked data of a cascade over a horizon."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optik.errors import DataError
from optik.wording import listed, plain, quoted

from ..frames import as_numbers, indexed_by, with_headers
from .plants import checked_plants

# Labels such as 0.333 and 0.667 are rounded, so their spacing is even only to this share.
_EVEN = 1e-2


@dataclass(frozen=True)
class River:
    """The plants, a price per step, an inflow per step and plant, and the step in hours."""

    plants: pd.DataFrame
    price: pd.Series
    inflow: pd.DataFrame
    step: float

    @classmethod
    def of(cls, plants: pd.DataFrame, series: pd.DataFrame, step: float | None) -> River:
        """Check the user's two tables against each other."""
        plants = checked_plants(plants)
        series = timed(with_headers(series, ["hour", "price", *plants.index], "series"), "series")
        step = step_of(series.index, step, "series")
        missing = plants.index.difference(series.columns, sort=False)
        if len(missing):
            raise DataError(
                f"The series has no inflow column for plant {listed(missing)}. It has "
                f"{listed(series.columns, 12)}. Add one, of zeros if no water enters there."
            )
        if "price" not in series.columns:
            raise DataError("The series has no column 'price'. Add one, or give prices separately.")
        numbers = as_numbers(series[["price", *plants.index]], "series")
        inflow = numbers.iloc[:, 1:].set_axis(plants.index, axis="columns")
        _check_delays(plants, step)
        return cls(plants, numbers["price"], inflow, step)

    def lag(self, delay: str) -> pd.Series:
        """A column of transit times, in steps."""
        return (self.plants[delay] / self.step).round().astype(int)


def timed(table: pd.DataFrame, subject: str) -> pd.DataFrame:
    """The table indexed by hour, as numbers or times, in order."""
    table = indexed_by(table, "hour", subject)
    hours = table.index
    if isinstance(hours, pd.PeriodIndex):
        hours = hours.to_timestamp()
    elif hours.dtype.kind not in "iufM":
        hours = _parsed(hours, subject)
    return indexed_by(table.set_axis(hours), "hour", subject).sort_index()


def _parsed(labels: pd.Index, subject: str) -> pd.Index:
    numbers = pd.to_numeric(labels.astype(str), errors="coerce")
    if not numbers.hasnans:
        return numbers
    times = pd.to_datetime(labels.astype(str), format="ISO8601", errors="coerce", utc=True)
    if times.hasnans:
        unread = numbers.isna() if numbers.isna().sum() < times.isna().sum() else times.isna()
        raise DataError(
            f"The {subject} has hour {quoted(labels[unread][0])}. Hours are numbers, or times such "
            "as 2024-03-25 14:00."
        )
    return times if pd.Timestamp(labels[0]).tzinfo else times.tz_localize(None)


def step_of(hours: pd.Index, step: float | None, subject: str) -> float:
    """The step in hours: the spacing of the labels, unless they only count steps of `step`."""
    if step is not None and not (isinstance(step, int | float | np.number) and 0 < step < np.inf):
        raise DataError(f"The step must be a positive number of hours, not {step!r}.")
    if len(hours) == 1:
        return float(step or 1.0)
    dated = isinstance(hours, pd.DatetimeIndex)
    gaps = hours[1:] - hours[:-1]
    spacings = np.asarray(gaps / pd.Timedelta(hours=1) if dated else gaps, dtype=float)
    usual = int(np.argsort(spacings)[(len(spacings) - 1) // 2])
    uneven = np.flatnonzero(~(np.abs(spacings - spacings[usual]) <= _EVEN * spacings[usual]))
    if len(uneven):
        before, after = hours[uneven[0]], hours[uneven[0] + 1]
        expected = before + gaps[usual]
        fault = f"lacks hour {plain(expected)}" if expected < after else "has uneven steps"
        advice = " If the clocks went forward, give times with their zone." * dated
        raise DataError(
            f"The {subject} {fault}: it goes from {plain(before)} to {plain(after)}. Give one row "
            f"for each step.{advice}"
        )
    spacing = float(spacings.mean())
    if step is None:
        return spacing
    if abs(step - spacing) > _EVEN * spacing and (dated or spacing != 1):
        raise DataError(
            f"The step is given as {step:g} h, but the rows of the {subject} are {spacing:g} h "
            "apart. Leave the step out, or number the rows 1, 2, 3."
        )
    return float(step)


def _check_delays(plants: pd.DataFrame, step: float) -> None:
    for column in "flow_delay", "spill_delay":
        steps = plants[column] / step
        broken = plants.index[(steps - steps.round()).abs() > _EVEN]
        if len(broken):
            raise DataError(
                f"Plant {quoted(broken[0])} has {column} {plants[column][broken[0]]:g} h, which is "
                f"not a whole number of steps of {step:g} h. Round it, or use a shorter step."
            )
