"""Two linear programmes: asset-liability planning, and the present value of liabilities.

In a plan, node n has the parent n-, the probability p_n, gross returns R_n and the liability L_n.
With holdings x_n >= 0, surplus s_n >= 0 and shortfall d_n >= 0:

    max    sum over leaves of p_n (reward s_n - penalty d_n)
    root:  sum x_0 = W - L_0
    inner: sum x_n = R_n' x_n- - L_n
    leaf:  s_n - d_n = R_n' x_n- - L_n - target

One x per node keeps a decision from knowing the future. The split-scenario form gives each scenario
its own copy of the nodes on its path, and ties the copies of a node by equalities. Left untied,
each scenario plans with foresight: that is the wait-and-see problem.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

import optik as ok

from .data.chain import Chain
from .data.fund import Fund
from .data.layout import Layout


def formulate(fund: Fund, layout: Layout) -> ok.Model:
    """The model on the tree's nodes, or on untied copies of them."""
    nodes, name = layout.labels, str(layout.labels.name)
    is_root, is_leaf = layout.parents < 0, fund.tree.leaves[layout.originals]
    roots, inner, leaves = nodes[is_root], nodes[~is_root & ~is_leaf], nodes[is_leaf]
    parent = pd.Series(nodes[layout.parents], nodes, name="parent")[~is_root]
    returns = pd.DataFrame(fund.returns[layout.originals], nodes, fund.assets)[~is_root]
    liability = pd.Series(fund.liabilities[layout.originals], nodes, name="liability")
    p = pd.Series(layout.probabilities, leaves, name="probability")

    model = ok.Model("asset-liability plan")
    wealth = model.parameter("wealth", fund.wealth)
    x = model.variable("holdings", nodes[~is_leaf], fund.assets, lower=0)
    s = model.variable("surplus", leaves, lower=0)
    d = model.variable("shortfall", leaves, lower=0)

    invested = x.sum("asset")
    left = (x.sel(**{name: parent}) * returns).sum("asset") - liability[~is_root]
    model.require("start", invested.sel(**{name: roots}) == wealth - liability[is_root])
    if len(inner):
        model.require("balance", invested.sel(**{name: inner}) == left.sel(**{name: inner}))
    model.require("horizon", s - d == left.sel(**{name: leaves}) - fund.target)
    model.maximize((fund.reward * s - fund.penalty * d) @ p)
    return model


def tie(model: ok.Model, copies: Layout) -> None:
    """Make each copy of a node decide as the next copy of that node does."""
    x = model["holdings"]
    deciding = np.unique(copies.parents[copies.parents >= 0])
    following = pd.Series(deciding, copies.labels[deciding]).groupby(copies.originals[deciding])
    after = following.shift(-1).dropna().astype(int)
    if len(after):
        model.require("nonanticipativity", x.sel(copy=after.index) == x.sel(copy=after))


def present_value(chain: Chain, discount: float) -> ok.Model:
    """The LP whose objective is the members' expected present value.

    Transition j of state s has the probability p_j, the cash x_j, the scale k_j and the target s_j:

        value(s) = sum_j p_j (x_j + discount k_j value(s_j))

    This is a Markov decision process with one action. Every inequality of that process's LP then
    binds, so the model states them as equalities.
    """
    moves = pd.RangeIndex(len(chain.cash), name="transition")
    source = pd.Series(chain.states[chain.sources], moves, name="source")
    target = pd.Series(chain.states[chain.targets], moves, name="target")
    p = pd.Series(chain.probabilities, moves, name="probability")
    x = pd.Series(chain.cash, moves, name="cash")
    k = pd.Series(chain.scales, moves, name="scale")

    model = ok.Model("pension liabilities")
    value = model.variable("value", chain.states)
    ahead = p * (x + discount * k * value.sel(state=target))
    model.require("recursion", value == ahead.groupby(source, into=chain.states).sum())
    model.maximize(value @ pd.Series(chain.weights, chain.states, name="amount"))
    return model
