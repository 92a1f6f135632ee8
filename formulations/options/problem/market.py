"""`Market`: assets with known payoffs over one period. It has an arbitrage or state prices."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError, NoSolutionError
from optik.extend import (
    Claim,
    Drawing,
    Formulation,
    Result,
    Ruling,
    certify_conditions,
    counted,
    plain,
    settings_for,
)

from ...common.frames import as_numbers, indexed_by
from ...common.labels import aligned
from .. import algebra, plots

# With every asset scaled to a size of one, a gain below this in all states together is rounding.
LEAST_GAIN = 1e-6


class StatePrices(Result):
    """Whether a market has an arbitrage, and if not, what a unit of money in each state costs."""

    title = "One-period market"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        payoffs: pd.DataFrame,
        prices: pd.Series,
        arbitrage: pd.Series | None = None,
        weights: pd.Series | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._payoffs, self._prices = payoffs, prices
        self._arbitrage, self._weights = arbitrage, weights

    @property
    def arbitrage(self) -> pd.Series | None:
        """Holdings, the largest of one unit, that are free, cannot lose and may gain; or None."""
        self._require_values()
        return None if self._arbitrage is None else self._arbitrage.copy()

    @property
    def income(self) -> float:
        """What the arbitrage brings in today. It is above zero if there is one of type A."""
        holdings = self.arbitrage
        if holdings is None:
            return 0.0
        costs = holdings * self._prices
        return float(-costs.sum()) if -costs.sum() > LEAST_GAIN * costs.abs().sum() else 0.0

    @property
    def state_prices(self) -> pd.Series:
        """Positive prices that value every asset. Among many, those with the largest least one."""
        if self.arbitrage is not None:
            raise NoSolutionError(f"There are no state prices. {self._sentence()}")
        if self._weights is None:
            raise NoSolutionError("No state prices were found for this model.")
        return self._weights.rename("state_price")

    @property
    def probabilities(self) -> pd.Series:
        """The risk-neutral probabilities: the state prices, scaled to add to one."""
        return (self.state_prices / self.state_prices.sum()).rename("probability")

    @property
    def complete(self) -> bool:
        """Whether the assets can replicate every claim, so that the state prices are unique."""
        payoffs = self._payoffs / self._payoffs.abs().max().replace(0.0, 1.0)
        return bool(np.linalg.matrix_rank(payoffs.to_numpy()) == len(payoffs))

    def _sentence(self) -> str:
        assert self._arbitrage is not None
        held = self._arbitrage[self._arbitrage != 0]
        trades = [
            f"{'buy' if units > 0 else 'sell'} {abs(units):.6g} of {plain(asset)}"
            for asset, units in held.iloc[:8].items()
        ]
        more = f" and trade {counted(len(held) - 8, 'more asset')}" * (len(held) > 8)
        best = plain((self._payoffs @ self._arbitrage).idxmax())
        gain = f"brings in {self.income:.6g}" if self.income else f"is free, gains in state {best}"
        return (
            f"The market has an arbitrage: {', '.join(trades)}{more}. That {gain} and cannot lose."
        )

    def _headline(self) -> dict[str, Any]:
        found = "none" if self._arbitrage is None else self._sentence()
        return {"Arbitrage": found, "Complete": "yes" if self.complete else "no"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self._arbitrage is not None:
            gains = (self._payoffs @ self._arbitrage).to_frame("payoff")
            return {"arbitrage": self._arbitrage.to_frame(), "payoffs": gains}
        if self._weights is None:
            return {}
        return {"states": pd.concat([self.state_prices, self.probabilities], axis=1)}

    def _fields(self) -> dict[str, Any]:
        return {"arbitrage": self._arbitrage, "income": self.income, "state_prices": self._weights}

    def _drawings(self) -> dict[str, Drawing]:
        firsts = {name: table.iloc[:, 0] for name, table in self._tables().items()}
        return {name: partial(plots.bars, own) for name, own in firsts.items() if own.any()}


class Market(Formulation[StatePrices]):
    """`payoffs` has a row per state and a column per asset, cash included, and `prices` their cost.

    `.model` looks for an arbitrage among its `holdings`.
    """

    _sign = -1.0

    def __init__(self, payoffs: Any, prices: Any) -> None:
        self._payoffs = _payoff_table(payoffs)
        assets = self._payoffs.columns
        self._prices = pd.Series(aligned(prices, assets, "prices"), assets)

    def _formulate(self) -> ok.Model:
        return algebra.arbitrage(self._payoffs, self._prices)

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> StatePrices:
        clock, model = settings_for(settings["time_limit"]), self.model
        search = model.solve(solver, **settings)
        arbitrage = weights = None
        settings = {**settings, "time_limit": clock.time_limit()}
        if _gains(search):
            # The search may have spent an income today on gains later, and so hidden type A.
            with scaled(model, "later", 0.0):
                paying = model.solve(solver, **settings)
            arbitrage = self._tidied((paying if _gains(paying) else search)["holdings"])
        elif search.status == "optimal":
            weights = self._state_prices(search, solver, settings)
        elif search.has_values:  # A search that was cut short proves nothing.
            failure = certify_conditions(search.solver, Claim.FAILED, message=search.message)
            return StatePrices(failure, model, self._payoffs, self._prices)
        return StatePrices(search, model, self._payoffs, self._prices, arbitrage, weights)

    def _tidied(self, holdings: pd.Series) -> pd.Series:
        amounts = holdings.abs() * np.maximum(self._payoffs.abs().max(), self._prices.abs())
        holdings = holdings.where(amounts > 1e-8 * amounts.max(), 0.0)
        return (holdings / holdings.abs().max()).rename("holding")

    def _state_prices(
        self, search: ok.Solution, solver: str, settings: dict[str, Any]
    ) -> pd.Series | None:
        """Where rounding or a user's rule leaves none that are exact, the search's duals serve."""
        found = algebra.state_prices(self._payoffs, self._prices).solve(solver, **settings)
        if found.status == "optimal" and found["least"] > 0:
            return found["state_prices"]
        try:
            return (1 - search.dual("no_loss")) / (1 + search.dual("no_cost"))
        except NoSolutionError:
            return None


def _gains(search: ok.Solution) -> bool:
    return search.objective is not None and search.objective > LEAST_GAIN


def _payoff_table(payoffs: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(payoffs)
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty:
        raise DataError("payoffs must be a table with a row per state and a column per asset.")
    table = indexed_by(table, "state", "payoff table")
    assets = indexed_by(table.T, "asset", "payoff table").index
    return as_numbers(table, "payoff table").set_axis(assets, axis="columns")


@contextmanager
def scaled(model: ok.Model, parameter: str, factor: float) -> Iterator[None]:
    """Within the block, a parameter of the model is multiplied by `factor`.

    That puts a second question to the same model, so that a user's rules bind its answer too.
    """
    own = model.parameters[parameter]
    value: Any = own.value
    own.value = factor * value
    try:
        yield
    finally:
        own.value = value
