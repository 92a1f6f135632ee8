"""Between a tree of shortest paths and the solution of their linear programme."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from optik.extend import TOLERANCE, Indices, Mask, Vector

from ...common.shortest_paths import Graph, Tree, bellman


def subgraph(graph: Graph, arcs: Any) -> Graph:
    """Every vertex, with only these arcs."""
    return Graph(graph.vertices, graph.tails[arcs], graph.heads[arcs], graph.costs[arcs])


def within_reach(graph: Graph, source: int) -> Mask:
    """Whether some way leads from the source to each vertex."""
    shape = graph.vertices, graph.vertices
    links = sparse.csr_array((np.ones(len(graph.costs)), (graph.tails, graph.heads)), shape)
    within = np.zeros(graph.vertices, dtype=bool)
    within[breadth_first_order(links, source, return_predecessors=False)] = True
    return within


def tight_tree(graph: Graph, source: int, distances: Vector) -> Indices:
    """The last arc of a way to each vertex that is as long as its distance, or -1."""
    slack = TOLERANCE * np.abs(distances[np.isfinite(distances)]).max()
    tight = np.flatnonzero(distances[graph.tails] + graph.costs <= distances[graph.heads] + slack)
    # Tight arcs may form cycles of zero cost, so the ways are searched for among them.
    return np.asarray(np.append(tight, -1)[bellman(subgraph(graph, tight), source).arcs])


def subtree_sizes(graph: Graph, tree: Tree) -> Vector:
    """How many ways pass through each vertex, which is the LP's dual of the arc into it.

    Each round doubles the generations that are counted. One more vertex stands above the roots.
    """
    top = graph.vertices
    ancestors, sizes = np.append(graph.tails, top)[np.append(tree.arcs, -1)], np.ones(top + 1)
    for _ in range(top.bit_length()):
        sizes += np.bincount(ancestors, sizes, top + 1)
        ancestors = ancestors[ancestors]
    return sizes[:top]
