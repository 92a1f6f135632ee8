"""Finding the nodes whose children offer a gain at no cost and no risk.

Let D hold each child's returns less that of the first asset, which funds every trade. By Stiemke's
lemma, either some state prices q > 0 have D'q = 0, or some trade z has Dz >= 0 and Dz != 0.
Minimising |D'q| over q >= 1 settles which: at the minimum z = D'q has Dz >= 0 and sum(Dz) = |z|^2,
so it is zero or an arbitrage.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from optik.extend import Vector

from .fund import Fund

# Gross returns are near one, so a difference below this is the rounding of equal returns.
NOISE = 1e-10


def arbitrage_trades(fund: Fund) -> pd.DataFrame:
    """For each node with an arbitrage, one such trade. It buys one unit in all, and sells one."""
    tree = fund.tree
    children = 1 + np.flatnonzero(tree.chances[1:] > 0)
    children = children[np.argsort(tree.parents[children], kind="stable")]
    nodes, firsts = np.unique(tree.parents[children], return_index=True)
    excess = fund.returns[children, 1:] - fund.returns[children, :1]
    excess[np.abs(excess) < NOISE] = 0.0
    known: dict[bytes, Vector] = {}  # Many trees have the same branches at every node.
    trades = np.zeros((len(nodes), len(fund.assets)))
    for row, own in enumerate(np.split(excess, firsts[1:])):
        if (key := own.tobytes()) not in known:
            known[key] = _trade(own)
        trades[row] = known[key]
    found = trades.any(axis=1)
    return pd.DataFrame(trades[found], tree.nodes[nodes[found]], fund.assets)


def _trade(excess: Vector) -> Vector:
    """An arbitrage among these children, or zeros."""
    from scipy.optimize import nnls

    if not excess.any():
        return np.zeros(excess.shape[1] + 1)
    prices = 1 + nnls(excess.T, -excess.sum(axis=0), maxiter=30 * len(excess))[0]
    bought = prices @ excess
    trade: Vector = np.append(-bought.sum(), bought)
    size = np.abs(trade).sum() / 2
    return trade / size if size > NOISE * prices.sum() else np.zeros_like(trade)
