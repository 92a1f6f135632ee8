"""The daily price files of OMIE, the operator of the Iberian day-ahead market.

A file has the line `MARGINALPDBC;`, a line `year;month;day;period;Portugal;Spain;` for each period,
and a closing `*`. Period 1 starts at midnight, Spanish time, and lasts an hour or a quarter of one.
"""

from __future__ import annotations

import datetime
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import PathLike, read_text, suggestion

MARK = "MARGINALPDBC"
ZONE = "Europe/Madrid"
MARKETS = {"portugal": 0, "pt": 0, "spain": 1, "es": 1}


class _Line(NamedTuple):
    day: datetime.date
    period: int
    prices: tuple[float, float]


def market_prices(paths: Sequence[PathLike], market: str | None) -> pd.Series:
    """The prices of one country over the days of some files, in any order."""
    if market is not None and market.casefold() not in MARKETS:
        hint = suggestion(market, ["portugal", "spain"])
        raise DataError(f"There is no market '{market}'.{hint} Choose portugal or spain.")
    days: dict[datetime.date, tuple[PathLike, pd.DataFrame]] = {}
    for path in paths:
        for day, table in _read_days(path).items():
            if day in days:
                raise DataError(f"'{days[day][0]}' and '{path}' both hold {day}. Give only one.")
            days[day] = path, table
    for day in pd.date_range(min(days), max(days)).date:
        if day not in days:
            raise DataError(
                f"The prices lack every hour of {day}. Add marginalpdbc_{day:%Y%m%d}.1."
            )
    both = pd.concat([days[day][1] for day in sorted(days)]).rename_axis("hour")
    if market is None and not both[0].equals(both[1]):
        message = "These are the prices of Portugal. Name the market to get those of Spain."
        warnings.warn(message, OptikWarning, stacklevel=2)
    return both[MARKETS[(market or "portugal").casefold()]].rename("price")


def _read_days(path: PathLike) -> dict[datetime.date, pd.DataFrame]:
    days: dict[datetime.date, list[_Line]] = {}
    content = read_text(path)
    # A file cut short within its last price would otherwise pass, with fewer digits.
    if content.strip() and "*" not in content and not content.rstrip().endswith(";"):
        raise DataError(f"'{path}' is cut short, since it lacks the closing *. Get it again.")
    for number, text in enumerate(content.splitlines(), start=1):
        cells = [cell.strip(' \xa0"') for cell in text.replace("\t", ";").split(";")]
        if any(cells) and cells[0].upper() not in (MARK, "*"):
            line = _parsed(cells, f"Line {number} of '{path}'")
            days.setdefault(line.day, []).append(line)
    if not days:
        raise DataError(f"'{path}' holds no prices. Get it again.")
    return {day: _timed(day, lines, path) for day, lines in days.items()}


def _parsed(cells: list[str], place: str) -> _Line:
    try:
        year, month, day, period = map(int, cells[:4])
        portugal, spain = (
            float(cell.replace(",", ".").replace("\u2212", "-")) for cell in cells[4:6]
        )
        if math.isfinite(portugal + spain) and not any(cells[6:]):
            return _Line(datetime.date(year, month, day), period, (portugal, spain))
    except (ValueError, OverflowError):
        pass
    raise DataError(
        f"{place} is '{';'.join(cells)[:60]}', where year;month;day;hour;Portugal;Spain; is needed."
    )


def _timed(day: datetime.date, lines: list[_Line], path: PathLike) -> pd.DataFrame:
    """A day's prices by the time at which each starts. Clock changes give 23 or 25 hours."""
    if not 1990 < day.year < 2200:
        raise DataError(f"'{path}' has prices for {day}. Write the year in full.")
    ends = [pd.Timestamp(day + datetime.timedelta(days), tz=ZONE) for days in (0, 1)]
    times = pd.date_range(*ends, freq="15min" if len(lines) > 50 else "h", inclusive="left")
    prices: dict[int, tuple[float, float]] = {}
    for line in lines:
        if line.period in prices or not 1 <= line.period <= len(times):
            fault = "twice" if line.period in prices else f"though that day has {len(times)}"
            raise DataError(f"'{path}' has hour {line.period} of {day} {fault}. Get it again.")
        prices[line.period] = line.prices
    missing = sorted({*range(1, len(times) + 1)} - {*prices})
    if missing:
        raise DataError(f"'{path}' lacks hour {missing[0]} of {day}. Get it again.")
    return pd.DataFrame([prices[period] for period in sorted(prices)], times)
