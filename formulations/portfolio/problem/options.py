"""`OptionPortfolio`: mean, variance and third moment."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import optik as ok
from optik import DataError
from optik.extend import (
    SETTLED,
    Claim,
    Interruptible,
    Opinion,
    Settings,
    Vector,
    certify,
    gather_opinions,
    settings_for,
    solvers_to_compare,
)

from ...common.arguments import number, whole
from ..algebra import MeanVarianceSkewness
from ..data.goals import LEAST_RISK, Goal, goal_from, settings_from
from ..data.keywords import with_keywords_of
from ..data.mandate import capped
from ..data.measures import Measures
from ..data.options.moments import OptionMoments
from ..methods.starts import best, distinct, search, starting_points
from ..result.portfolio import Portfolio
from ..result.skewed import SkewedPortfolio
from .markowitz import Markowitz

SKEWED_GOALS = ("risk_tolerance", "target_return")
CONVEX_GOALS = ("max_variance", "max_volatility", "max_risk", "max_sharpe")
CROSS_CHECKED_STARTS = 4


def _cap(given: float | None, name: str) -> float:
    return np.inf if given is None else number(given, name, least=0)


class OptionPortfolio(Markowitz):
    """`Markowitz` for the result of `option_moments`, which can also reward skewness.

    Args:
        moments: What `option_moments` returned.
        max_option_weight: A cap on the size of each option's weight.
        max_option_total: A cap on the sum of those sizes.
        **rules: As for `Markowitz`: `repair`, `budget`, `bounds`, `max_weight`, `min_weight`,
            `max_assets`, `min_assets`, `groups`, `group_bounds`, `holdings`, `max_turnover`,
            `costs`, `max_leverage`, `short`, `collateral_rate` and `benchmark`.

    Examples:
        >>> from optik.formulations.portfolio import OptionPortfolio, option_moments
        >>> market = pd.DataFrame({"spot": 100, "log_mean": 0.08, "volatility": 0.2}, ["A"])
        >>> terms = pd.DataFrame({"kind": ["stock", "put"], "strike": [None, 100]}, ["A", "put"])
        >>> moments = option_moments(terms, market, rate=0.03)
        >>> OptionPortfolio(moments, max_option_total=0.02).solve().weights.round(3).to_dict()
        {'A': 0.98, 'put': 0.02}
    """

    _result = SkewedPortfolio

    @with_keywords_of(Markowitz)
    def __init__(
        self,
        moments: OptionMoments,
        *,
        max_option_weight: float | None = None,
        max_option_total: float | None = None,
        **rules: Any,
    ) -> None:
        if not isinstance(moments, OptionMoments):
            raise DataError(
                "OptionPortfolio takes the result of option_moments(instruments, market), not a "
                f"{type(moments).__name__}."
            )
        self._form, options = moments._form, moments._form.instruments.is_option
        each = _cap(max_option_weight, "max_option_weight")
        total = _cap(max_option_total, "max_option_total")
        self._caps = each, total
        rules = capped(rules, moments.mean.index, np.where(options, each, np.inf))
        super().__init__(moments, **rules)
        mandate = self._measures.mandate
        budget = abs(mandate.budget or 1.0)
        self._most = np.minimum(mandate.upper, np.where(options, min(total, budget), budget))
        self._points: list[Vector] = []

    def _algebra_on(self, measures: Measures) -> MeanVarianceSkewness:
        return MeanVarianceSkewness(measures, self._form, *self._caps)

    @property
    def third_moment(self) -> ok.Expression:
        """The third central moment of the return, for use in further rules."""
        assert isinstance(self._steering.algebra, MeanVarianceSkewness)
        return self._steering.algebra.third_moment

    @with_keywords_of(Markowitz.solve)
    def solve(
        self,
        solver: str = "auto",
        *,
        skewness_weight: float = 0.0,
        starts: int | None = None,
        risk_free_rate: float | None = None,
        **keywords: Any,
    ) -> SkewedPortfolio:
        """As `Markowitz.solve`; or, with a skewness weight, the best local optimum found.

        Args:
            solver: Any solver that fits the model.
            skewness_weight: A number a, to use variance - a * third moment as the risk. The goal
                is then `risk_tolerance`, `target_return` or the least risk.
            starts: How many. By default they are the mean-variance portfolio, the most of each
                instrument that is allowed, and a few random ones.
            risk_free_rate: That of the Sharpe ratio.
            **keywords: The rest of `Markowitz.solve`: the two goals above, `max_variance`,
                `max_volatility`, `max_risk`, `max_sharpe`, `time_limit`, `tolerance`, `gap`,
                `verbose` and `options`.

        Returns:
            A portfolio that also has `third_moment`, `skewness` and `local_optima`.
        """
        weight = number(skewness_weight, "skewness_weight", least=0)
        count = None if starts is None else whole(starts, "starts")
        if not weight:
            result = super().solve(solver, risk_free_rate=risk_free_rate, **keywords)
            assert isinstance(result, SkewedPortfolio)
            return result
        for name in CONVEX_GOALS:
            if (value := keywords.pop(name, None)) is not None and value is not False:
                raise DataError(
                    f"{name} leaves no place for a skewness_weight. Use risk_tolerance or "
                    "target_return, or set the weight to zero."
                )
        rate = None if risk_free_rate is None else number(risk_free_rate, "risk_free_rate")
        goal = goal_from(**{name: keywords.pop(name, None) for name in SKEWED_GOALS}) or LEAST_RISK
        with Interruptible():
            result = self._skewed(
                goal._replace(skewness=weight), solver, count, settings_from(keywords)
            )
        result.skewness_weight, result.risk_free_rate = weight, rate
        return result

    def _skewed(
        self, goal: Goal, solver: str, count: int | None, settings: Settings
    ) -> SkewedPortfolio:
        chooser = "reference" if solver == "reference" else "auto"
        plain = self._solve(goal._replace(skewness=0.0), chooser, replace(settings, options={}))
        assert isinstance(plain, SkewedPortfolio)
        if plain.status == "infeasible":
            return plain
        if self._form.third(settings.should_stop) is None:
            stopped = "It was stopped while computing the third moments."
            return SkewedPortfolio._refusal(self._measures, Claim.FAILED, solver, stopped)
        self._steering.aim(goal)
        base = plain._values if plain.has_values else self._most / len(self._most)
        points = starting_points(base, self._most, self._appeal(goal), count)
        solutions = search(self.model, self._measures.mandate, points, solver, settings)
        result = self._read(best(solutions))
        if result.status not in SETTLED and plain.has_values:
            result = self._no_worse_than(plain, result)
        assert isinstance(result, SkewedPortfolio)
        result._record(distinct(solutions), len(solutions), len(points))
        result.risk_tolerance = plain.risk_tolerance
        self._points = [0.9 * result._values + 0.1 * base, *points] if result.has_values else points
        return result

    def _no_worse_than(self, plain: Portfolio, stopped: Portfolio) -> Portfolio:
        """A solver that is stopped early may hold a point worse than its start, or none."""
        assert plain.solution is not None
        values = {name: plain.solution[own] for name, own in self.model.variables.items()}
        why = f"This is the mean-variance portfolio, since {stopped.message}"
        start = certify(self.model, plain.solver, values, claim=Claim.LIMIT, message=why)
        reached = np.inf if stopped.objective is None else stopped.objective
        return (
            stopped if start.objective is None or start.objective >= reached else self._read(start)
        )

    def _appeal(self, goal: Goal) -> Vector:
        """What the most of each instrument gains on its own."""
        most, mean = self._most, self._form.gross - 1
        gain = 2 * goal.value * most * mean if goal.kind == "risk_tolerance" else 0.0
        gain -= most**2 * self._form.covariance.diagonal()
        gain += goal.skewness * most**3 * self._form.own_third
        return np.where(most > 0, gain, -np.inf)

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        """From one start solvers would agree on a poor optimum, so each gets the best few."""
        if not self._steering.goal.skewness or self._steering.has_own_objective:
            return super()._model_opinions(solvers, time_limit)
        names = solvers_to_compare(self.model, solvers)
        askers = {name: partial(self._best_opinion, name, time_limit) for name in names}
        return gather_opinions(askers, time_limit)

    def _best_opinion(self, solver: str, time_limit: float | None) -> Opinion:
        settings = settings_for(time_limit)
        points = self._points[:CROSS_CHECKED_STARTS]
        return Opinion.of(
            best(search(self.model, self._measures.mandate, points, solver, settings))
        )
