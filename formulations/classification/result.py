"""An attribute cut into intervals, and how a classifier's signals fared in trading."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Indices, Result, Ruling, Vector

from ..common.arguments import number
from . import plots
from .data.attribute import Attribute
from .data.examples import read_flags


class Partition(Result):
    """Intervals of one attribute. The objective is the sum of their losses.

    Attributes:
        gap: How far the loss may be above the least possible, relative to it, where known.

    Examples:
        >>> from optik.formulations.classification import Discretisation
        >>> problem = Discretisation([1, 2, 3, 7, 8, 9], list("aaabbb"))
        >>> problem.solve().intervals[["up to", "class", "errors"]].to_dict("list")
        {'up to': [5.0, inf], 'class': ['a', 'b'], 'errors': [0, 0]}
    """

    title = "Discretisation"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        attribute: Attribute,
        boundaries: Indices | None,
        gap: float | None = None,
        model: ok.Model | None = None,
    ) -> None:
        super().__init__(outcome, model)
        self._attribute, self._found = attribute, boundaries
        self.gap = gap

    @property
    def _boundaries(self) -> Indices:
        return self._known(self._found)

    @property
    def cuts(self) -> Vector:
        """The points between the intervals. A value at a cut belongs to the interval below."""
        return self._attribute.cuts(self._boundaries)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row per interval: its ends, class, examples, errors, conviction and loss."""
        return self._attribute.partition(self._boundaries)

    @property
    def counts(self) -> pd.DataFrame:
        """The examples in each interval, with a column for each class."""
        counts = self._attribute.counts(self._boundaries)
        return pd.DataFrame(counts, columns=self._attribute.classes).rename_axis("interval")

    def _headline(self) -> dict[str, Any]:
        figures = {"Attribute": self._attribute.name, "Loss": self.objective}
        if self.status == "feasible":
            figures["Gap"] = "not known" if self.gap is None else f"{self.gap:.2%}"
        return figures

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"intervals": self.intervals, "counts": self.counts}

    def _drawings(self) -> dict[str, Drawing]:
        return {
            "intervals": lambda figure: plots.draw_partition(
                figure, self._attribute, self._boundaries
            )
        }

    def _fields(self) -> dict[str, Any]:
        return {"cuts": self.cuts, "gap": self.gap}


def trading_measures(actual: Any, signals: Any, *, success: float, stop_loss: float) -> pd.Series:
    """How signals to buy fared against the trades that actually succeeded.

    With n11 successes caught, n12 missed and n21 false signals, the yield is n11 / (n11 + n12),
    the failure rate n21 / (n11 + n21), and the merit success n11 - stop_loss n21.
    A ratio of nothing is NaN.

    Args:
        actual: Whether each trade succeeded.
        signals: Whether each was bought.
        success: What a success earns, in per cent.
        stop_loss: What a false signal loses, in per cent.

    Returns:
        The `caught`, `missed` and `false signals`, the `yield`, `failure rate` and `merit`.

    Examples:
        >>> from optik.formulations.classification import trading_measures
        >>> measures = trading_measures([1, 1, 0], [1, 0, 1], success=3, stop_loss=2)
        >>> measures[["yield", "failure rate", "merit"]].tolist()
        [0.5, 0.5, 1.0]
    """
    success, stop_loss = number(success, "success"), number(stop_loss, "stop_loss", above=0)
    rows = actual if isinstance(actual, pd.Series) else np.empty(np.size(actual))
    good, bought = read_flags(actual, rows, "outcomes"), read_flags(signals, rows, "signals")
    n11, n12, n21 = (int(own.sum()) for own in (good & bought, good & ~bought, ~good & bought))
    measures = {
        "caught": n11,
        "missed": n12,
        "false signals": n21,
        "yield": n11 / (n11 + n12) if n11 + n12 else math.nan,
        "failure rate": n21 / (n11 + n21) if n11 + n21 else math.nan,
        "merit": success * n11 - stop_loss * n21,
    }
    return pd.Series(measures, dtype=float)
