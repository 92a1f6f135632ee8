"""Convex multicommodity flow, after the study in Investigação Operacional 27 (2007).

Commodity k has flow x_ak >= 0 on arc a, whose load is y_a = sum_k x_ak:

    min   sum_a f_a(x_a, y_a)
    outflow - inflow = supply, at each node and for each commodity
    y_a <= capacity_a

The load is a variable of its own. That keeps the Hessian diagonal, where the square of the sum
would have an entry for every pair of commodities.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

import optik as ok

from .network import Network

COSTS: dict[str, Callable[[ok.Expression, ok.Expression, pd.DataFrame], ok.Expression]] = {
    "linear": lambda x, y, arcs: y @ arcs["cost"],
    "quadratic": lambda x, y, arcs: 0.5 * ok.sum_squares(x) + 0.5 * ok.sum_squares(y),
    "quartic": lambda x, y, arcs: (x**4).sum() + 0.5 * ok.sum_squares(y),
}


def formulate(network: Network, cost: str) -> ok.Model:
    """The model with one of the `COSTS`."""
    arcs, nodes = network.arcs, network.nodes
    capacity = arcs["capacity"][np.isfinite(arcs["capacity"])]

    model = ok.Model("multicommodity flow")
    flow = model.variable("flow", arcs.index, network.demands.index, lower=0)
    load = model.variable("load", arcs.index)
    leaving, entering = (flow.groupby(arcs[end], into=nodes).sum() for end in ("from", "to"))
    model.require("conservation", leaving - entering == network.supply)
    model.require("total", load == flow.sum("commodity"))
    if len(capacity):
        model.require("capacity", load.sel(arc=capacity.index) <= capacity)
    model.minimize(COSTS[cost](flow, load, arcs))
    return model
