"""Prices, volumes, flows and water values over time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .data.river import River

MOST_PLANTS = 12
WITH_HEAD = {"color": "tab:blue", "linewidth": 1.3, "label": "with the head effect"}
FIXED_HEAD = {"color": "tab:orange", "linewidth": 0.9, "label": "fixed heads"}


def draw_schedule(
    river: River, price: pd.Series, schedule: pd.DataFrame, fixed: pd.DataFrame | None, figure: Any
) -> None:
    """The price above each plant's volume and net flow, with and without the head effect."""
    revenue = schedule["revenue"].groupby("plant", sort=False).sum()
    shown = revenue.index[revenue.index.isin(revenue.nlargest(MOST_PLANTS).index)]
    figure.set_size_inches(11, 2.2 + 1.15 * len(shown))
    grid, edges = figure.subplots(len(shown) + 1, 2, sharex=True), _edges(river)
    for axes, title in zip(
        grid[0], ("Price and volumes (hm³)", "Price and flows (m³/s)"), strict=True
    ):
        _steps(axes, edges, price, color="0.3", linewidth=1)
        axes.set_title(title)
    grid[0, 0].set_ylabel("price per MWh")
    for (left, right), plant in zip(grid[1:], shown, strict=True):
        limits = river.plants.loc[plant]
        for table, style in (fixed, FIXED_HEAD), (schedule, WITH_HEAD):
            if table is not None:
                own = table.xs(plant, level="plant")
                left.plot(edges, [limits["volume_initial"], *own["volume"]], **style)
                _steps(right, edges, own["flow"] - own.get("pump", 0.0), **style)
        spill = schedule["spill"].xs(plant, level="plant")
        if spill.max() > 1e-4 * limits["flow_max_at_head_max"]:
            _steps(right, edges, spill, color="tab:green", linewidth=0.9, label="spill")
        left.set_ylabel(str(plant))
    lines = {line.get_label(): line for axes in grid[1:, 1] for line in axes.get_lines()}
    note = f"The {len(shown)} plants that earn most" if len(shown) < len(revenue) else None
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=3, title=note)
    for axes in grid[-1]:
        _label_time(axes, river)


def draw_water_values(river: River, values: pd.DataFrame, figure: Any) -> None:
    """The value of one more hm3 in each reservoir."""
    axes, edges = figure.subplots(), _edges(river)
    for plant in values.columns[:MOST_PLANTS]:
        _steps(axes, edges, values[plant], label=str(plant), linewidth=1.2)
    # A high dam's water can be worth fifty times that of the last plant.
    if values.min(axis=None) > 0 and values.max(axis=None) > 20 * values.min(axis=None):
        axes.set_yscale("log", subs=[2, 5])
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter("{x:,.10g}")
    axes.set_ylabel("water value per hm³")
    title = f"first {MOST_PLANTS}" if len(values.columns) > MOST_PLANTS else None
    figure.legend(loc="outside right upper", title=title)
    _label_time(axes, river)


def _edges(river: River) -> Any:
    """When each step starts, and the last one ends."""
    hours = river.price.index
    elapsed = river.step * np.arange(len(hours) + 1)
    dated = isinstance(hours, pd.DatetimeIndex)
    return (hours[0] + pd.to_timedelta(elapsed, unit="h")).to_pydatetime() if dated else elapsed


def _steps(axes: Any, edges: Any, values: pd.Series, **style: Any) -> None:
    axes.plot(edges, [*values, values.iloc[-1]], drawstyle="steps-post", **style)


def _label_time(axes: Any, river: River) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    hours = river.price.index
    axes.margins(x=0)
    if isinstance(hours, pd.DatetimeIndex):
        ticks = AutoDateLocator(tz=hours.tz)
        axes.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks, hours.tz))
    else:
        axes.set_xlabel("hours from the start")
