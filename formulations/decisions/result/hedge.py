"""`Hedge`: the plan of a buffer stock with a call."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Result, Ruling

from ...common.scenarios import ScenarioTree
from .. import plots
from ..data.lattices import COLUMNS, situations


class Hedge(Result):
    """Whether to buy the call, and what to do in each situation that may then arise.

    Examples:
        >>> from optik.formulations import decisions
        >>> price = decisions.BinomialWalk(10, up=2, probability=0.5)
        >>> call = {"units": 1, "strike": 10, "premium": 1}
        >>> problem = decisions.CallHedge(price, periods=2, max_stock=0, **call)
        >>> hedge = problem.solve()
        >>> hedge.buy_call, hedge.expected["exercise"].tolist()
        (True, [0.0, 0.5])
    """

    title = "Buffer stock with a call"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        plan: Callable[[], pd.DataFrame],
    ) -> None:
        super().__init__(outcome, model)
        self._make_plan = plan

    @cached_property
    def _plan(self) -> pd.DataFrame:
        self._require_values()
        return self._make_plan()

    @property
    def buy_call(self) -> bool:
        """Whether the call is worth its premium."""
        return bool(self._plan["held"].iloc[0])

    @property
    def plan(self) -> pd.DataFrame:
        """A row for each situation: its probability, the decisions, and what they leave."""
        return self._plan.copy()

    @property
    def expected(self) -> pd.DataFrame:
        """The expected value of each column of the plan, by period."""
        plan = self._plan
        weighted = plan.drop(columns=["period", "probability"]).mul(plan["probability"], axis=0)
        return weighted.groupby(plan["period"]).sum()

    def _headline(self) -> dict[str, Any]:
        return {"Expected cost": self.objective, "Buy the call": "yes" if self.buy_call else "no"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"expected": self.expected, "plan": self.plan}

    def _drawings(self) -> dict[str, Drawing]:
        return {"expected": partial(plots.draw_hedge, self.expected)}

    def _fields(self) -> dict[str, Any]:
        return {"buy_call": self.buy_call}


def plan_on_tree(solution: ok.Solution, tree: ScenarioTree) -> pd.DataFrame:
    """Nodes that are alike in everything are one situation."""
    decided = {name: np.rint(solution[name]).astype(int) for name in COLUMNS}
    table = tree.data[["price", "rate"]].assign(period=tree.stages + 1, **decided)
    return situations(table.assign(probability=tree.probabilities))
