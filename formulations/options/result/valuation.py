"""`Valuation`: the price of an option, how far off it may be, and when to exercise."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Opinion, Result, Ruling

from .. import plots
from ..data.contract import Contract
from ..methods.pricing import Quote

MOST_PRINTED = 26


class Valuation(Result):
    """The price of an option, which is also its `objective`.

    Examples:
        >>> from optik.formulations import options
        >>> terms = {"spot": 36, "strike": 40, "rate": 0.06, "volatility": 0.2, "maturity": 1}
        >>> found = options.Option("put", **terms, dates=50).solve()
        >>> round(found.price, 2), round(found.european, 2)
        (4.48, 3.84)
    """

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        contract: Contract,
        quote: Quote | None,
    ) -> None:
        super().__init__(outcome, model)
        self.title, self._contract, self._quote = contract.name, contract, quote
        self.objective = quote.price if quote and self.has_values else None

    @property
    def price(self) -> float:
        """Today's value."""
        return self._known(self._quote).price

    @property
    def error(self) -> float | None:
        """An estimate of how far the price may be from the exact one. None for an edited model."""
        return self._known(self._quote).error

    @property
    def standard_error(self) -> float | None:
        """That of a simulated price, over the means of antithetic pairs."""
        return self._known(self._quote).standard_error

    @property
    def delta(self) -> float | None:
        """The slope of the price in the spot. None from a simulation."""
        return self._known(self._quote).delta

    @property
    def european(self) -> float:
        """The Black-Scholes value, without early exercise."""
        return self._contract.european

    @cached_property
    def _table(self) -> pd.DataFrame:
        contract, curve = self._contract, self._known(self._quote).curve()
        columns = {"threshold": contract.share_prices(curve.upper)}
        if contract.put.threshold_count == 2:
            columns["far_threshold"] = contract.share_prices(curve.lower)
        return pd.DataFrame(columns, pd.Index(curve.times * contract.maturity, name="time"))

    @property
    def thresholds(self) -> pd.Series:
        """By time, the price at or below which to exercise a put, or at or above which a call.

        NaN where there is none.
        """
        return self._table["threshold"].copy()

    @property
    def far_thresholds(self) -> pd.Series | None:
        """The other end of the exercise region, which only negative rates can give it."""
        return self._table["far_threshold"].copy() if "far_threshold" in self._table else None

    def _opinion(self, seconds: float) -> Opinion:
        if not self.has_values:
            return super()._opinion(seconds)
        error = self.error or 0.0
        return replace(
            super()._opinion(seconds),
            objective=self.price,
            size=self._contract.scale,
            error=error,
            note=f"within {error:.1e}",
        )

    def _what_was_checked(self) -> str | None:
        if self.solver != "tree" or not self.has_values:
            return None
        return (
            "optik checked that the price allows no arbitrage, and that without early exercise the "
            "tree gives the Black-Scholes value. The error is an estimate, from coarser trees."
        )

    def _headline(self) -> dict[str, Any]:
        quote = self._known(self._quote)
        errors = {"Error estimate": quote.error, "Standard error": quote.standard_error}
        figures = {
            "Price": quote.price,
            **{name: f"{error:.1e}" for name, error in errors.items() if error is not None},
            "European price": self.european,
            "Delta": None if quote.delta is None else round(quote.delta, 4) + 0.0,
            "Method": quote.method,
        }
        return {name: figure for name, figure in figures.items() if figure is not None}

    def _tables(self) -> dict[str, pd.DataFrame]:
        terms = pd.DataFrame([{**asdict(self._contract), "price": self.price, "error": self.error}])
        return {"thresholds": self._table.copy(), "contract": terms.set_index("kind")}

    def _fields(self) -> dict[str, Any]:
        names = "price", "error", "standard_error", "european", "delta"
        return {name: getattr(self, name) for name in names}

    def _drawings(self) -> dict[str, Drawing]:
        return {"thresholds": partial(plots.thresholds, self._contract, self._table, self.price)}

    def __repr__(self) -> str:
        """As every result prints, but with the thresholds at a few times spread over the life."""
        head = super().__repr__().partition("\n\n")[0]
        if not self.has_values:
            return head
        if self._contract.put.threshold_count == 0:
            return f"{head}\n\nEarly exercise never pays."
        table = self._table
        if len(table) > MOST_PRINTED:
            table = table.iloc[np.linspace(0, len(table) - 1, 11).round().astype(int)]
        return f"{head}\n\n{table.to_string(float_format='{:.5g}'.format, na_rep='-')}"
