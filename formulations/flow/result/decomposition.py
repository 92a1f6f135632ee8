"""Taking flows on arcs apart: into paths, or into the commodities that shared an origin."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optik.extend import Indices, Vector

from ..data.network import Network

# An interior-point solver leaves about this share of a commodity on arcs that it does not use.
NOISE = 1e-9


def paths_of(network: Network, commodity: int, flows: Vector) -> Iterator[tuple[list[int], float]]:
    """Paths from sources to sinks, as lists of arcs with their flows. Circles are left out."""
    left = network.supply[[commodity]].toarray().ravel()
    least, flows = NOISE * left.clip(min=0).sum(), flows.copy()
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc in np.flatnonzero(flows > least).tolist():
        leaving[network.tails[arc]].append(arc)
    for source in np.flatnonzero(left > 0).tolist():
        path: list[int] = []
        visited = [source]
        while left[source] > least:
            node = visited[-1]
            onward = max(leaving[node], key=flows.__getitem__, default=None)
            if left[node] < -least:
                amount = min(left[source], -left[node], flows[path].min())
                flows[path] -= amount
                left[[source, node]] += -amount, amount
                yield path, float(amount)
                path, visited = [], [source]
            elif onward is None or flows[onward] <= least:
                if not path:
                    break
                flows[path.pop()] = 0.0  # Only noise leads to a dead end.
                visited.pop()
            elif network.heads[onward] in visited:
                back = visited.index(network.heads[onward])
                circle = [*path[back:], onward]
                flows[circle] -= flows[circle].min()
                path, visited = path[:back], visited[: back + 1]
            else:
                path.append(onward)
                visited.append(network.heads[onward])


def shared_out(network: Network, groups: Indices, merged: Vector) -> Vector:
    """Each commodity's flows, given those of each origin: what meets at a node mixes evenly."""
    count, tails, heads = len(network.nodes), network.tails, network.heads
    flows = np.zeros((len(tails), len(groups)))
    for group, own in enumerate(merged.T):
        members = np.flatnonzero(groups == group)
        delivered = network.sinks[members].T.toarray()
        through = np.bincount(tails, own, count) + delivered.sum(axis=1)
        # The surplus keeps the system regular where flow only goes round in a circle.
        through = np.where(through > 0, through * (1 + 1e-14), 1.0)
        onward = sparse.csc_array((own / through[tails], (tails, heads)), (count, count))
        mixing = splu(sparse.eye_array(count, format="csc") - onward)
        flows[:, members] = own[:, None] * mixing.solve(delivered / through[:, None])[heads]
    return flows
