"""A plan's wealth and holdings, and a fund's yearly flows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector

from .data.fund import Fund

MOST_LINES = 3000


def draw_wealth(fund: Fund, wealth: Vector, figure: Any) -> None:
    """The wealth along the tree, beside the distribution of the final wealth."""
    from matplotlib.collections import LineCollection

    tree = fund.tree
    paths, ends = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
    leaves = np.flatnonzero(tree.leaves)
    ranked = leaves[np.argsort(wealth[leaves])]
    # Of many scenarios, an even spread from the worst to the best is drawn.
    level = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_LINES)).astype(int)]
    shown = np.zeros(len(wealth), dtype=bool)
    while len(level := level[level > 0]):
        shown[level], level = True, tree.parents[level]
    points = np.column_stack([tree.stages, wealth])
    segments = np.stack([points[tree.parents[shown]], points[shown]], axis=1)
    chances = tree.probabilities[shown]
    lines = LineCollection(list(segments), linewidths=0.4 + 3 * chances)
    lines.set_alpha(np.clip(3 * np.sqrt(chances), 0.1, 1))
    paths.add_collection(lines)
    paths.autoscale()
    paths.set(xlabel="stage", ylabel="wealth after liabilities")
    paths.locator_params(axis="x", integer=True)
    ends.hist(
        wealth[leaves],
        _bins(wealth[leaves]),
        weights=tree.probabilities[leaves],
        orientation="horizontal",
    )
    ends.set_xlabel("probability at the end")
    for axes in paths, ends:
        axes.axhline(fund.target, color="tab:red", linestyle="--", linewidth=1, label="target")
    paths.legend(loc="upper left")


def draw_holdings(fund: Fund, holdings: pd.DataFrame, figure: Any) -> None:
    """The expected holding of each asset, stage by stage."""
    tree, axes = fund.tree, figure.subplots()
    weighted = holdings.mul(tree.probabilities[~tree.leaves], axis="index")
    expected = weighted.groupby(tree.stages[~tree.leaves]).sum()
    below = np.zeros(len(expected))
    for asset, amounts in expected.items():
        axes.bar(expected.index, amounts, bottom=below, label=str(asset))
        below = below + amounts.to_numpy()
    axes.set(xlabel="stage", ylabel="expected holdings")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    figure.legend(loc="outside right upper", reverse=True)


def draw_flows(years: pd.DataFrame, figure: Any) -> None:
    """The expected flow of each year, and what is still owed after it."""
    flows, owed = figure.subplots(2, sharex=True)
    # The last years of a life table carry next to nothing, and would take half of the axis.
    sizes = years["flow"].abs()
    shown = years.loc[: sizes.index[sizes >= 1e-4 * sizes.max()][-1]]
    flows.bar(shown.index, shown["flow"], yerr=shown.get("standard_error"))
    flows.set_ylabel("expected flow")
    owed.plot(shown.index, shown["outstanding"])
    owed.set(xlabel="year", ylabel="value of later flows")
    owed.locator_params(axis="x", integer=True, min_n_ticks=1)


def draw_samples(samples: Vector, figure: Any) -> None:
    """The distribution of the simulated present value."""
    axes = figure.subplots()
    axes.hist(samples, _bins(samples), weights=np.full(len(samples), 1 / len(samples)))
    axes.axvline(samples.mean(), color="tab:red", linestyle="--", linewidth=1, label="mean")
    axes.set(xlabel="present value", ylabel="share of the paths")
    axes.legend()


def _bins(values: Vector) -> list[float]:
    """Edges with a margin, as values that differ only by rounding have no range to divide."""
    margin = 1e-3 * np.abs(values).max() or 0.5
    return list(np.linspace(values.min() - margin, values.max() + margin, 42))
