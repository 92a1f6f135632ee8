"""`ShortestPath`: the cheapest way from one vertex to every other."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

import optik as ok
from optik import NoSolutionError
from optik.extend import (
    TOLERANCE,
    Drawing,
    Formulation,
    Mask,
    Residual,
    Result,
    Settings,
    Vector,
    check_elements,
    holds,
    quoted,
    worst,
)

from ..common.shortest_paths import Graph, Tree, bellman, bellman_rounds, dijkstra
from . import algebra, plots
from .graphs import Labelled, labelled
from .inputs import position


class Routes(Result):
    """The distance of each vertex from the source, and the way there.

    The objective is the sum of the distances of the vertices within reach.
    """

    title = "Shortest paths"

    def __init__(self, given: Labelled, source: int, tree: Tree | None, **outcome: Any) -> None:
        super().__init__(**outcome)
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

    def _formulate(self) -> ok.Model:
        graph, vertices, arcs = self._given
        within = _reached(graph, self._source)
        ends = {"from": vertices[graph.tails], "to": vertices[graph.heads]}
        table = pd.DataFrame({**ends, "cost": graph.costs}, arcs)
        needed = within[graph.tails] & (graph.tails != graph.heads)
        return algebra.shortest_path(
            table[needed], vertices[within], int(within[: self._source].sum())
        )

    def _read(self, solution: ok.Solution) -> Routes:
        graph, tree = self._graph, None
        if solution.has_values:
            found = solution["distance"].reindex(self._given.vertices, fill_value=np.inf).to_numpy()
            slack = TOLERANCE * np.abs(solution["distance"]).max()
            tight = np.flatnonzero(found[graph.tails] + graph.costs <= found[graph.heads] + slack)
            # Tight arcs may form cycles of zero cost, so the ways are searched for among them.
            ways = bellman(_part(graph, tight), self._source).arcs
            tree = Tree(found + 0.0, np.append(tight, -1)[ways])
        return Routes(self._given, self._source, tree, **Routes._of(solution, self.model))

    def _prepare(self, method: str) -> None:
        if method == "dijkstra":
            dijkstra(_part(self._graph, np.arange(0)), self._source)

    def _run(self, method: str, settings: Settings) -> Routes:
        graph, source = self._graph, self._source
        tree = dijkstra(graph, source) if method == "dijkstra" else bellman(graph, source, settings)
        residuals = _residuals(self._given, source, tree)
        total = float(tree.distances[np.isfinite(tree.distances)].sum())
        outcome = Routes._by(method, total, residuals)
        if settings.should_stop() and not holds(residuals):
            outcome = Routes._failed(method, settings.stop_reason())
        return Routes(self._given, source, tree, **outcome)


def _part(graph: Graph, arcs: Any) -> Graph:
    return Graph(graph.vertices, graph.tails[arcs], graph.heads[arcs], graph.costs[arcs])


def _reached(graph: Graph, source: int) -> Mask:
    shape = graph.vertices, graph.vertices
    links = sparse.csr_array((np.ones(len(graph.costs)), (graph.tails, graph.heads)), shape)
    within = np.zeros(graph.vertices, dtype=bool)
    within[breadth_first_order(links, source, return_predecessors=False)] = True
    return within


def _residuals(given: Labelled, source: int, tree: Tree) -> list[Residual]:
    """Each distance is the length of a way from the source, and no arc offers a shorter one."""
    (graph, vertices, _), distances = given, tree.distances
    taken = _part(graph, tree.arcs[tree.arcs >= 0])
    lengths = np.full(graph.vertices, np.inf)
    lengths[taken.heads] = distances[taken.tails] + taken.costs
    lengths[source] = 0.0
    lengths[~_reached(taken, source)] = np.inf
    offered = distances.copy()
    np.minimum.at(offered, graph.heads, distances[graph.tails] + graph.costs)

    def name(vertex: int) -> str:
        return f"vertex {quoted(vertices[vertex])}"

    return [
        worst("path", _apart(lengths, distances), name),
        worst("shortcut", _apart(offered, distances), name),
    ]


def _apart(first: Vector, second: Vector) -> Vector:
    """Relative differences, from 0 for equals to 1 where only one is infinite."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    found: Vector = 1 - np.divide(low, high, out=np.ones(len(low)), where=low != high)
    return np.abs(found)
