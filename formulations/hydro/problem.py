"""`Cascade`: a river's plants, prices and inflows as a model."""

from __future__ import annotations

import copy
import time
from typing import Any

import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Formulation, Settings, solve_from

from ..common.frames import as_numbers
from ..common.labels import check_labels
from . import algebra
from .data.river import River
from .methods import dynamic_programming, simulator
from .result import Schedule


class Cascade(Formulation[Schedule]):
    """The most profitable schedule of a river's plants, with efficiency that follows the head.

    `plants` has a row per plant. `series` has a row per hour, with the price and a column of
    inflows for each plant. Separate `prices` take the place of that price, and set the horizon.
    `step` is the length of a row in hours, for rows that are only numbered 1, 2, 3. A single
    reservoir may also be solved by the method "dynamic-programming".
    """

    _methods = (dynamic_programming.NAME,)
    _sign = -1.0
    _options = dict.fromkeys(_methods)

    def __init__(
        self,
        plants: pd.DataFrame,
        series: pd.DataFrame,
        *,
        prices: pd.Series | None = None,
        step: float | None = None,
    ) -> None:
        self._river = River.of(plants, series, prices, step)
        self._stated = self.model.objective, self.model.constraints

    def fixed_head_model(self) -> ok.Model:
        """A copy of `.model`, your rules included, with the objective's heads fixed: an LP."""
        model = copy.deepcopy(self.model)
        algebra.hold_heads(self._river, model)
        return model

    def simulate(
        self,
        flow: pd.DataFrame,
        spill: pd.DataFrame | None = None,
        pump: pd.DataFrame | None = None,
    ) -> simulator.Replay:
        """Replay any releases, each with a row per hour and a column per plant that has them."""
        river, inflow = self._river, self.model["inflow"].value
        given = {"flow": flow, "spill": spill, "pump": pump}
        releases = {kind: _laid_like(inflow, table, kind) for kind, table in given.items()}
        return simulator.replay(
            river.plants, self.model["price"].value, inflow, river.step, releases
        )

    def _rules(self) -> list[str] | None:
        """The constraints that the user added; None if the objective or one of ours is gone."""
        objective, stated = self._stated
        present = self.model.constraints
        intact = all(present.get(name) is constraint for name, constraint in stated.items())
        if not intact or self.model.objective is not objective:
            return None
        return [name for name in present if name not in stated]

    @property
    def _edited(self) -> bool:
        """The grid search reads prices, inflows and bounds off the model, so those may change."""
        return self._rules() != []

    def _formulate(self) -> ok.Model:
        return algebra.formulate(self._river)

    def _automatic(self, chooser: str) -> None:
        return None

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Schedule:
        return self._schedule(self.model.solve(solver, **settings), settings["time_limit"])

    def _schedule(self, solution: ok.Solution, time_limit: float | None) -> Schedule:
        return Schedule(self._river, self.model, solution, self._rules(), time_limit)

    def _obstacle(self, method: str) -> str | None:
        count = len(self._river.plants)
        return f"it takes one reservoir, and this river has {count}" if count > 1 else None

    def _run(self, method: str, settings: Settings) -> Schedule:
        """Search the grid, then let `slp` take the best path off it, which also gives duals."""
        began, time_limit = time.monotonic(), settings.time_limit()
        found = dynamic_programming.Reservoir(self._river, self.model).search(settings.should_stop)
        (solution,) = solve_from(self.model, [found], "slp", settings)
        solution.seconds = time.monotonic() - began
        if found:
            solution.solver = dynamic_programming.NAME
        return self._schedule(solution, time_limit)


def _laid_like(inflow: pd.DataFrame, table: pd.DataFrame | None, kind: str) -> pd.DataFrame:
    """Releases with the labels of the inflows, and zero for the plants that are left out."""
    if table is None:
        return 0 * inflow
    if not isinstance(table, pd.DataFrame) or table.index.has_duplicates:
        raise DataError(f"The {kind} must be a DataFrame with one row for each hour.")
    for own, known, noun in zip(table.axes, inflow.axes, ("hour", "plant"), strict=True):
        check_labels(own, known.rename(noun), f"The {kind}", complete=False)
    numbers = as_numbers(table.reindex(inflow.index), kind)
    return numbers.reindex(columns=inflow.columns, fill_value=0.0)
