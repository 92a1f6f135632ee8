"""The former home of `common.shortest_paths`, from which these names should be imported."""

from ..common.shortest_paths import Graph, bellman, dijkstra

__all__ = ["Graph", "bellman", "dijkstra"]
