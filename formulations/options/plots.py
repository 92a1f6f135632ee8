"""The plots of markets, claims, lattices and exercise thresholds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import label_places

from .data.contract import Contract
from .data.lattice import Nodes

# Past these counts, a plot leaves out what would only blur it.
MOST_LINKS, MOST_LABELS, MOST_MARKERS, MOST_DOTS = 3000, 40, 60, 5000


def bars(values: pd.Series, figure: Any) -> None:
    """A bar for each state or asset."""
    _bars(values, figure.subplots()).set(ylabel=str(values.name).replace("_", " "))


def cover(states: pd.DataFrame, figure: Any) -> None:
    """What the claim and its hedge pay in each state."""
    axes = _bars(states["claim"], figure.subplots())
    axes.plot(states["hedge"].to_numpy(), "D", color="C1", label="hedge")
    axes.set(ylabel="payoff")
    axes.use_sticky_edges = False
    axes.legend()


def _bars(values: pd.Series, axes: Any) -> Any:
    axes.bar(np.arange(len(values)), values, label=values.name)
    label_places(axes.xaxis, values.index)
    axes.set(xlabel=values.index.name)
    return axes


def lattice(nodes: Nodes, table: pd.DataFrame, figure: Any) -> None:
    """The nodes with their values, and where to exercise."""
    axes, steps, spots = figure.subplots(), nodes.places[0], nodes.spots
    if nodes.children.size <= MOST_LINKS:
        for children in nodes.children.T:
            links = np.array([np.arange(nodes.inner), children])
            axes.plot(steps[links], spots[links], color="lightgrey", linewidth=0.8, zorder=1)
    size, crowded = min(36, 4000 / nodes.steps**2 + 1), nodes.count > MOST_DOTS
    for exercise, label in (False, "do not exercise"), (True, "exercise"):
        own = table["exercise"].to_numpy() == exercise
        axes.scatter(steps[own], spots[own], size, label=label, zorder=2, rasterized=crowded)
    if nodes.count <= MOST_LABELS:
        for value, *place in zip(table["value"], steps, spots, strict=True):
            axes.annotate(f"{value:.4g}", place, (0, 6), textcoords="offset points", ha="center")
        axes.set(title="The value at each node")
    # Within one decade, a logarithmic axis would have hardly any labels.
    axes.set(
        yscale="log" if spots.max() > 10 * spots.min() else "linear",
        xlabel="step",
        ylabel="share price",
    )
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.margins(y=0.08)
    axes.legend(loc="upper left", markerscale=math.sqrt(36 / size))


def thresholds(contract: Contract, table: pd.DataFrame, price: float, figure: Any) -> None:
    """The exercise region through time, with the strike and today's spot."""
    axes, title = figure.subplots(), f"{contract.name}: {price:.6g}"
    marker = "o" if contract.dates and len(table) <= MOST_MARKERS else None
    curves = axes.plot(table, color="C0", marker=marker, markersize=4, clip_on=False)
    curves[0].set_label("threshold")
    axes.axhline(contract.strike, color="grey", linestyle="--", linewidth=1, label="strike")
    axes.plot(0, contract.spot, "D", color="C1", label="spot", clip_on=False, zorder=3)
    axes.margins(y=0.15)
    low, high = np.maximum(axes.get_ylim(), 0.0)
    edge = low if contract.kind == "put" else high
    far = table["far_threshold"].fillna(edge) if "far_threshold" in table else edge
    if contract.put.threshold_count:
        axes.fill_between(table.index, table["threshold"], far, alpha=0.15, label="exercise")
    else:
        title += "; early exercise never pays"
    axes.set(title=title, xlabel="time", ylabel="share price")
    axes.set(xlim=(0, contract.maturity), ylim=(low, high))
    figure.legend(loc="outside right upper")
