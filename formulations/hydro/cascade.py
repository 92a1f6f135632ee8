"""`Cascade`: a river's plants, prices and inflows as a model."""

from __future__ import annotations

import copy
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

import optik as ok
from optik.errors import DataError, UnsupportedError
from optik.solving.crosscheck import DEFAULT_BUDGET, Opinion, gather_opinions
from optik.solving.driver import settings_for
from optik.solving.interrupts import Interruptible
from optik.wording import listed

from ..frames import as_numbers
from . import algebra, reference, simulator
from .result import Schedule
from .river import River


class Cascade:
    """The most profitable schedule of a river's plants, with efficiency that follows the head.

    `plants` has a row per plant. `series` has a row per hour, with the price and a column of
    inflows for each plant. Separate `prices` take the place of that price, and set the horizon.
    `step` is the length of a row in hours, for rows that are only numbered 1, 2, 3.
    """

    def __init__(
        self,
        plants: pd.DataFrame,
        series: pd.DataFrame,
        *,
        prices: pd.Series | None = None,
        step: float | None = None,
    ) -> None:
        self._river = River.of(plants, series, prices, step)
        self.model = algebra.formulate(self._river)
        self._stated = self.model.objective, self.model.constraints

    def fixed_head_model(self) -> ok.Model:
        """A copy of `.model`, your rules included, with the objective's heads fixed: an LP."""
        model = copy.deepcopy(self.model)
        algebra.hold_heads(self._river, model)
        return model

    def solve(
        self, solver: str = "auto", *, time_limit: float | None = None, **settings: Any
    ) -> Schedule:
        """The best schedule that the solver finds. The settings are those of `Model.solve`.

        For a single reservoir, the solver may also be "dynamic-programming".
        """
        if solver == reference.NAME:
            solution = self._search(time_limit, settings)
        else:
            solution = self.model.solve(solver, time_limit=time_limit, **settings)
        return Schedule(self._river, self.model, solution, self._rules(), time_limit)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Solve with every solver that fits, or those named, and compare."""
        names = None if solvers is None else [solvers] if isinstance(solvers, str) else [*solvers]
        search = self._search_obstacle() is None if names is None else reference.NAME in names
        others = names and [name for name in names if name != reference.NAME]
        compared = self.model.crosscheck(others, time_limit=time_limit)
        if not search:
            return compared
        own = gather_opinions({reference.NAME: lambda: self._search_opinion(time_limit)})
        return ok.CrossCheck([*compared._opinions, *own], sign=-1.0)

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

    def _search_obstacle(self) -> str | None:
        if len(self._river.plants) > 1:
            return f"it takes one reservoir, and this river has {len(self._river.plants)}"
        return None if self._rules() == [] else "it cannot follow changes to the model's algebra"

    def _search(self, time_limit: float | None, settings: dict[str, Any]) -> ok.Solution:
        """Search the grid, then let `slp` take the best path off it, which also gives duals."""
        obstacle = self._search_obstacle()
        if obstacle is not None:
            raise UnsupportedError(f"{reference.NAME} cannot take this model: {obstacle}.")
        began, clock = time.monotonic(), settings_for(time_limit)
        starts = {name: variable.start for name, variable in self.model.variables.items()}
        with Interruptible():
            found = reference.Reservoir(self._river, self.model).search(clock.should_stop)
            try:
                for name in starts.keys() & found.keys():
                    self.model[name].start = found[name]
                left = None if time_limit is None else clock.remaining()
                solution = self.model.solve("slp", time_limit=left, **settings)
            finally:
                for name, start in starts.items():
                    self.model[name].start = start
        solution.seconds = time.monotonic() - began
        if found:
            solution.solver = reference.NAME
        return solution

    def _search_opinion(self, time_limit: float | None) -> Opinion:
        solution = self._search(time_limit, {})
        name, solution.solver = solution.solver, "slp"
        return replace(Opinion.of(solution), solver=name)


def _laid_like(inflow: pd.DataFrame, table: pd.DataFrame | None, kind: str) -> pd.DataFrame:
    """Releases with the labels of the inflows, and zero for the plants that are left out."""
    if table is None:
        return 0 * inflow
    if not isinstance(table, pd.DataFrame) or table.index.has_duplicates:
        raise DataError(f"The {kind} must be a DataFrame with one row for each hour.")
    for own, known, noun in zip(table.axes, inflow.axes, ("hour", "plant"), strict=True):
        if not own.isin(known).all():
            raise DataError(f"The {kind} has the unknown {noun} {listed(own[~own.isin(known)])}.")
    numbers = as_numbers(table.reindex(inflow.index), kind)
    return numbers.reindex(columns=inflow.columns, fill_value=0.0)
