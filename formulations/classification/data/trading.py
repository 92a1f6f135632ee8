"""Classification as a trading rule: labelling trades from prices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, counted, quoted

from ...common.arguments import number, whole
from ...common.frames import as_numbers, indexed_by
from ...common.labels import check_labels
from .examples import as_array, read_attributes

# In percentage points. A move from 100 to 101 must count as 1%, however it rounds.
ROUNDING = 1e-9


def label_trades(
    prices: Any, attributes: Any, *, take_profit: float, stop_loss: float, days: int, success: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Examples to learn from: the attributes known before each trade, and how the trade went.

    A trade buys at one day's price. The next buys on the day after the sale, so no two overlap.

    Args:
        prices: A price for each day.
        attributes: A row for each day, of what was known at its end.
        take_profit: A trade sells on the first day that is this many per cent up.
        stop_loss: It also sells on the first that is this many per cent down.
        days: Failing both, it sells after this many rows.
        success: The least return, in per cent, that counts as a success.

    Returns:
        The attributes of the day before each purchase, and the trades: when each was `sold`, its
        `exit`, `return` and `success`. Both tables have a row per day of purchase.

    Examples:
        >>> from optik.formulations.classification import label_trades
        >>> prices = pd.Series([100, 100, 105, 104, 100])
        >>> known, trades = label_trades(
        ...     prices, prices, take_profit=3, stop_loss=2, days=5, success=1
        ... )
        >>> trades["exit"].to_dict()
        {1: 'profit', 3: 'loss'}
    """
    up, down = number(take_profit, "take_profit", above=0), number(stop_loss, "stop_loss", above=0)
    days, success = whole(days, "days"), number(success, "success")
    series = _read_prices(prices)
    known, series = _known(attributes, series.index), series.sort_index()
    p, dates = series.to_numpy(), series.index
    bought, sold, reasons = _trades(p, len(p) - len(known) + 1, up, down, days)
    if not bought:
        raise DataError(
            f"No trade ends within the {counted(len(known), 'day')} that have attributes. "
            "Give more prices, or fewer days."
        )
    returns = 100 * (p[sold] / p[bought] - 1)
    columns = {"sold": dates[sold], "exit": reasons, "return": returns}
    trades = pd.DataFrame(columns, dates[bought].rename("bought"))
    before = known.loc[dates[np.subtract(bought, 1)]].set_axis(trades.index)
    return before, trades.assign(success=returns >= success - ROUNDING)


def _trades(
    p: Vector, day: int, up: float, down: float, days: int
) -> tuple[list[int], list[int], list[str]]:
    """When each trade buys and sells, and why it sells. One that is open at the end is left out."""
    bought, sold, reasons = [], [], []
    today = day + 1
    while today < len(p):
        change = 100 * (p[today] / p[day] - 1)
        profit, loss = change >= up - ROUNDING, change <= ROUNDING - down
        if profit or loss or today - day == days:
            bought.append(day)
            sold.append(today)
            reasons.append("profit" if profit else "loss" if loss else "time")
            day = today = today + 1
        today += 1
    return bought, sold, reasons


def _read_prices(prices: Any) -> pd.Series:
    shape = as_array(prices, "prices").shape
    if not shape or shape[1:] not in ((), (1,)) or not shape[0]:
        raise DataError(f"The prices must be one column of numbers, not the shape {shape}.")
    table = indexed_by(pd.DataFrame(prices).set_axis(["price"], axis=1), "day", "price series")
    if pd.api.types.is_string_dtype(table.index) and not _iso_dates(table.index):
        raise DataError(
            f"The days are text, such as {quoted(table.index[0])}, so their order is not known. "
            "Convert them with pandas.to_datetime."
        )
    series = as_numbers(table, "price series")["price"]
    if series.min() <= 0:
        raise DataError(
            f"The price on day {quoted(series.idxmin())} is {series.min():g}. It must be positive."
        )
    return series


def _iso_dates(days: pd.Index) -> bool:
    """Whether the text sorts as the dates do."""
    return bool(days.astype(str).str.match(r"\d{4}-\d\d-\d\d").all())


def _known(attributes: Any, days: pd.Index) -> pd.DataFrame:
    """The attributes on each day, from the first that has them all: moving averages start late."""
    if not isinstance(attributes, pd.Series | pd.DataFrame):
        cells = as_array(attributes, "attributes")
        if cells.ndim > 2 or cells.shape[:1] != days.shape:
            raise DataError(
                f"The attributes need a row for each of {counted(len(days), 'day')}, not the "
                f"shape {cells.shape}."
            )
        attributes = pd.DataFrame(cells, days).add_prefix("x")
    table = pd.DataFrame(attributes)
    given = indexed_by(table[[]], "day", "table of attributes").index
    check_labels(given, days, "The table of attributes", complete=False, advice="It has no price.")
    table = table.reindex(days.sort_values())
    return read_attributes(table.iloc[table.notna().all(axis=1).argmax() :])
