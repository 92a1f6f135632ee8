"""From a table of prices or returns to returns in date order, and how often they come."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, counted, listed, plain, quoted

from ...common.arguments import number
from .assets import floats, require_unique

DAYS_PER_YEAR = 365.25
TRADING_DAYS = 252
CALENDARS = {"weekly": 52, "fortnightly": 26, "monthly": 12, "quarterly": 4, "half-yearly": 2}
# Exchanges close for up to two weeks. A longer step in a daily series is a hole in the data.
LONGEST_CLOSURE = 14.0


@dataclass(frozen=True, eq=False)
class History:
    """Simple returns per period, oldest first and blank where unknown."""

    returns: pd.DataFrame
    periods_per_year: float | None
    conventions: tuple[str, ...]

    @property
    def scale(self) -> float:
        """The periods in the unit of time that estimates are given for."""
        return self.periods_per_year or 1.0


def history(prices: Any, returns: Any, periods_per_year: float | None = None) -> History:
    """The returns of whichever table is given. Nothing is filled in."""
    table = given_table(prices, returns)
    steps = _steps(table.index)
    periods, frequency = _frequency(table.index, steps, periods_per_year)
    notes = []
    if prices is None:
        _require_above(table, -1.0, "return", "Give returns as fractions: 0.05 for 5%.")
        if np.nanmedian(table) > 1:
            raise DataError(
                "Most of these returns are above 100%. If they are prices, pass them as such; if "
                "they are percentages, divide them by 100."
            )
    else:
        require_positive(table)
        table = (table / table.shift() - 1).iloc[1:]
        holes = _holes(np.empty(0) if steps is None else steps)
        if len(holes):
            notes.append(
                f"left out {counted(len(holes), 'return')} across a hole in the dates, the first "
                f"ending on {plain(table.index[holes[0]])}"
            )
            table = table.drop(table.index[holes])
    require_observations(table)
    span = counted(len(table), "simple return")
    if steps is not None:
        span += f", {plain(table.index[0])} to {plain(table.index[-1])}"
    short = int(table.isna().any().sum())
    if short:
        notes.append(f"late listings or gaps in {counted(short, 'asset')}; nothing is filled in")
    return History(table, periods, (f"{span}; {frequency}", *notes))


def given_table(prices: Any, returns: Any) -> pd.DataFrame:
    """Whichever of the two is given, in date order."""
    if (prices is None) == (returns is None):
        raise DataError("Give either prices, or returns=, with a row per date.")
    if prices is None:
        return dated(returns, "The table of returns")
    return dated(prices, "The table of prices")


def dated(table: Any, name: str, *, keep_blank: bool = False) -> pd.DataFrame:
    """A table of numbers, oldest row first, without the rows that are wholly blank."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    values = floats(table, name)
    if values.ndim != 2 or not values.size:
        raise DataError(f"{name} needs a row per date and a column per asset.")
    axes = (_dates(table.index), table.columns) if isinstance(table, pd.DataFrame) else ()
    table = pd.DataFrame(values, *axes)
    if np.isnan(values).all():
        raise DataError(f"{name} holds no numbers.")
    table = table if keep_blank else table.dropna(how="all")
    for labels in table.axes:
        require_unique(labels, name)
    if table.index.hasnans:
        raise DataError(f"{name} has a row without a date. Date it or remove it.")
    return table.sort_index() if _steps(table.index) is not None else table


def _dates(index: pd.Index) -> pd.Index:
    """Dates where the labels are dates of any kind, since their order and spacing matter."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex(index)
    if index.inferred_type != "string":
        return index
    if index.str.fullmatch(r"\d{4}").all():
        return index.astype(int)
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name=index.name)
    except ValueError:
        if re.search(r"\d[-/. ]+\w+[-/., ]+\d|[A-Za-z]{3}\W*\d{4}", index[0]):
            raise DataError(
                f"The dates are text, such as {quoted(index[0])}, and not all in the form "
                "2024-01-31. Convert them with pandas.to_datetime, giving their format."
            ) from None
    return index


def label_span(when: Any, index: pd.Index, name: str) -> tuple[Any, Any]:
    """The first and last row label that a date, a month such as 2024-01, or a year can mean."""
    try:
        if not isinstance(index, pd.DatetimeIndex):
            return int(when), int(when)
        if isinstance(when, str | int):
            if not re.fullmatch(r"\d{4}(-\d\d?){0,2}", str(when)):  # 01/02/2024 has two meanings.
                raise ValueError
            period = pd.Period(str(when))
        else:
            period = pd.Period(when, "D")
        return period.start_time.tz_localize(index.tz), period.end_time.tz_localize(index.tz)
    except (TypeError, ValueError):
        like = "2024-01-31, 2024-01 or 2024" if isinstance(index, pd.DatetimeIndex) else index[0]
        raise DataError(f"{name} must be like {like}, not {quoted(when)}.") from None


def _steps(index: pd.Index) -> Vector | None:
    """The days from each row to the next, if the labels are dates or years."""
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray((index[1:] - index[:-1]) / pd.Timedelta(days=1))
    if index.inferred_type == "integer" and len(index) and 1600 < index.min() <= index.max() < 2200:
        return np.asarray(np.diff(index.to_numpy()) * DAYS_PER_YEAR)
    return None


def _frequency(
    index: pd.Index, steps: Vector | None, given: float | None
) -> tuple[float | None, str]:
    """The periods in a year, and the sentence that says so."""
    if given is not None:
        return number(given, "periods_per_year", above=0), f"{given:g} periods a year, as given"
    if steps is None or not len(steps):
        return None, "no dates, so taken as oldest first and not annualised"
    usual = np.delete(steps, _holes(steps))
    measured = DAYS_PER_YEAR / usual.mean()
    if 0.9 < np.median(steps) < 1.1:
        weekdays = index.day_of_week.value_counts()
        if (weekdays > 0.3 * weekdays.max()).sum() == 7:
            return 365.0, "daily with weekends, annualised at 365 a year"
        if len(steps) < 60 or measured < 270:
            return float(TRADING_DAYS), f"daily, annualised at {TRADING_DAYS} a year"
    for word, periods in {**CALENDARS, "yearly": 1}.items():
        if abs(np.median(steps) * periods / DAYS_PER_YEAR - 1) < 0.1:
            return float(periods), f"{word}, annualised at {periods} a year"
    return float(measured), f"annualised at {measured:.4g} periods a year, as the dates show"


def _holes(steps: Vector) -> Vector:
    """The steps that are far too long to count as one period."""
    longest = max(LONGEST_CLOSURE, 2.5 * np.median(steps)) if len(steps) else 0.0
    return np.flatnonzero(steps > longest)


def require_positive(prices: pd.DataFrame) -> None:
    """Refuse a price of zero or less."""
    remedy = "Leave an unknown price blank. If the table holds returns, say so (--returns)."
    _require_above(prices, np.finfo(float).tiny, "price", remedy)


def _require_above(table: pd.DataFrame, least: float, noun: str, remedy: str) -> None:
    values = table.to_numpy()
    bad = np.argwhere((values < least) | np.isinf(values))
    if len(bad):
        row, column = bad[0]
        raise DataError(
            f"The {noun} of {quoted(table.columns[column])} at {plain(table.index[row])} is "
            f"{values[row, column]:g} ({len(bad):,} such in all). {remedy}"
        )


def require_observations(returns: pd.DataFrame, least: int = 2) -> None:
    """Refuse an asset with too few returns to have a variance."""
    few = list(returns.columns[returns.count() < least])
    if few:
        raise DataError(
            f"There are fewer than {least} returns for {listed(few)}. Give more dates, or leave "
            "such assets out."
        )


def common_dates(returns: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows in which every asset has a return, and a note if that is not all of them."""
    complete = returns.dropna()
    if len(complete) == len(returns):
        return returns, []
    if len(complete) < 2:
        shortest = list(returns.count().nsmallest(3).index)
        raise DataError(
            f"The assets have {counted(len(complete), 'date')} in common, and need at least 2. "
            f"Leave out those with the shortest histories: {listed(shortest)}."
        )
    return complete, [f"only the {len(complete):,} dates on which every asset has a return"]
