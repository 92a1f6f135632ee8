"""`Feedback`: the stationary gain, and the closed loop that it makes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Drawing, Result, Ruling, Vector

from .. import plots
from ..data.arrays import Axis
from ..data.systems import Plant
from ..methods.steady_state import NEGLIGIBLE, reaches_all


class Feedback(Result):
    """The constant gain that is best for ever. The objective is the trace of `cost_to_go`.

    Examples:
        >>> from optik.formulations import control
        >>> feedback = control.stationary(1, 1, 1, 1)
        >>> round(feedback.objective, 6), round(feedback.spectral_radius, 6), feedback.stable
        (1.618034, 0.381966, True)
    """

    title = "Stationary feedback"

    def __init__(self, outcome: Ruling, plant: Plant, gain: Vector, to_go: Vector) -> None:
        super().__init__(outcome)
        self._plant, self._gain, self._to_go = plant, gain, to_go
        self._A, self._B = np.split(plant.dynamics[0], [plant.states.size], axis=1)

    def _table(self, values: Vector, rows: Axis) -> pd.DataFrame:
        self._require_values()
        return pd.DataFrame(values, rows.index, self._plant.states.index, copy=True)

    @property
    def gain(self) -> pd.DataFrame:
        """K: the best control from the state x is K x."""
        return self._table(self._gain, self._plant.controls)

    @property
    def cost_to_go(self) -> pd.DataFrame:
        """F: the least cost from the state x on is x'Fx."""
        return self._table(self._to_go, self._plant.states)

    @property
    def closed_loop(self) -> pd.DataFrame:
        """A + BK, which takes each state to the next."""
        return self._table(self._A + self._B @ self._gain, self._plant.states)

    @property
    def spectral_radius(self) -> float:
        """The largest modulus among the eigenvalues of the closed loop."""
        return float(np.abs(np.linalg.eigvals(self.closed_loop)).max())

    @property
    def stable(self) -> bool:
        """Whether every state decays. It need not, if it costs nothing or the discount is steep."""
        return self.spectral_radius < 1 - NEGLIGIBLE

    def _headline(self) -> dict[str, Any]:
        return {
            "Spectral radius": self.spectral_radius,
            "Stable": "yes" if self.stable else "no",
            "Controllable": "yes" if reaches_all(self._A, self._B) else "no",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"gain": self.gain, "cost to go": self.cost_to_go, "closed loop": self.closed_loop}

    def _drawings(self) -> dict[str, Drawing]:
        return {"poles": lambda figure: plots.draw_poles(figure, self._A, self.closed_loop)}

    def _fields(self) -> dict[str, Any]:
        gain = dict(self.gain.iterrows())
        return {"gain": gain, "spectral_radius": self.spectral_radius, "stable": self.stable}
