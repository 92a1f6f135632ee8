"""Routes that pass through no zone, and the check that they exist."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from optik import DataError
from optik.extend import Indices, Mask, quoted

from .network import Network


class Roads:
    """The network as a graph in which a zone is two vertices: the node, and one to arrive at."""

    def __init__(self, network: Network) -> None:
        count, zones = len(network.nodes), network.zones
        self.size = count + int(zones.sum())
        self.arrivals: Indices = np.where(zones, count + np.cumsum(zones) - 1, np.arange(count))
        """The vertex at which routes to each node end."""
        self.tails, self.heads = network.tails, self.arrivals[network.heads]
        self.leaving: Indices = np.argsort(self.tails, kind="stable")
        self.starts: Indices = np.searchsorted(self.tails[self.leaving], np.arange(self.size + 1))
        """Vertex v is left by the arcs `leaving[starts[v] : starts[v + 1]]`."""


def check_routes(network: Network) -> None:
    """Every sink must be within reach of a source of its commodity, and every source of a sink."""
    roads, sources, sinks = Roads(network), network.sources, network.sinks
    entries = np.ones(len(roads.heads)), roads.heads[roads.leaving], roads.starts
    graph = sparse.csr_array(entries, (roads.size, roads.size))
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
