"""`Kalman`: estimating the states of a linear system from noisy observations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Claim, Settings, StoppedError, Vector, certify_conditions, quoted

from ...common.arguments import number
from ...common.frames import as_numbers
from .. import algebra
from ..data.arrays import Axis, in_time_order, matrix, side_by_side, times_vectors, vector
from ..data.definite import semidefinite
from ..data.systems import Tracking, named_for_time, read_noise
from ..methods import conditions, recursions
from ..result.estimates import Estimates
from .dynamic import OVERFLOW, Dynamic, failure

CONTRADICTION = (
    ". An output that has no noise was already determined, and the observation may contradict "
    "it: give it some measurement_noise"
)


class Kalman(Dynamic[Estimates]):
    """Filter, smoother and predictor for x(t+1) = A x + B u + v, seen as y = C x + w.

    Each matrix may be labelled, and may vary with time. For a covariance a vector is the diagonal,
    and a number is that times the identity. The default method is "square-root".

    Args:
        observations: A row per time and a column per output, with NaN for what is missing.
        transition: A.
        measurement: C.
        process_noise: The covariance of v.
        measurement_noise: The covariance of w.
        initial_state: The mean of the state at the first time, before its observation.
        initial_covariance: Its covariance.
        cross_covariance: E v w'.
        control_effect: B, if there are controls.
        controls: u, with a row per time.
        fading: Whatever is k steps old is weighed by the kth power of this.

    Examples:
        >>> from optik.formulations import control
        >>> level = control.Kalman([2, 6], 1, 1, 1, 1, initial_state=0, initial_covariance=1)
        >>> level.solve().smoothed[0].round(6).tolist()
        [2.0, 4.0]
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
        columns = table.columns if labelled else table.shape[1]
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
        return Estimates(solution, self._data, path, edited=self._edited, model=self.model)

    def _prepare(self, method: str) -> None:
        recursions.compile_filter()

    @np.errstate(all="ignore")
    def _run(self, method: str, settings: Settings) -> Estimates:
        data = self._data
        try:
            sweep = recursions.Sweep(data, settings)
            path, prices = sweep.smooth(settings)
        except StoppedError:
            return Estimates(failure(method, settings.stop_reason()), data)
        if not (np.isfinite(path).all() and np.isfinite(sweep.objective)):
            return Estimates(failure(method, OVERFLOW), data)
        residuals = conditions.of_estimates(data, path, prices, sweep.objective)
        ruling = certify_conditions(method, Claim.OPTIMAL, sweep.objective, residuals)
        found = Estimates(ruling, data, path, sweep)
        if found.message and sweep.overdetermined:
            found.message += CONTRADICTION
        return found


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
