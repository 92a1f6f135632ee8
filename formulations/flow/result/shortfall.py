"""Why demand does not fit: by how much, and which arcs are in the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from optik.extend import counted

from ..algebra import least_shortfall
from ..data.network import Network

NAMED_ARCS = 8


class Shortfall(NamedTuple):
    """The least demand that cannot be delivered, and the arcs that hold it back."""

    amount: float
    bottlenecks: pd.DataFrame
    message: str


def shortfall_of(network: Network, time_limit: float | None) -> Shortfall | None:
    """None if the arcs can carry everything, or if time runs out."""
    merged = network if network.origins is None else network.by_origin()[0]
    model, total = least_shortfall(merged), float(network.sinks.sum())
    solution = model.solve(time_limit=time_limit)
    amount = solution.objective
    if solution.status != "optimal" or amount is None or amount <= 1e-9 * total:
        return None
    arcs = network.arcs[["from", "to", "capacity"]].assign(relief=0.0)
    if "capacity" in model:
        arcs["relief"] = -solution.dual("capacity").reindex(arcs.index, fill_value=0.0)
    relief = arcs["relief"].to_numpy()
    order = np.argsort(-relief.round(6), kind="stable")[: np.count_nonzero(relief > 1e-6)]
    if len(order):
        names = [
            f"{network.arc_name(arc)} (capacity {arcs['capacity'].iloc[arc]:.10g})"
            for arc in order[:NAMED_ARCS]
        ]
        more = f"; and {len(order) - NAMED_ARCS} more" if len(order) > NAMED_ARCS else ""
        cause = (
            f"The bottleneck is {counted(len(order), 'arc')}: {'; '.join(names)}{more}. Add "
            "capacity there, or lower the demand."
        )
    else:
        worst = solution["unmet"].sum().idxmax()
        cause = f"The sinks of commodity '{worst}' need more than the sources that reach them have."
    message = f"The network cannot carry the demand: the shortfall is {amount:.7g} of {total:.10g}."
    return Shortfall(amount, arcs.iloc[order], f"{message} {cause}")
