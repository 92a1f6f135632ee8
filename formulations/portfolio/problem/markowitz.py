"""Mean and variance (Markowitz, 1952), over the weights and rules of `rules.py`.

Each keyword of `solve` chooses an objective:

    risk_tolerance t:   minimise x'Qx / 2 - t mu'x
    target_return R:    minimise x'Qx   with   mu'x >= R
    max_variance V:     maximise mu'x   with   x'Qx <= V
    max_sharpe, rate r: maximise (mu'x - r) / sqrt(x'Qx)
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from scipy import sparse

import optik as ok
from optik.functions.quadratic import QuadraticForm

from ...common.arguments import number
from ..data.covariance import Covariance, FactorCovariance, repaired, require_semidefinite
from ..data.estimates import as_estimates
from ..data.goals import LEAST_RISK, Goal, goal_from, settings_from
from ..result.portfolio import Portfolio
from .allocation import Allocation
from .tangency import max_sharpe as tangent_portfolio


def variance(exposure: ok.Expression, covariance: Covariance) -> ok.Expression:
    """x'Qx. For Q = B B' + diag(d) that is |B'x|^2 + sum d x^2, and Q is never formed."""
    if isinstance(covariance, FactorCovariance):
        common = ok.sum_squares(exposure @ covariance.unit_loadings)
        return common + ok.quad(
            exposure, sparse.diags_array(covariance.specific_variance.to_numpy())
        )
    return ok.quad(exposure, covariance.to_numpy())


def volatility(exposure: ok.Expression, covariance: Covariance) -> ok.Expression:
    """sqrt(x'Qx), written as a norm so that it is known to be convex."""
    if isinstance(covariance, FactorCovariance):
        parts = exposure @ covariance.unit_loadings, covariance.specific_variance**0.5 * exposure
        return ok.norm(ok.stack([ok.norm(part) for part in parts]))
    return ok.sqrt(ok.quad(exposure, covariance))


class Markowitz(Allocation):
    """The mean-variance portfolio problem, for a mean and a covariance or for `Estimates`."""

    def __init__(
        self, mean: Any, covariance: Any = None, *, repair: bool = False, **rules: Any
    ) -> None:
        estimates = as_estimates(mean, covariance)
        if repair and not isinstance(estimates.covariance, FactorCovariance):
            matrix, notes = repaired(estimates.covariance)
            conventions = (*estimates.conventions, *notes)
            estimates = replace(estimates, covariance=matrix, conventions=conventions)
        super().__init__("markowitz", estimates, rules)
        self.risk = self.variance = variance(self._exposure, estimates.covariance)
        # The model's own test is used, since solving needs its factorisation anyway.
        form = getattr(self.variance._node, "function", None)
        if isinstance(form, QuadraticForm) and not form.matrix.positive:
            require_semidefinite(estimates.covariance, "covariance")
        self._aim(LEAST_RISK)

    def _trade_off(self, tolerance: ok.Parameter) -> None:
        self.model.minimize(0.5 * self.variance - tolerance * self.expected_return)

    def _state(self, goal: Goal) -> None:
        if goal.kind != "price_of_risk":
            return super()._state(goal)
        spread = volatility(self._exposure, self._measures.estimates.covariance)
        self.model.maximize(self.expected_return - self._parameter(goal) * spread)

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

        `risk_free_rate` is that of the Sharpe ratio, in the units of the mean; zero by default.
        `settings` go to `Model.solve`.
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
