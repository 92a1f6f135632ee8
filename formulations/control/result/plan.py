"""`Plan` and `Policy`: how to steer, without noise and with it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError
from optik.extend import STANDARD_ERRORS, Drawing, Opinion, Result, Ruling, Vector

from .. import plots
from ..data.arrays import stacked
from ..data.systems import Steering
from ..methods import recursions
from ..methods.noise import Noise
from ..methods.recursions import Law

Path = tuple[Vector, Vector]


class Plan(Result):
    """The cheapest path of states and controls, and the feedback that produces it.

    Examples:
        >>> from optik.formulations import control
        >>> plan = control.Regulator(1, 1, 1, 1, initial_state=2, periods=2).solve()
        >>> plan.objective, plan.controls.to_numpy().round(6), plan.gains.to_numpy().round(6)
        (6.0, array([[-1.]]), array([[-0.5]]))
    """

    title = "Linear-quadratic control"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        data: Steering,
        path: Path | None = None,
        law: Law | None = None,
        no_law: str | None = None,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._data, self._path, self._known_law, self._no_law = data, path, law, no_law

    @staticmethod
    def _path_in(solution: ok.Solution) -> Path | None:
        if not solution.has_values:
            return None
        return solution["states"].to_numpy(), solution["controls"].to_numpy()

    @cached_property
    def _law(self) -> Law:
        self._require_values()
        if self._no_law is not None:
            raise NoSolutionError(
                f"There is no feedback law, as only riccati finds one, and {self._no_law}. Read "
                ".controls, and solve again from each new state."
            )
        data = self._data
        steps = len(data.periods) - 1
        return self._known_law or recursions.riccati(data.plant, data.final_cost, steps)

    @property
    def states(self) -> pd.DataFrame:
        """A row per period and a column per state."""
        periods, states = self._data.periods, self._data.plant.states.index
        return pd.DataFrame(self._known(self._path)[0], periods, states, copy=True)

    @property
    def controls(self) -> pd.DataFrame:
        """A row for each period but the last, and a column per control."""
        steps, controls = self._data.periods[:-1], self._data.plant.controls.index
        return pd.DataFrame(self._known(self._path)[1], steps, controls, copy=True)

    @property
    def gains(self) -> pd.DataFrame:
        """K(t) as `.loc[t]`: the best control from any state x is K(t) x."""
        plant, steps = self._data.plant, self._data.periods[:-1]
        return stacked(self._law.gains, steps, plant.controls.index, plant.states.index)

    @property
    def cost_to_go(self) -> pd.DataFrame:
        """F(t) as `.loc[t]`: the least cost from any state x on, valued at t, is x'F(t)x."""
        states = self._data.plant.states.index
        return stacked(self._law.to_go, self._data.periods, states, states)

    def _headline(self) -> dict[str, Any]:
        return {"Cost": self.objective}

    def _main_table(self) -> pd.DataFrame:
        states, controls = self.states, self.controls
        if not set(states.columns).isdisjoint(controls.columns):
            states, controls = states.add_prefix("state "), controls.add_prefix("control ")
        return states.join(controls).rename_axis(columns=None)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"path": self._main_table(), **({} if self._no_law else {"gains": self.gains})}

    def _drawings(self) -> dict[str, Drawing]:
        gains = {"gains": lambda figure: plots.draw_gains(figure, self.gains)}
        return {"path": self._draw_path, **({} if self._no_law else gains)}

    def _draw_path(self, figure: Any) -> None:
        bounds = self._data.state_bounds, self._data.control_bounds
        plots.draw_path(figure, self.states, self.controls, bounds)

    def _fields(self) -> dict[str, Any]:
        return {"states": dict(self.states.items()), "controls": dict(self.controls.items())}


class Policy(Plan):
    """Feedback on the filtered state. `.states` and `.controls` are the expected ones.

    Attributes:
        standard_error: That of the objective if it was found by simulation, and otherwise None.

    Examples:
        >>> from optik.formulations import control
        >>> regulator = control.Regulator(1, 1, 1, 1, initial_state=2, periods=2)
        >>> policy = control.LQG(regulator, 1, 1, 1, initial_covariance=1).solve()
        >>> policy.costs.round(6).tolist()
        [6.0, 1.5, 1.0, 0.25]
    """

    title = "Linear-quadratic-Gaussian control"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        data: Steering,
        path: Path | None = None,
        noise: Noise | None = None,
        standard_error: float | None = None,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, data, path, None if noise is None else noise.law, model=model)
        self._known_noise = noise
        self.standard_error = standard_error

    @property
    def _noise(self) -> Noise:
        return self._known(self._known_noise)

    @property
    def costs(self) -> pd.Series:
        """The expected cost by its cause. Perfect measurement would save the last part."""
        parts, objective = self._noise.costs, self.objective or 0.0
        sampled = self.standard_error is not None
        start = self._data.start
        path = start @ self._law.to_go[0] @ start if sampled else objective - sum(parts.values())
        return pd.Series({"expected path": path, **parts}, name="cost").rename_axis("cause")

    @property
    def filter_gains(self) -> pd.DataFrame:
        """J(t) as `.loc[t]`: the estimate moves by J(t) times what was unexpected in y(t)."""
        seen = self._noise.tracking
        return stacked(self._noise.sweep.filter_gains, seen.times, seen.states, seen.outputs)

    def _opinion(self, seconds: float) -> Opinion:
        error = STANDARD_ERRORS * (self.standard_error or 0.0)
        return replace(super()._opinion(seconds), error=error)

    def _headline(self) -> dict[str, Any]:
        error = {} if self.standard_error is None else {"Standard error": self.standard_error}
        parts = {f"From the {cause}": float(cost) for cause, cost in self.costs.items()}
        return {"Expected cost": self.objective, **error, **parts}

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"filter gains": self.filter_gains, "costs": self.costs.to_frame()}
        return {**super()._tables(), **own}

    def _draw_path(self, figure: Any) -> None:
        spreads = [np.sqrt(np.maximum(own, 0.0)) for own in self._noise.variances()]
        plots.draw_path(figure, self.states, self.controls, spreads=spreads)

    def _fields(self) -> dict[str, Any]:
        return {**super()._fields(), "costs": self.costs, "standard_error": self.standard_error}
