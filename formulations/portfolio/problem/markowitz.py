"""`Markowitz`: mean and variance."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from optik.extend import Formulation, has_convex_terms

from ...common.arguments import number
from ..algebra import MeanVariance
from ..data.covariance import FactorCovariance, repaired, require_semidefinite
from ..data.estimates import as_estimates
from ..data.goals import goal_from, settings_from
from ..data.keywords import with_keywords_of
from ..data.mandate import Mandate
from ..data.measures import Measures
from ..result.portfolio import Portfolio
from .allocation import Allocation
from .tangency import max_sharpe as tangent_portfolio


class Markowitz(Allocation):
    """The mean-variance portfolio problem.

    Args:
        mean: The expected return of each asset, or `Estimates`, which bring their covariance.
        covariance: A table, an array or a `FactorCovariance`.
        repair: Replace an indefinite covariance by a valid one close to it, and not refuse it.
        **rules: Every portfolio problem takes these. A figure by asset may be one number for all.

            - `budget`: "full" to invest exactly 1, "at_most", another sum, or None for no rule.
            - `bounds`: (lower, upper), or a dict of such pairs. A negative lower bound allows
              plain short sales.
            - `max_weight`: A cap on each weight.
            - `min_weight`: Each weight is zero, or at least this in size.
            - `max_assets`, `min_assets`: How many assets are held. The latter needs `min_weight`.
            - `groups`: Each asset's group, or each group's assets.
            - `group_bounds`: (lower, upper) on the weight of each group, or a dict of such pairs.
            - `holdings`: The weights held now, from which turnover and costs are measured.
            - `max_turnover`: A cap on purchases plus sales.
            - `costs`: Per unit traded, or a tuple (buy, sell). They come off the expected return.
            - `max_leverage`: A cap on the sum of the sizes of the weights.
            - `short`: Assets sold short against collateral. Their weights are positive.
            - `collateral_rate`: The interest on that collateral.
            - `benchmark`: Weights, or an asset that is followed and not bought. Return and risk
              are then those of the difference.

    Attributes:
        weights: The variable of `model`, for use in further rules.
        expected_return: An expression of it, after costs.
        variance: Likewise. `risk` is the same expression.

    Examples:
        >>> from optik.formulations.portfolio import Markowitz
        >>> problem = Markowitz({"bonds": 0.04, "shares": 0.1}, np.diag([0.01, 0.04]))
        >>> problem.solve().weights.round(3).to_dict()
        {'bonds': 0.8, 'shares': 0.2}
        >>> round(problem.solve(target_return=0.07).variance, 6)
        0.0125
    """

    @with_keywords_of(Mandate)
    def __init__(
        self, mean: Any, covariance: Any = None, *, repair: bool = False, **rules: Any
    ) -> None:
        estimates = as_estimates(mean, covariance)
        if repair and not isinstance(estimates.covariance, FactorCovariance):
            matrix, notes = repaired(estimates.covariance)
            conventions = (*estimates.conventions, *notes)
            estimates = replace(estimates, covariance=matrix, conventions=conventions)
        super().__init__(self._algebra_on(Measures.of(estimates, rules)))
        self.variance, own = self.risk, estimates.covariance
        # The model's own test goes first, since solving needs its factorisation anyway.
        if not isinstance(own, FactorCovariance) and not has_convex_terms(self.variance):
            require_semidefinite(own, "covariance")

    def _algebra_on(self, measures: Measures) -> MeanVariance:
        return MeanVariance(measures)

    @with_keywords_of(Formulation.solve)
    def solve(
        self,
        solver: str = "auto",
        *,
        risk_tolerance: float | None = None,
        target_return: float | None = None,
        max_variance: float | None = None,
        max_volatility: float | None = None,
        max_risk: float | None = None,
        max_sharpe: bool = False,
        risk_free_rate: float | None = None,
        **settings: Any,
    ) -> Portfolio:
        """The portfolio of least variance, or the one that a keyword chooses.

        Args:
            solver: Any solver that fits the model.
            risk_tolerance: A number t, to minimise variance / 2 - t * return.
            target_return: The least variance with at least this return.
            max_variance: The most return with at most this variance.
            max_volatility: The same, for its square root.
            max_risk: Another name for `max_variance`.
            max_sharpe: Whether to maximise the Sharpe ratio.
            risk_free_rate: That of the Sharpe ratio, in the units of the mean; zero by default.
            **settings: `time_limit`, `tolerance`, `gap`, `verbose` and `options`, as in
                `Model.solve`.

        Returns:
            The portfolio. If a target is out of reach, its message says what can be reached.
        """
        rate = None if risk_free_rate is None else number(risk_free_rate, "risk_free_rate")
        goal = goal_from(
            risk_tolerance=risk_tolerance,
            target_return=target_return,
            max_variance=max_variance,
            max_volatility=max_volatility,
            max_risk=max_risk,
            max_sharpe=(rate or 0.0) if max_sharpe else None,
        )
        if goal is not None and max_sharpe:
            return tangent_portfolio(self, goal.value, solver, settings_from(settings))
        result = self._solve(goal, solver, settings_from(settings))
        result.risk_free_rate = rate
        return result
