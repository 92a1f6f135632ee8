"""The problems whose measure of risk makes a linear programme."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...common.arguments import number
from ..algebra import MeanDeviation, MeanMarketRisk, MeanTailLoss
from ..data.covariance import FactorCovariance
from ..data.keywords import with_keywords_of
from ..data.linear_risks import absolute_deviation, scenarios_of, single_index, tail_loss
from ..data.mandate import Mandate, capped
from ..data.measures import Measures, Risk
from .allocation import Allocation


class MeanAbsoluteDeviation(Allocation):
    """Return against the mean absolute deviation per period.

    Args:
        returns: A table with a row per equally likely period, or `Estimates` made from one.
        mean: Replaces the expected returns, which for a table are its column means.
        **rules: As for `Markowitz`: `budget`, `bounds`, `max_weight`, `min_weight`, `max_assets`,
            `min_assets`, `groups`, `group_bounds`, `holdings`, `max_turnover`, `costs`,
            `max_leverage`, `short`, `collateral_rate` and `benchmark`.

    Examples:
        >>> from optik.formulations.portfolio import MeanAbsoluteDeviation
        >>> returns = pd.DataFrame({"ice": [0.03, -0.01], "soup": [-0.05, 0.07]})
        >>> MeanAbsoluteDeviation(returns).solve().weights.round(3).to_dict()
        {'ice': 0.75, 'soup': 0.25}
    """

    @with_keywords_of(Mandate)
    def __init__(self, returns: Any, mean: Any = None, **rules: Any) -> None:
        estimates, scenarios = scenarios_of(returns, mean)
        deviations = scenarios - scenarios.mean()
        risk = Risk("mean absolute deviation", partial(absolute_deviation, deviations.to_numpy()))
        super().__init__(MeanDeviation(Measures.of(estimates, rules, risk), deviations))


class ConditionalValueAtRisk(Allocation):
    """Return against the mean loss in the worst 1 - `level` of the periods.

    Args:
        returns: A table with a row per equally likely period, or `Estimates` made from one.
        mean: Replaces the expected returns, which for a table are its column means.
        level: From 0 up to, but not including, 1.
        **rules: As for `Markowitz`: `budget`, `bounds`, `max_weight`, `min_weight`, `max_assets`,
            `min_assets`, `groups`, `group_bounds`, `holdings`, `max_turnover`, `costs`,
            `max_leverage`, `short`, `collateral_rate` and `benchmark`.

    Examples:
        >>> from optik.formulations.portfolio import ConditionalValueAtRisk
        >>> returns = pd.DataFrame({"ice": [0.03, -0.01], "soup": [-0.05, 0.07]})
        >>> round(ConditionalValueAtRisk(returns, level=0.5).solve().risk, 6)
        -0.01
    """

    @with_keywords_of(Mandate)
    def __init__(
        self, returns: Any, mean: Any = None, *, level: float = 0.95, **rules: Any
    ) -> None:
        level = number(level, "level", least=0, below=1)
        estimates, scenarios = scenarios_of(returns, mean)
        risk = Risk(f"{100 * level:g}% CVaR", partial(tail_loss, scenarios.to_numpy(), level))
        super().__init__(MeanTailLoss(Measures.of(estimates, rules, risk), scenarios, level))


class SharpeLinear(Allocation):
    """Return against market risk alone, which is sound if the portfolio is diversified.

    A risk tolerance t maximises t * return - risk.

    Args:
        mean: The expected returns, or `Estimates` of one factor, which give the next two as well.
        beta: Each asset's sensitivity to the market.
        market_volatility: The standard deviation of the market's return.
        concentration: No weight may pass this many times an equal share.
        **rules: As for `Markowitz`: `budget`, `bounds`, `max_weight`, `min_weight`, `max_assets`,
            `min_assets`, `groups`, `group_bounds`, `holdings`, `max_turnover`, `costs`,
            `max_leverage`, `short`, `collateral_rate` and `benchmark`.

    Examples:
        >>> from optik.formulations.portfolio import SharpeLinear
        >>> problem = SharpeLinear([0.05, 0.1], [0.5, 1.5], 0.2, concentration=1.5)
        >>> problem.solve().weights.round(3).tolist()
        [0.75, 0.25]
    """

    @with_keywords_of(Mandate)
    def __init__(
        self,
        mean: Any,
        beta: Any = None,
        market_volatility: float | None = None,
        *,
        concentration: float | None = None,
        **rules: Any,
    ) -> None:
        estimates = single_index(mean, beta, market_volatility)
        assert isinstance(estimates.covariance, FactorCovariance)
        loadings = estimates.covariance.unit_loadings.iloc[:, 0].rename("market_risk")
        risk = Risk("market risk", partial(np.dot, b=loadings.to_numpy()))
        if concentration is not None:
            cap = number(concentration, "concentration", least=1) / len(loadings)
            rules = capped(rules, loadings.index, cap)
        super().__init__(MeanMarketRisk(Measures.of(estimates, rules, risk), loadings))
