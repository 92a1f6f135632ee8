"""A store of limited size, and buying for it as a decision process."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError

from ...common.arguments import whole
from ...common.induction import Choices
from .process import Step


def stock_limits(max_stock: Any, initial_stock: Any) -> tuple[int, int]:
    """The size of a store, and what it holds at first."""
    most, initial = (
        whole(max_stock, "max_stock", least=0),
        whole(initial_stock, "initial_stock", least=0),
    )
    if initial > most:
        raise DataError(f"initial_stock is {initial}, more than the max_stock of {most}.")
    return most, initial


def buying_step(chances: pd.Series, most: int) -> Step:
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
