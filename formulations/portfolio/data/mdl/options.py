"""From an MDL text's options, and its er and std, to instruments on lognormal prices.

Over the holding period, the log returns X of shares with means er and covariances C have

    Cov(X_a, X_b) = ln(1 + C_ab / ((1 + er_a) (1 + er_b))),   E X_a = ln(1 + er_a) - Var(X_a) / 2

so the shares keep the moments that they would have in a text without options.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import listed, quoted

from ..covariance import is_semidefinite
from ..options.instruments import Instruments

OPTION_TERMS = {"O": "premium", "S": "spot", "K": "strike", "exdays": "days"}


class Period(NamedTuple):
    """The days that er and std are for, and the exponent by which deviations grow with time."""

    days: float
    hurst: float


def instruments(
    options: pd.DataFrame,
    mean: pd.Series,
    deviation: pd.Series,
    correlation: pd.DataFrame,
    period: Period,
) -> Instruments:
    """The shares and then the options, given the correlations of the shares' log returns."""
    _require_sound(options, mean, period)
    variance = np.log1p((deviation / (1 + mean)) ** 2)
    log_mean, volatility = np.log1p(mean) - variance / 2, variance**0.5
    terms = {"strike": 0.0, "premium": 1.0, "expiry": period.days, "spot": 1.0}
    shares = pd.DataFrame({"kind": "stock", "underlying": mean.index, **terms}, mean.index)
    table = pd.concat([shares, options.rename(columns={"days": "expiry"})]).rename_axis("asset")
    table["log_mean"] = table["underlying"].map(log_mean / period.days)
    table["volatility"] = table["underlying"].map(volatility / period.days**period.hurst)
    return Instruments(table, correlation, period.hurst)


def log_correlation(
    mean: pd.Series, deviation: pd.Series, correlation: pd.DataFrame
) -> pd.DataFrame | None:
    """The correlations of log returns that give simple returns these, if there are any."""
    with np.errstate(all="ignore"):
        relative = (deviation / (1 + mean)).to_numpy()
        logs = np.log1p(correlation.to_numpy() * np.outer(relative, relative))
        inverse = np.where(relative > 0, logs.diagonal() ** -0.5, 0.0)
        values = logs * np.outer(inverse, inverse)
    np.fill_diagonal(values, 1.0)
    table = pd.DataFrame(values, *correlation.axes)
    return table if (np.abs(values) <= 1).all() and is_semidefinite(table) else None


def _require_sound(options: pd.DataFrame, mean: pd.Series, period: Period) -> None:
    for option, underlying in options["underlying"].items():
        if underlying in options.index:
            raise DataError(f"{quoted(option)} is on the option {quoted(underlying)}. Use a share.")
        if underlying not in mean.index:
            raise DataError(
                f"{quoted(option)} needs its underlying {quoted(underlying)} in 'all'. To hold "
                f"none of that, add the row 'none: $[{underlying}] == 0;'."
            )
    if (mean <= -1).any():
        raise DataError(
            f"er is -1 or less for {listed(list(mean.index[mean <= -1]))}, and a price cannot fall "
            "below zero. Beside options, er and std are fractions: 0.05 for 5%."
        )
    late = options["days"] > period.days * (1 + 1e-12)
    if late.any():
        raise DataError(
            f"The holding period of {period.days:g} days ends before the exdays of "
            f"{listed(list(options.index[late]))}. Make extrap (--horizon) cover "
            f"{options['days'].max():g} days, before er or std is first used."
        )
