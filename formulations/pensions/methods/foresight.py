"""The wait-and-see problem, without a solver.

More wealth is never worse, so a fund that knows its scenario puts everything into the asset that
will do best in the coming stage.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from optik.extend import Vector

from ..data.fund import Fund
from ..data.layout import Layout


def foreseen_wealth(fund: Fund) -> Vector:
    """The most that can be left at each node, after its liability."""
    tree, best = fund.tree, fund.returns.max(axis=1)
    wealth = -fund.liabilities
    wealth[0] += fund.wealth
    for first, last in pairwise(np.cumsum(np.bincount(tree.stages))):
        wealth[first:last] += best[first:last] * wealth[tree.parents[first:last]]
    return wealth


def wait_and_see(fund: Fund) -> float:
    """The expected objective with foresight."""
    return float(
        (fund.tree.probabilities * fund.utility(foreseen_wealth(fund)))[fund.tree.leaves].sum()
    )


def foreseen_point(fund: Fund, copies: Layout) -> dict[str, Vector]:
    """The plan with foresight, as values of the variables of the untied model."""
    wealth, is_leaf = foreseen_wealth(fund)[copies.originals], fund.tree.leaves[copies.originals]
    holdings = np.zeros((len(wealth), len(fund.assets)))
    children = np.flatnonzero(copies.parents >= 0)
    deciding = copies.parents[children]
    holdings[deciding, fund.returns[copies.originals[children]].argmax(axis=1)] = wealth[deciding]
    excess = wealth[is_leaf] - fund.target
    return {
        "holdings": holdings[~is_leaf],
        "surplus": np.maximum(excess, 0),
        "shortfall": np.maximum(-excess, 0),
    }
