"""The plots: a map of the network by load, and the loads in order."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from optik import DataError
from optik.extend import Sparse, Vector, listed

from .data.network import Network

LANDMARKS, RELAXATIONS = 60, 60
MOST_LABELS, MOST_ARROWS = 70, 500


def placed(network: Network, positions: pd.DataFrame | Mapping[Any, Any]) -> Vector:
    """The user's x and y of each node: a mapping to pairs, or a table with those two columns."""
    if isinstance(positions, pd.DataFrame):
        table = positions.rename(columns=lambda name: str(name).lower())
        table = table.set_index("node") if "node" in table.columns else table
        positions = dict(zip(table.index, table.reindex(columns=["x", "y"]).values, strict=True))
    missing = [node for node in network.nodes if node not in positions]
    if missing:
        raise DataError(f"The positions leave out node {listed(missing)}. Give every node one.")
    try:
        points = np.array([positions[node] for node in network.nodes], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (len(network.nodes), 2) or not np.isfinite(points).all():
        raise DataError("Each position must be two finite numbers, x and y.")
    return points


def laid_out(network: Network) -> Vector:
    """Places whose distances resemble the numbers of arcs between nodes, piece beside piece."""
    count = len(network.nodes)
    graph = sparse.csr_array(
        (np.ones(len(network.tails)), (network.tails, network.heads)), (count, count)
    )
    pieces, labels = connected_components(graph, directed=False)
    points, edge = np.zeros((count, 2)), 0.0
    for piece in range(pieces):
        members = np.flatnonzero(labels == piece)
        own = _piece(graph[members][:, members])
        points[members] = own + np.array([edge - own[:, 0].min(), 0.0])
        edge = points[members, 0].max() + 1
    return points


def _piece(graph: Sparse) -> Vector:
    """Classical scaling against some landmarks, and then steps that lower the stress."""
    count = graph.shape[0]
    if count < 3:
        return np.eye(2)[:count]
    marks = np.linspace(0, count - 1, count if count <= 500 else LANDMARKS).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=marks).T
    centred = hops**2 - (hops**2).mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(centred - centred.mean(axis=1)[:, None], full_matrices=False)
    points: Vector = vectors[:, :2] * np.sqrt(sizes[:2])
    points *= hops.max() / np.ptp(points, axis=0).max()
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # Twins must come apart.
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)[..., None]
    for _ in range(RELAXATIONS if len(marks) == count else 0):
        apart = points[:, None] - points
        wanted = apart * (hops / (np.linalg.norm(apart, axis=2) + 1e-12))[..., None]
        points = (points + (weights * (points + wanted)).sum(axis=1) / weights.sum(axis=1)) / 2
    return points


def draw_network(figure: Any, network: Network, loads: Vector, points: Vector) -> None:
    """Arcs as wide as their loads, coloured by the share of capacity where all have one."""
    from matplotlib.collections import LineCollection

    capacity = network.arcs["capacity"].to_numpy()
    # Some road files give every arc the capacity one, and put the real one into b.
    shares = np.isfinite(capacity).all() and capacity.min() > 0 and (loads < 20 * capacity).all()
    colours = loads / capacity if shares else loads
    starts, spans = points[network.tails], points[network.heads] - points[network.tails]
    lengths = np.linalg.norm(spans, axis=1)[:, None] + 1e-300
    # Arcs that join the same nodes lie side by side, each to the right of its direction.
    ends = pd.DataFrame({"tail": network.tails, "head": network.heads})
    lanes = 1 + 2 * ends.groupby(["tail", "head"]).cumcount().to_numpy()[:, None]
    starts = starts + 0.05 * np.median(lengths) * lanes * spans[:, ::-1] * [1, -1] / lengths
    order, small = np.argsort(loads), len(loads) <= MOST_ARROWS
    lines = LineCollection(
        list(np.stack([starts, starts + spans], axis=1)[order]),
        array=colours[order],
        linewidths=0.4 + (5 if small else 2.5) * loads[order] / (loads.max() or 1.0),
        cmap="plasma_r",
    )
    lines.set_clim(0, max(colours.max(), 1.0 if shares else 1e-300))
    axes = figure.subplots()
    axes.add_collection(lines)
    if small:
        arrows = *(starts + spans / 2).T, *(spans / lengths).T
        style = {"angles": "xy", "pivot": "mid", "scale": 70, "width": 0.003, "headwidth": 4}
        axes.quiver(*arrows, color="0.25", zorder=3, **style)
    if len(points) <= MOST_LABELS:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.6"}
        for node, point in zip(network.nodes, points, strict=True):
            label = str(node).replace("$", r"\$")
            axes.text(*point, label, ha="center", va="center", fontsize=6, bbox=box, zorder=4)
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    figure.colorbar(lines, ax=axes, label="load / capacity" if shares else "load", shrink=0.8)


def draw_loads(figure: Any, arcs: pd.DataFrame) -> None:
    """The loads from the largest down, under their capacities."""
    arcs, axes = arcs.sort_values("load", ascending=False), figure.subplots()
    axes.stairs(arcs["load"], fill=True, label="load")
    if np.isfinite(arcs["capacity"]).any():
        capacity = arcs["capacity"].replace(np.inf, np.nan)
        axes.stairs(capacity, baseline=None, color="black", label="capacity")
    axes.set(xlabel="arcs, busiest first", ylabel="flow")
    figure.legend(loc="outside upper center", ncols=2)
