"""`Network`: the checked arcs and demands."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError, OptikWarning
from optik.extend import Indices, Mask, Sparse, Vector, listed, quoted, suggestion

from ...common.frames import as_numbers, indexed_by, with_columns, with_headers

# What an empty cell or an absent column of the arc table stands for.
ARC_DEFAULTS = {"capacity": np.inf, "cost": 1.0, "b": 0.15, "power": 4.0}
TIME = "free_flow_time"
# The share of a commodity's total by which its supplies may miss zero, as typed decimals do.
IMBALANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs with their numbers, and what each commodity puts in and takes out at each node."""

    nodes: pd.Index
    arcs: pd.DataFrame
    tails: Indices
    heads: Indices
    zones: Mask
    """The nodes that flow may leave only if it starts there."""
    commodities: pd.Index
    supply: Sparse
    """A row per commodity and a column per node: positive at sources, negative at sinks."""

    @classmethod
    def of(cls, arcs: pd.DataFrame, demands: pd.DataFrame, zones: Iterable[Any] = ()) -> Network:
        """Check the user's two tables against each other."""
        arcs = _checked_arcs(arcs)
        ends = arcs[["from", "to"]].to_numpy().ravel()
        codes, labels = pd.factorize(ends)
        nodes = pd.Index(labels, name="node", tupleize_cols=False)
        _warn_of_twins(nodes)
        closed = pd.Index([zones] if isinstance(zones, str) else [*zones], tupleize_cols=False)
        if not closed.isin(nodes).all():
            raise DataError(f"No arc touches the zone {listed(closed[~closed.isin(nodes)])}.")
        return cls(
            nodes, arcs, codes[::2], codes[1::2], nodes.isin(closed), *_supplies(demands, nodes)
        )

    @cached_property
    def sources(self) -> Sparse:
        """The positive part of `supply`."""
        return sparse.csr_array(self.supply.multiply(self.supply > 0))

    @cached_property
    def sinks(self) -> Sparse:
        """What each commodity delivers at each node."""
        return self.sources - self.supply

    @cached_property
    def origins(self) -> Indices | None:
        """The one source of each commodity (any node if it is empty); None if one has several."""
        if np.diff(self.sources.indptr).max() > 1:
            return None
        return np.asarray(self.sources.argmax(axis=1)).ravel()

    def by_origin(self) -> tuple[Network, Indices]:
        """The network with one commodity for each origin, and the one that each has gone into."""
        assert self.origins is not None
        origins, groups = np.unique(self.origins, return_inverse=True)
        merging = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        names = self.nodes[origins].rename("commodity")
        return replace(self, commodities=names, supply=merging @ self.supply), groups

    def barred(self) -> Mask:
        """For each arc and commodity, whether the arc leaves a zone where it does not start."""
        barred: Mask = self.zones[self.tails, None] & (self.sources.T.toarray()[self.tails] == 0)
        return barred

    def by_node(self, amounts: Sparse) -> pd.DataFrame:
        """Amounts like `supply` as a table, with a row per node and a column per commodity."""
        return pd.DataFrame(amounts.T.toarray(), self.nodes, self.commodities)

    def arc_name(self, arc: int) -> str:
        """An arc by its label and its two ends."""
        tail, head = (quoted(self.nodes[ends[arc]]) for ends in (self.tails, self.heads))
        return f"arc {quoted(self.arcs.index[arc])} from {tail} to {head}"


def _warn_of_twins(nodes: pd.Index) -> None:
    """A node that is spelled in two ways cuts the network without any other sign."""
    seen: dict[str, Any] = {}
    for node in nodes:
        key = " ".join(unicodedata.normalize("NFKC", str(node)).casefold().split()).rstrip(".")
        if seen.setdefault(key, node) != node:
            message = (
                f"The nodes {quoted(seen[key])} and {quoted(node)} look alike, but count as two."
            )
            warnings.warn(message, OptikWarning, stacklevel=4)
            return


def _checked_arcs(table: pd.DataFrame) -> pd.DataFrame:
    subject = "arc table"
    table = with_columns(table, ["from", "to"], ["arc", TIME, *ARC_DEFAULTS], subject)
    table = indexed_by(table, "arc", subject)
    if TIME in table.columns and "cost" in table.columns:
        raise DataError(f"The arc table has 'cost' and '{TIME}', which mean the same. Keep one.")
    cells = table.rename(columns={TIME: "cost"}).reindex(columns=list(ARC_DEFAULTS))
    cells["capacity"] = cells["capacity"].mask(cells["capacity"] == np.inf)
    numbers = as_numbers(cells, subject, optional=list(ARC_DEFAULTS)).fillna(ARC_DEFAULTS)
    _refuse(table[["from", "to"]].isna(), "no", subject)
    _refuse(numbers < 0, "a negative", subject)
    return pd.concat([table[["from", "to"]], numbers], axis="columns")


def _refuse(wrong: pd.DataFrame, fault: str, subject: str) -> None:
    if wrong.any(axis=None):
        row, column = np.argwhere(wrong.to_numpy())[0]
        raise DataError(
            f"The {subject} has {fault} {quoted(wrong.columns[column])} for {wrong.index.name} "
            f"{quoted(wrong.index[row])} (row {row + 1}). Correct that row."
        )


def _supplies(table: pd.DataFrame, nodes: pd.Index) -> tuple[pd.Index, Sparse]:
    """From rows of origin, destination and demand, or of node and supply."""
    subject = "demand table"
    by_node = "supply" in with_headers(table, ["supply"], subject).columns
    signs = {"node": 1.0} if by_node else {"origin": 1.0, "destination": -1.0}
    amount = "supply" if by_node else "demand"
    table = with_columns(table, [*signs, amount], ["commodity"], subject)
    if "commodity" in table.columns:
        table = table.set_index("commodity")
    elif table.index.name != "commodity" and (by_node or not table.index.is_unique):
        # Only a name pools rows. An index that repeats is left over from joining two tables.
        table = table.set_axis(np.zeros(len(table), int) if by_node else range(len(table)))
    indexed_by(table[~table.index.duplicated()], "commodity", subject)
    table = table.rename_axis("commodity")
    _refuse(table[list(signs)].isna(), "no", subject)
    numbers = as_numbers(table[[amount]], subject)
    if not by_node:
        _refuse(numbers < 0, "a negative", subject)
    codes, commodities = table.index.factorize()
    amounts, shape = numbers[amount].to_numpy(), (len(commodities), len(nodes))
    supply = sparse.csr_array(shape)
    for end, sign in signs.items():
        supply += sparse.csr_array((sign * amounts, (codes, _places(table[end], nodes))), shape)
    commodities = commodities.rename("commodity")
    return commodities, _balanced(supply, np.bincount(codes, np.abs(amounts)), commodities)


def _places(labels: pd.Series, nodes: pd.Index) -> Indices:
    places: Indices = nodes.get_indexer(pd.Index(labels.to_numpy(), tupleize_cols=False))
    if (places < 0).any():
        row = int(places.argmin())
        raise DataError(
            f"Commodity {quoted(labels.index[row])} has {labels.name} {quoted(labels.iloc[row])} "
            f"(row {row + 1}), which no arc touches.{suggestion(labels.iloc[row], nodes)}"
        )
    return places


def _balanced(supply: Sparse, totals: Vector, commodities: pd.Index) -> Sparse:
    """The supplies without what rounding left where they cancel, once each commodity's add up."""
    excess = supply.sum(axis=1)
    wrong = np.flatnonzero(np.abs(excess) > IMBALANCE * totals)
    if len(wrong):
        raise DataError(
            f"The supplies of commodity {quoted(commodities[wrong[0]])} add up to "
            f"{excess[wrong[0]]:.10g}, not zero. Give its sinks as negative supplies that match."
        )
    supply.data[np.abs(supply.data) <= 1e-15 * np.repeat(totals, np.diff(supply.indptr))] = 0.0
    supply.eliminate_zeros()
    return supply
