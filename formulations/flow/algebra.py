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
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import optik as ok
from optik import ModelError

from .data.network import Network

Cost: TypeAlias = str | Callable[[ok.Expression, ok.Expression], ok.Expression]


def beckmann(y: ok.Expression, arcs: pd.DataFrame) -> ok.Expression:
    """The integral, up to the load, of the travel time t (1 + b (y / c)^p)."""
    t, b, c, p = (arcs[name].to_numpy() for name in ("cost", "b", "capacity", "power"))
    total: ok.Expression = y @ (t * (1 + b * (p == 0)))
    rising = np.flatnonzero((t * b * p > 0) & np.isfinite(c))
    if len(rising):
        t, b, c, p = (own[rising] for own in (t, b, c, p))
        total = total + (y.isel(arc=rising) / c) ** (p + 1) @ (t * b * c / (p + 1))
    return total


COSTS: dict[str, Callable[[ok.Expression, ok.Expression, pd.DataFrame], ok.Expression]] = {
    "linear": lambda x, y, arcs: y @ arcs["cost"],
    "quadratic": lambda x, y, arcs: 0.5 * ok.sum_squares(x) + 0.5 * ok.sum_squares(y),
    "quartic": lambda x, y, arcs: (x**4).sum() + 0.5 * ok.sum_squares(y),
    "bpr": lambda x, y, arcs: beckmann(y, arcs),
}


def formulate(network: Network, cost: Cost) -> ok.Model:
    """The model with one of the `COSTS`, or the user's function of the flows and the loads."""
    model = ok.Model("multicommodity flow")
    # In the BPR cost a capacity is a scale of congestion, not a limit.
    flow, load = _carry(model, network, network.by_node(network.supply), limited=cost != "bpr")
    total = COSTS[cost](flow, load, network.arcs) if isinstance(cost, str) else cost(flow, load)
    if not isinstance(total, ok.Expression):
        raise ModelError(
            "The cost function must return an expression in the flows or the loads, not a "
            f"{type(total).__name__}."
        )
    model.minimize(total.sum() if total.shape else total)
    return model


def least_shortfall(network: Network) -> ok.Model:
    """The least demand that must be left out for the rest to fit within the capacities."""
    model, labels = ok.Model("least shortfall"), (network.nodes, network.commodities)
    sources, sinks = network.by_node(network.sources), network.by_node(network.sinks)
    unsent = model.variable("unsent", *labels, lower=0, upper=sources)
    unmet = model.variable("unmet", *labels, lower=0, upper=sinks)
    _carry(model, network, unmet - unsent + (sources - sinks), limited=True)
    model.minimize(unmet.sum())
    return model


def _carry(
    model: ok.Model, network: Network, supply: Any, *, limited: bool
) -> tuple[ok.Expression, ok.Expression]:
    arcs, commodities, most = network.arcs, network.commodities, None
    if network.zones.any():
        most = pd.DataFrame(np.where(network.barred(), 0.0, np.inf), arcs.index, commodities)
    flow = model.variable("flow", arcs.index, commodities, lower=0, upper=most)
    load = model.variable("load", arcs.index, lower=0)
    leaving, entering = (
        flow.groupby(arcs[end], into=network.nodes).sum() for end in ("from", "to")
    )
    model.require("conservation", leaving - entering == supply)
    model.require("total", load == flow.sum("commodity"))
    capacity = arcs["capacity"][np.isfinite(arcs["capacity"])]
    if limited and len(capacity):
        model.require("capacity", load.sel(arc=capacity.index) <= capacity)
    return flow, load
