"""`BufferStock`: storing a good as a hedge against its price."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import optik as ok
from optik import DataError
from optik.extend import Drawing, Ruling, check_elements

from ...common.arguments import whole
from ...common.induction import Choices, Induction
from .. import plots
from ..data.columns import distribution
from ..data.process import Process, Step, discounts, horizon
from ..result.policy import Policy
from .process import Staged


class Purchases(Policy):
    """How much to buy at each stock and price."""

    title = "Buffer stock"

    def _headline(self) -> dict[str, Any]:
        return {"Expected cost": self.objective}

    def _drawings(self) -> dict[str, Drawing]:
        return {"purchases": partial(plots.draw_purchases, self.actions)}


class BufferStock(Staged[Policy]):
    """One unit is consumed in each period. Its price is drawn afresh, and seen before buying.

    `prices` gives each price its probability. At most `max_stock` units are kept overnight, and
    what is left at the end is worthless. The states are (stock, price), the action is what to buy,
    and the objective is the expected cost before the first price is seen.
    """

    def __init__(
        self,
        prices: Any,
        max_stock: int,
        *,
        periods: int | None = None,
        discount: Any = 1.0,
        initial_stock: int = 0,
    ) -> None:
        chances = distribution(prices, "price")
        most, initial = stock_limits(max_stock, initial_stock)
        check_elements(2 * ((most + 2) * len(chances)) ** 2, "The transitions of the buffer stock")
        levels = pd.RangeIndex(most + 1, name="stock")
        states = pd.MultiIndex.from_product([levels, chances.index])
        labels, step = horizon(periods, len(states)), _step(chances, most)
        steps = [
            replace(step, choices=replace(step.choices, discount=factor))
            for factor in discounts(discount, labels)
        ]
        start = np.kron(levels == initial, chances)
        terminal = np.zeros(0 if labels is None else len(states))
        super().__init__(
            Process(steps, labels, states, pd.RangeIndex(most + 2, name="buy"), start, terminal)
        )

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Policy:
        return Purchases(outcome, model, self._process, found)


def stock_limits(max_stock: Any, initial_stock: Any) -> tuple[int, int]:
    """The size of a store, and what it holds at first."""
    most, initial = (
        whole(max_stock, "max_stock", least=0),
        whole(initial_stock, "initial_stock", least=0),
    )
    if initial > most:
        raise DataError(f"initial_stock is {initial}, more than the max_stock of {most}.")
    return most, initial


def _step(chances: pd.Series, most: int) -> Step:
    """From stock l, buying u leaves l + u - 1, which must lie between 0 and `most`."""
    levels, count = most + 1, len(chances)
    stock, price, left = np.indices((levels, count, levels)).reshape(3, -1)
    allowed = left + 1 >= stock
    stock, price, left = stock[allowed], price[allowed], left[allowed]
    buy = left + 1 - stock
    draws = sparse.kron(sparse.eye_array(levels), chances.to_numpy()[None], format="csr")
    starts = np.searchsorted(stock * count + price, np.arange(levels * count + 1))
    costs = buy * chances.index.to_numpy(float)[price]
    return Step(Choices(starts, costs, draws[left]), np.arange(levels * count), buy)
