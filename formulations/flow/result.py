"""`Routing`: the flow of each commodity on each arc."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.reports.result import Drawing, Result

from .network import Network


class Routing(Result):
    """Checked flows, with the load that they put on each arc."""

    title = "Multicommodity flow"

    def __init__(self, network: Network, model: ok.Model, solution: ok.Solution) -> None:
        super().__init__(**self._of(solution, model))
        self._network, self._solution = network, solution

    @property
    def flows(self) -> pd.DataFrame:
        """A row per arc and a column per commodity."""
        self._require_values()
        return self._solution["flow"]

    @property
    def loads(self) -> pd.Series:
        """The total flow on each arc."""
        self._require_values()
        return self._solution["load"]

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the least possible, relative to it, where known."""
        return self._solution.gap

    def _headline(self) -> dict[str, Any]:
        return {"Cost": self.objective}

    def _tables(self) -> dict[str, pd.DataFrame]:
        arcs = self._network.arcs[["from", "to", "capacity"]].assign(load=self.loads)
        return {"arcs": arcs, "flows": self.flows}

    def _drawings(self) -> dict[str, Drawing]:
        return {"loads": self._draw_loads}

    def _fields(self) -> dict[str, Any]:
        return {"gap": self.gap}

    def _draw_loads(self, figure: Any) -> None:
        arcs = self._tables()["arcs"].sort_values("load", ascending=False)
        axes = figure.subplots()
        axes.stairs(arcs["load"], fill=True, label="load")
        if np.isfinite(arcs["capacity"]).any():
            capacity = arcs["capacity"].replace(np.inf, np.nan)
            axes.stairs(capacity, baseline=None, color="black", label="capacity")
        axes.set(xlabel="arcs, busiest first", ylabel="flow")
        figure.legend(loc="outside upper center", ncols=2)
