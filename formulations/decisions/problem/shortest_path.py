"""`ShortestPath`: the cheapest way from one vertex to every other."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import (
    Claim,
    Formulation,
    Indices,
    Mask,
    Settings,
    certify,
    certify_conditions,
    check_elements,
)

from ...common.shortest_paths import Tree, bellman, bellman_rounds, dijkstra
from .. import algebra
from ..data.columns import position
from ..data.graphs import labelled
from ..methods.path_trees import subgraph, subtree_sizes, tight_tree, within_reach
from ..result.routes import Routes


class ShortestPath(Formulation[Routes]):
    """The cheapest way from one vertex to each other, over one-way arcs that cost zero or more.

    The model is an LP in the distances. The methods are "dijkstra" and "bellman".

    Args:
        arcs: A table with `from`, `to` and `cost`, a NetworkX graph, or a square matrix of costs.
            In a dense matrix an absent arc is infinite or empty, and in a sparse one it is not
            stored; zero is a real arc.
        source: The vertex at which every way begins.

    Examples:
        >>> from optik.formulations import decisions
        >>> arcs = pd.DataFrame({"from": [*"aab"], "to": [*"bcc"], "cost": [1, 4, 2]})
        >>> decisions.ShortestPath(arcs, "a").solve("bellman").distances.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 3.0}
    """

    _methods = ("dijkstra", "bellman")

    def __init__(self, arcs: Any, source: Hashable) -> None:
        self._given = labelled(arcs)
        self._graph = self._given.graph
        self._source = position(source, self._given.vertices, "vertex")

    def recursion(self) -> pd.DataFrame:
        """Bellman's table: the distances by at most 0, 1, 2, ... arcs, until they are final.

        Returns:
            A row for each number of arcs, and a column for each vertex.
        """
        rows = []
        for tree in bellman_rounds(self._graph, self._source):
            rows.append(tree.distances)
            check_elements(len(rows) * self._graph.vertices, "Bellman's table")
        return pd.DataFrame(np.array(rows), columns=self._given.vertices).rename_axis("arcs")

    @cached_property
    def _within(self) -> Mask:
        """The vertices of the model: those that the source leads to."""
        return within_reach(self._graph, self._source)

    @cached_property
    def _usable(self) -> Mask:
        """The arcs of the model."""
        graph = self._graph
        return np.asarray(self._within[graph.tails] & (graph.tails != graph.heads))

    def _formulate(self) -> ok.Model:
        (graph, vertices, arcs), within = self._given, self._within
        ends = {"from": vertices[graph.tails], "to": vertices[graph.heads]}
        table = pd.DataFrame({**ends, "cost": graph.costs}, arcs)
        return algebra.shortest_path(
            table[self._usable], vertices[within], int(within[: self._source].sum())
        )

    def _read(self, solution: ok.Solution, last_arcs: Indices | None = None) -> Routes:
        tree = None
        if solution.has_values:
            distances = np.full(self._graph.vertices, np.inf)
            distances[self._within] = solution["distance"]
            if last_arcs is None:
                last_arcs = tight_tree(self._graph, self._source, distances)
            tree = Tree(distances, last_arcs)
        return Routes(solution, self.model, self._given, self._source, tree)

    def _prepare(self, method: str) -> None:
        if method == "dijkstra":
            dijkstra(subgraph(self._graph, np.arange(0)), self._source)

    def _run(self, method: str, settings: Settings) -> Routes:
        graph, source = self._graph, self._source
        tree = dijkstra(graph, source) if method == "dijkstra" else bellman(graph, source, settings)
        sizes, taken = subtree_sizes(graph, tree), tree.arcs >= 0
        flows = np.bincount(tree.arcs[taken], sizes[taken], len(graph.costs))[self._usable]
        duals = {"source": sizes[source], **({"arc": flows} if len(flows) else {})}
        solution = certify(self.model, method, {"distance": tree.distances[self._within]}, duals)
        if not solution.has_values and settings.should_stop():
            stopped = certify_conditions(method, Claim.FAILED, message=settings.stop_reason())
            return Routes(stopped, None, self._given, source, None)
        return self._read(solution, tree.arcs)
