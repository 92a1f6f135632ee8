"""`Market`: assets with known payoffs over one period. It has an arbitrage or state prices."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError
from optik.extend import (
    Claim,
    Formulation,
    certify_conditions,
    settings_for,
)

from ...common.labels import aligned
from .. import algebra
from ..data.payoffs import payoff_table
from ..result.one_period import LEAST_GAIN, StatePrices


class Market(Formulation[StatePrices]):
    """Assets with known payoffs over one period, which have either an arbitrage or state prices.

    `.model` looks for an arbitrage among its `holdings`.

    Args:
        payoffs: A table with a row for each state and a column for each asset, cash included.
        prices: What each asset costs today.

    Examples:
        >>> from optik.formulations import options
        >>> payoffs = pd.DataFrame({"cash": [1, 1], "share": [5, 20]}, ["down", "up"])
        >>> options.Market(payoffs, {"cash": 1, "share": 4}).solve().income > 0
        True
    """

    def __init__(self, payoffs: Any, prices: Any) -> None:
        self._payoffs = payoff_table(payoffs)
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
