"""`Estimates`: the states that the observations point to, and how well they are known."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optik import Model, NoSolutionError, Solution
from optik.extend import Drawing, Result, Ruling, Vector

from ...common.arguments import one_of
from .. import plots
from ..data.arrays import stacked, times_vectors
from ..data.systems import Tracking
from ..methods.recursions import Sweep

KINDS = ("smoothed", "filtered", "predicted")


class Estimates(Result):
    """Smoothed, filtered and predicted states, each with a row per time and a column per state.

    Examples:
        >>> from optik.formulations import control
        >>> level = control.Kalman([2, 6], 1, 1, 1, 1, initial_state=0, initial_covariance=1)
        >>> found = level.solve()
        >>> found.filtered[0].round(6).tolist(), found.smoothed[0].round(6).tolist()
        ([1.0, 4.0], [2.0, 4.0])
    """

    title = "Kalman smoother"

    def __init__(
        self,
        outcome: Solution | Ruling,
        data: Tracking,
        path: Vector | None = None,
        sweep: Sweep | None = None,
        *,
        edited: bool = False,
        model: Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._data, self._path, self._known_sweep, self._edited = data, path, sweep, edited

    @cached_property
    def _sweep(self) -> Sweep:
        self._require_values()
        if self._edited:
            raise NoSolutionError(
                "Only the recursion gives filtered states, covariances and the likelihood, and it "
                "cannot follow changes to the model. Read .smoothed and .prediction."
            )
        return self._known_sweep or Sweep(self._data)

    def _by_time(self, values: Vector) -> pd.DataFrame:
        return pd.DataFrame(values, self._data.times, self._data.states, copy=True)

    @property
    def smoothed(self) -> pd.DataFrame:
        """Each state, given all the observations."""
        return self._by_time(self._known(self._path)[:-1])

    @property
    def filtered(self) -> pd.DataFrame:
        """Each state, given the observations up to and including its own time."""
        return self._by_time(self._sweep.filtered)

    @property
    def predicted(self) -> pd.DataFrame:
        """Each state, given the observations before its own time."""
        return self._by_time(self._sweep.predicted[:-1])

    @property
    def prediction(self) -> pd.Series:
        """The state one step after the last time."""
        return pd.Series(
            self._known(self._path)[-1], self._data.states, name="prediction", copy=True
        )

    @property
    def prediction_covariance(self) -> pd.DataFrame:
        """The covariance of the error in `prediction`."""
        states = self._data.states
        return pd.DataFrame(self._sweep.predicted_covariances[-1], states, states, copy=True)

    @property
    def log_likelihood(self) -> float:
        """The log density of the observations, by which to compare noise levels or models."""
        return self._sweep.log_likelihood

    def covariances(self, kind: str = "smoothed") -> pd.DataFrame:
        """The covariance of the error in each state.

        Args:
            kind: "smoothed", "filtered" or "predicted".

        Returns:
            A table in which `.loc[t]` is the matrix at time t.
        """
        states = self._data.states
        return stacked(self._covariances(kind), self._data.times, states, states)

    def standard_errors(self, kind: str = "smoothed") -> pd.DataFrame:
        """The roots of the diagonals of `covariances`.

        Args:
            kind: "smoothed", "filtered" or "predicted".

        Returns:
            A row per time and a column per state.
        """
        return self._by_time(np.sqrt(np.diagonal(self._covariances(kind), axis1=1, axis2=2)))

    def _covariances(self, kind: str) -> Vector:
        every: Vector = getattr(self._sweep, f"{one_of(kind, KINDS, 'kind')}_covariances")
        return every[: len(self._data.times)]

    def _headline(self) -> dict[str, Any]:
        seen = self._data.seen
        figures = {
            "Weighted sum of squares": self.objective,
            "Values observed": f"{np.count_nonzero(seen):,} of {seen.size:,}",
        }
        return figures if self._edited else {**figures, "Log-likelihood": self.log_likelihood}

    def _main_table(self) -> pd.DataFrame:
        return self.smoothed

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"smoothed": self.smoothed, "prediction": self.prediction.to_frame()}
        if not self._edited:
            tables["smoothed standard errors"] = self.standard_errors()
            tables["filtered"] = self.filtered
            tables["filtered standard errors"] = self.standard_errors("filtered")
        return tables

    def _drawings(self) -> dict[str, Drawing]:
        return {"states": self._draw_states, "observations": self._draw_observations}

    def _draw_states(self, figure: Any) -> None:
        if self._edited:
            plots.draw_estimates(figure, {"smoothed": self.smoothed})
            return
        # With fading, the band of an old smoothed state would be wider than any plot.
        kinds = KINDS[:2] if self._data.fading == 1 else KINDS[1::-1]
        lines = {kind: getattr(self, kind) for kind in kinds}
        plots.draw_estimates(figure, lines, self.standard_errors(kinds[0]))

    def _draw_observations(self, figure: Any) -> None:
        data = self._data
        fitted = times_vectors(data.maps[:, : len(data.outputs)], self._known(self._path)[:-1])
        seen, line = (
            pd.DataFrame(v, data.times, data.outputs) for v in (data.observations, fitted)
        )
        plots.draw_estimates(figure, {"smoothed": line}, points=seen)

    def _fields(self) -> dict[str, Any]:
        return {"smoothed": dict(self.smoothed.items()), "prediction": self.prediction}
