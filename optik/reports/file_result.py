"""The answer to a model from a file, by the file's own names."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import pandas as pd

from optik.errors import NoSolutionError
from optik.files.contents import CONSTRAINT, VARIABLE
from optik.model import Model
from optik.reports.content import Drawing
from optik.reports.result import Result
from optik.solution import Solution

MOST_BARS = 20


class FileResult(Result):
    """Values and reduced costs by column, and slacks and duals by row."""

    solution: Solution

    def __init__(self, solution: Solution, model: Model) -> None:
        super().__init__(solution, model)
        self.title, self._has_rows = model.name, CONSTRAINT in model

    def _headline(self) -> dict[str, Any]:
        figures = super()._headline()
        if self.status == "feasible" and self.solution.gap is not None:
            figures |= {"Bound": self.solution.bound, "Gap": self.solution.gap}
        return figures

    def _tables(self) -> dict[str, pd.DataFrame]:
        solution = self.solution
        tables = {"columns": solution[VARIABLE].to_frame("value")}
        if self._has_rows:
            tables["rows"] = solution.slack(CONSTRAINT).to_frame("slack")
        with suppress(NoSolutionError):  # A search, or a solve cut short, has no duals.
            tables["columns"]["reduced_cost"] = solution.reduced_cost(VARIABLE)
            if self._has_rows:
                tables["rows"]["dual"] = solution.dual(CONSTRAINT)
        return tables

    def _drawings(self) -> dict[str, Drawing]:
        return {"values": self._draw_values}

    def _draw_values(self, figure: Any) -> None:
        values = self.solution[VARIABLE]
        largest = values[values.abs().nlargest(MOST_BARS).index[::-1]]
        axes = figure.subplots()
        axes.barh(range(len(largest)), largest.to_numpy())
        axes.set_yticks(range(len(largest)), largest.index, parse_math=False)
        axes.set_xlabel("value")
        every = len(largest) == len(values)
        axes.set_title("Values" if every else f"The {MOST_BARS} largest of {len(values):,} values")

    def _fields(self) -> dict[str, Any]:
        return {"values": self.solution[VARIABLE]}
