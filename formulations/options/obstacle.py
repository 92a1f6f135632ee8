"""An option with early exercise as an obstacle problem, which on a grid is one LP.

The value V at time t and price i is the least that is worth both exercising and holding:

    min   sum V_ti
    V_ti >= payoff_i                                              on each exercise date
    V_ti >= (down_i V_t,i-1 + up_i V_t,i+1 + V_t+1,i) / own_i     the Black-Scholes equation

At the optimum one of the two binds at every node.
"""

from __future__ import annotations

import pandas as pd

import optik as ok

from .grid import Grid


def formulate(grid: Grid) -> ok.Model:
    """The LP on a grid."""
    times, prices = pd.Index(grid.times, name="time"), pd.Index(grid.prices[1:-1], name="price")
    down, own, up = (pd.Series(weight, prices) for weight in grid.weights)
    payoff, given = (pd.DataFrame(data, times, prices) for data in (grid.obstacle, grid.given))

    model = ok.Model(grid.contract.name)
    value = model.variable("value", times, prices, lower=payoff)
    beside = value.shift(price=1, fill=0) * down + value.shift(price=-1, fill=0) * up
    model.require("holding", value >= (beside + value.shift(time=-1, fill=0) + given) / own)
    model.minimize(value.sum())
    return model
