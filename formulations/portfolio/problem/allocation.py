"""`Allocation`: what all portfolio problems do alike, whatever their measure of risk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

import optik as ok
from optik.extend import DEFAULT_BUDGET, Settings, settings_for

from .. import algebra
from ..data.estimates import Estimates
from ..data.goals import (
    LEAST_RISK,
    MOST_RETURN,
    OWN_OBJECTIVE,
    Goal,
    goal_from,
    settings_from,
    unreachable,
)
from ..data.mandate import Mandate
from ..data.measures import Measures, Risk
from ..result.calculator import evaluated
from ..result.frontier import Frontier
from ..result.portfolio import Portfolio

# The parameters and rows that goals add to the model.
GOAL_NAMES = ("risk_tolerance", "target_return", "max_risk", "price_of_risk", "target")


class Allocation:
    """Weights under rules, trading `expected_return` against `risk`.

    `weights`, `expected_return` and `risk` are expressions of `model`, for use in further rules.
    """

    risk: ok.Expression
    _result = Portfolio

    def __init__(
        self, name: str, estimates: Estimates, rules: Mapping[str, Any], risk: Risk | None = None
    ) -> None:
        mandate = Mandate.of(estimates.mean.index, rules)
        self._measures = Measures(estimates, mandate, risk)
        self.model = ok.Model(name)
        self.weights = algebra.add_weights(self.model, mandate)
        self.expected_return = algebra.expected_return(self.model, estimates.mean, mandate)
        self._exposure = algebra.exposure(self.weights, mandate)
        self._goal = OWN_OBJECTIVE
        self._objective: ok.Expression | None = None
        self._target: ok.Constraint | None = None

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

        `risk_tolerance` t minimises risk - t * return, `target_return` minimises risk with at least
        that return, and `max_risk` maximises return. `settings` go to `Model.solve`.
        """
        goal = goal_from(
            risk_tolerance=risk_tolerance, target_return=target_return, max_risk=max_risk
        )
        return self._solve(goal, solver, settings_from(settings))

    def frontier(self, solver: str = "auto", *, time_limit: float | None = None) -> Frontier:
        """Every efficient portfolio, exactly, for risk tolerances from zero up."""
        goal = Goal("risk_tolerance")
        with self._aiming(goal):
            settings = settings_for(time_limit)
            path = self.model.trace(goal.kind, 0, math.inf, solver=solver, time_limit=time_limit)
            frontier = Frontier(self, path, time_limit)
            if path.status == "infeasible":  # A solve names the rules that conflict.
                solution = self.model.solve(time_limit=settings.time_limit())
                frontier.solution, frontier.verdict = solution, solution.certificate.verdict
                frontier.message = solution.message
        return frontier

    def evaluate(self, portfolios: Any) -> pd.DataFrame:
        """The return and risk of given weights, and the rules that they break.

        Takes weights by asset, a dict of such portfolios, or a table with a column for each.
        """
        with self._aiming(LEAST_RISK):
            return evaluated(portfolios, self._measures, self.model._instance())

    def crosscheck(
        self,
        solvers: Iterable[str] | None = None,
        *,
        time_limit: float | None = DEFAULT_BUDGET,
        **goal: Any,
    ) -> ok.CrossCheck:
        """Compare solvers on a goal given as in `solve`, or else on the one last solved."""
        if goal:
            self.solve(time_limit=time_limit, **goal)
        return self._measures.estimates._joined(self._compare(solvers, time_limit), time_limit)

    def _compare(self, solvers: Iterable[str] | None, time_limit: float | None) -> ok.CrossCheck:
        return self.model.crosscheck(solvers, time_limit=time_limit)

    def __repr__(self) -> str:
        return repr(self.model)

    def _repr_html_(self) -> str:
        return self.model._repr_html_()

    def _trade_off(self, tolerance: ok.Parameter) -> None:
        """Make the objective the one that weighs return against risk."""
        self.model.minimize(self.risk - tolerance * self.expected_return)

    def _state(self, goal: Goal) -> None:
        """Set the objective and the target row of a goal."""
        model = self.model
        if goal.kind == "risk_tolerance":
            self._trade_off(self._parameter(goal))
        elif goal.kind == "target_return":
            self._target = model.require("target", self.expected_return >= self._parameter(goal))
            model.minimize(self.risk)
        elif goal.kind == "max_risk":
            self._target = model.require("target", self.risk <= self._parameter(goal))
            model.maximize(self.expected_return)
        elif goal.kind == MOST_RETURN.kind:
            model.maximize(self.expected_return)
        elif goal.kind == LEAST_RISK.kind:
            model.minimize(self.risk)

    def _parameter(self, goal: Goal) -> ok.Parameter:
        """The parameter that holds a goal's number, so that a new number needs no new model."""
        if goal.kind not in self.model.parameters:
            return self.model.parameter(goal.kind, goal.value)
        parameter = self.model.parameters[goal.kind]
        parameter.value = goal.value
        return parameter

    def _aim(self, goal: Goal) -> None:
        """Point the model at a goal, editing it no more than that takes."""
        same = (goal.kind, goal.skewness) == (self._goal.kind, self._goal.skewness)
        if not same or self._has_own_objective():
            if self._target is not None and self._target in self.model.constraints.values():
                self.model.remove(self._target)
            self._target = None
            self._state(goal)
            self._objective = None if goal == OWN_OBJECTIVE else self.model.objective
        elif goal.kind not in (LEAST_RISK.kind, MOST_RETURN.kind):
            self._parameter(goal)
        self._goal = goal

    def _has_own_objective(self) -> bool:
        return self.model.objective is not self._objective

    @contextmanager
    def _aiming(self, goal: Goal) -> Iterator[None]:
        """Point the model at a goal for a while, and then put it back as it was."""
        before = OWN_OBJECTIVE if self._has_own_objective() else self._goal
        objective, sense = self.model.objective, self.model.sense
        self._aim(goal)
        try:
            yield
        finally:
            self._aim(before)
            if before == OWN_OBJECTIVE:
                getattr(self.model, sense)(objective)

    def _solve(self, goal: Goal | None, solver: str, settings: Settings) -> Portfolio:
        goal = goal or (OWN_OBJECTIVE if self._has_own_objective() else LEAST_RISK)
        self._aim(goal)
        solution = self.model.solve(solver, **settings.keywords())
        result = self._portfolio(solution)
        if goal.kind == "risk_tolerance":
            result.risk_tolerance = goal.value
        if solution.status == "infeasible" and self._target is not None:
            result.message = self._reach(goal, settings) or result.message
        return result

    def _portfolio(self, solution: ok.Solution) -> Portfolio:
        return self._result._read(self._measures, solution, self.model)

    def _extreme(self, goal: Goal, settings: Settings) -> Portfolio:
        """One end of the frontier, leaving the model as it was."""
        with self._aiming(goal):
            return self._portfolio(self.model.solve(time_limit=settings.time_limit()))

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
