"""The portfolio problems as their papers state them.

The weights w meet:

    lower <= w <= upper,   sum w = 1 or <= 1,   group limits on M'w,   sum |w| <= leverage
    w - holdings = bought - sold,   sum (bought + sold) <= turnover
    w_i = 0 or |w_i| >= floor_i,   at most, or at least, K of the w_i nonzero

With D = -1 for a collateralised short sale and 1 otherwise:

    exposure = D w - benchmark
    return   = mean'exposure + interest on collateral - costs of buying and selling

Each class adds a measure of risk of the exposure x, and says how a goal weighs it against return.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import optik as ok
from optik.extend import Vector

from .data.covariance import FactorCovariance
from .data.goals import LEAST_RISK, MOST_RETURN, Goal
from .data.mandate import Mandate
from .data.measures import Measures
from .data.options.formulas import ClosedForm

# The parameters and rows that goals add to the model.
GOAL_NAMES = ("risk_tolerance", "target_return", "max_risk", "price_of_risk", "target")


class MeanRisk:
    """Weights under rules, and an objective for each goal.

    risk_tolerance t:   minimise risk - t return
    target_return R:    minimise risk     with   return >= R
    max_risk V:         maximise return   with   risk <= V
    """

    risk: ok.Expression

    def __init__(self, name: str, measures: Measures) -> None:
        self.model, self.measures = ok.Model(name), measures
        self.weights = _weights(self.model, measures.mandate)
        self.exposure = _exposure(self.weights, measures.mandate)
        self.expected_return = _expected_return(self.model, self.exposure, measures)

    def pursue(self, goal: Goal) -> ok.Constraint | None:
        """Set the objective of a goal. Returns the row that it adds, if any."""
        model, target = self.model, None
        if goal.kind == "risk_tolerance":
            self.trade_off(self.number(goal))
        elif goal.kind == "target_return":
            target = model.require("target", self.expected_return >= self.number(goal))
            model.minimize(self.risk)
        elif goal.kind == "max_risk":
            target = model.require("target", self.risk <= self.number(goal))
            model.maximize(self.expected_return)
        elif goal.kind == MOST_RETURN.kind:
            model.maximize(self.expected_return)
        elif goal.kind == LEAST_RISK.kind:
            model.minimize(self.risk)
        return target

    def trade_off(self, tolerance: ok.Parameter) -> None:
        """Set the objective that weighs return against risk."""
        self.model.minimize(self.risk - tolerance * self.expected_return)

    def number(self, goal: Goal) -> ok.Parameter:
        """The parameter that holds a goal's number, so that a new number needs no new model."""
        if goal.kind not in self.model.parameters:
            return self.model.parameter(goal.kind, goal.value)
        parameter = self.model.parameters[goal.kind]
        parameter.value = goal.value
        return parameter


class MeanVariance(MeanRisk):
    """Markowitz (1952). The risk is x'Qx, and a risk tolerance minimises x'Qx / 2 - t return.

    For Q = B B' + diag(d) that is |B'x|^2 + sum d x^2, and Q is never formed. The steps towards the
    highest Sharpe ratio each maximise return - S sqrt(x'Qx), at a `price_of_risk` S.
    """

    def __init__(self, measures: Measures) -> None:
        super().__init__("markowitz", measures)
        x, covariance = self.exposure, measures.estimates.covariance
        if isinstance(covariance, FactorCovariance):
            specific = sparse.diags_array(covariance.specific_variance.to_numpy())
            self.risk = ok.sum_squares(x @ covariance.unit_loadings) + ok.quad(x, specific)
        else:
            self.risk = ok.quad(x, covariance.to_numpy())

    def volatility(self) -> ok.Expression:
        """sqrt(x'Qx), written as a norm so that it is known to be convex."""
        x, covariance = self.exposure, self.measures.estimates.covariance
        if isinstance(covariance, FactorCovariance):
            parts = x @ covariance.unit_loadings, covariance.specific_variance**0.5 * x
            return ok.norm(ok.stack([ok.norm(part) for part in parts]))
        return ok.sqrt(ok.quad(x, covariance))

    def pursue(self, goal: Goal) -> ok.Constraint | None:
        if goal.kind == "price_of_risk":
            self.model.maximize(self.expected_return - self.number(goal) * self.volatility())
        return super().pursue(goal)

    def trade_off(self, tolerance: ok.Parameter) -> None:
        self.model.minimize(0.5 * self.risk - tolerance * self.expected_return)


class MeanVarianceSkewness(MeanVariance):
    """Stern and others (2007). With a skewness weight a, x'Qx - a M3(x) replaces the variance.

    M3(x) = sum M_ijk x_i x_j x_k, so unless a = 0 the objective is cubic, and seldom convex.
    """

    def __init__(self, measures: Measures, moments: ClosedForm, each: float, total: float) -> None:
        super().__init__(measures)
        self._moments, options, weights = moments, moments.instruments.is_option, self.weights
        written = options & (measures.mandate.lower < 0)
        if written.any() and each < np.inf:
            self.model.require("max_option_weight", weights[written] >= -each)
        if options.any() and total < np.inf:
            sizes = abs(weights[options]) if written.any() else weights[options]
            self.model.require("max_option_total", sizes.sum() <= total)

    @cached_property
    def third_moment(self) -> ok.Expression:
        """M3(x) as sum_i x_i (sum_{j <= k} c_ijk x_j x_k), so that each x_j x_k occurs once."""
        tensor = np.asarray(self._moments.third())
        x = np.eye(len(tensor)) @ self.exposure
        j, k = np.triu_indices(len(tensor))
        terms: ok.Expression = x * ((tensor[:, j, k] * np.where(j == k, 1, 2)) @ (x[j] * x[k]))
        return terms.sum()

    def pursue(self, goal: Goal) -> ok.Constraint | None:
        target = super().pursue(goal)
        if goal.skewness:
            reward = goal.skewness / (2 if goal.kind == "risk_tolerance" else 1)
            self.model.minimize(self.model.objective - reward * self.third_moment)
        return target


class MeanDeviation(MeanRisk):
    """Konno and Yamazaki. Over equally likely periods, the risk is mean_t |(r_t - mean r)'x|."""

    def __init__(self, measures: Measures, deviations: pd.DataFrame) -> None:
        super().__init__("absolute_deviation", measures)
        self.risk = abs(self.exposure @ deviations.T).mean()


class MeanTailLoss(MeanRisk):
    """Rockafellar and Uryasev. CVaR at level a is min_v v + mean_t max(-r_t'x - v, 0) / (1 - a)."""

    def __init__(self, measures: Measures, returns: pd.DataFrame, level: float) -> None:
        super().__init__("cvar", measures)
        threshold, losses = self.model.variable("value_at_risk"), -(self.exposure @ returns.T)
        self.risk = threshold + ok.maximum(losses - threshold, 0).mean() / (1 - level)


class MeanMarketRisk(MeanRisk):
    """Sharpe. The risk is s0 beta'x, and a risk tolerance maximises t return - risk."""

    def __init__(self, measures: Measures, loadings: pd.Series) -> None:
        super().__init__("sharpe_linear", measures)
        self.risk = self.exposure @ loadings

    def trade_off(self, tolerance: ok.Parameter) -> None:
        self.model.maximize(tolerance * self.expected_return - self.risk)


def _weights(model: ok.Model, mandate: Mandate) -> ok.Variable:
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


def _exposure(weights: ok.Variable, mandate: Mandate) -> ok.Expression:
    """What the portfolio gains, over its benchmark, from a unit return of each asset."""
    active: ok.Expression = weights
    if mandate.shorted.any():
        active *= _data(mandate, mandate.signs, "side")
    if mandate.benchmark is not None:
        active -= _data(mandate, mandate.benchmark, "benchmark")
    return active


def _expected_return(model: ok.Model, exposure: ok.Expression, measures: Measures) -> ok.Expression:
    """The expected return after costs."""
    weights, mandate = model["weights"], measures.mandate
    total: ok.Expression = exposure @ measures.estimates.mean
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
