"""Shortest routes that pass through no zone, and the check that routes exist."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from optik import DataError
from optik.extend import Indices, Mask, Sparse, Vector, quoted

from .network import Network


class Roads:
    """The network as a graph in which a zone is two vertices: the node, and one to arrive at."""

    def __init__(self, network: Network) -> None:
        count, zones = len(network.nodes), network.zones
        self.size = count + int(zones.sum())
        self.arrivals: Indices = np.where(zones, count + np.cumsum(zones) - 1, np.arange(count))
        """The vertex at which routes to each node end."""
        self.tails, self.heads = network.tails, self.arrivals[network.heads]

    def graph(self, lengths: Vector) -> tuple[Sparse, Indices]:
        """The graph with the shortest of any parallel arcs, and the arc behind each entry."""
        keys = self.tails.astype(np.int64) * self.size + self.heads
        order = np.lexsort((lengths, keys))
        arcs = order[np.r_[True, np.diff(keys[order]) > 0]]
        starts = np.searchsorted(self.tails[arcs], np.arange(self.size + 1))
        parts = lengths[arcs], self.heads[arcs].astype(np.int32), starts.astype(np.int32)
        return sparse.csr_array(parts, (self.size, self.size)), arcs

    def distances(self, lengths: Vector, origins: Indices) -> Vector:
        """From each origin to each node."""
        found: Vector = dijkstra(self.graph(lengths)[0], indices=origins)[:, self.arrivals]
        return found


def check_routes(network: Network) -> None:
    """Every sink must be within reach of a source of its commodity, and every source of a sink."""
    roads, sources, sinks = Roads(network), network.sources, network.sinks
    graph = roads.graph(np.ones(len(network.arcs)))[0]
    reach: dict[int, Mask] = {}
    for source in np.unique(sources.indices):
        seen = np.zeros(roads.size, dtype=bool)
        seen[breadth_first_order(graph, source, return_predecessors=False)] = True
        reach[source] = seen[roads.arrivals]
    for number in np.flatnonzero(np.diff(sources.indptr)).tolist():
        starts, ends = (
            own.indices[own.indptr[number] : own.indptr[number + 1]] for own in (sources, sinks)
        )
        joined = np.array([reach[start][ends] for start in starts])
        if joined.all():
            continue
        for lonely in np.flatnonzero(~joined.any(axis=0))[:1]:
            raise _no_route(network, number, starts, ends[[lonely]])
        for lonely in np.flatnonzero(~joined.any(axis=1))[:1]:
            raise _no_route(network, number, starts[[lonely]], ends)


def _no_route(network: Network, commodity: int, starts: Indices, ends: Indices) -> DataError:
    first, last = (" or ".join(map(quoted, network.nodes[own[:5]])) for own in (starts, ends))
    rule = " and no route passes through a zone" if network.zones.any() else ""
    return DataError(
        f"Commodity {quoted(network.commodities[commodity])} has no route from {first} to {last}. "
        f"Arcs run one way{rule}: is an arc missing?"
    )
