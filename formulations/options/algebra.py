"""Arbitrage, state prices, replication and early exercise, as LPs.

In one period, assets cost v and pay M, states by assets. Holdings h may have either sign.

    arbitrage       max k sum(M h) - v'h    with  M h >= 0,  v'h <= 0,  h within a box
    state prices    max t                   with  M'w = v,  w >= t
    hedge of C      min v'h                 with  M h >= C

With k = 1 the first finds any arbitrage, and with k = 0 only one that pays today (type A).

On a lattice, a shares and b of cash at each node must cover the wealth W needed at its children:

    min W_root      with  W_n = a_n S_n + b_n,  a_n S_k + R b_n >= W_k,  W_n >= payoff_n

where the payoff counts at expiry, and for an American option at every node.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

import optik as ok

from .data.grid import Grid
from .data.lattice import Nodes


def arbitrage(payoffs: pd.DataFrame, prices: pd.Series) -> ok.Model:
    """The optimum is above zero exactly if there is an arbitrage."""
    # The box gives every asset the same weight, whatever the unit in which it is quoted.
    sizes = np.maximum(payoffs.abs().max(), prices.abs()).replace(0.0, 1.0)
    model = ok.Model("arbitrage")
    holdings = model.variable("holdings", prices.index, lower=-1 / sizes, upper=1 / sizes)
    model.require("no_loss", holdings @ payoffs >= 0)
    model.require("no_cost", holdings @ prices <= 0)
    later = model.parameter("later", 1.0)
    model.maximize(later * (holdings @ payoffs).sum() - holdings @ prices)
    return model


def state_prices(payoffs: pd.DataFrame, prices: pd.Series) -> ok.Model:
    """Among the state prices that value every asset rightly, those with the largest least one."""
    model = ok.Model("state prices")
    weights, least = model.variable("state_prices", payoffs.index), model.variable("least", upper=1)
    model.require("pricing", weights @ payoffs == prices)
    model.require("positive", weights >= least)
    model.maximize(least)
    return model


def hedge(payoffs: pd.DataFrame, prices: pd.Series, claim: pd.Series) -> ok.Model:
    """The cheapest portfolio that pays at least the claim in every state."""
    model = ok.Model("hedge")
    holdings = model.variable("holdings", prices.index)
    model.require("cover", holdings @ payoffs >= model.parameter("claim", claim))
    model.minimize(holdings @ prices)
    return model


def dynamic_hedge(nodes: Nodes) -> ok.Model:
    """The least wealth today from which trading covers the option on every path."""
    everywhere = pd.RangeIndex(nodes.count, name="node")
    inner, moves = everywhere[: nodes.inner], pd.Index(nodes.move_names, name="move")
    spots = pd.Series(nodes.spots, everywhere)

    model = ok.Model("replication")
    wealth = model.variable("wealth", everywhere, lower=pd.Series(nodes.floor, everywhere))
    shares, cash = model.variable("shares", inner), model.variable("cash", inner)
    model.require("budget", wealth.sel(node=inner) == shares * spots[inner] + cash)
    for move, children in zip(moves, nodes.children.T, strict=True):
        needed = wealth.sel(node=pd.Series(children, inner))
        later = pd.Series(nodes.spots[children], inner)
        model.require(f"cover_{move}", shares * later + nodes.growth * cash >= needed)
    model.minimize(wealth.sel(node=0))
    return model


def obstacle(grid: Grid) -> ok.Model:
    """Early exercise on a grid. The value is the least that is worth exercising and holding.

        min   sum V_ti
        V_ti >= payoff_i                                              on each exercise date
        V_ti >= (down_i V_t,i-1 + up_i V_t,i+1 + V_t+1,i) / own_i     the Black-Scholes equation

    At the optimum one of the two binds at every time t and price i.
    """
    times, prices = pd.Index(grid.times, name="time"), pd.Index(grid.prices[1:-1], name="price")
    down, own, up = (pd.Series(weight, prices) for weight in grid.weights)
    payoff, given = (pd.DataFrame(data, times, prices) for data in (grid.obstacle, grid.given))

    model = ok.Model(grid.contract.name)
    value = model.variable("value", times, prices, lower=payoff)
    beside = value.shift(price=1, fill=0) * down + value.shift(price=-1, fill=0) * up
    model.require("holding", value >= (beside + value.shift(time=-1, fill=0) + given) / own)
    model.minimize(value.sum())
    return model
