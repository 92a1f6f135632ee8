"""`Claim`: a payoff by state, priced against a one-period market."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import (
    DEFAULT_BUDGET,
    Formulation,
    Interruptible,
    Ruling,
    certify_conditions,
    settings_for,
)
from optik.extend import Claim as MethodClaim

from ...common.labels import aligned
from .. import algebra
from ..result.one_period import PriceBounds
from .market import Market, scaled


class Claim(Formulation[PriceBounds]):
    """A payoff in each state of a market, priced by the portfolios that cover it.

    `.model` is the seller's hedge. Rules that you add to its `holdings` bind the buyer's too.

    Args:
        market: A `Market` that is free of arbitrage.
        payoff: What the claim pays in each of its states.

    Examples:
        >>> from optik.formulations import options
        >>> payoffs = pd.DataFrame({"cash": [1, 1], "share": [5, 20]}, ["down", "up"])
        >>> market = options.Market(payoffs, {"cash": 1, "share": 10})
        >>> round(options.Claim(market, {"down": 0, "up": 9}).solve().upper, 6)
        3.0
    """

    def __init__(self, market: Market, payoff: Any) -> None:
        if not isinstance(market, Market):
            raise DataError(f"market must be a Market, not a {type(market).__name__}.")
        self._payoffs, self._prices = market._payoffs, market._prices
        states = self._payoffs.index
        self._payoff = pd.Series(aligned(payoff, states, "payoff"), states)
        found = market.solve()
        if found.arbitrage is not None:
            raise DataError(f"The claim has no price. {found._sentence()}")

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Compare the solvers on the seller's LP, and on the buyer's, for the opposite claim.

        Args:
            solvers: Those to ask, by default all that fit.
            time_limit: The seconds for each.

        Returns:
            A cross-check with the parts "Seller" and "Buyer".
        """
        names = solvers if solvers is None or isinstance(solvers, str) else [*solvers]
        with Interruptible():
            parts = {"Seller": super().crosscheck(names, time_limit=time_limit)}
            with scaled(self.model, "claim", -1.0):
                parts["Buyer"] = super().crosscheck(names, time_limit=time_limit)
        return ok.CrossCheck.of_parts(parts)

    def _formulate(self) -> ok.Model:
        return algebra.hedge(self._payoffs, self._prices, self._payoff)

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> PriceBounds:
        """The buyer's bound is the seller's for the opposite claim."""
        clock, model, buyer = settings_for(settings["time_limit"]), self.model, None
        seller = model.solve(solver, **settings)
        outcome: ok.Solution | Ruling = seller
        if seller.has_values:
            with scaled(model, "claim", -1.0):
                buyer = model.solve(solver, **{**settings, "time_limit": clock.time_limit()})
            if buyer.status not in ("optimal", "infeasible"):
                message = f"the LP of the lower price is {buyer.status}: {buyer.message}"
                outcome = certify_conditions(buyer.solver, MethodClaim.FAILED, message=message)
        return PriceBounds(outcome, model, self._payoffs, model.parameters["claim"].value, buyer)
