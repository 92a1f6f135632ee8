"""`Kalman`: estimating the states of a linear system from noisy observations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Settings, StoppedError, Vector, quoted
from optik.language.dimensions import Dimension

from ...common.arguments import number
from ...common.frames import as_numbers
from .. import algebra
from ..data.arrays import Axis, in_time_order, matrix, side_by_side, times_vectors, vector
from ..data.definite import semidefinite
from ..data.systems import Tracking, named_for_time, read_noise
from ..methods import bellman, recursions
from ..result.estimates import Estimates
from .dynamic import OVERFLOW, Dynamic

CONTRADICTION = (
    ". An output that has no noise was already determined, and the observation may contradict "
    "it: give it some measurement_noise"
)


class Kalman(Dynamic[Estimates]):
    """Filter, smoother and predictor for x(t+1) = A x + B u + v, seen as y = C x + w.

    `observations` has a row per time and a column per output, with NaN for what is missing. A is
    `transition`, C `measurement`, B `control_effect` and u `controls`. The covariances of v and w
    are `process_noise` and `measurement_noise`, and `cross_covariance` is E v w'. The initial mean
    and covariance describe the state at the first time, before its observation. `fading` weighs
    whatever is k steps old by its kth power.
    """

    _methods = ("square-root",)

    def __init__(
        self,
        observations: Any,
        transition: Any,
        measurement: Any,
        process_noise: Any,
        measurement_noise: Any,
        *,
        initial_state: Any,
        initial_covariance: Any,
        cross_covariance: Any = None,
        control_effect: Any = None,
        controls: Any = None,
        fading: float = 1.0,
    ) -> None:
        table, labelled = _observed(observations)
        times, states, outputs = Axis("time", table.index), Axis("state"), Axis("output")
        columns = Dimension(table.columns if labelled else table.shape[1])
        outputs.order(columns, "observations", "column")
        A = matrix(transition, "transition", states, states, times)
        C = matrix(measurement, "measurement", outputs, states, times)
        noise = read_noise(
            process_noise, measurement_noise, cross_covariance, states, outputs, times
        )
        mean = vector(initial_state, "initial_state", states)[0]
        covariance = semidefinite(initial_covariance, "initial_covariance", states)[0]
        drift = _drift(control_effect, controls, states, times)
        self._data = Tracking(
            table.index,
            states.index,
            outputs.index,
            observations=np.array(table, order="C"),
            maps=side_by_side(C, A, axis=1),
            drift=drift,
            noise=noise,
            mean=mean,
            covariance=covariance,
            fading=number(fading, "fading", above=0, most=1),
        )

    def _formulate(self) -> ok.Model:
        return algebra.tracking(self._data)

    def _read(self, solution: ok.Solution) -> Estimates:
        path = None
        if solution.has_values:
            path = np.vstack([solution["states"], solution["prediction"]])
        outcome = Estimates._of(solution, self.model)
        return Estimates(self._data, path, edited=self._edited, **outcome)

    def _prepare(self, method: str) -> None:
        recursions.compile_filter()

    @np.errstate(all="ignore")
    def _run(self, method: str, settings: Settings) -> Estimates:
        data = self._data
        try:
            sweep = recursions.Sweep(data, settings)
            path, prices = sweep.smooth(settings)
        except StoppedError:
            return Estimates(data, **Estimates._failed(method, settings.stop_reason()))
        if not (np.isfinite(path).all() and np.isfinite(sweep.objective)):
            return Estimates(data, **Estimates._failed(method, OVERFLOW))
        residuals = bellman.of_estimates(data, path, prices, sweep.objective)
        outcome = Estimates._by(method, sweep.objective, residuals)
        if outcome["message"] and sweep.overdetermined:
            outcome["message"] += CONTRADICTION
        return Estimates(data, path, sweep, **outcome)


def _observed(observations: Any) -> tuple[pd.DataFrame, bool]:
    """The observations as floats in the order of time, and whether the outputs have labels."""
    ragged = isinstance(observations, list | tuple) and _has_short_rows(observations)
    try:
        table = pd.DataFrame(None if ragged else observations)
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty:
        raise DataError(
            "observations must have a row for each time and a column for each output, with NaN "
            "for what is missing."
        )
    for column, kind in table.dtypes.items():
        if kind.kind in "cmM":
            raise DataError(
                f"observations has {kind} in column {quoted(column)}, where real numbers are "
                "needed. Times belong in the index."
            )
    table = table.set_axis(named_for_time(table.index))
    table = table.reindex(in_time_order(table.index, "observations"))
    labelled = not table.columns.equals(pd.RangeIndex(table.shape[1]))
    return as_numbers(table, "table of observations", optional=list(table.columns)), labelled


def _has_short_rows(rows: Sequence[Any]) -> bool:
    """pandas would pad them, and so shift values into the wrong outputs."""
    return len({len(row) if isinstance(row, list | tuple | np.ndarray) else 0 for row in rows}) > 1


def _drift(control_effect: Any, controls: Any, states: Axis, times: Axis) -> Vector:
    """B u, a row for each time."""
    if (control_effect is None) != (controls is None):
        raise DataError("control_effect and controls go together. Give both, or neither.")
    drift, inputs = np.zeros((times.size, states.size)), Axis("control")
    if controls is None:
        return drift
    B = matrix(control_effect, "control_effect", states, inputs, times)
    return drift + times_vectors(B, vector(controls, "controls", inputs, times))
