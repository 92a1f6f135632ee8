"""`Schedule`: what a cascade should do in each hour."""

from __future__ import annotations

import pandas as pd

import optik as ok
from optik.reports.result import Result

from . import algebra
from .river import River


class Schedule(Result):
    """A checked schedule."""

    title = "Hydro schedule"

    def __init__(self, river: River, model: ok.Model, solution: ok.Solution) -> None:
        super().__init__(**self._of(solution, model))
        self._river, self._model, self._solution = river, model, solution

    @property
    def schedule(self) -> pd.DataFrame:
        """A row per plant and hour."""
        self._require_values()
        river, model = self._river, self._model
        power = algebra.power(river, model, model["volume"])
        parts = {name: model[name] for name in ("flow", "spill", "volume")}
        parts |= {"head": algebra.head(river, model["volume"]), "power": power}
        parts["revenue"] = river.step * model["price"] * power
        return pd.DataFrame({name: self._solution[part].unstack() for name, part in parts.items()})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"schedule": self.schedule}
