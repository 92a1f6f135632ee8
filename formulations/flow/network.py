"""`Network`: the checked arcs and demands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from optik.errors import DataError
from optik.wording import listed, quoted, suggestion

from ..frames import as_numbers, indexed_by, with_headers

# What an empty cell or an absent column of the arc table stands for.
ARC_DEFAULTS = {"capacity": np.inf, "cost": 1.0}


@dataclass(frozen=True)
class Network:
    """Arcs with `from`, `to`, `capacity` and `cost`; demands with their two ends and `demand`."""

    nodes: pd.Index
    arcs: pd.DataFrame
    demands: pd.DataFrame

    @classmethod
    def of(cls, arcs: pd.DataFrame, demands: pd.DataFrame) -> Network:
        """Check the user's two tables against each other."""
        arcs = _checked(arcs, "arc", ["from", "to"], ARC_DEFAULTS, "arc table")
        demands = _checked(
            demands, "commodity", ["origin", "destination"], {"demand": None}, "demand table"
        )
        nodes = pd.Index(pd.unique(arcs[["from", "to"]].to_numpy().ravel()), name="node")
        network = cls(nodes, arcs, demands)
        network._check_ends()
        network._check_routes()
        return network

    @property
    def supply(self) -> pd.DataFrame:
        """For each node and commodity, what enters the network there, or leaves it if negative."""
        amounts = np.zeros((len(self.nodes), len(self.demands)))
        for end, sign in ("origin", 1), ("destination", -1):
            rows = self.nodes.get_indexer(self.demands[end])
            amounts[rows, np.arange(len(rows))] += sign * self.demands["demand"].to_numpy()
        return pd.DataFrame(amounts, self.nodes, self.demands.index)

    def _check_ends(self) -> None:
        for end in "origin", "destination":
            unknown = self.demands[end][~self.demands[end].isin(self.nodes)]
            if len(unknown):
                raise DataError(
                    f"Commodity {quoted(unknown.index[0])} has {end} {quoted(unknown.iloc[0])}, "
                    f"which no arc touches.{suggestion(unknown.iloc[0], self.nodes)}"
                )

    def _check_routes(self) -> None:
        ends = tuple(self.nodes.get_indexer(self.arcs[end]) for end in ("from", "to"))
        graph = sparse.csr_array((np.ones(len(self.arcs)), ends), shape=(len(self.nodes),) * 2)
        for origin, own in self.demands[self.demands["demand"] > 0].groupby("origin", sort=False):
            start = self.nodes.get_loc(origin)
            reached = self.nodes[breadth_first_order(graph, start, return_predecessors=False)]
            cut_off = own["destination"][~own["destination"].isin(reached)]
            if len(cut_off):
                raise DataError(
                    f"Commodity {quoted(cut_off.index[0])} has no route from {quoted(origin)} to "
                    f"{quoted(cut_off.iloc[0])}. Arcs run one way: is one missing?"
                )


def _checked(
    table: pd.DataFrame, row: str, ends: list[str], amounts: dict[str, float | None], subject: str
) -> pd.DataFrame:
    """The table's two ends and its amounts, which are required unless they have a default."""
    table = with_headers(table, [row, *ends, *amounts], subject)
    if set(ends) & set(table.index.names):
        table = table.reset_index()
    table = indexed_by(table, row, subject)
    defaults = {name: value for name, value in amounts.items() if value is not None}
    missing = [name for name in (*ends, *amounts) if name not in (*table.columns, *defaults)]
    if missing:
        raise DataError(
            f"The {subject} has no column {listed(missing)}. It has {listed(table.columns, 12)}."
        )
    cells = table.reindex(columns=list(amounts))
    if "capacity" in cells:
        cells["capacity"] = cells["capacity"].mask(cells["capacity"] == np.inf)
    numbers = as_numbers(cells, subject, optional=list(defaults)).fillna(defaults)
    for wrong, fault in (table[ends].isna(), "no"), (numbers < 0, "a negative"):
        if wrong.any(axis=None):
            at, column = np.argwhere(wrong.to_numpy())[0]
            raise DataError(
                f"The {subject} has {fault} {quoted(wrong.columns[column])} for {row} "
                f"{quoted(table.index[at])}. Correct that row."
            )
    return table[ends].join(numbers)
