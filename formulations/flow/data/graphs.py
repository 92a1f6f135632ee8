"""A NetworkX graph as a table of arcs. NetworkX itself is never imported."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optik import DataError

from .network import ARC_DEFAULTS, TIME


def is_graph(arcs: object) -> bool:
    """Whether this behaves like a NetworkX graph."""
    return hasattr(arcs, "is_directed") and hasattr(arcs, "edges")


def arcs_of(graph: Any) -> pd.DataFrame:
    """A row per edge, in the graph's order. An undirected edge is an arc each way."""
    rows = []
    for tail, head, attributes in graph.edges(data=True):
        known = {name: attributes[name] for name in (*ARC_DEFAULTS, TIME) if name in attributes}
        if "weight" in attributes and not known.keys() & {"cost", TIME}:
            known["cost"] = attributes["weight"]
        rows.append({"from": tail, "to": head, **known})
        if not graph.is_directed():
            rows.append({"from": head, "to": tail, **known})
    if not rows:
        raise DataError("The graph has no edges.")
    return pd.DataFrame(rows)


def positions_of(graph: Any) -> dict[Any, Any] | None:
    """The attribute `pos` of the nodes, if each has one of two numbers."""
    found = dict(graph.nodes(data="pos"))
    flat = all(hasattr(point, "__len__") and len(point) == 2 for point in found.values())
    return found if flat and not any(isinstance(own, str) for own in found.values()) else None
