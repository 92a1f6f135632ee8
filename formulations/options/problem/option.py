"""`Option`: an American or Bermudan put or call."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import optik as ok
from optik import UnsupportedError
from optik.extend import (
    DEFAULT_BUDGET,
    SETTLED,
    Formulation,
    Interruptible,
    Opinion,
    Ruling,
    Settings,
    Stopwatch,
    gather_opinions,
    is_ours,
    settings_for,
)

from .. import algebra
from ..data.contract import checked_contract
from ..data.grid import checked_grid
from ..methods import pricing
from ..methods.simulation import RULES, SEARCHES
from ..result.valuation import Valuation
from .crosscheck import by_sampling, on_grid

# HiGHS's presolve and its simplex bases substitute along the tridiagonal rows, where errors grow
# geometrically. Many of those answers fail the certificate, and an overflow can crash HiGHS 1.16.
SAFE_OPTIONS = {"highs": {"presolve": "off", "solver": "ipm", "run_crossover": "off"}}


class Option(Formulation[Valuation]):
    """An American or Bermudan put or call on a lognormal share.

    `.model` is the obstacle LP on a grid of times and prices, which "sweep" solves directly. "auto"
    is a fine "tree", with the option accuracy, a fraction of the strike. "simulation", "two-sweep",
    "ibanez-zapatero" and "grant-vora-weeks" take the options seed, paths, pricing_paths, resolution
    and control_variate.

    Args:
        kind: "put" or "call".
        spot: Today's price of the share.
        strike: The price at which the holder may sell or buy it.
        rate: The riskless rate a year, continuously compounded: 0.05 for 5%.
        volatility: That of the share over a year: 0.2 for 20%.
        maturity: In years.
        dividend: A continuous yield a year.
        dates: The number of evenly spaced times, ending at maturity, at which it may be exercised.
            By default it may be at any time.
        grid: The share prices of the model, or about how many, by default 64.
        steps: The time steps of the model, by default about 50. If there are more than `dates`,
            they are a multiple of them.

    Examples:
        >>> from optik.formulations import options
        >>> terms = {"spot": 36, "strike": 40, "rate": 0.06, "volatility": 0.2, "maturity": 1}
        >>> round(options.Option("put", **terms).solve().price, 2)
        4.49
    """

    _methods = ("tree", "sweep", *RULES)
    _options = pricing.OPTIONS

    def __init__(
        self,
        kind: str,
        *,
        spot: float,
        strike: float,
        rate: float,
        volatility: float,
        maturity: float,
        dividend: float = 0.0,
        dates: int | None = None,
        grid: ArrayLike | None = None,
        steps: int | None = None,
    ) -> None:
        market = {"spot": spot, "rate": rate, "volatility": volatility, "dividend": dividend}
        self._contract = checked_contract(kind, dates, strike=strike, maturity=maturity, **market)
        self._grid = checked_grid(self._contract, grid, steps)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Compare the LP with the sweep exactly, and the tree with simulations within their errors.

        Args:
            solvers: LP solvers and searches to use in place of the default of each kind.
            time_limit: The seconds for each.

        Returns:
            A cross-check in parts. An edited model is compared among LP solvers alone.
        """
        if self._edited:
            return super().crosscheck(solvers, time_limit=time_limit)
        settings_for(time_limit)
        names = [] if solvers is None else [solvers] if isinstance(solvers, str) else [*solvers]
        self._check_names(names)
        searches = [name for name in names if name in SEARCHES] or ["two-sweep"]
        searches = [name for name in searches if self._obstacle(name) is None]
        with Interruptible():
            others = self._model_opinions([n for n in names if n not in self._methods], time_limit)
            parts = {"Grid": on_grid(self._grid, self.model, others, time_limit)}
            parts |= by_sampling(self._contract, searches, time_limit)
        return ok.CrossCheck.of_parts(parts)

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        def ask(name: str) -> Opinion:
            return Opinion.of(self._solution(name, {"time_limit": time_limit}))

        names = solvers or ["auto"]
        if self._edited and not any(is_ours(name) for name in names):
            names = [*names, "reference"]
        return gather_opinions({name: partial(ask, name) for name in names}, time_limit)

    def _formulate(self) -> ok.Model:
        return algebra.obstacle(self._grid)

    def _solution(self, solver: str, settings: dict[str, Any]) -> ok.Solution:
        """Only a rule that neither interior-point solver takes leaves "auto" to choose."""
        clock, given = settings_for(settings["time_limit"]), settings.get("options") or {}

        def attempt(name: str) -> ok.Solution:
            options = {**SAFE_OPTIONS.get(name, {}), **given}
            limits = {"time_limit": clock.time_limit(), "options": options}
            return self.model.solve(name, **{**settings, **limits})

        found = None
        for name in ("highs", "clarabel") if solver == "auto" else ():
            with suppress(UnsupportedError):
                found = attempt(name)
                if found.status in SETTLED or clock.should_stop():
                    break
        return attempt(solver) if found is None else found

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Valuation:
        clock = settings_for(settings["time_limit"])
        return self._on_grid(self._solution(solver, settings), clock)

    def _on_grid(self, outcome: ok.Solution | Ruling, clock: Settings) -> Valuation:
        quote = None
        if isinstance(outcome, ok.Solution) and outcome.has_values:
            quote = pricing.grid_quote(self._grid, np.asarray(outcome["value"]))
            quote = quote if self._edited else pricing.with_error(quote, self._contract, clock)
        return Valuation(outcome, self.model, self._contract, quote)

    def _obstacle(self, method: str) -> str | None:
        if method in SEARCHES and self._contract.put.threshold_count == 2:
            return "it finds one threshold, and at these negative rates there are two"
        return None

    def _run(self, method: str, settings: Settings) -> Valuation:
        contract, watch = self._contract, Stopwatch(method)
        settings = replace(settings, heartbeat=watch.tick)
        with closing(watch):
            if method == "sweep":
                return self._on_grid(pricing.by_sweep(self._grid, self.model, settings), settings)
            ruling, quote = pricing.by_method(contract, method, settings)
            return Valuation(ruling, None, contract, quote)
