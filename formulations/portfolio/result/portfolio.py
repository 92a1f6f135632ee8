"""`Portfolio`: one chosen portfolio, with its figures, tables and plot."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import (
    TOLERANCE,
    Claim,
    Drawing,
    Result,
    Ruling,
    Vector,
    capitalised,
    certify_conditions,
    weakened,
)

from ..data.covariance import product
from ..data.measures import Measures, is_held
from ..plots import draw_weights

KEPT = ("solution", "_algebra", "risk_tolerance", "risk_free_rate", "position", "corner")


class Portfolio(Result):
    """The weights that a problem or a frontier chose. Its figures are computed from the weights.

    Attributes:
        risk_tolerance: One at which this portfolio is optimal, where that is known.
        risk_free_rate: The rate that `sharpe_ratio` is measured from, if one was given.
        position: On a frontier, "corner", "between", "input too low" or "input too high"; and with
            cash, "lending" or "borrowing".
        corner: On a frontier, k + l at the fraction l of the way from corner k to the next.

    Examples:
        >>> from optik.formulations import portfolio
        >>> problem = portfolio.Markowitz({"bonds": 0.04, "shares": 0.1}, np.diag([0.01, 0.04]))
        >>> result = problem.solve()
        >>> result.status, round(result.expected_return, 4), round(result.variance, 4)
        ('optimal', 0.052, 0.008)
    """

    title = "Portfolio"

    def __init__(
        self,
        measures: Measures,
        weights: Vector | None,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._measures, self._weights = measures, weights
        self._interest = 0.0
        self.risk_tolerance: float | None = None
        self.risk_free_rate: float | None = None
        self.position: str | None = None
        self.corner: float | None = None

    @classmethod
    def _read(cls, measures: Measures, solution: ok.Solution, model: ok.Model | None) -> Self:
        """The portfolio in a solution, whatever its status."""
        weights = np.asarray(solution["weights"]) if solution.has_values else None
        return cls(measures, weights, solution, model)

    @classmethod
    def _refusal(cls, measures: Measures, claim: Claim, solver: str, message: str) -> Self:
        """A result without weights that rests on no solution."""
        return cls(measures, None, certify_conditions(solver, claim, message=message))

    def _weakened(self, reason: str) -> Self:
        """The same portfolio, as one that meets the rules and is not known to be the best."""
        result = type(self)(self._measures, self._weights, weakened(self, reason))
        for name in KEPT:
            setattr(result, name, getattr(self, name))
        return result

    def _as_tangent(self, rate: float, ratio: float) -> Self:
        """With its Sharpe ratio as the objective, and weakened if that is short of `ratio`."""
        if not self.has_values:
            return self
        self.risk_free_rate = rate
        self.objective = self.sharpe_ratio
        if self.sharpe_ratio >= ratio * (1 - TOLERANCE):
            return self
        return self._weakened(self.message or f"A Sharpe ratio of {ratio:.10g} is possible.")

    @property
    def _values(self) -> Vector:
        return self._known(self._weights)

    @property
    def weights(self) -> pd.Series:
        """The weight of every asset. That of a collateralised short sale is positive."""
        return pd.Series(self._values, self._measures.assets, name="weight", copy=True)

    @property
    def held(self) -> pd.Series:
        """The weights that are not zero, largest first."""
        return self.weights[is_held(self._values)].sort_values(ascending=False, kind="stable")

    @property
    def cash(self) -> float:
        """The part of the budget that is not invested; negative if money is borrowed."""
        budget = self._measures.mandate.budget
        return round((1.0 if budget is None else budget) - float(self._values.sum()), 12) + 0.0

    @property
    def expected_return(self) -> float:
        """The expected return after costs; with a benchmark, the return in excess of it."""
        return float(self._measures.expected_return(self._values)) + self._interest

    @property
    def variance(self) -> float:
        """The variance of the return; with a benchmark, that of the tracking error."""
        return float(self._measures.variance(self._values))

    @property
    def volatility(self) -> float:
        """The square root of the variance."""
        return math.sqrt(self.variance)

    @property
    def risk(self) -> float:
        """The measure that the problem minimises: variance, absolute deviation, CVaR and so on."""
        return float(self._measures.risk(self._values))

    @property
    def sharpe_ratio(self) -> float:
        """The expected return over the risk-free rate (else zero), per unit of volatility."""
        excess = self.expected_return - (self.risk_free_rate or 0.0)
        return excess / self.volatility if self.volatility else excess * math.inf

    @property
    def tangent_rate(self) -> float | None:
        """The riskless rate at which this portfolio has the highest Sharpe ratio, if known."""
        if self.risk_tolerance is None or self._measures.other_risk is not None:
            return None
        if not self.risk_tolerance:
            return -math.inf
        return self.expected_return - self.variance / self.risk_tolerance

    @property
    def turnover(self) -> float | None:
        """Purchases plus sales, if `holdings` were given."""
        holdings = self._measures.mandate.holdings
        return None if holdings is None else float(np.abs(self._values - holdings).sum())

    @property
    def conventions(self) -> tuple[str, ...]:
        """How the mean and the risk were estimated, if optik did that."""
        return self._measures.estimates.conventions

    def _headline(self) -> dict[str, Any]:
        measures, tracking = self._measures, self._measures.mandate.benchmark is not None
        figures: dict[str, Any] = {
            "Return over the benchmark" if tracking else "Expected return": self.expected_return,
            "Tracking error" if tracking else "Volatility": self.volatility,
            "Variance": self.variance,
            capitalised(measures.risk_name): self.risk,
            "Objective": self.objective,
            "Risk tolerance": self.risk_tolerance,
            "Turnover": self.turnover,
            "Cash": self.cash if abs(self.cash) > 1e-7 else None,
            "Assets held": f"{len(self.held):,} of {len(measures.assets):,}",
            "On the frontier": self.position,
        }
        if self.risk_free_rate is not None:
            figures[f"Sharpe ratio (risk-free rate {self.risk_free_rate:g})"] = self.sharpe_ratio
        figures["Conventions"] = "; ".join(self.conventions) or None
        return {name: value for name, value in figures.items() if value is not None}

    def _tables(self) -> dict[str, pd.DataFrame]:
        measures, mandate = self._measures, self._measures.mandate
        table = pd.DataFrame({"weight": self.weights})
        if mandate.shorted.any():
            table["side"] = np.where(mandate.shorted, "short", "long")
        if mandate.holdings is not None:
            table["trade"] = self._values - mandate.holdings
        table["mean"], table["volatility"] = measures.estimates.mean, measures.estimates.volatility
        if self.variance:
            exposure = mandate.exposure(self._values)
            own = exposure * product(measures.estimates.covariance, exposure)
            table["share_of_variance"] = own / self.variance
        shown = is_held(self._values) | (
            False if mandate.holdings is None else mandate.holdings != 0
        )
        if table.index.names == [None]:
            table = table.rename_axis("asset")
        held = table[shown].sort_values("weight", ascending=False, kind="stable")
        tables = {"weights": held, "assets": table}
        if mandate.membership is not None:
            tables["groups"] = (self.weights @ mandate.membership).to_frame("weight")
        return tables

    def _drawings(self) -> dict[str, Drawing]:
        return {"weights": lambda figure: draw_weights(figure, self.held, self.cash)}

    def _fields(self) -> dict[str, Any]:
        fields = {
            "weights": self.weights,
            "expected_return": self.expected_return,
            "variance": self.variance,
            "volatility": self.volatility,
            "risk": self.risk,
            "risk_measure": self._measures.risk_name,
            "cash": self.cash,
            "risk_tolerance": self.risk_tolerance,
            "risk_free_rate": self.risk_free_rate,
            "sharpe_ratio": None if self.risk_free_rate is None else self.sharpe_ratio,
            "turnover": self.turnover,
            "conventions": self.conventions,
        }
        return {name: value for name, value in fields.items() if value is not None}
