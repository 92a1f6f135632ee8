"""Measures of risk that make a linear programme, over the weights and rules of `rules.py`.

With returns r_t in T equally likely periods, and exposure x:

    absolute deviation (Konno and Yamazaki):  mean_t |(r_t - mean r)'x|
    CVaR at level a (Rockafellar and Uryasev):  min_v  v + mean_t max(-r_t'x - v, 0) / (1 - a)
    market risk (Sharpe):  s0 beta'x,  with x <= kappa / n
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Vector

from ...common.arguments import number
from ..data.assets import labelled_vector, per_asset
from ..data.covariance import FactorCovariance
from ..data.estimates import Estimates, as_estimates
from ..data.estimation import estimate
from ..data.goals import LEAST_RISK
from ..data.history import common_dates, history
from ..data.mandate import capped
from ..data.measures import Risk
from .allocation import Allocation


class MeanAbsoluteDeviation(Allocation):
    """Return against the mean absolute deviation per period.

    `returns` is a table with a row per period, or `Estimates` made from one. `mean` replaces the
    expected returns, which for a table are its column means.
    """

    def __init__(self, returns: Any, mean: Any = None, **rules: Any) -> None:
        estimates, scenarios = _scenarios(returns, mean)
        deviations = scenarios - scenarios.mean()
        risk = Risk("mean absolute deviation", partial(_absolute_deviation, deviations.to_numpy()))
        super().__init__("absolute_deviation", estimates, rules, risk)
        self.risk = abs(self._exposure @ deviations.T).mean()
        self._aim(LEAST_RISK)


class ConditionalValueAtRisk(Allocation):
    """Return against the mean loss in the worst 1 - `level` of the periods.

    `returns` and `mean` are as in `MeanAbsoluteDeviation`.
    """

    def __init__(
        self, returns: Any, mean: Any = None, *, level: float = 0.95, **rules: Any
    ) -> None:
        level = number(level, "level", least=0, below=1)
        estimates, scenarios = _scenarios(returns, mean)
        risk = Risk(f"{100 * level:g}% CVaR", partial(_tail_loss, scenarios.to_numpy(), level))
        super().__init__("cvar", estimates, rules, risk)
        threshold, losses = self.model.variable("value_at_risk"), -(self._exposure @ scenarios.T)
        self.risk = threshold + ok.maximum(losses - threshold, 0).mean() / (1 - level)
        self._aim(LEAST_RISK)


class SharpeLinear(Allocation):
    """Return against market risk alone, which is sound if the portfolio is diversified.

    `mean` may be `Estimates` of one factor, which then give `beta` and `market_volatility`. No
    weight may pass `concentration` times an equal share. A risk tolerance t maximises
    t * return - risk.
    """

    def __init__(
        self,
        mean: Any,
        beta: Any = None,
        market_volatility: float | None = None,
        *,
        concentration: float | None = None,
        **rules: Any,
    ) -> None:
        estimates = _single_index(mean, beta, market_volatility)
        assert isinstance(estimates.covariance, FactorCovariance)
        loadings = estimates.covariance.unit_loadings.iloc[:, 0].rename("market_risk")
        risk = Risk("market risk", partial(np.dot, b=loadings.to_numpy()))
        if concentration is not None:
            cap = number(concentration, "concentration", least=1) / len(loadings)
            rules = capped(rules, loadings.index, cap)
        super().__init__("sharpe_linear", estimates, rules, risk)
        self.risk = self._exposure @ loadings
        self._aim(LEAST_RISK)

    def _trade_off(self, tolerance: ok.Parameter) -> None:
        self.model.maximize(tolerance * self.expected_return - self.risk)


def _absolute_deviation(deviations: Vector, exposure: Vector) -> Vector:
    return np.asarray(np.abs(exposure @ deviations.T).mean(axis=-1))


def _tail_loss(scenarios: Vector, level: float, exposure: Vector) -> Vector:
    """The mean of the largest losses, the last of them counted in part."""
    tail = (1 - level) * len(scenarios)
    shares = np.clip(tail - np.arange(len(scenarios)), 0.0, 1.0) / tail
    return np.asarray(-np.sort(exposure @ scenarios.T, axis=-1) @ shares)


def _scenarios(returns: Any, mean: Any) -> tuple[Estimates, pd.DataFrame]:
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


def _single_index(mean: Any, beta: Any, volatility: float | None) -> Estimates:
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
