"""Shortest paths from one source, on arrays: Bellman's recursion and Dijkstra's method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Indices, Settings, Vector

from .induction import Choices


class Graph(NamedTuple):
    """Vertices 0 to `vertices` - 1, and one-way arcs whose costs are finite and not negative."""

    vertices: int
    tails: Indices
    heads: Indices
    costs: Vector


class Tree(NamedTuple):
    """The distance of each vertex, and the last arc on the way there.

    A vertex out of reach has an infinite distance. It has the arc -1, as the source does.
    """

    distances: Vector
    arcs: Indices

    def arcs_to(self, graph: Graph, vertex: int) -> list[int]:
        """The arcs from the source to a vertex, in order."""
        path = []
        while self.arcs[vertex] >= 0:
            path.append(int(self.arcs[vertex]))
            vertex = graph.tails[path[-1]]
        return path[::-1]


def bellman_rounds(graph: Graph, source: int) -> Iterator[Tree]:
    """The cheapest ways with at most 0, 1, 2, ... arcs, until a further arc gains nothing.

        f(t + 1, j) = min(f(t, j), min_i f(t, i) + c(i, j))

    Staying is each vertex's first choice, so an arc is recorded only when it strictly gains, and a
    cycle of zero cost cannot trap the way back.
    """
    count, own = graph.vertices, np.arange(graph.vertices)
    heads = np.r_[own, graph.heads]
    order = np.argsort(heads, kind="stable")
    moves = np.ones(len(order)), np.r_[own, graph.tails][order], np.arange(len(order) + 1)
    choices = Choices(
        np.searchsorted(heads[order], np.arange(count + 1)),
        np.r_[np.zeros(count), graph.costs][order],
        sparse.csr_array(moves, (len(order), count)),
    )
    tree = Tree(np.where(own == source, 0.0, np.inf), np.full(count, -1))
    while True:
        yield tree
        least, rows = choices.backup(tree.distances)
        arcs = order[rows] - count
        gains = arcs >= 0
        if not gains.any():
            return
        tree = Tree(np.where(gains, least, tree.distances), np.where(gains, arcs, tree.arcs))


def bellman(graph: Graph, source: int, settings: Settings | None = None) -> Tree:
    """The last of `bellman_rounds`, or the latest if `settings` calls a stop."""
    for tree in bellman_rounds(graph, source):
        latest = tree
        if settings is not None and settings.should_stop():
            break
    return latest


def dijkstra(graph: Graph, source: int) -> Tree:
    """Fix the open vertex of least distance, relax its arcs, and repeat."""
    from .bellman_kernels import settle

    order = np.argsort(graph.tails, kind="stable")
    starts = np.searchsorted(graph.tails[order], np.arange(graph.vertices + 1))
    tree = Tree(np.full(graph.vertices, np.inf), np.full(graph.vertices, -1))
    heads, costs = graph.heads.astype(np.int64), graph.costs.astype(float)
    settle(starts, order, heads, costs, int(source), *tree)
    return tree
