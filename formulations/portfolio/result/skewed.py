"""`SkewedPortfolio`: a portfolio of options, with its third moment and the optima that it beat."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Drawing, Indices, Vector, capitalised, counted

from ..data.measures import is_held
from ..data.options.formulas import ClosedForm
from ..data.options.moments import OptionMoments
from ..methods.starts import Optimum
from ..plots import draw_distribution, draw_payoff
from .pieces import with_weights
from .portfolio import Portfolio

# Printing should not wait for the third moments of more holdings than this.
QUICK = 60


class SkewedPortfolio(Portfolio):
    """A `Portfolio` whose instruments have known third moments."""

    skewness_weight = 0.0
    _optima: Sequence[tuple[str, float | None, int, Vector]] = ()
    _search = ""

    def _record(self, optima: Sequence[Optimum], tried: int, planned: int) -> None:
        self._optima = [
            (own.status, own.objective, starts, np.asarray(own["weights"]))
            for own, starts in optima
        ]
        count = sum(own.status != "feasible" for own, _ in optima)
        found = f"{count} {'optimum' if count == 1 else 'optima'}"
        self._search = f"{found} from {counted(tried, 'start')}"
        lost = tried - sum(own.starts for own in optima)
        if lost:
            self._search += f", of which {lost} gave no answer"
        if self.status == "locally_optimal" and tried < planned:
            self.message = f"It was stopped after {tried} of {planned} starts."

    @property
    def _form(self) -> ClosedForm:
        assert isinstance(self._measures.estimates, OptionMoments)
        return self._measures.estimates._form

    def _exposed(self, weights: Vector) -> tuple[Indices, Vector]:
        """The instruments that the return depends on, and by how much."""
        exposure = self._measures.mandate.exposure(weights)
        places = np.flatnonzero(is_held(exposure))
        return places, exposure[places]

    def _third_of(self, weights: Vector) -> float:
        places, x = self._exposed(weights)
        return float(self._form.among(places) @ x @ x @ x) if len(places) else 0.0

    @property
    def third_moment(self) -> float:
        """The third central moment of the return."""
        return self._third_of(self._values)

    @property
    def skewness(self) -> float:
        """The third moment over the cube of the volatility; NaN without risk."""
        places, x = self._exposed(self._values)
        unhedged = np.abs(x) @ self._measures.estimates.volatility.to_numpy()[places]
        # In a nearly perfect hedge, both figures are what rounding leaves of much larger ones.
        risky = self.volatility > 1e-3 * unhedged
        return self.third_moment / self.volatility**3 if risky else math.nan

    @property
    def option_weight(self) -> float:
        """The sum of the sizes of the options' weights."""
        return float(np.abs(self._values[self._form.instruments.is_option]).sum())

    @property
    def tangent_rate(self) -> float | None:
        """As for any portfolio, but None if skewness has moved it off the frontier."""
        return None if self.skewness_weight else super().tangent_rate

    @property
    def local_optima(self) -> pd.DataFrame:
        """Where the starts ended, the best first. Without a skewness weight, only this answer."""
        optima = self._optima or [(self.status, self.objective, 1, self._values)]
        index = pd.RangeIndex(1, len(optima) + 1, name="optimum")
        table = pd.DataFrame([own[:3] for own in optima], index, ["status", "objective", "starts"])
        weights = np.array([own[3] for own in optima])
        table["expected_return"] = self._measures.expected_return(weights)
        table["variance"] = self._measures.variance(weights)
        table["third_moment"] = [self._third_of(own) for own in weights]
        return with_weights(table, pd.DataFrame(weights, index, self._measures.assets))

    def _figures(self) -> dict[str, float]:
        figures = {"option_weight": self.option_weight}
        if self._form.known_third is not None or len(self._exposed(self._values)[0]) <= QUICK:
            figures |= {"third_moment": self.third_moment, "skewness": self.skewness}
        return figures | {"skewness_weight": self.skewness_weight}

    def _headline(self) -> dict[str, Any]:
        figures = super()._headline()
        conventions = {"Conventions": figures.pop("Conventions")}
        for name, value in self._figures().items():
            if not math.isnan(value) and (value or name != "skewness_weight"):
                figures[capitalised(name)] = value
        return figures | ({"Search": self._search} if self._search else {}) | conventions

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables() | {"instruments": self._form.instruments.table.copy()}
        return tables | ({"local_optima": self.local_optima} if self._optima else {})

    def _drawings(self) -> dict[str, Drawing]:
        places, exposure = self._exposed(self._values)
        if not len(places):
            return super()._drawings()
        held = self._form.instruments.only(places)
        fixed = self.expected_return - exposure @ (self._form.gross[places] - 1)
        normal = self.expected_return, self.volatility
        return super()._drawings() | {
            "returns": lambda figure: draw_distribution(figure, held, exposure, fixed, *normal),
            "payoff": lambda figure: draw_payoff(figure, held, exposure, fixed),
        }

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields() | self._figures()
        if self._optima:
            keys, assets = ("status", "objective", "starts", "weights"), self._measures.assets
            fields["local_optima"] = [
                dict(zip(keys, (*own, pd.Series(weights, assets)), strict=True))
                for *own, weights in self._optima
            ]
        return fields
