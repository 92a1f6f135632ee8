"""A user's graph, as a table of arcs, a matrix or a NetworkX graph, checked."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError, OptikWarning
from optik.extend import listed, quoted

from ...common.frames import indexed_by, with_columns, with_headers
from ...common.labels import array_of, flat
from ...common.shortest_paths import Graph
from .columns import numbers_in

AS_TABLE = "Give a list of arcs as a DataFrame with the columns 'from', 'to' and 'cost'."


class LabelledGraph(NamedTuple):
    """A graph, with the names of its vertices and arcs."""

    graph: Graph
    vertices: pd.Index
    arcs: pd.Index


def labelled(given: Any) -> LabelledGraph:
    """The graph in any of its forms."""
    if hasattr(given, "is_directed") and hasattr(given, "edges"):
        found = _of_networkx(given)
    elif not isinstance(given, pd.DataFrame):
        found = _of_matrix(given)
    elif _is_matrix(given):
        found = _of_matrix(given[given.index], flat(given.index))
    else:
        found = _of_table(given)
    graph, vertices, _ = found
    wrong = np.flatnonzero(~(graph.costs >= 0))
    if len(wrong):
        tail, head = (quoted(vertices[ends[wrong[0]]]) for ends in (graph.tails, graph.heads))
        raise DataError(
            f"The arc from {tail} to {head} costs {graph.costs[wrong[0]]:g}. Costs must be zero "
            "or more."
        )
    present = np.isfinite(graph.costs)
    graph = Graph(len(vertices), *(part[present] for part in graph[1:]))
    if float(graph.costs.max(initial=0)) * len(vertices) ** 2 == np.inf:
        raise DataError(
            f"Distances made of costs like {graph.costs.max():g} would overflow. Give an absent "
            "arc an infinite cost."
        )
    return LabelledGraph(graph, vertices.rename("vertex"), found.arcs[present].rename("arc"))


def _is_matrix(table: pd.DataFrame) -> bool:
    """Whether the columns are vertices. If only some are, that is a slip."""
    ends = ("from", "to")
    if with_headers(table, ends, "arc table").columns.isin(ends).any():
        return False
    if not table.columns.isin(table.index).any():
        return False
    indexed_by(table.iloc[:, :0], "vertex", "matrix of costs")
    odd = table.index.symmetric_difference(table.columns, sort=False)
    if len(odd):
        raise DataError(f"The matrix of costs needs both a row and a column for {listed(odd)}.")
    return True


def _of_networkx(graph: Any) -> LabelledGraph:
    """Each edge has a `cost`, or each a `weight`, or all count as 1. Undirected, it is two arcs."""
    edges = list(graph.edges(data=True))
    numeric = {name for *_, own in edges for name in own if isinstance(own[name], Real)}
    named = {name for *_, own in edges for name in own}
    name = "cost" if "cost" in named else "weight" if "weight" in named else None
    if name is None and numeric:
        warnings.warn(
            f"The edges have {listed(sorted(numeric, key=str))} but no 'cost' or 'weight', so each "
            "counts as 1.",
            OptikWarning,
            stacklevel=4,
        )
    rows = [(tail, head, own.get(name) if name else 1.0) for tail, head, own in edges]
    if not graph.is_directed():
        rows += [(head, tail, cost) for tail, head, cost in rows]
    table, vertices = pd.DataFrame(rows, columns=["from", "to", name or "cost"]), flat([*graph])
    costs = np.zeros(0)
    if rows:
        costs = numbers_in(table, name or "cost", ["from", "to"], "graph", allowed=np.inf)
    places = {vertex: place for place, vertex in enumerate(graph)}
    tails, heads = (np.array([places[row[end]] for row in rows], dtype=int) for end in (0, 1))
    return LabelledGraph(Graph(len(vertices), tails, heads, costs), vertices, table.index)


def _of_table(table: pd.DataFrame) -> LabelledGraph:
    table = with_columns(table, ["from", "to", "cost"], ["arc"], "arc table")
    if "arc" not in table.columns and (table.index.nlevels > 1 or not table.index.is_unique):
        table = table.reset_index(drop=True)
    table = indexed_by(table, "arc", "arc table")
    costs = numbers_in(table, "cost", ["from", "to"], "arc table", allowed=np.inf)
    codes, labels = pd.factorize(table[["from", "to"]].to_numpy().ravel())
    return LabelledGraph(
        Graph(len(labels), codes[::2], codes[1::2], costs), flat(labels), table.index
    )


def _of_matrix(given: Any, vertices: pd.Index | None = None) -> LabelledGraph:
    # Three arcs as (from, to, cost) would pass for a matrix.
    triples = isinstance(given, list | tuple) and any(
        isinstance(row, tuple) and len(row) == 3 for row in given
    )
    if triples or isinstance(given, str | dict | pd.Series | None):
        raise DataError(f"arcs is not a table, a graph or an array of costs. {AS_TABLE}")
    matrix: Any = (
        given.tocoo() if sparse.issparse(given) else array_of(given, "The matrix of costs")
    )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise DataError(
            f"The matrix of costs must be square, but has the shape {matrix.shape}. {AS_TABLE}"
        )
    if sparse.issparse(matrix):
        tails, heads, costs = matrix.row, matrix.col, matrix.data.astype(float)
    elif np.asarray(given).dtype == bool:  # False says that there is no arc, not a free one.
        tails, heads = np.nonzero(matrix)
        costs = matrix[tails, heads]
    else:
        tails, heads = np.nonzero(~np.isnan(matrix) & (matrix != np.inf))
        costs = matrix[tails, heads]
    count = matrix.shape[0]
    vertices = pd.RangeIndex(count) if vertices is None else vertices
    return LabelledGraph(Graph(count, tails, heads, costs), vertices, pd.RangeIndex(len(costs)))
