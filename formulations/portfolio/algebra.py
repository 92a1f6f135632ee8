"""The algebra that all portfolio problems share: the weights, their rules and their return.

The weights w meet:

    lower <= w <= upper,   sum w = 1 or <= 1,   group limits on M'w,   sum |w| <= leverage
    w - holdings = bought - sold,   sum (bought + sold) <= turnover
    w_i = 0 or |w_i| >= floor_i,   at most, or at least, K of the w_i nonzero

With D = -1 for a collateralised short sale and 1 otherwise:

    exposure = D w - benchmark
    return   = mean'exposure + interest on collateral - costs of buying and selling
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Vector

from .data.mandate import Mandate


def add_weights(model: ok.Model, mandate: Mandate) -> ok.Variable:
    """The weights, with every rule of the mandate."""
    lower, upper = _data(mandate, mandate.lower, "lower"), _data(mandate, mandate.upper, "upper")
    weights = model.variable("weights", mandate.assets, lower=lower, upper=upper)
    if mandate.budget is not None:
        total, budget = weights.sum(), mandate.budget
        model.require("budget", total <= budget if mandate.partial else total == budget)
    if mandate.membership is not None and mandate.group_ranges is not None:
        least, most = (pd.Series(own, mandate.membership.columns) for own in mandate.group_ranges)
        shares = weights @ mandate.membership
        model.require("groups", ok.between(least.rename("least"), shares, most.rename("most")))
    if mandate.max_leverage is not None:
        model.require("leverage", abs(weights).sum() <= mandate.max_leverage)
    if mandate.has_costs or mandate.max_turnover is not None:
        _add_trades(model, weights, mandate)
    _add_cardinality(model, weights, mandate)
    return weights


def _add_trades(model: ok.Model, weights: ok.Variable, mandate: Mandate) -> None:
    assert mandate.holdings is not None
    bought = model.variable("bought", mandate.assets, lower=0)
    sold = model.variable("sold", mandate.assets, lower=0)
    model.require("trades", weights - bought + sold == _data(mandate, mandate.holdings, "holdings"))
    if mandate.max_turnover is not None:
        model.require("turnover", (bought + sold).sum() <= mandate.max_turnover)


def _add_cardinality(model: ok.Model, weights: ok.Variable, mandate: Mandate) -> None:
    floors = _data(mandate, mandate.floors, "min_weight")
    held = ok.count_nonzero(weights)
    if mandate.floors.any() and (mandate.lower >= 0).all():
        model.require("min_weight", ok.zero_or_at_least(weights, floors))
    elif mandate.floors.any():
        # A position of either sign is a long part less a short part, one of which is zero.
        sides = pd.Index(["long", "short"], name="side")
        most = np.minimum([mandate.upper, -mandate.lower], mandate.max_leverage or np.inf)
        parts = model.variable("parts", sides, mandate.assets, lower=0, upper=np.maximum(most, 0))
        model.require("sides", weights == parts.sel(side="long") - parts.sel(side="short"))
        model.require("one_side", ok.count_nonzero(parts, "side") <= 1)
        model.require("min_weight", ok.zero_or_at_least(parts, floors))
        held = ok.count_nonzero(parts)
    if mandate.max_assets is not None and mandate.max_assets < len(mandate.assets):
        model.require("max_assets", held <= mandate.max_assets)
    if mandate.min_assets is not None:
        model.require("min_assets", held >= mandate.min_assets)


def exposure(weights: ok.Variable, mandate: Mandate) -> ok.Expression:
    """What the portfolio gains, over its benchmark, from a unit return of each asset."""
    active: ok.Expression = weights
    if mandate.shorted.any():
        active *= _data(mandate, mandate.signs, "side")
    if mandate.benchmark is not None:
        active -= _data(mandate, mandate.benchmark, "benchmark")
    return active


def expected_return(model: ok.Model, mean: pd.Series, mandate: Mandate) -> ok.Expression:
    """The expected return after costs."""
    weights = model["weights"]
    total: ok.Expression = exposure(weights, mandate) @ mean
    if mandate.collateral_rate and mandate.shorted.any():
        shorts = pd.Series(mandate.shorted, mandate.assets, dtype=float, name="short")
        total += mandate.collateral_rate * (weights @ shorts)
    if mandate.has_costs:
        total -= (model["bought"] * _data(mandate, mandate.buy_cost, "buy_cost")).sum()
        total -= (model["sold"] * _data(mandate, mandate.sell_cost, "sell_cost")).sum()
    return total


def implied_values(weights: Vector, mandate: Mandate) -> dict[str, Vector]:
    """The value that given weights imply for each of the variables above."""
    trades = weights - (0.0 if mandate.holdings is None else mandate.holdings)
    return {
        "weights": weights,
        "bought": np.maximum(trades, 0.0),
        "sold": np.maximum(-trades, 0.0),
        "parts": np.maximum([weights, -weights], 0.0).ravel(),
    }


def _data(mandate: Mandate, values: Vector, name: str) -> Any:
    """One number if all assets share it, else a named Series, so that the model prints well."""
    if (values == values[0]).all():
        return float(values[0])
    return pd.Series(values, mandate.assets, name=name)
