"""`Routes`: the distances from a source, and the ways."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError
from optik.extend import Drawing, Result, Ruling, quoted

from ...common.shortest_paths import Tree
from .. import plots
from ..data.columns import position
from ..data.graphs import LabelledGraph


class Routes(Result):
    """The distance of each vertex from the source, and the way there.

    The objective is the sum of the distances of the vertices within reach.

    Examples:
        >>> from optik.formulations import decisions
        >>> arcs = pd.DataFrame({"from": [*"aab"], "to": [*"bcc"], "cost": [1, 4, 2]})
        >>> decisions.ShortestPath(arcs, "a").solve("bellman").path("c")
        ['a', 'b', 'c']
    """

    title = "Shortest paths"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        given: LabelledGraph,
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
        """The cheapest way from the source to one vertex.

        Args:
            target: The vertex at which it ends.

        Returns:
            Its vertices in order, with both ends.

        Raises:
            NoSolutionError: If no way leads there.
        """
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
