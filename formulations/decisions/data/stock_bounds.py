"""How high and how low an inventory's stock must be followed for every value to be exact.

All that a horizon can reach grows with its length, but what a good policy uses does not. The
symbols are those of `inventory.py`, with h and p the costs of holding and of backlog.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from optik.extend import Vector

# Putting off a purchase is tried for up to this many periods. Fewer would only loosen the bound.
LOOKAHEAD = 400
# A backlog is followed this far beyond all possible demand, in search of s.
SPARE_DEPTH = 1000


def speculative(figures: pd.DataFrame, salvage: float) -> pd.Index:
    """The periods in which it pays to buy a unit that will never be sold."""
    paying, fetched, holding = [], salvage, 0.0
    for w, h, a in figures[["unit_cost", "holding_cost", "discount"]].to_numpy()[::-1]:
        fetched, holding = a * fetched, h + a * holding
        paying.append(fetched > (w + holding) * (1 + 1e-12))
    return figures.index[paying[::-1]]


def highest_order(figures: pd.DataFrame, largest: Vector) -> int:
    """A level that no order need pass, if none is `speculative`. `largest` is the most demand.

    Units that no demand can touch before a later period could be bought then. That costs a set-up
    at most, and saves what it costs to buy them early and hold them. The later set-up must be no
    dearer, or it might pay to top up any stock by a little.
    """
    names = "setup_cost", "unit_cost", "holding_cost", "discount"
    k, w, h, a = (figures[name].to_numpy() for name in names)
    highest = np.cumsum(largest[::-1])[::-1]
    for now in range(len(k) - 1):
        end = min(now + LOOKAHEAD, len(k) - 1)
        before, later = slice(now, end), slice(now + 1, end + 1)
        factors = np.cumprod(a[before])
        saving = w[now] + np.cumsum(np.append(1.0, factors[:-1]) * h[before]) - factors * w[later]
        setup = factors * k[later]
        usable = (saving > 1e-9 * w[now]) & (setup <= k[now])
        levels = np.cumsum(largest[before])[usable] + np.ceil(setup[usable] / saving[usable])
        highest[now] = levels.min(initial=highest[now])
    return int(highest.max())


def sure_orders(figures: pd.DataFrame, deepest: float) -> list[int | None]:
    """For each period a level at and under which an order is sure, unless that is past `deepest`.

    Below zero, each further unit of backlog raises G by at least p (1 - b) + r b - w + a (1 - b) c,
    where c is the least that it costs in the next period. Once that adds up to k, an order pays.
    """
    names = "setup_cost", "unit_cost", "backlog_cost", "price", "lost", "discount"
    levels: list[int | None] = []
    c = float(figures["price"].iloc[-1])
    for k, w, p, r, b, a in figures[list(names)].to_numpy()[::-1]:
        rise = p * (1 - b) + r * b - w + a * (1 - b) * c
        sure = rise > 1e-9 * w and k <= rise * (deepest + SPARE_DEPTH)
        levels.append(-int(np.ceil(k / rise)) - 1 if sure else None)
        c = w + min(rise, 0.0)
    return levels[::-1]
