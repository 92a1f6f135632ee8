"""The models, after Stern, Pereira, Ribeiro, Dunder, Nakano and Lauretto (2007), chapter 5."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import optik as ok
from optik.extend import Vector

from ..common.induction import Choices
from ..common.scenarios import ScenarioTree
from .data.lattices import HedgeTerms


def shortest_path(arcs: pd.DataFrame, vertices: pd.Index, source: int) -> ok.Model:
    """max sum_j d_j,  d_s = 0,  d_j - d_i <= c(i, j).  The duals are a flow of least cost.

    Every vertex must be within reach of the source, or the sum has no limit.
    """
    model = ok.Model("shortest path")
    distance = model.variable("distance", vertices)
    model.require("source", distance.isel(vertex=source) == 0)
    if len(arcs):
        gain = distance.sel(vertex=arcs["to"]) - distance.sel(vertex=arcs["from"])
        model.require("arc", gain <= arcs["cost"])
    model.maximize(distance.sum())
    return model


def markov(
    choices: Choices, states: pd.Index, rows: pd.Index, weights: Vector, sign: float
) -> ok.Model:
    """max sum_x w_x f_x,  f_x <= c(x, u) + g sum_y P(x, u, y) f_y  for each allowed (x, u).

    The duals count, with discounting, how often each action is taken. A state without weight may
    get only a bound on its value. For rewards (`sign` -1) both senses turn round.
    """
    model = ok.Model("Markov decisions")
    value = model.variable("value", states)
    own = sparse.eye_array(choices.count, format="csr")[choices.by_row(np.arange(choices.count))]
    gain, cost = (own - choices.transitions) @ value, pd.Series(sign * choices.costs, rows)
    model.require("bellman", gain <= cost if sign > 0 else gain >= cost)
    (model.maximize if sign > 0 else model.minimize)(value @ weights)
    return model


def hedge(tree: ScenarioTree, terms: HedgeTerms) -> ok.Model:
    """Buy, draw on the reserve and exercise at each node, for the least expected present cost.

    The tree's data are the `price` and the `discount` to the first period.
    """
    model, nodes = ok.Model("buffer stock with a call"), tree.nodes
    call = model.variable("call", integer=True, lower=0, upper=min(terms.units, 1))
    exercise = model.variable(
        "exercise", nodes, integer=True, lower=0, upper=tree.stages.clip(max=1)
    )
    buy = model.variable("buy", nodes, integer=True, lower=0, upper=terms.max_stock + 1)
    draw = model.variable("draw", nodes, binary=True)
    stock = model.variable("stock", nodes, lower=0, upper=terms.max_stock)
    reserve = model.variable("reserve", nodes, lower=0)
    held = model.variable("held", nodes, lower=0)
    root = pd.Series(tree.parents < 0, nodes)
    parent = pd.Series(nodes[tree.parents.clip(min=0)], nodes)

    def before(amount: ok.Expression, initial: Any) -> ok.Expression:
        return amount.sel(node=parent).where(~root, initial)

    model.require("stock balance", stock == before(stock, terms.initial_stock) + buy + draw - 1)
    model.require("reserve balance", reserve == before(reserve, 0) + terms.units * exercise - draw)
    model.require("once", held == before(held, call) - exercise)
    outlay = buy * tree.data["price"] + terms.units * terms.strike * exercise
    weight = tree.probabilities * tree.data["discount"]
    model.minimize(terms.units * terms.premium * call + outlay @ weight)
    return model


def lot_sizing(data: pd.DataFrame, initial_stock: float) -> ok.Model:
    """Meet each period's demand from stock, paying for a set-up whenever anything is ordered.

    `factor` discounts to the first period, and no order need exceed the `most` still to be met.
    """
    model, periods = ok.Model("lot sizing"), data.index
    order = model.variable("order", periods, lower=0)
    setup = model.variable("setup", periods, binary=True)
    stock = model.variable("stock", periods, lower=0)
    inherited = stock.shift(period=1, fill=initial_stock)
    model.require("balance", stock == inherited + order - data["demand"])
    model.require("set up", order <= setup * data["most"])
    cost = order * data["unit_cost"] + setup * data["setup_cost"] + stock * data["holding_cost"]
    model.minimize((cost - data["price"] * data["demand"]) @ data["factor"])
    return model
