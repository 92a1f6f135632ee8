"""What the market portfolio implies about means, and Black-Litterman's blend of that with views."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, counted, quoted

from ...common.arguments import number
from .assets import per_asset, require_assets
from .covariance import aligned, assets_of, product
from .estimates import Estimates, as_estimates

USUAL_RISK_AVERSION = 2.5


def betas(covariance: Any, market: Any) -> pd.Series:
    """Q m / m'Q m for the market portfolio m.

    Args:
        covariance: A table, an array, a `FactorCovariance` or `Estimates`.
        market: The weights or the capitalisations of the assets.

    Returns:
        The beta of each asset.

    Examples:
        >>> from optik.formulations import portfolio
        >>> portfolio.betas(np.diag([0.01, 0.04]), [1, 1]).round(3).tolist()
        [0.4, 1.6]
    """
    assets, with_market, variance = _against_market(covariance, market)
    return pd.Series(with_market / variance, assets, name="beta")


def implied_returns(
    covariance: Any,
    market: Any,
    *,
    risk_free_rate: float = 0.0,
    market_return: float | None = None,
    risk_aversion: float | None = None,
) -> pd.Series:
    """The means r + aversion * Q m, under which the market portfolio m has the best Sharpe ratio.

    Args:
        covariance: A table, an array, a `FactorCovariance` or `Estimates`.
        market: The weights or the capitalisations of the assets.
        risk_free_rate: r.
        market_return: The market's own expected return, which then fixes the aversion.
        risk_aversion: 2.5 unless this or `market_return` is given.

    Returns:
        The mean of each asset.

    Examples:
        >>> from optik.formulations import portfolio
        >>> portfolio.implied_returns(np.diag([0.01, 0.04]), [1, 1]).round(4).tolist()
        [0.0125, 0.05]
    """
    assets, with_market, variance = _against_market(covariance, market)
    rate = number(risk_free_rate, "risk_free_rate")
    if market_return is not None and risk_aversion is not None:
        raise DataError("market_return fixes the risk_aversion. Give only one of them.")
    if market_return is not None:
        aversion = (number(market_return, "market_return") - rate) / variance
    else:
        given = USUAL_RISK_AVERSION if risk_aversion is None else risk_aversion
        aversion = number(given, "risk_aversion", above=0)
    return pd.Series(rate + aversion * with_market, assets, name="mean")


def _against_market(covariance: Any, market: Any) -> tuple[pd.Index, Vector, float]:
    """The assets, each one's covariance with the market, and the market's variance."""
    covariance = covariance.covariance if isinstance(covariance, Estimates) else covariance
    assets = assets_of(covariance)
    if assets is None:
        assets = market.index if isinstance(market, pd.Series) else pd.RangeIndex(len(covariance))
    weights = per_asset(market, assets, "market")
    weights = weights / number(weights.sum(), "The sum of the market's weights", above=0)
    with_market = product(aligned(covariance, assets), weights)
    return assets, with_market, number(with_market @ weights, "The market's variance", above=0)


def black_litterman(
    prior: Any,
    covariance: Any = None,
    *,
    views: Any,
    tau: float = 0.05,
    uncertainty: Any = None,
    confidence: Any = None,
    market: Any = None,
    **equilibrium: float,
) -> Estimates:
    """Estimates whose mean is the prior moved towards some views. The covariance stays as it is.

    Args:
        prior: A mean, or `Estimates`. With `market`, it may be a covariance.
        covariance: That of the returns, beside a mean.
        views: Maps an asset, or a mix such as "A - B" or "0.5*A + 0.5*B", to its expected return.
            It may also be a list of pairs (weights by asset, return).
        tau: The covariance of the prior mean, as a multiple of that of the returns.
        uncertainty: The variance of each view.
        confidence: In place of that, a number in (0, 1] for each view. The default, 0.5, weighs a
            view and the prior equally.
        market: Weights, to take the prior mean from `implied_returns`.
        **equilibrium: Its `risk_free_rate`, and `market_return` or `risk_aversion`.

    Returns:
        The estimates with the posterior mean.

    Examples:
        >>> from optik.formulations import portfolio
        >>> prior = {"bonds": 0.04, "shares": 0.1}
        >>> moved = portfolio.black_litterman(prior, np.diag([0.01, 0.04]), views={"shares": 0.06})
        >>> moved.mean.round(3).to_dict()
        {'bonds': 0.04, 'shares': 0.08}
    """
    base, origin = _prior(prior, covariance, market, equilibrium)
    names, picks, values = _views(views, base.mean.index)
    spread = number(tau, "tau", above=0) * product(base.covariance, picks)
    prior_doubt = spread @ picks.T
    doubt = prior_doubt + np.diag(_doubts(names, prior_doubt.diagonal(), uncertainty, confidence))
    scale = np.sqrt(doubt.diagonal())
    if not scale.all() or np.linalg.eigvalsh(doubt / np.outer(scale, scale))[0] < 1e-12:
        raise DataError(
            "Some views are certain, or about riskless assets, and repeat or contradict each "
            "other or the prior. Give them an uncertainty above zero, or leave one out."
        )
    mean = base.mean + np.linalg.solve(doubt, values - picks @ base.mean.to_numpy()) @ spread
    note = f"mean by Black-Litterman: {counted(len(values), 'view')}, tau {tau:g}, {origin}"
    return replace(base, mean=mean, conventions=(*base.conventions, note))


def _prior(
    prior: Any, covariance: Any, market: Any, equilibrium: Mapping[str, float]
) -> tuple[Estimates, str]:
    if market is None:
        if equilibrium:
            raise DataError(f"{', '.join(equilibrium)} applies only with market weights.")
        return as_estimates(prior, covariance), "given prior"
    if covariance is not None:
        raise DataError("The market implies the prior mean, so give only the covariance before it.")
    mean = implied_returns(prior, market, **equilibrium)
    given = replace(prior, mean=mean) if isinstance(prior, Estimates) else Estimates(mean, prior)
    settings = {} if "market_return" in equilibrium else {"risk_aversion": USUAL_RISK_AVERSION}
    shown = {"risk_free_rate": 0.0, **settings, **equilibrium}
    how = ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in shown.items())
    return as_estimates(given), f"prior implied by the market ({how})"


def _views(views: Any, assets: pd.Index) -> tuple[pd.Index, Vector, Vector]:
    """The name of each view, the matrix P and the vector q."""
    pairs = list(views.items()) if isinstance(views, Mapping | pd.Series) else views
    if (
        not isinstance(pairs, Sequence)
        or not pairs
        or any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in pairs)
    ):
        raise DataError(
            "views takes a dict such as {'A': 0.05, 'A - B': 0.01}, or a list of pairs."
        )
    named = isinstance(views, Mapping | pd.Series)
    names = pd.Index([mix for mix, _ in pairs] if named else range(len(pairs)), tupleize_cols=False)
    picks = np.array([_pick(mix, assets) for mix, _ in pairs])
    if not picks.any(axis=1).all():
        raise DataError(f"The view {quoted(names[~picks.any(axis=1)][0])} is about no asset.")
    values = [
        number(pair[1], f"The view {quoted(name)}") for name, pair in zip(names, pairs, strict=True)
    ]
    return names, picks, np.array(values)


def _pick(mix: Any, assets: pd.Index) -> Vector:
    if isinstance(mix, Mapping | pd.Series | np.ndarray | list):
        return per_asset(mix, assets, "A view", 0.0)
    if mix in assets or not isinstance(mix, str):
        return per_asset({mix: 1.0}, assets, "A view", 0.0)
    # A sign separates terms only with a space after it, since tickers such as BRK-B hold one.
    pieces = re.split(r"(?:^|\s)([-+])\s+", mix.strip())
    by_text = {str(asset): place for place, asset in enumerate(assets)}
    row = np.zeros(len(assets))
    for sign, term in zip(["+", *pieces[1::2]], pieces[::2], strict=True):
        weighted = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+))\s*[*\s]\s*(.+)", term.strip())
        weight, name = (1, term.strip()) if term in by_text or not weighted else weighted.groups()
        if name:
            require_assets([name], pd.Index(by_text), f"The view {mix!r}")
            row[by_text[name]] += float(weight) * (-1 if sign == "-" else 1)
    return row


def _doubts(names: pd.Index, prior: Vector, uncertainty: Any, confidence: Any) -> Vector:
    """The variance of each view. A lone view of confidence c moves its mean c of the way."""
    if uncertainty is not None and confidence is not None:
        raise DataError("Give the views an uncertainty or a confidence, not both.")
    if uncertainty is not None:
        variances = per_asset(uncertainty, names, "uncertainty")
        return np.array([number(own, "uncertainty", least=0) for own in variances])
    shares = per_asset(confidence, names, "confidence", 0.5)
    if ((shares <= 0) | (shares > 1)).any():
        raise DataError("A confidence must be above 0 and at most 1.")
    return np.asarray(prior * (1 - shares) / shares)
