"""Wagner and Whitin's recursion for lot sizes, as a decision process."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from optik.extend import Indices, Vector

from ...common.induction import Choices
from ..data.process import OnDemand, Process, Step


def covering_process(data: pd.DataFrame) -> Process:
    """The process that starts with nothing in stock for the net demand."""
    every, steps = (
        pd.RangeIndex(len(data) + 1, name="state"),
        OnDemand(len(data), partial(_step, data)),
    )
    return Process(
        steps, data.index, every, every, np.append(1.0, np.zeros(len(data))), np.zeros(1)
    )


def plan(data: pd.DataFrame, rows: list[Indices]) -> dict[str, Vector]:
    """The variables of the model, from the number of periods that each order covers."""
    order, stock, period = np.zeros(len(data)), data["spare"].to_numpy().copy(), 0
    while period < len(data):
        end = period + 1 + rows[period][0]
        ahead = np.cumsum(data["net"].to_numpy()[period:end][::-1])[::-1]
        order[period] = ahead[0]
        stock[period : end - 1] += ahead[1:]
        period = end
    return {"order": order, "stock": stock, "setup": (order > 0).astype(float)}


def _step(data: pd.DataFrame, period: int) -> Step:
    """The state is how many periods the stock covers. Only at none is anything ordered.

    Some best plan has that shape, as the costs are concave. They are in the first period's money.
    """
    own, needs = data.iloc[period], data["net"].to_numpy()[period:]
    count, lots = len(needs), np.cumsum(needs)
    holding: Vector = own["holding_cost"] * (lots - needs[0])
    ordering = own["setup_cost"] * (lots > 0) + own["unit_cost"] * lots + holding
    covered = np.tile(np.arange(count), 2)
    choices = Choices(
        np.append(0, count + np.arange(count + 1)),
        own["factor"] * np.concatenate([ordering, holding]),
        sparse.eye_array(count, format="csr")[covered],
    )
    return Step(choices, np.arange(count + 1), covered)
