"""What a market of one period implies: `StatePrices`, and the `PriceBounds` of a claim."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError
from optik.extend import TOLERANCE, Drawing, Result, Ruling, counted, plain

from .. import plots

# With every asset scaled to a size of one, a gain below this in all states together is rounding.
LEAST_GAIN = 1e-6


class StatePrices(Result):
    """Whether a market has an arbitrage, and if not, what a unit of money in each state costs.

    Examples:
        >>> from optik.formulations import options
        >>> payoffs = pd.DataFrame({"cash": [1, 1], "share": [5, 20]}, ["down", "up"])
        >>> market = options.Market(payoffs, {"cash": 1, "share": 10})
        >>> market.solve().probabilities.round(4).to_dict()
        {'down': 0.6667, 'up': 0.3333}
    """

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


class PriceBounds(Result):
    """The range of prices at which a claim offers no arbitrage, and the seller's hedge.

    Examples:
        >>> from optik.formulations import options
        >>> payoffs = pd.DataFrame({"cash": [1, 1], "share": [5, 20]}, ["down", "up"])
        >>> market = options.Market(payoffs, {"cash": 1, "share": 10})
        >>> bounds = options.Claim(market, {"down": 0, "up": 9}).solve()
        >>> bounds.replicable, bounds.hedge.round(6).to_dict()
        (True, {'cash': -3.0, 'share': 0.6})
    """

    title = "Price of a claim"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        payoffs: pd.DataFrame,
        claim: pd.Series,
        buyer: ok.Solution | None,
    ) -> None:
        super().__init__(outcome, model)
        self._payoffs, self._claim, self._buyer = payoffs, claim, buyer

    @property
    def upper(self) -> float:
        """The cost of the cheapest portfolio that pays at least the claim in every state."""
        return self._known(self.objective)

    @property
    def lower(self) -> float:
        """The most that can be borrowed against the claim; minus infinity if nothing covers it."""
        cost = self._known(self._buyer).objective
        return -math.inf if cost is None else 0.0 - cost

    @property
    def hedge(self) -> pd.Series:
        """The units of each asset in the seller's portfolio."""
        return (self._known(self.solution)["holdings"] + 0.0).rename("holding")

    @property
    def replicable(self) -> bool:
        """Whether the hedge pays exactly the claim, so that the claim has a single price."""
        surplus, size = self._states()["surplus"].abs().max(), self._claim.abs().max()
        return bool(surplus <= TOLERANCE * (size or 1.0))

    def _states(self) -> pd.DataFrame:
        paid = self._payoffs @ self.hedge
        return pd.DataFrame({"claim": self._claim, "hedge": paid, "surplus": paid - self._claim})

    def _headline(self) -> dict[str, Any]:
        replicable = "yes" if self.replicable else "no"
        return {"Lower price": self.lower, "Upper price": self.upper, "Replicable": replicable}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"hedge": self.hedge.to_frame(), "states": self._states()}

    def _fields(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper, "hedge": self.hedge}

    def _drawings(self) -> dict[str, Drawing]:
        return {"cover": partial(plots.cover, self._states())}
