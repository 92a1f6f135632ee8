"""The lognormal price filter of Stern and others (2007).

From N log returns with mean m and deviation s (divisor N), over a horizon of h intervals:

    M = h m,   V = (h^H s)^2,   mean = exp(M + V/2) - 1,   variance = exp(2M + V) (exp(V) - 1)

The correlations stay those of the log returns. H is the Hurst exponent: 0.5 for a random walk.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import counted, listed, plain, quoted

from ...common.arguments import number, whole
from .estimates import Estimates
from .history import dated, label_span, require_positive

# A deviation this far below the mean's size is rounding in a price that grows at a fixed rate.
STEADY = 1e-12
USUAL_HORIZON = 30


def estimate_lognormal(
    prices: Any,
    *,
    horizon: float = USUAL_HORIZON,
    hurst: float = 0.5,
    samples: int | None = None,
    interval: int = 1,
    final_date: Any = None,
) -> Estimates:
    """The mean and covariance of the return over `horizon` intervals, if prices are lognormal.

    Args:
        prices: A column per asset. The rows are the trading calendar.
        horizon: The holding period, in intervals.
        hurst: From 0.5, for a random walk, to 1. A deviation grows by `horizon` to this power.
        samples: The number of returns. By default they go back as far as every asset is listed.
        interval: The rows from one price that is used to the next.
        final_date: That of the last price used, by default the last row.

    Returns:
        Estimates for the whole horizon.

    Examples:
        >>> from optik.formulations import portfolio
        >>> prices = pd.DataFrame({"A": [100, 110, 100]})
        >>> portfolio.estimate_lognormal(prices, horizon=1).volatility.round(3).to_dict()
        {'A': 0.096}
    """
    horizon, hurst = number(horizon, "horizon", above=0), number(hurst, "hurst", least=0.5, most=1)
    calendar = dated(prices, "The table of prices", keep_blank=True)
    window = _window(calendar, samples, whole(interval, "interval"), final_date)
    logs = np.log(window).diff().iloc[1:]
    drift, deviation = logs.mean(), logs.std(ddof=0)
    steady = list(logs.columns[deviation <= STEADY * drift.abs()])
    if steady:
        raise DataError(
            f"The returns of {listed(steady)} never vary, so they have no correlation. Leave "
            "them out, or take more samples."
        )
    centre, spread = horizon * drift, (horizon**hurst * deviation) ** 2
    with np.errstate(over="ignore"):
        mean = np.expm1(centre + spread / 2).rename("mean")
        volatility = (1 + mean) * np.sqrt(np.expm1(spread))
    if not np.isfinite(volatility).all():
        raise DataError(f"Over a horizon of {horizon:g} the returns overflow. Shorten it.")
    scaled = ((logs - drift) * (volatility / deviation)).to_numpy()
    covariance = pd.DataFrame(scaled.T @ scaled / len(logs), logs.columns, logs.columns)
    note = (
        f"lognormal filter on {counted(len(logs), 'log return')}, {counted(interval, 'date')} "
        f"apart, {plain(window.index[0])} to {plain(window.index[-1])}; divisor N; horizon of "
        f"{horizon:g} intervals; Hurst exponent {hurst:g}"
    )
    return Estimates(mean, covariance, (note,), np.expm1(logs))


def _window(prices: pd.DataFrame, samples: int | None, interval: int, final: Any) -> pd.DataFrame:
    listed_on = prices.dropna(how="all").index
    last = listed_on[-1] if final is None else _final(prices.index, final)
    rows = prices.iloc[prices.index.get_loc(last) :: -interval].iloc[::-1]
    if samples is None:
        rows = rows.iloc[int(rows.notna().to_numpy().argmax(axis=0).max()) :]
    wanted = max(len(rows) - 1, 2) if samples is None else whole(samples, "samples", least=2)
    if len(rows) <= wanted:
        raise DataError(
            f"{wanted:,} samples need {wanted + 1:,} prices, {counted(interval, 'date')} apart, "
            f"and there are {len(rows):,} up to {plain(last)}."
        )
    rows = rows.iloc[-wanted - 1 :]
    blank = np.argwhere(rows.isna().to_numpy())
    if len(blank):
        row, column = blank[-1]
        raise DataError(
            f"{quoted(rows.columns[column])} has no price on {plain(rows.index[row])}, which the "
            "filter needs. Supply it, take fewer samples, or leave the asset out."
        )
    require_positive(rows)
    return rows


def _final(calendar: pd.Index, final: Any) -> Any:
    """The last trading day up to the final date."""
    earlier = calendar[calendar <= label_span(final, calendar, "The final date")[1]]
    if earlier.empty:
        raise DataError(f"The prices begin on {plain(calendar[0])}, after the final date.")
    return earlier[-1]
