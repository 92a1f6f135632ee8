"""Plots of one portfolio and of a frontier."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optik.wording import plain

MOST_BARS = 30


def draw_weights(figure: Any, held: pd.Series, cash: float) -> None:
    """A bar per holding, with the smallest ones pooled if there are many."""
    from matplotlib.ticker import PercentFormatter

    largest = held.abs().rank(method="first", ascending=False) <= MOST_BARS
    bars = [(plain(asset), weight) for asset, weight in held[largest].items()]
    if not largest.all():
        bars.append((f"{(~largest).sum():,} others", held[~largest].sum()))
    if abs(cash) > 1e-7:
        bars.append(("cash", cash))
    figure.set_size_inches(8, max(2.5, 1.2 + 0.26 * len(bars)))
    axes = figure.subplots()
    names, weights = [name for name, _ in bars], [weight for _, weight in bars]
    colours = [
        "0.6" if place >= largest.sum() else "C0" if weight > 0 else "C3"
        for place, weight in enumerate(weights)
    ]
    drawn = axes.barh(range(len(bars)), weights, color=colours, tick_label=names)
    axes.bar_label(drawn, [f"{weight:.1%}" for weight in weights], padding=3, fontsize=8)
    axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    axes.set(xlabel="Weight", title="Holdings")
    axes.margins(x=0.1)
    axes.yaxis.grid(False)
    axes.invert_yaxis()
