"""`Cascade`: a river's plants, prices and inflows as a model."""

from __future__ import annotations

import copy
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

    `.model` has the variables "flow", "spill", "volume" and any "pump", and the parameters "price"
    and "inflow". A single reservoir may also be solved by the method "dynamic-programming".

    Args:
        plants: A row for each plant, with its volumes, levels, efficiencies and flow limits.
        series: A row for each hour, with the price and a column of inflows for each plant.
        prices: Prices by hour, which take the place of those in `series` and set the horizon.
        step: The length of a row in hours, for rows that are only numbered 1, 2, 3.

    Examples:
        >>> from optik.formulations import hydro
        >>> from optik.formulations.samples import sample
        >>> plants, series = sample("hydro-plants.csv"), sample("hydro-series.csv")
        >>> hydro.Cascade(plants, series.iloc[:6]).solve("slp").status
        'locally_optimal'
    """

    _methods = (dynamic_programming.NAME,)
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
        """The usual LP, whose objective takes the heads of the initial volumes.

        Returns:
            A copy of `.model` with that objective, your rules included.
        """
        model = copy.deepcopy(self.model)
        algebra.hold_heads(self._river, model)
        return model

    def simulate(
        self,
        flow: pd.DataFrame,
        spill: pd.DataFrame | None = None,
        pump: pd.DataFrame | None = None,
    ) -> simulator.Replay:
        """Replay any releases through the river's physics, without the model.

        Args:
            flow: The turbined m3/s, with a row per hour and a column per plant that has any.
            spill: The same for what is spilled. The default is none.
            pump: The same for what is pumped.

        Returns:
            The profit, the volumes and heads, and the limits that are broken.
        """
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
        found = dynamic_programming.Reservoir(self._river, self.model).search(settings.should_stop)
        left = settings.time_limit()
        (solution,) = solve_from(self.model, [found], "slp", settings)
        schedule = self._schedule(solution, left)
        if found:
            schedule.solver = method
        return schedule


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
