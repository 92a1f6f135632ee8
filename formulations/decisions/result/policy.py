"""`Policy`: the best action and the cost to go of every state."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Result, Ruling

from ...common.induction import Induction
from .. import plots
from ..data.process import Process


class Policy(Result):
    """What to do in each state, and in each period if there is a horizon.

    Examples:
        >>> from optik.formulations import decisions
        >>> stay = np.ones((1, 2, 1))  # One state, with two actions.
        >>> policy = decisions.MarkovDecisions(stay, [[3, 2]], periods=2).solve()
        >>> policy.actions.tolist(), policy.values.tolist()
        ([1, 1], [4.0, 2.0])
    """

    title = "Markov decisions"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        process: Process,
        found: Induction | None,
    ) -> None:
        super().__init__(outcome, model)
        self._process, self._found = process, found

    @cached_property
    def _table(self) -> pd.DataFrame:
        process, (values, rows) = self._process, self._known(self._found)
        taken = [
            (step.states, step.actions[own]) for step, own in zip(process.steps, rows, strict=True)
        ]
        states, actions = zip(*taken, strict=True)
        columns = {
            process.actions.name: process.actions[np.concatenate(actions)],
            "value": process.sign * np.concatenate(values) + 0.0,
        }
        return pd.DataFrame(columns, process.index(states))

    @property
    def actions(self) -> pd.Series:
        """The best action of each state; of several that are as good, the smallest."""
        return self._table.iloc[:, 0].copy()

    @property
    def values(self) -> pd.Series:
        """The expected cost, or reward, from each state on, discounted to its own period."""
        return self._table["value"].copy()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"policy": self._table.copy()}

    def _drawings(self) -> dict[str, Drawing]:
        return {"policy": partial(plots.draw_policy, self._table)}

    def _fields(self) -> dict[str, Any]:
        return {"actions": self.actions, "values": self.values}


class Purchases(Policy):
    """How much to buy at each stock and price."""

    title = "Buffer stock"

    def _headline(self) -> dict[str, Any]:
        return {"Expected cost": self.objective}

    def _drawings(self) -> dict[str, Drawing]:
        return {"purchases": partial(plots.draw_purchases, self.actions)}
