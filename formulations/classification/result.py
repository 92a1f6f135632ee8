"""`Partition`: an attribute cut into intervals."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import pandas as pd

import optik as ok
from optik.extend import Drawing, Indices, Result, Ruling, Vector

from . import plots
from .data.attribute import Study


class Partition(Result):
    """Intervals of one attribute. The objective is the sum of their losses."""

    title = "Discretisation"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        study: Study,
        boundaries: Indices | None,
        gap: float | None = None,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._study, self._found = study, boundaries
        self.gap = gap
        """How far the loss may be above the least possible, relative to it, where known."""

    @property
    def _boundaries(self) -> Indices:
        return self._known(self._found)

    @property
    def cuts(self) -> Vector:
        """The points between the intervals. A value at a cut belongs to the interval below."""
        return self._study.cuts(self._boundaries)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row per interval: its ends, class, examples, errors, conviction and loss."""
        return self._study.partition(self._boundaries)

    @property
    def counts(self) -> pd.DataFrame:
        """The examples in each interval, with a column for each class."""
        counts = self._study.counts(self._boundaries)
        return pd.DataFrame(counts, columns=self._study.classes).rename_axis("interval")

    def _headline(self) -> dict[str, Any]:
        figures = {"Attribute": self._study.name, "Loss": self.objective}
        if self.status == "feasible":
            figures["Gap"] = "not known" if self.gap is None else f"{self.gap:.2%}"
        return figures

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"intervals": self.intervals, "counts": self.counts}

    def _drawings(self) -> dict[str, Drawing]:
        return {
            "intervals": lambda figure: plots.draw_partition(figure, self._study, self._boundaries)
        }

    def _fields(self) -> dict[str, Any]:
        return {"cuts": self.cuts, "gap": self.gap}
