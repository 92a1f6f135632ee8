"""`Cascade`: a river's plants, prices and inflows as a model."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import pandas as pd

import optik as ok
from optik.solving.crosscheck import DEFAULT_BUDGET

from . import algebra
from .result import Schedule
from .river import River


class Cascade:
    """The most profitable schedule of a river's plants, with efficiency that follows the head."""

    def __init__(
        self, plants: pd.DataFrame, series: pd.DataFrame, *, step: float | None = None
    ) -> None:
        self._river = River.of(plants, series, step)
        self.model = algebra.formulate(self._river)

    def fixed_head_model(self) -> ok.Model:
        """A copy of `.model`, your rules included, with the objective's heads fixed: an LP."""
        model = copy.deepcopy(self.model)
        algebra.hold_heads(self._river, model)
        return model

    def solve(self, solver: str = "auto", **settings: Any) -> Schedule:
        """The best schedule that the solver finds. The settings are those of `Model.solve`."""
        return Schedule(self._river, self.model, self.model.solve(solver, **settings))

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Solve with every solver that fits, or those named, and compare."""
        return self.model.crosscheck(solvers, time_limit=time_limit)
