"""The hours of a table: their labels, their step, and inflows over the hours of other prices."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import Indices, Vector, counted, plain, quoted

from ...common.frames import indexed_by

HOUR_COLUMNS = ("hour", "time", "datetime", "timestamp", "date", "period", "step")
"""What the column of hours may be called."""
ROUNDING = 1e-2
"""Hours such as 0.333 and 0.667 are rounded, so they count as even to this share of a step."""


def timed(table: pd.DataFrame, subject: str, clock: pd.Index | None = None) -> pd.DataFrame:
    """The table indexed by hour, in order. Times without a zone take that of `clock`."""
    named = [name for name in HOUR_COLUMNS if name in table.columns]
    # An index with a name or with times was chosen on purpose, and only `hour` overrules it.
    chosen = table.index.name is not None or isinstance(table.index, pd.DatetimeIndex)
    table = table.set_index(named[0]) if "hour" in named or (named and not chosen) else table
    hours = table.index
    if isinstance(hours, pd.PeriodIndex):
        hours = hours.to_timestamp()
    elif hours.dtype.kind not in "iufM" and hours.nlevels == 1 and not hours.hasnans:
        hours = _parsed(hours.astype(str).str.strip(), subject)
    zone = getattr(clock, "tz", None)
    if zone is not None and isinstance(hours, pd.DatetimeIndex) and hours.tz is None:
        hours = _localised(hours, zone, subject)
    return indexed_by(table.set_axis(hours), "hour", subject).sort_index()


def _parsed(labels: pd.Index, subject: str) -> pd.Index:
    numbers = pd.to_numeric(labels, errors="coerce")
    if not numbers.hasnans:
        return numbers
    times = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
    if times.hasnans:
        unread = numbers.isna() if numbers.isna().sum() < times.isna().sum() else times.isna()
        raise DataError(
            f"The {subject} has hour {quoted(labels[unread][0])}. Hours are numbers, or times such "
            "as 2024-03-25 14:00."
        )
    return times if pd.Timestamp(labels[0]).tzinfo else times.tz_localize(None)


def _localised(times: pd.DatetimeIndex, zone: object, subject: str) -> pd.DatetimeIndex:
    # An hour that the clocks repeat is summer time at its first row.
    local = times.tz_localize(zone, ambiguous=~times.duplicated(), nonexistent="NaT")
    if local.hasnans and not times.hasnans:
        raise DataError(
            f"The {subject} has hour {plain(times[local.isna()][0])}, which the clocks skip in "
            f"{zone}, the zone of the prices. Remove that row, or give times with their zone."
        )
    message = f"The times of the {subject} have no zone, so they take that of the prices, {zone}."
    warnings.warn(message, OptikWarning, stacklevel=2)
    return local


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
    uneven = np.flatnonzero(~(np.abs(spacings - spacings[usual]) <= ROUNDING * spacings[usual]))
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
    if abs(step - spacing) > ROUNDING * spacing and (dated or spacing != 1):
        raise DataError(
            f"The step is given as {step:g} h, but the rows of the {subject} are {spacing:g} h "
            "apart. Leave the step out, or number the rows 1, 2, 3."
        )
    return float(step)


def laid_over(inflow: pd.DataFrame, hours: pd.Index, step: float | None) -> pd.DataFrame:
    """The inflows at the hours of separate prices. Numbered rows repeat for as long as needed."""
    own = inflow.index
    price_step, own_step = step_of(hours, step, "price table"), step_of(own, step, "series")
    own_dated, dated = (isinstance(index, pd.DatetimeIndex) for index in (own, hours))
    if own_dated == dated and (dated or hours.isin(own).all()):
        return _by_label(inflow, hours, own_step if dated else None)
    if not own_dated and not dated and own[0] != hours[0]:
        raise DataError(
            f"The prices start at hour {plain(hours[0])} and the series at hour {plain(own[0])}. "
            "Number both from the same hour."
        )
    if len(own) == len(hours):
        return inflow.set_axis(hours)
    if own_dated:
        raise DataError(
            f"The series has {len(own):,} times and the prices {len(hours):,} numbered hours, so "
            "they cannot be matched. Give the prices times too."
        )
    rows = _whole_steps(np.arange(len(hours)) * price_step, own_step, price_step)
    if rows[-1] + 1 != len(own):
        fate = "repeated" if rows[-1] >= len(own) else "cut short"
        lengths = counted(len(own), "row"), counted(len(hours), "price")
        message = f"The inflows have {lengths[0]}, and are {fate} to match {lengths[1]}."
        warnings.warn(message, OptikWarning, stacklevel=2)
    return inflow.iloc[rows % len(own)].set_axis(hours)


def _by_label(inflow: pd.DataFrame, hours: pd.Index, step: float | None) -> pd.DataFrame:
    """The row in which each hour falls. With times, a row lasts for `step` hours."""
    if step is None:
        return inflow.loc[hours]
    if inflow.index.tz is not None and hours.tz is None:
        raise DataError("The times of the series have a zone. Give those of the prices one too.")
    elapsed = np.asarray((hours - inflow.index[0]) / pd.Timedelta(hours=1))
    rows = _whole_steps(elapsed, step, elapsed[1] - elapsed[0] if len(hours) > 1 else step)
    outside = (rows < 0) | (rows >= len(inflow))
    if outside.any():
        raise DataError(
            f"The series lacks hour {plain(hours[outside][0])}, which has a price. It runs from "
            f"{plain(inflow.index[0])} to {plain(inflow.index[-1])}. To repeat its inflows, "
            "number its rows 1, 2, 3."
        )
    return inflow.iloc[rows].set_axis(hours)


def _whole_steps(elapsed: Vector, step: float, price_step: float) -> Indices:
    """How many rows of the series have passed after each time."""
    ratio = step / price_step
    if abs(ratio - max(round(ratio), 1)) > ROUNDING:
        raise DataError(
            f"The series has steps of {step:g} h and the prices of {price_step:g} h. Resample the "
            "series so that each row lasts for a whole number of prices."
        )
    return np.floor((elapsed + ROUNDING * price_step) / step).astype(np.intp)
