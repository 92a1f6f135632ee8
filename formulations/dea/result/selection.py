"""`Selection`: the outcome of a search among the columns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from optik import Model
from optik.extend import Ruling, weakened

from ..methods.selection import Columns, Search, mask_of
from .scores import Scores, records


class Selection(Scores):
    """The scores under the chosen columns, and the table of every set that was tried.

    Examples:
        >>> from optik.formulations import dea
        >>> from optik.formulations.samples import sample
        >>> states = sample("dea-brazil-states.csv", "state")
        >>> chosen = dea.Efficiency(states, "consumption", ["gdp", "hdi"]).select()
        >>> chosen.outputs, len(chosen.trials)
        (['hdi'], 3)
    """

    title = "Variable selection"

    def __init__(self, search: Search, best: Columns, model: Model) -> None:
        used, effort = mask_of(search.study, best), search.effort.again()
        study = search.study.on(search.study.units.using(used))
        self._trials, self._shortfall = search.table(best), search.shortfall
        super().__init__(study, study.solve(effort, strict=True), effort, model, used)

    def _ruling(self) -> Ruling:
        ruling = super()._ruling()
        return weakened(ruling, self._shortfall) if self._shortfall else ruling

    @property
    def inputs(self) -> list[Hashable]:
        """The chosen inputs."""
        return list(self._units.columns[self._used & self._units.is_input])

    @property
    def outputs(self) -> list[Hashable]:
        """The chosen outputs."""
        return list(self._units.columns[self._used & ~self._units.is_input])

    @property
    def trials(self) -> pd.DataFrame:
        """A row per set in the order tried: its mean score, its efficient units, and S."""
        return self._trials.copy()

    def _headline(self) -> dict[str, Any]:
        chosen = self._trials[self._trials["chosen"]]
        return {**super()._headline(), "S": float(chosen["S"].max())}

    def _table_names(self) -> list[str]:
        return ["trials", *super()._table_names()]

    def _fields(self) -> dict[str, Any]:
        own = {"inputs": self.inputs, "outputs": self.outputs, "trials": records(self._trials)}
        return {**super()._fields(), **own}
