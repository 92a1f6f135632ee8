"""Mean, variance and third moment, over the weights and rules of `rules.py`.

With M3(x) = sum M_ijk x_i x_j x_k, and a skewness weight a, x'Vx - a M3(x) takes the place of the
variance in Markowitz's objectives:

    risk_tolerance t:   minimise (x'Vx - a M3(x)) / 2 - t mu'x
    target_return R:    minimise x'Vx - a M3(x)   with   mu'x >= R

At a = 0 that is his quadratic programme. Otherwise it is cubic, and in general not convex.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import optik as ok
from optik import DataError
from optik.crosscheck.asking import chosen_solvers
from optik.extend import (
    SETTLED,
    Interruptible,
    Opinion,
    Settings,
    Vector,
    certify,
    gather_opinions,
    settings_for,
)

from ...common.arguments import number, whole
from ..data.goals import LEAST_RISK, Goal, goal_from, settings_from
from ..data.mandate import capped
from ..data.options.moments import OptionMoments
from ..methods.starts import best, distinct, search, starting_points
from ..result.portfolio import Portfolio
from ..result.skewed import SkewedPortfolio
from .markowitz import Markowitz

SKEWED_GOALS = ("risk_tolerance", "target_return")
CONVEX_GOALS = ("max_variance", "max_volatility", "max_risk", "max_sharpe")
CROSS_CHECKED_STARTS = 4


def third_moment(exposure: ok.Expression, tensor: Vector) -> ok.Expression:
    """M3(x) as sum_i x_i (sum_{j <= k} c_ijk x_j x_k), so that each product x_j x_k occurs once."""
    x = np.eye(len(tensor)) @ exposure
    j, k = np.triu_indices(len(tensor))
    terms: ok.Expression = x * ((tensor[:, j, k] * np.where(j == k, 1, 2)) @ (x[j] * x[k]))
    return terms.sum()


def _cap(given: float | None, name: str) -> float:
    return np.inf if given is None else number(given, name, least=0)


class OptionPortfolio(Markowitz):
    """`Markowitz` for the result of `option_moments`, which can also reward skewness.

    `max_option_weight` caps the size of each option's weight, and `max_option_total` their sum.
    """

    _result = SkewedPortfolio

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
        rules = capped(rules, moments.mean.index, np.where(options, each, np.inf))
        super().__init__(moments, **rules)
        mandate = self._measures.mandate
        budget = abs(mandate.budget or 1.0)
        self._most = np.minimum(mandate.upper, np.where(options, min(total, budget), budget))
        self._points: list[Vector] = []
        written = options & (mandate.lower < 0)
        if written.any() and each < np.inf:
            self.model.require("max_option_weight", self.weights[written] >= -each)
        if options.any() and total < np.inf:
            sizes = abs(self.weights[options]) if written.any() else self.weights[options]
            self.model.require("max_option_total", sizes.sum() <= total)

    @cached_property
    def third_moment(self) -> ok.Expression:
        """The third central moment of the return, for use in further rules."""
        return third_moment(self._exposure, np.asarray(self._form.third()))

    def _state(self, goal: Goal) -> None:
        super()._state(goal)
        if goal.skewness:
            reward = goal.skewness / (2 if goal.kind == "risk_tolerance" else 1)
            self.model.minimize(self.model.objective - reward * self.third_moment)

    def solve(
        self,
        solver: str = "auto",
        *,
        skewness_weight: float = 0.0,
        starts: int | None = None,
        risk_free_rate: float | None = None,
        **keywords: Any,
    ) -> SkewedPortfolio:
        """As `Markowitz.solve`; or, with a `skewness_weight`, the best local optimum found.

        That takes `risk_tolerance`, `target_return` or neither. By default the `starts` are the
        mean-variance portfolio, the most of each instrument that is allowed, and a few random ones.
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
            return SkewedPortfolio._refusal(self._measures, "failed", solver, stopped)
        self._aim(goal)
        base = plain._values if plain.has_values else self._most / len(self._most)
        points = starting_points(base, self._most, self._appeal(goal), count)
        solutions = search(self.model, self._measures.mandate, points, solver, settings)
        result = self._portfolio(best(solutions))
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
        start = self._portfolio(certify(self.model, plain.solver, values))
        reached = np.inf if stopped.objective is None else stopped.objective
        if start.objective is None or start.objective >= reached:
            return stopped
        start.status, start.solution = "feasible", None
        start.message = f"This is the mean-variance portfolio, since {stopped.message}"
        return start

    def _appeal(self, goal: Goal) -> Vector:
        """What the most of each instrument gains on its own."""
        most, mean = self._most, self._form.gross - 1
        gain = 2 * goal.value * most * mean if goal.kind == "risk_tolerance" else 0.0
        gain -= most**2 * self._form.covariance.diagonal()
        gain += goal.skewness * most**3 * self._form.own_third
        return np.where(most > 0, gain, -np.inf)

    def _compare(self, solvers: Iterable[str] | None, time_limit: float | None) -> ok.CrossCheck:
        """From one start solvers would agree on a poor optimum, so each gets the best few."""
        if not self._goal.skewness or self._has_own_objective():
            return super()._compare(solvers, time_limit)
        settings_for(time_limit)
        names = chosen_solvers(self.model._instance(), solvers)
        askers = {name: partial(self._opinion, name, time_limit) for name in names}
        return ok.CrossCheck(gather_opinions(askers, time_limit))

    def _opinion(self, solver: str, time_limit: float | None) -> Opinion:
        settings = settings_for(time_limit)
        points = self._points[:CROSS_CHECKED_STARTS]
        return Opinion.of(
            best(search(self.model, self._measures.mandate, points, solver, settings))
        )
