"""The data behind the linear measures of risk, and the value of each for given exposures."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector

from ...common.arguments import number
from .assets import labelled_vector, per_asset
from .covariance import FactorCovariance
from .estimates import Estimates, as_estimates
from .estimation import estimate
from .history import common_dates, history


def absolute_deviation(deviations: Vector, exposure: Vector) -> Vector:
    """The mean size of the deviation from the mean return."""
    return np.asarray(np.abs(exposure @ deviations.T).mean(axis=-1))


def tail_loss(scenarios: Vector, level: float, exposure: Vector) -> Vector:
    """The mean of the largest losses, the last of them counted in part."""
    tail = (1 - level) * len(scenarios)
    shares = np.clip(tail - np.arange(len(scenarios)), 0.0, 1.0) / tail
    return np.asarray(-np.sort(exposure @ scenarios.T, axis=-1) @ shares)


def scenarios_of(returns: Any, mean: Any) -> tuple[Estimates, pd.DataFrame]:
    """The estimates that results report, and the periods in which every asset has a return."""
    if not isinstance(returns, Estimates):
        table, notes = common_dates(history(None, returns).returns)
        own = estimate(returns=table, mean="arithmetic", ddof=0, periods_per_year=1)
        how = "given mean" if mean is not None else "arithmetic mean"
        notes.append(f"{len(table):,} equally likely periods; {how}; all figures per period")
        estimates = replace(own, conventions=tuple(notes))
    elif returns.returns is None:
        raise DataError("This measure of risk needs a history of returns, not only their moments.")
    else:
        table, notes = common_dates(returns.returns)
        note = f"risk per period, over {notes[0] if notes else 'all dates'}"
        estimates = replace(returns, conventions=(*returns.conventions, note))
    if mean is not None:
        given = per_asset(mean, table.columns, "mean")
        estimates = replace(estimates, mean=pd.Series(given, table.columns))
    estimates = as_estimates(estimates)
    periods = pd.Index(table.index.to_flat_index(), name="period")
    return estimates, table.reindex(columns=estimates.mean.index).set_axis(periods)


def single_index(mean: Any, beta: Any, volatility: float | None) -> Estimates:
    """Estimates of one factor, as given or from betas and the volatility of the market."""
    if isinstance(mean, Estimates) and beta is None and volatility is None:
        if getattr(mean.covariance, "loadings", np.empty((0, 0))).shape[1] != 1:
            raise DataError("Market risk needs estimates of one factor, as from estimate_capm.")
        return as_estimates(mean)
    if beta is None or volatility is None:
        raise DataError("Give a mean with beta and market_volatility, or one-factor estimates.")
    means = labelled_vector(mean, "mean", beta.index if isinstance(beta, pd.Series) else None)
    loadings = pd.DataFrame({"market": per_asset(beta, means.index, "beta")}, means.index)
    variance = [[number(volatility, "market_volatility", above=0) ** 2]]
    note = "variance is that of the market part only"
    return Estimates(means, FactorCovariance(loadings, 0.0, variance), (note,))
