"""The best partition of sorted blocks, as one unit of flow from the first boundary to the last.

x_ij is 1 if the blocks between boundaries i and j form an interval:

    min   sum_ij loss(i, j) x_ij
    sum_j x_vj - sum_i x_iv = 1 at the first boundary v, -1 at the last, and 0 between

The linear programme already has whole optima. x is binary so that a user's own rule, such as a
limit on the number of intervals, still gives a partition.
"""

from __future__ import annotations

import pandas as pd

import optik as ok


def formulate(candidates: pd.DataFrame) -> ok.Model:
    """The model on a table of intervals, with their `start` and `end` boundaries and `loss`."""
    model = ok.Model("discretisation")
    chosen = model.variable("chosen", candidates.index, binary=True)
    last = int(candidates["end"].max())
    boundaries = pd.RangeIndex(last + 1, name="boundary")
    leaving, entering = (
        chosen.groupby(candidates[side], into=boundaries).sum() for side in ("start", "end")
    )
    supply = pd.Series((boundaries == 0) * 1.0 - (boundaries == last), boundaries)
    model.require("cover", leaving - entering == supply)
    model.minimize(chosen @ candidates["loss"])
    return model
