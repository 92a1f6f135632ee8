"""Index models, CAPM and APT. Their covariances stay in factor form."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, counted, listed, quoted

from ...common.arguments import number, whole
from .assets import finite_table, labelled_vector, per_asset, require_assets
from .covariance import FactorCovariance
from .estimates import Estimates
from .estimation import centred
from .history import History, dated, given_table, history, require_observations


def index_model(
    alpha: Any,
    loadings: Any,
    specific_variance: Any,
    factor_mean: Any,
    factor_covariance: Any = None,
) -> Estimates:
    """The moments of returns a + B c, where each a_i is uncorrelated with all else.

    Args:
        alpha: The mean of a, by asset.
        loadings: B, with a row per asset and a column per factor.
        specific_variance: The variance of a, by asset.
        factor_mean: The mean of c.
        factor_covariance: The covariance of c, which is the identity if left out.

    Returns:
        Estimates whose covariance is a `FactorCovariance`.

    Examples:
        >>> from optik.formulations import portfolio
        >>> portfolio.index_model(0.01, [[0.5], [1.5]], 0.02, 0.06, [[0.04]]).mean.round(3).tolist()
        [0.04, 0.1]
    """
    covariance = FactorCovariance(loadings, specific_variance, factor_covariance)
    assets, factors = covariance.loadings.axes
    common = covariance.loadings @ per_asset(factor_mean, factors, "factor_mean")
    return Estimates((per_asset(alpha, assets, "alpha") + common).rename("mean"), covariance)


def estimate_factors(
    prices: Any = None, *, returns: Any = None, factors: Any, periods_per_year: float | None = None
) -> Estimates:
    """An index model, by regressing each asset on the factors over the dates that it has.

    Args:
        prices: A row per date, in any order, and a column per asset.
        returns: Simple returns in the same form, in place of prices.
        factors: Columns of the table, which then are not assets; or a table of the same kind
            (prices beside prices); or a number of principal components.
        periods_per_year: By default, what the dates show. Without dates nothing is annualised.

    Returns:
        Estimates whose covariance is a `FactorCovariance`.

    Examples:
        >>> from optik.formulations import portfolio
        >>> returns = pd.DataFrame({"index": [0.01, -0.02, 0.03], "A": [0.02, -0.04, 0.06]})
        >>> fit = portfolio.estimate_factors(returns=returns, factors=["index"])
        >>> fit.covariance.loadings.round(3).to_dict()
        {'index': {'A': 2.0}}
    """
    if isinstance(factors, int | np.integer):
        past = history(prices, returns, periods_per_year)
        assets, drivers = past.returns, _components(past.returns, whole(factors, "factors"))
    else:
        past, assets, (drivers,) = _split(prices, returns, periods_per_year, factors=factors)
    with_constant = np.column_stack([np.ones(len(drivers)), drivers])
    slopes, specific = _regress(assets, with_constant)
    model = index_model(
        slopes[:, 0] * past.scale,
        pd.DataFrame(slopes[:, 1:], assets.columns, drivers.columns.rename("factor")),
        specific * past.scale,
        drivers.mean().to_numpy() * past.scale,
        drivers.cov().to_numpy() * past.scale,
    )
    note = (
        f"index model on {listed(list(drivers))} by least squares; arithmetic mean; divisor T - 1"
    )
    conventions = (*past.conventions, note)
    return Estimates(model.mean, model.covariance, conventions, assets, past.periods_per_year)


def estimate_capm(
    prices: Any = None,
    *,
    returns: Any = None,
    market: Any,
    risk_free: Any = 0.0,
    periods_per_year: float | None = None,
) -> Estimates:
    """CAPM: each asset's excess return is beta times the market's, plus noise of its own.

    Args:
        prices: A row per date, in any order, and a column per asset.
        returns: Simple returns in the same form, in place of prices.
        market: A column, which then is not an asset, or a Series of the same kind as the table.
        risk_free: Likewise, or a yearly rate.
        periods_per_year: By default, what the dates show. Without dates nothing is annualised.

    Returns:
        Estimates of one factor. The betas are `covariance.loadings`.

    Examples:
        >>> from optik.formulations import portfolio
        >>> returns = pd.DataFrame({"index": [0.01, -0.02, 0.03], "A": [0.02, -0.04, 0.06]})
        >>> fit = portfolio.estimate_capm(returns=returns, market="index")
        >>> fit.covariance.loadings.round(3).to_dict()
        {'market': {'A': 2.0}}
    """
    series = {"market": market}
    if not isinstance(risk_free, int | float | np.number):
        series["risk_free"] = risk_free
    past, assets, others = _split(prices, returns, periods_per_year, **series)
    if any(other.shape[1] != 1 for other in others):
        raise DataError("CAPM takes one market and one risk-free series. See estimate_factors.")
    index = others[0].iloc[:, 0]
    if len(others) > 1:
        rate = others[1].iloc[:, 0]
    else:
        rate = pd.Series(number(risk_free, "risk_free") / past.scale, index.index)
    beta, specific = _regress(assets.sub(rate, axis=0), (index - rate).to_numpy()[:, None])
    riskless = rate.mean() * past.scale
    model = index_model(
        riskless,
        pd.DataFrame(beta, assets.columns, pd.Index(["market"], name="factor")),
        specific * past.scale,
        index.mean() * past.scale - riskless,
        [[index.var() * past.scale]],
    )
    note = (
        f"CAPM on {quoted(index.name)} with a risk-free rate of {riskless:.4g}, by least squares "
        "without intercept; arithmetic mean; divisor T - 1"
    )
    conventions = (*past.conventions, note)
    return Estimates(model.mean, model.covariance, conventions, assets, past.periods_per_year)


def _split(
    prices: Any, returns: Any, periods_per_year: float | None, **series: Any
) -> tuple[History, pd.DataFrame, list[pd.DataFrame]]:
    """The returns of the assets and of each further series, on the dates of all the latter."""
    table = given_table(prices, returns)
    parts: dict[str, pd.DataFrame] = {}
    named: list[Any] = []
    for role, given in series.items():
        if isinstance(given, Hashable | list):
            columns = given if isinstance(given, list) else [given]
            require_assets(columns, table.columns, role)
            parts[role], named = table[columns], named + columns
        else:
            parts[role] = dated(given, role).reindex(table.index)
    parts = {"assets": table.drop(columns=named), **parts}
    for role, part in parts.items():
        if part.empty or (role != "assets" and part.count().min() < 3):
            raise DataError(f"There is too little data for the {role} on the table's dates.")
    joined = pd.concat(parts, axis=1)
    prices, returns = (None, joined) if prices is None else (joined, None)
    past = history(prices, returns, periods_per_year)
    known = past.returns.dropna(subset=joined.columns[parts["assets"].shape[1] :])
    tables = [known[role].set_axis(part.columns, axis=1) for role, part in parts.items()]
    return past, tables[0], tables[1:]


def _regress(returns: pd.DataFrame, drivers: Vector) -> tuple[Vector, Vector]:
    """Each asset's coefficients and residual variance. Assets with the same dates share a fit."""
    require_observations(returns, drivers.shape[1] + 1)
    values, known = returns.to_numpy(), returns.notna().to_numpy()
    alike: dict[bytes, list[int]] = {}
    for column in range(known.shape[1]):
        alike.setdefault(known[:, column].tobytes(), []).append(column)
    slopes, specific = np.empty((values.shape[1], drivers.shape[1])), np.empty(values.shape[1])
    for columns in alike.values():
        rows = known[:, columns[0]]
        own = values[np.ix_(rows, columns)]
        fit, _, rank, _ = np.linalg.lstsq(drivers[rows], own)
        if rank < drivers.shape[1]:
            raise DataError(
                f"On the dates of {quoted(returns.columns[columns[0]])}, a factor is constant or a "
                "mix of the others, so the loadings are not determined. Leave that factor out."
            )
        slopes[columns], specific[columns] = fit.T, (own - drivers[rows] @ fit).var(axis=0, ddof=1)
    return slopes, specific


def _components(returns: pd.DataFrame, count: int) -> pd.DataFrame:
    """The returns of the leading principal components. A blank counts as the asset's mean."""
    if count >= min(returns.shape):
        raise DataError(
            f"{counted(count, 'component')} need more dates and more assets than that, and there "
            f"are {len(returns):,} and {returns.shape[1]:,}."
        )
    deviations = centred(returns)
    directions = np.linalg.svd(deviations, full_matrices=False)[2][:count].T
    directions = directions * np.where(directions.sum(axis=0) < 0, -1.0, 1.0)
    scores = (deviations + returns.mean().to_numpy()) @ directions
    return pd.DataFrame(scores, returns.index, [f"PC{place + 1}" for place in range(count)])


@dataclass(frozen=True, eq=False)
class Premia:
    """The APT fit of a mean to its factor loadings.

    Attributes:
        risk_free_rate: The mean of an asset without loadings.
        premia: The reward for a unit loading on each factor.
        fair_mean: The nearest mean that allows no arbitrage.
        arbitrage: The rest: a portfolio of zero cost and zero loadings, whose mean is its sum of
            squares.

    Examples:
        >>> from optik.formulations import portfolio
        >>> portfolio.apt([0.04, 0.09, 0.08], [0.5, 1.0, 1.5]).arbitrage.round(3).tolist()
        [-0.01, 0.02, -0.01]
    """

    risk_free_rate: float
    premia: pd.Series
    fair_mean: pd.Series
    arbitrage: pd.Series


def apt(mean: Any, loadings: Any = None) -> Premia:
    """Fit mean = rate + loadings @ premia by least squares.

    Args:
        mean: The expected returns, or `Estimates` in factor form, which bring their loadings.
        loadings: A row per asset and a column per factor.

    Returns:
        The rate, the premia and what they leave unexplained.

    Examples:
        >>> from optik.formulations import portfolio
        >>> fit = portfolio.apt([0.04, 0.07, 0.1], [0.5, 1.0, 1.5])
        >>> round(fit.risk_free_rate, 3), fit.premia.round(3).tolist()
        (0.01, [0.06])
    """
    if isinstance(mean, Estimates) and loadings is None:
        mean, loadings = mean.mean, getattr(mean.covariance, "loadings", None)
    if loadings is None:
        raise DataError("apt needs loadings, or estimates in factor form from estimate_factors.")
    table = finite_table(loadings, "loadings")
    if isinstance(mean, pd.Series) and not hasattr(loadings, "loc") and len(mean) == len(table):
        table = table.set_axis(mean.index)
    means = per_asset(labelled_vector(mean, "mean", table.index), table.index, "mean")
    design = np.column_stack([np.ones(len(table)), table])
    fit, _, rank, _ = np.linalg.lstsq(design, means)
    if rank < design.shape[1]:
        raise DataError(
            "The premia are not determined: there are too few assets, or a factor's loadings are "
            "constant or a mix of the others'. Leave that factor out."
        )
    fair = pd.Series(design @ fit, table.index, name="mean")
    premia = pd.Series(fit[1:], table.columns, name="premium")
    return Premia(float(fit[0]), premia, fair, (means - fair).rename("arbitrage"))
