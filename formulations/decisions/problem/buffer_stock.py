"""`BufferStock`: storing a good as a hedge against its price."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Ruling, check_elements

from ...common.induction import Induction
from ..data.buffer_stock import buying_step, stock_limits
from ..data.columns import distribution
from ..data.process import Process, discounts, horizon
from ..result.policy import Policy, Purchases
from .process import ProcessFormulation


class BufferStock(ProcessFormulation[Policy]):
    """One unit is consumed in each period. Its price is drawn afresh, and seen before buying.

    The states are (stock, price), the action is what to buy, and the objective is the expected cost
    before the first price is seen. The model and the methods are those of `MarkovDecisions`.

    Args:
        prices: Each price with its probability, as a mapping, a Series, or a table with `price`
            and `probability`.
        max_stock: The most units that are kept overnight. What is left at the end is worthless.
        periods: The length of the horizon, if there is one.
        discount: What a unit of the next period is worth in this one. With a horizon it may vary
            by period, and without one it must be below 1.
        initial_stock: The units in store at first.

    Examples:
        >>> from optik.formulations import decisions
        >>> decisions.BufferStock({1: 0.5, 3: 0.5}, max_stock=1, periods=2).solve().objective
        3.5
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
        labels, step = horizon(periods, len(states)), buying_step(chances, most)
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
