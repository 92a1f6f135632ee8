"""Lending and borrowing: the lines of Tobin (one rate) and Brennan (two).

Hold a share w of the tangent portfolio T, and 1 - w in cash at the rate r:

    e = r + w (e_T - r),   volatility = w s_T,   t = w t_T

The rules bind the risky mix only. Between the tangents the frontier applies, with no cash.
"""

from __future__ import annotations

import copy
import math
from typing import Any

import pandas as pd

from optik import UnsupportedError
from optik.extend import Drawing, Result

from ...common.arguments import number
from ..data.goals import Goal, required_goal, targets
from ..data.keywords import with_keywords_of
from ..plots import draw_line
from .portfolio import Portfolio


class CapitalLine(Result):
    """A frontier with cash. `objective` is the Sharpe ratio of the `lending` tangent portfolio.

    Attributes:
        frontier: That of the risky assets alone.
        lending: The tangent portfolio at the lending rate, whose status this shares.
        borrowing: The tangent at the borrowing rate, or None if borrowing never pays.

    Examples:
        >>> from optik.formulations import portfolio
        >>> problem = portfolio.Markowitz({"bonds": 0.04, "shares": 0.1}, np.diag([0.01, 0.04]))
        >>> line = problem.frontier().with_cash(0.02)
        >>> line.lending.weights.round(3).tolist(), round(line.at(target_return=0.045).cash, 3)
        ([0.5, 0.5], 0.5)
    """

    title = "Capital market line"

    def __init__(self, frontier: Any, lending_rate: float, borrowing_rate: float | None) -> None:
        mandate = frontier._measures.mandate
        if mandate.has_costs or mandate.benchmark is not None or mandate.budget != 1:
            raise UnsupportedError(
                "Cash scales the whole portfolio, which needs a budget of 1, and no costs or "
                "benchmark. Add cash as an asset of zero variance instead."
            )
        lend = number(lending_rate, "lending_rate")
        borrow = lend if borrowing_rate is None else borrowing_rate
        self.frontier, self.lending = frontier, frontier.at(tangent_rate=lend)
        self.borrowing: Portfolio | None = None
        if borrow != math.inf:
            tangent = frontier.at(tangent_rate=number(borrow, "borrowing_rate", least=lend))
            self.borrowing = tangent if tangent.has_values else None
        super().__init__(self.lending)
        self.solution = self.lending.solution
        self._algebra = frontier._algebra

    @with_keywords_of(targets)
    def at(self, **target: float | None) -> Portfolio:
        """The efficient mix of assets and cash that one keyword chooses.

        Args:
            **target: `risk_tolerance`, `target_return`, `max_variance`, `max_volatility` or
                `max_risk`, as in `Markowitz.solve`.

        Returns:
            The portfolio, whose `cash` is what is lent, or if negative borrowed.
        """
        self._require_values()
        goal = required_goal(target)
        if _share(self.lending, goal) <= 1:
            return _scaled(self.lending, goal)
        if self.borrowing is not None and _share(self.borrowing, goal) >= 1:
            return _scaled(self.borrowing, goal)
        between: Portfolio = self.frontier.at(**target)
        return between

    @property
    def _tangents(self) -> dict[str, Portfolio]:
        both = {"lending": self.lending, "borrowing": self.borrowing}
        return {name: own for name, own in both.items() if own is not None}

    def _headline(self) -> dict[str, Any]:
        figures = {
            f"Tangent for {name} at {own.risk_free_rate:g}": f"return {own.expected_return:.6g}, "
            f"volatility {own.volatility:.6g}, Sharpe ratio {own.sharpe_ratio:.6g}"
            for name, own in self._tangents.items()
        }
        conventions = "; ".join(self.lending.conventions)
        return figures | ({"Conventions": conventions} if conventions else {})

    def _tables(self) -> dict[str, pd.DataFrame]:
        tangents = pd.DataFrame({name: own.held for name, own in self._tangents.items()})
        return {"tangents": tangents.fillna(0.0), **self.frontier._tables()}

    def _drawings(self) -> dict[str, Drawing]:
        drawings = self.frontier._drawings()

        def lines(figure: Any) -> None:
            drawings["frontier"](figure)
            for side, own in self._tangents.items():
                draw_line(figure, side, own.risk_free_rate or 0.0, own.volatility, own.sharpe_ratio)

        return {**drawings, "frontier": lines}

    def _fields(self) -> dict[str, Any]:
        tangents = {name: own._fields() for name, own in self._tangents.items()}
        return {**self.frontier._fields(), **tangents}


def _share(tangent: Portfolio, goal: Goal) -> float:
    """The w at which the line through a tangent portfolio meets a goal."""
    rate = tangent.risk_free_rate or 0.0
    if goal.kind == "target_return":
        return max(goal.value - rate, 0.0) / (tangent.expected_return - rate)
    if goal.kind == "max_risk":
        return math.sqrt(goal.value / tangent.variance)
    return goal.value * (tangent.expected_return - rate) / tangent.variance


def _scaled(tangent: Portfolio, goal: Goal) -> Portfolio:
    share, rate, result = _share(tangent, goal), tangent.risk_free_rate or 0.0, copy.copy(tangent)
    result._weights, result._interest = share * tangent._values, (1 - share) * rate
    result.risk_tolerance = share * tangent.variance / (tangent.expected_return - rate)
    result.position, result.corner = "borrowing" if share > 1 else "lending", None
    gain, variance = result.expected_return, result.variance
    objectives = {"target_return": variance, "max_risk": gain}
    result.objective = objectives.get(goal.kind, variance / 2 - goal.value * gain)
    return result
