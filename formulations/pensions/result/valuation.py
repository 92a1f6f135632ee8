"""`Valuation`: what the members are expected to cost, year by year and in all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Opinion, Result, Ruling, Vector

from .. import plots
from ..methods.moments import Stream
from ..methods.simulation import Draws


@dataclass(frozen=True, eq=False)
class Figures:
    """Flows by year, means and variances by member, and the variance of the whole fund."""

    flows: Vector
    means: Vector
    variances: Vector
    variance: float


class Valuation(Result):
    """Expected flows and the present value, exact or simulated. The objective is that value.

    Examples:
        >>> from optik.formulations.pensions import Liabilities, Scheme
        >>> scheme = Scheme({98: 0.5, 99: 0.5, 100: 1})
        >>> owed = Liabilities({"age": 98, "pension": 100}, scheme, discount=0.8)
        >>> owed.solve().flows.to_dict()
        {1: 50.0, 2: 25.0, 3: 0.0}
    """

    title = "Pension liabilities"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        stream: Stream,
        figures: Figures | None = None,
        draws: Draws | None = None,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._stream, self._figures, self._draws = stream, figures, draws

    @property
    def present_value(self) -> float:
        """The expected sum of the discounted flows. The first year's is not discounted."""
        return self._known(self.objective)

    @property
    def variance(self) -> float:
        """The variance of that sum, for members whose lives are independent."""
        return self._known(self._figures).variance

    @property
    def flows(self) -> pd.Series:
        """The expected payments less contributions of each year, from year 1."""
        flows = self._known(self._figures).flows
        return pd.Series(
            flows, pd.RangeIndex(1, len(flows) + 1, name="year"), name="flow", copy=True
        )

    @property
    def outstanding(self) -> pd.Series:
        """Just after each year's flow, the value of all the later ones."""
        flows = self.flows
        amounts, owed = flows.to_numpy(), np.zeros(len(flows))
        owed[-1] = self._stream.beyond
        for year in range(len(flows) - 1, 0, -1):
            owed[year - 1] = self._stream.discount * (amounts[year] + owed[year])
        return pd.Series(owed, flows.index, name="outstanding")

    @property
    def members(self) -> pd.DataFrame:
        """The present value of each member, and its variance."""
        figures = self._known(self._figures)
        columns = {"present_value": figures.means, "variance": figures.variances}
        return pd.DataFrame(columns, self._stream.chain.members)

    @property
    def samples(self) -> pd.Series | None:
        """The fund's present value on each simulated path; None for an exact method."""
        if self._draws is None:
            return None
        return pd.Series(self._draws.totals, name="present_value", copy=True).rename_axis("path")

    @property
    def standard_errors(self) -> pd.Series:
        """Of `present_value` and `variance`. An exact method has zeros."""
        errors = [0.0, 0.0]
        variance = self.variance
        if self._draws is not None:
            totals = self._draws.totals
            fourth = float(np.mean((totals - totals.mean()) ** 4))
            errors = sampling_errors(variance, fourth, len(totals))
        return pd.Series(errors, ["present_value", "variance"], name="standard_error")

    def _opinion(self, seconds: float) -> Opinion:
        opinion = super()._opinion(seconds)
        if not self.has_values:
            return opinion
        # Contributions may cancel the benefits, so the value alone is no measure of size.
        discounted = self.flows.abs() @ self._stream.discount ** np.arange(self._stream.years)
        return replace(opinion, size=float(discounted))

    def _headline(self) -> dict[str, Any]:
        figures = {"Present value": self.present_value, "Standard deviation": self.variance**0.5}
        if self._draws is None:
            return figures
        error = float(self.standard_errors["present_value"])
        return {**figures, "Standard error of the value": error, "Paths": len(self._draws.totals)}

    def _tables(self) -> dict[str, pd.DataFrame]:
        years = pd.concat([self.flows, self.outstanding], axis="columns")
        if self._draws is not None:
            years["standard_error"] = np.sqrt(self._draws.years.variances / len(self._draws.totals))
        return {"years": years, "members": self.members}

    def _drawings(self) -> dict[str, Drawing]:
        drawings: dict[str, Drawing] = {"flows": partial(plots.draw_flows, self._tables()["years"])}
        if self._draws is not None:
            drawings["distribution"] = partial(plots.draw_samples, self._draws.totals)
        return drawings

    def _fields(self) -> dict[str, Any]:
        names = ("present_value", "variance", "standard_errors", "flows")
        return {name: getattr(self, name) for name in names}


def sampling_errors(variance: float, fourth: float, paths: int) -> list[float]:
    """The standard errors of a sample's mean and variance, from the central moments."""
    scatter = max(fourth - variance**2 * (paths - 3) / (paths - 1), 0.0)
    return [(variance / paths) ** 0.5, (scatter / paths) ** 0.5]
