"""`ShortestPath`: the cheapest way from one vertex to every other."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

import optik as ok
from optik import NoSolutionError
from optik.extend import (
    TOLERANCE,
    Claim,
    Drawing,
    Formulation,
    Indices,
    Mask,
    Result,
    Ruling,
    Settings,
    Vector,
    certify,
    certify_conditions,
    check_elements,
    quoted,
)

from ...common.shortest_paths import Graph, Tree, bellman, bellman_rounds, dijkstra
from .. import algebra, plots
from ..data.columns import position
from ..data.graphs import Labelled, labelled


class Routes(Result):
    """The distance of each vertex from the source, and the way there.

    The objective is the sum of the distances of the vertices within reach.
    """

    title = "Shortest paths"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        given: Labelled,
        source: int,
        tree: Tree | None,
    ) -> None:
        super().__init__(outcome, model)
        self._given, self._source, self._found = given, source, tree

    @property
    def _tree(self) -> Tree:
        return self._known(self._found)

    @property
    def distances(self) -> pd.Series:
        """The cost of the cheapest way to each vertex, infinite if there is none."""
        return pd.Series(self._tree.distances, self._given.vertices, name="distance")

    def path(self, target: Hashable) -> list[Any]:
        """The vertices from the source to `target`."""
        graph, vertices, _ = self._given
        end = position(target, vertices, "vertex")
        arcs = self._tree.arcs_to(graph, end)
        if not arcs and end != self._source:
            ends = f"No path leads from {quoted(vertices[self._source])} to {quoted(target)}"
            if np.isfinite(self._tree.distances[end]):
                raise NoSolutionError(f"{ends} at the distance that the edited model gives it.")
            raise NoSolutionError(f"{ends}. Arcs run one way: is one missing?")
        return list(vertices[[self._source, *graph.heads[arcs]]].tolist())

    def _headline(self) -> dict[str, Any]:
        within = np.isfinite(self._tree.distances)
        return {
            "Source": self._given.vertices[self._source],
            "Within reach": f"{within.sum():,} of {len(within):,} vertices",
            "Sum of the distances": self.objective,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        (graph, vertices, arcs), taken = self._given, self._tree.arcs
        last = taken[taken >= 0]
        columns = {"previous": vertices[graph.tails[last]], "arc": arcs[last]}
        ways = pd.DataFrame(columns, dtype=object).set_axis(vertices[taken >= 0])
        return {"distances": self.distances.to_frame().join(ways.reindex(vertices))}

    def _drawings(self) -> dict[str, Drawing]:
        return {"tree": partial(plots.draw_tree, self._given, self._source, self._tree)}

    def _fields(self) -> dict[str, Any]:
        return {"distances": self.distances}


class ShortestPath(Formulation[Routes]):
    """The cheapest way from `source` to each vertex, over one-way arcs that cost zero or more.

    `arcs` is a table with `from`, `to` and `cost`, a NetworkX graph, or a square matrix of costs.
    In a dense matrix an absent arc is infinite or empty, and in a sparse one it is not stored; zero
    is a real arc. The methods are "dijkstra" and "bellman".
    """

    _methods = ("dijkstra", "bellman")
    _sign = -1.0

    def __init__(self, arcs: Any, source: Hashable) -> None:
        self._given = labelled(arcs)
        self._graph = self._given.graph
        self._source = position(source, self._given.vertices, "vertex")

    def recursion(self) -> pd.DataFrame:
        """Bellman's table: the distances by at most 0, 1, 2, ... arcs, until they are final."""
        rows = []
        for tree in bellman_rounds(self._graph, self._source):
            rows.append(tree.distances)
            check_elements(len(rows) * self._graph.vertices, "Bellman's table")
        return pd.DataFrame(np.array(rows), columns=self._given.vertices).rename_axis("arcs")

    @cached_property
    def _within(self) -> Mask:
        """The vertices of the model: those that the source leads to."""
        return _reached(self._graph, self._source)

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
                last_arcs = _tight_tree(self._graph, self._source, distances)
            tree = Tree(distances, last_arcs)
        return Routes(solution, self.model, self._given, self._source, tree)

    def _prepare(self, method: str) -> None:
        if method == "dijkstra":
            dijkstra(_part(self._graph, np.arange(0)), self._source)

    def _run(self, method: str, settings: Settings) -> Routes:
        graph, source = self._graph, self._source
        tree = dijkstra(graph, source) if method == "dijkstra" else bellman(graph, source, settings)
        sizes, taken = _subtree_sizes(graph, tree), tree.arcs >= 0
        flows = np.bincount(tree.arcs[taken], sizes[taken], len(graph.costs))[self._usable]
        duals = {"source": sizes[source], **({"arc": flows} if len(flows) else {})}
        solution = certify(self.model, method, {"distance": tree.distances[self._within]}, duals)
        if not solution.has_values and settings.should_stop():
            stopped = certify_conditions(method, Claim.FAILED, message=settings.stop_reason())
            return Routes(stopped, None, self._given, source, None)
        return self._read(solution, tree.arcs)


def _part(graph: Graph, arcs: Any) -> Graph:
    return Graph(graph.vertices, graph.tails[arcs], graph.heads[arcs], graph.costs[arcs])


def _reached(graph: Graph, source: int) -> Mask:
    shape = graph.vertices, graph.vertices
    links = sparse.csr_array((np.ones(len(graph.costs)), (graph.tails, graph.heads)), shape)
    within = np.zeros(graph.vertices, dtype=bool)
    within[breadth_first_order(links, source, return_predecessors=False)] = True
    return within


def _tight_tree(graph: Graph, source: int, distances: Vector) -> Indices:
    """The last arc of a way to each vertex that is as long as its distance, or -1."""
    slack = TOLERANCE * np.abs(distances[np.isfinite(distances)]).max()
    tight = np.flatnonzero(distances[graph.tails] + graph.costs <= distances[graph.heads] + slack)
    # Tight arcs may form cycles of zero cost, so the ways are searched for among them.
    return np.asarray(np.append(tight, -1)[bellman(_part(graph, tight), source).arcs])


def _subtree_sizes(graph: Graph, tree: Tree) -> Vector:
    """How many ways pass through each vertex, which is the LP's dual of the arc into it.

    Each round doubles the generations that are counted. One more vertex stands above the roots.
    """
    top = graph.vertices
    ancestors, sizes = np.append(graph.tails, top)[np.append(tree.arcs, -1)], np.ones(top + 1)
    for _ in range(top.bit_length()):
        sizes += np.bincount(ancestors, sizes, top + 1)
        ancestors = ancestors[ancestors]
    return sizes[:top]
