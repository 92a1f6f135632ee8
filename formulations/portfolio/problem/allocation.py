"""`Allocation`: what all portfolio problems do alike, whatever their measure of risk."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

import optik as ok
from optik.extend import DEFAULT_BUDGET, Formulation, Settings, settings_for

from ..algebra import MeanRisk
from ..data.goals import (
    LEAST_RISK,
    MOST_RETURN,
    OWN_OBJECTIVE,
    Goal,
    goal_from,
    settings_from,
    unreachable,
)
from ..data.keywords import with_keywords_of
from ..methods.steering import Steering
from ..result.calculator import evaluated
from ..result.frontier import Frontier
from ..result.portfolio import Portfolio


class Allocation(Formulation[Portfolio]):
    """Weights under rules, trading `expected_return` against `risk`.

    Attributes:
        weights: The variable of `model`, for use in further rules.
        expected_return: An expression of it, after costs.
        risk: Likewise, the measure that the problem minimises.
    """

    _result = Portfolio

    def __init__(self, algebra: MeanRisk) -> None:
        self._steering, self._measures = Steering(algebra), algebra.measures
        self.weights, self.risk = algebra.weights, algebra.risk
        self.expected_return = algebra.expected_return

    def _formulate(self) -> ok.Model:
        return self._steering.model

    def _read(self, solution: ok.Solution) -> Portfolio:
        return self._result._read(self._measures, solution, self.model)

    @with_keywords_of(Formulation.solve)
    def solve(
        self,
        solver: str = "auto",
        *,
        risk_tolerance: float | None = None,
        target_return: float | None = None,
        max_risk: float | None = None,
        **settings: Any,
    ) -> Portfolio:
        """The portfolio of least risk, or the one that a keyword chooses.

        Args:
            solver: Any solver that fits the model.
            risk_tolerance: A number t, to minimise risk - t * return.
            target_return: The least risk with at least this return.
            max_risk: The most return with at most this risk.
            **settings: `time_limit`, `tolerance`, `gap`, `verbose` and `options`, as in
                `Model.solve`.

        Returns:
            The portfolio. If a target is out of reach, its message says what can be reached.
        """
        goal = goal_from(
            risk_tolerance=risk_tolerance, target_return=target_return, max_risk=max_risk
        )
        return self._solve(goal, solver, settings_from(settings))

    def frontier(self, solver: str = "auto", *, time_limit: float | None = None) -> Frontier:
        """Every efficient portfolio, exactly, for risk tolerances from zero up.

        Args:
            solver: One that can trace a path.
            time_limit: In seconds. A frontier that it cuts short is `feasible` at best.

        Returns:
            The frontier, which later changes to the model do not affect.
        """
        goal, infeasible = Goal("risk_tolerance"), None
        with self._steering.aiming(goal) as model:
            settings = settings_for(time_limit)
            path = model.trace(goal.kind, 0, math.inf, solver=solver, time_limit=time_limit)
            if path.status == "infeasible":  # A solve names the rules that conflict.
                solution = model.solve(time_limit=settings.time_limit())
                infeasible = solution if solution.status == "infeasible" else None
            return Frontier(self._steering, path, time_limit, self._result, infeasible)

    def evaluate(self, portfolios: Any) -> pd.DataFrame:
        """The return and risk of given weights, and the rules that they break.

        Args:
            portfolios: Weights by asset, a dict of such portfolios, or a table with a column for
                each.

        Returns:
            A row per portfolio. A rule that has a variable of your own is passed over.
        """
        with self._steering.aiming(LEAST_RISK) as model:
            return evaluated(portfolios, self._measures, model)

    def crosscheck(
        self,
        solvers: Iterable[str] | None = None,
        *,
        time_limit: float | None = DEFAULT_BUDGET,
        **goal: Any,
    ) -> ok.CrossCheck:
        """Compare solvers on one goal.

        Args:
            solvers: Their names, by default all that fit.
            time_limit: The seconds for each.
            **goal: Keywords of `solve`. Without any, the goal is the one last solved.

        Returns:
            The comparison, which for options also covers their moments.
        """
        if goal:
            self.solve(time_limit=time_limit, **goal)
        optimum = super().crosscheck(solvers, time_limit=time_limit)
        return self._measures.estimates._joined(optimum, time_limit)

    def __repr__(self) -> str:
        return repr(self.model)

    def _repr_html_(self) -> str:
        return self.model._repr_html_()

    def _solve(self, goal: Goal | None, solver: str, settings: Settings) -> Portfolio:
        goal = goal or (OWN_OBJECTIVE if self._steering.has_own_objective else LEAST_RISK)
        self._steering.aim(goal)
        result = super().solve(solver, **settings.keywords())
        if goal.kind == "risk_tolerance":
            result.risk_tolerance = goal.value
        if result.status == "infeasible" and self._steering.target is not None:
            result.message = self._reach(goal, settings) or result.message
        return result

    def _extreme(self, goal: Goal, settings: Settings) -> Portfolio:
        """One end of the frontier, leaving the model as it was."""
        with self._steering.aiming(goal):
            return super().solve(time_limit=settings.time_limit())

    def _reach(self, goal: Goal, settings: Settings) -> str:
        """The range that can be reached, or nothing if the rules themselves leave no portfolio."""
        least = self._extreme(LEAST_RISK, settings)
        if not least.has_values:
            return ""
        top = self._extreme(MOST_RETURN, settings)
        if not top.has_values and top.status != "unbounded":
            return ""
        most = top.expected_return if top.has_values else math.inf
        return unreachable(
            goal, self._measures.risk_name, (least.expected_return, least.risk), most
        )
