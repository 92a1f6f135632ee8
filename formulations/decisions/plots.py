"""The plots of paths, policies and stocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from optik.extend import check_elements, label_places, plain

from ..common.shortest_paths import Tree
from .data.graphs import LabelledGraph

MOST_LABELS = 60


def draw_tree(given: LabelledGraph, source: int, tree: Tree, figure: Any) -> None:
    """The shortest paths, with each vertex at its distance and on a line of its own."""
    from matplotlib.collections import LineCollection

    (graph, vertices, _), arcs = given, tree.arcs[tree.arcs >= 0]
    tails, heads = graph.tails[arcs], graph.heads[arcs]
    links = sparse.csr_array((np.ones(len(arcs)), (tails, heads)), (len(vertices),) * 2)
    order = depth_first_order(links, source, return_predecessors=False)
    points = np.column_stack([tree.distances, np.zeros(len(vertices))])
    points[order, 1] = np.arange(len(order))
    corners = np.column_stack([points[tails, 0], points[heads, 1]])
    axes, few = figure.subplots(), len(order) <= MOST_LABELS
    elbows = np.stack([points[tails], corners, points[heads]], axis=1)
    axes.add_collection(LineCollection(list(elbows), color="0.5", linewidth=1.2 if few else 0.4))
    axes.plot(*points[order].T, "o", markersize=6 if few else 1)
    labels = [plain(vertex) for vertex in vertices[order]] if few else []
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel=f"distance from {plain(vertices[source])}", ylabel="vertex")
    axes.invert_yaxis()
    figure.set_figheight(max(4.5, len(labels) / 6))


def draw_policy(table: pd.DataFrame, figure: Any) -> None:
    """The first period's values, and under them the action of each state in each period."""
    from matplotlib import colormaps

    dated = "period" in table.index.names
    codes, actions = pd.factorize(table["action"], sort=True)
    if not dated:
        table = pd.concat({"": table}, names=["period"])
    rows, periods = pd.factorize(table.index.get_level_values("period"))
    columns, states = pd.factorize(table.index.get_level_values("state"))
    check_elements(len(periods) * len(states), "The picture of the policy")
    grid = np.full((len(periods), len(states)), np.nan)
    grid[rows, columns] = codes
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[1, 1 if dated else 0.2])
    first, few = rows == 0, len(states) <= MOST_LABELS
    upper.plot(columns[first], table["value"].to_numpy()[first], "o", markersize=5 if few else 1)
    upper.set_ylabel(f"value in period {plain(periods[0])}" if dated else "value")
    style = {"cmap": colormaps["viridis"].resampled(max(len(actions), 2)), "aspect": "auto"}
    image = lower.imshow(grid, vmin=-0.5, vmax=len(actions) - 0.5, interpolation="nearest", **style)
    lower.set(xlabel="state", ylabel="period" if dated else "")
    lower.grid(False)
    label_places(lower.xaxis, states)
    label_places(lower.yaxis, periods, 8)
    label_places(figure.colorbar(image, ax=[upper, lower], label="action").ax.yaxis, actions)


def draw_purchases(buy: pd.Series, figure: Any) -> None:
    """What to buy in the first period at each price, with a line for each of some stocks."""
    first = buy.loc[buy.index[0][0]] if "period" in buy.index.names else buy
    table, axes = first.unstack("stock"), figure.subplots()
    for stock in table.columns[:: math.ceil(table.shape[1] / 8)]:
        axes.plot(table[stock], "o-", label=f"stock {stock}")
    axes.set(xlabel="price", ylabel="units to buy in the first period")
    axes.yaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside right upper")


def draw_hedge(expected: pd.DataFrame, figure: Any) -> None:
    """The expected purchases and stocks, and under them the chance of exercising."""
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    for name, label in (("buy", "bought"), ("stock", "in stock"), ("reserve", "in reserve")):
        upper.plot(expected[name], "o-", label=label)
    upper.set_ylabel("expected units")
    lower.bar(expected.index, expected["exercise"], color="0.5")
    lower.set(xlabel="period", ylabel="chance of exercise", ylim=(0, 1))
    lower.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside upper center", ncols=3)


def draw_levels(levels: pd.DataFrame, figure: Any) -> None:
    """s and S over the periods, crossed where that rule is not optimal."""
    axes, places = figure.subplots(), np.arange(len(levels))
    low, high = (levels[name].to_numpy(float, na_value=np.nan) for name in ("s", "S"))
    axes.plot(places, high, "o-", label="S: order up to")
    axes.plot(places, low, "o-", label="s: order at or below")
    wrong = ~levels["optimal"].to_numpy()
    if wrong.any():
        axes.plot(places[wrong], np.nan_to_num(high[wrong]), "kx", ms=12, label="not optimal")
    axes.set(xlabel="period", ylabel="stock")
    label_places(axes.xaxis, levels.index)
    figure.legend(loc="outside upper center", ncols=3)


def draw_cost(costs: pd.Series, levels: pd.DataFrame, setup: float, figure: Any) -> None:
    """Scarf's G in the first period, near its least. An order pays where G is above the line."""
    axes, marks = figure.subplots(), levels[["s", "S"]].iloc[0].dropna()
    if len(marks):
        span = max(marks["S"] - marks.min(), 10)
        costs = costs.loc[marks.min() - span // 4 : marks["S"] + 2 * span]
        line = costs.loc[marks["S"]] + setup
        axes.axhline(line, color="0.4", linestyle="--", label="G(S) + set-up cost")
    axes.plot(costs, label="G")
    for name, stock in marks.items():
        axes.plot(stock, costs.loc[stock], "o", label=f"{name} = {stock}")
    axes.set(xlabel=f"stock after ordering in period {plain(levels.index[0])}", ylabel="cost")
    figure.legend(loc="outside upper center", ncols=4)


def draw_lots(schedule: pd.DataFrame, figure: Any) -> None:
    """The orders as bars, under the demand and the closing stock."""
    axes, places = figure.subplots(), np.arange(len(schedule))
    axes.bar(places, schedule["order"], color="0.75", label="order")
    axes.plot(places, schedule["demand"].to_numpy(), "o-", label="demand")
    axes.plot(places, schedule["stock"].to_numpy(), "o-", label="closing stock")
    axes.set(xlabel="period", ylabel="units")
    label_places(axes.xaxis, schedule.index)
    figure.legend(loc="outside upper center", ncols=3)
