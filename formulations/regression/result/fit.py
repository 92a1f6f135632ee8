"""`Fit`: the estimates, how sure they are, and forecasts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import (
    Derivatives,
    Drawing,
    Mask,
    Result,
    Ruling,
    SolvedPoint,
    Vector,
    listed,
    quoted,
)

from ...common.arguments import number
from .. import plots
from ..data import Sample, as_table, read_weights
from .inference import Inference

# A plot follows the curve through this many points.
GRID = 300


class Fit(Result):
    """A checked fit. Its `objective` is the weighted sum of the squared residuals.

    Errors and intervals come from the curve made linear at the estimates, so they are approximate.

    Examples:
        >>> from optik.formulations.regression import Regression
        >>> data = {"x": [0, 1, 2, 3], "y": [1.1, 2.9, 4.9, 7.1]}
        >>> line = Regression(data, "y", lambda x, a, b: a + b * x, start={"a": 0, "b": 1})
        >>> fit = line.solve()
        >>> round(fit.objective, 6), fit.degrees_of_freedom
        (0.04, 2)
        >>> fit.forecast({"x": [10]})["forecast"].round(6).tolist()
        [21.0]
    """

    title = "Nonlinear regression"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model,
        sample: Sample,
        inference: Inference | None = None,
        tried: Sequence[ok.Solution] = (),
        *,
        least_squares: bool = True,
    ) -> None:
        super().__init__(outcome, model)
        self._sample, self._found, self._tried = sample, inference, tried
        self._least_squares = least_squares
        self._unknowns = {name: model[name] for name in sample.unknowns}
        self._count = sum(own.size for own in self._unknowns.values())
        """The unknowns are the model's first variables, and the user may have added others."""

    @property
    def _inference(self) -> Inference:
        return self._known(self._found)

    @cached_property
    def _names(self) -> pd.Index:
        return pd.Index(
            list(map(self._inference.solved.name, range(self._count))), name="parameter"
        )

    def _by_parameter(self, values: Vector, name: str) -> pd.Series:
        return pd.Series(values[: self._count], self._names, name=name, copy=True)

    @property
    def parameters(self) -> pd.Series:
        """The estimate of each unknown."""
        return self._by_parameter(self._inference.point, "estimate")

    @property
    def standard_errors(self) -> pd.Series:
        """Infinite where the data determines nothing, and NaN for an estimate on a bound."""
        return self._by_parameter(self._inference.errors, "standard_error")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        own = self._inference.covariance[: self._count, : self._count]
        return pd.DataFrame(own, self._names, self._names)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Each estimate with its standard error and confidence interval, which ignores bounds.

        Args:
            level: The confidence, between 0 and 1.

        Returns:
            A row per unknown: `estimate`, `standard_error`, `lower` and `upper`.
        """
        estimates, errors = self.parameters, self.standard_errors
        half = self._quantile(level) * errors
        ends = {"lower": estimates - half, "upper": estimates + half}
        return pd.concat([estimates, errors], axis="columns").assign(**ends)

    def _quantile(self, level: float) -> float:
        from scipy.special import stdtrit

        level = number(level, "level", above=0, below=1)
        return float(stdtrit(self.degrees_of_freedom, (1 + level) / 2))

    @property
    def fitted(self) -> pd.Series:
        """The curve at each row."""
        return pd.Series(self._inference.fitted, self._sample.labels, name="fitted", copy=True)

    @property
    def residuals(self) -> pd.Series:
        """What was observed less what is fitted, with no weights."""
        return (self._sample.observations - self.fitted).rename("residual")

    @property
    def degrees_of_freedom(self) -> int:
        """The rows, less the unknowns that are free and determined."""
        return self._inference.degrees

    @property
    def residual_error(self) -> float:
        """s, the standard deviation of an observation of weight one about the curve."""
        return math.sqrt(self._inference.variance)

    @property
    def r_squared(self) -> float:
        """The share of the weighted variation about the mean that the curve explains."""
        observed, weights = self._sample.observations, self._sample.row_weights
        total = weights @ (observed - np.average(observed, weights=weights)) ** 2
        return float(1 - self._inference.squares / total) if np.ptp(observed) else math.nan

    @property
    def f_statistic(self) -> float:
        """F for the curve against a constant, with k - 1 and n - k degrees of freedom."""
        explained, others = self.r_squared, self._inference.rank - 1
        if others < 1 or not self.degrees_of_freedom:
            return math.nan
        odds = math.inf if explained == 1 else explained / (1 - explained)
        return odds * self.degrees_of_freedom / others

    @property
    def durbin_watson(self) -> float:
        """Near 2 if successive residuals are uncorrelated, and near 0 if they drift together."""
        own = self._inference
        return math.nan if own.exact else float((np.diff(own.residuals) ** 2).sum() / own.squares)

    @property
    def residual_tests(self) -> pd.DataFrame:
        """Tests of normality, constant variance and independence, on the weighted residuals."""
        from .residual_tests import residual_tests

        own = self._inference
        return residual_tests(own.residuals, own.fitted, exact=own.exact)

    @property
    def starts(self) -> pd.DataFrame:
        """Where each start ended: its status, objective and estimates."""
        points = np.full((len(self._tried), self._count), np.nan)
        for row, solution in zip(points, self._tried, strict=True):
            if solution.has_values:
                row[:] = SolvedPoint(solution).values[: self._count]
        outcomes = [(own.status, own.objective) for own in self._tried]
        table = pd.DataFrame(outcomes, columns=["status", "objective"]).astype({"objective": float})
        estimates = pd.DataFrame(points, columns=list(self._names))
        return pd.concat([table, estimates], axis="columns").rename_axis("start")

    @property
    def warnings(self) -> list[str]:
        """Why the estimates or their errors deserve a second look, as `solve` warned."""
        return list(self._cautions) if self.has_values else []

    @cached_property
    def _cautions(self) -> list[str]:
        own, cautions = self._inference, []
        if self.status == "feasible":
            cautions.append(f"The fit has not converged: {self.message}.")
        if not self._least_squares:
            cautions.append("The objective was changed, but the errors assume least squares.")
        if self.status == "locally_optimal" and own.rank and self.r_squared < -1e-6:
            cautions.append("A constant would fit better. This may be a poor optimum: try starts=.")
        if own.solved.discrete:
            cautions.append("A rule makes a discrete choice, which the errors do not allow for.")
        if names := self._named(own.undetermined):
            cautions.append(
                f"Not identified: {names}. Other values give the same curve. Fix or drop an "
                "unknown, or try another start."
            )
        if names := self._named(own.weak):
            cautions.append(
                f"Barely identified: {names}. Very different values fit almost as well, so rely on "
                "the fitted values and not on these estimates."
            )
        if names := self._named(own.resting & ~own.fixed):
            cautions.append(
                f"Resting on a bound: {names}. No standard error is given there, and the others "
                "take the bound as exact."
            )
        if not own.degrees:
            cautions.append("There are too few rows to estimate any error.")
        return cautions

    def _named(self, chosen: Mask) -> str:
        name = self._inference.solved.name
        return listed([name(own) for own in range(self._count) if chosen[own]], 8)

    def forecast(self, data: Any, level: float = 0.95, *, weights: Any = None) -> pd.DataFrame:
        """The curve at new rows, and its standard error.

        Args:
            data: The new rows, with the columns that the curve takes.
            level: The confidence, between 0 and 1.
            weights: Of the new rows. A weighted fit needs them, or the same column in `data`.

        Returns:
            For each row the `forecast` and its `standard_error`. `lower` and `upper` bound a new
            observation, and `curve_lower` and `curve_upper` the curve.
        """
        sample, table, quantile = self._sample, as_table(data, "new data"), self._quantile(level)
        given = read_weights(
            sample.weights_column if weights is None else weights, table, "new data"
        )
        if given is None and sample.weights is not None:
            raise DataError("The fit was weighted, so give the new rows weights= too.")
        drivers = sample.drivers_in(table, "new data")
        values, errors = self._curve_at(drivers)
        if not np.isfinite(values).all():
            label = table.index[int(np.argmin(np.isfinite(values)))]
            raise DataError(f"The fitted curve has no finite value at {quoted(label)}.")
        noise = self._inference.variance / (1.0 if given is None else given.to_numpy())
        wide, narrow = quantile * np.sqrt(errors**2 + noise), quantile * errors
        columns = {
            "forecast": values,
            "standard_error": errors,
            "lower": values - wide,
            "upper": values + wide,
            "curve_lower": values - narrow,
            "curve_upper": values + narrow,
        }
        return pd.DataFrame(columns, table.index)

    def _curve_at(self, drivers: pd.DataFrame) -> tuple[Vector, Vector]:
        """The new rows go after the old, so that a lag or a running total carries on."""
        own, old = self._inference, self._sample.drivers
        whole = pd.concat([old, drivers])
        whole.index = pd.RangeIndex(-len(old), len(drivers), name=drivers.index.name)
        expression = self._sample.curve_on(whole, self._unknowns)
        values, jacobian = Derivatives(expression).at(own.point)
        if np.abs(values[: len(old)] - own.fitted).max() > 1e-9 * np.abs(own.fitted).max():
            raise DataError(
                "New rows change the curve at the old ones, as x - x.mean() would. Work such "
                "figures out beforehand, and put them in the curve as numbers."
            )
        return values[len(old) :], own.errors_of(jacobian[len(old) :])

    def _statistics(self) -> dict[str, Any]:
        names = "residual_error", "degrees_of_freedom", "r_squared", "f_statistic", "durbin_watson"
        return {name: getattr(self, name) for name in names}

    def _headline(self) -> dict[str, Any]:
        titles = "Residual error", "Degrees of freedom", "R2", "F", "Durbin-Watson"
        figures = {"Sum of squares": self._inference.squares}
        lines: dict[str, Any] = figures | dict(
            zip(titles, self._statistics().values(), strict=True)
        )
        if len(self._tried) > 1:
            reached = np.isclose(self.starts["objective"], self.objective or 0.0, 1e-6, 0.0)
            lines["Starts that reached this fit"] = f"{reached.sum()} of {len(reached)}"
        return lines | ({"Warning": " ".join(self.warnings)} if self.warnings else {})

    def _main_table(self) -> pd.DataFrame:
        return self.intervals()

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = {"observed": self._sample.observations, "fitted": self._inference.fitted}
        table = pd.DataFrame(rows, self._sample.labels).assign(residual=self.residuals.to_numpy())
        return {
            "parameters": self.intervals(),
            "observations": table,
            "residual tests": self.residual_tests,
            "covariance": self.covariance,
        } | ({"starts": self.starts} if len(self._tried) > 1 else {})

    def _drawings(self) -> dict[str, Drawing]:
        own = self._inference
        residuals = partial(plots.draw_residuals, self._sample, own.fitted, own.residuals)
        return {"fit": self._draw_fit, "residuals": residuals}

    def _draw_fit(self, figure: Any) -> None:
        own = self._inference
        grid, values, errors = self._along_one_column() or (None, own.fitted, own.fitted_errors)
        plots.draw_fit(self._sample, grid, values, self._quantile(plots.LEVEL) * errors, figure)

    def _along_one_column(self) -> tuple[Vector, Vector, Vector] | None:
        """A fine grid, and the curve and its errors there, if it is a function of one number."""
        drivers = self._sample.drivers
        if drivers.shape[1] != 1 or drivers.dtypes.iloc[0].kind != "f":
            return None
        column = drivers.iloc[:, 0]
        grid = pd.DataFrame({column.name: np.linspace(column.min(), column.max(), GRID)})
        try:
            values, errors = self._curve_at(grid.rename_axis(drivers.index.name))
        except ValueError:  # The curve holds other data of the rows, or looks labels up.
            return None
        return grid.iloc[:, 0].to_numpy(), values, errors

    def _fields(self) -> dict[str, Any]:
        estimates = {"parameters": self.parameters, "standard_errors": self.standard_errors}
        return estimates | self._statistics() | {"warnings": self.warnings}
