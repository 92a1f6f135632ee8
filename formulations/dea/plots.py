"""The plots of a result. Each function draws on an empty figure."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, plain

from .algebra import INTERCEPT_BOUNDS

EFFICIENT, OTHER = "C1", "C0"
MARGIN = 1.1
MOST_BARS, MOST_LABELS = 60, 12


def ranked(scores: pd.Series, figure: Any) -> None:
    """The scores from best to worst: a named bar each, or a curve when there are many."""
    axes, scores = figure.add_subplot(), scores.dropna().sort_values(ascending=False, kind="stable")
    places = np.arange(1, len(scores) + 1)
    axes.set_title(f"Ranked scores: {(scores == 1).sum():,} of {len(scores):,} units are efficient")
    if len(scores) > MOST_BARS:
        for chosen, colour in (None, OTHER), (scores == 1, EFFICIENT):
            axes.fill_between(places, scores, where=chosen, color=colour, step="mid", linewidth=0)
        axes.set(xlabel="rank", ylabel="score", xlim=(1, len(scores)), ylim=(0, 1.02))
        return
    figure.set_size_inches(8, max(3.0, 1.2 + 0.2 * len(scores)))
    bars = axes.barh(places, scores, color=np.where(scores == 1, EFFICIENT, OTHER))
    axes.bar_label(bars, fmt="%.3f", padding=3, fontsize=8)
    axes.set_yticks(places, [_short(name) for name in scores.index], fontsize=9)
    axes.set(xlabel="score", xlim=(0, 1.08), ylim=(len(scores) + 0.7, 0.3))
    axes.grid(axis="y", visible=False)


def frontier(data: pd.DataFrame, scores: pd.Series, returns: str, figure: Any) -> None:
    """One input against one output, and the most output that the units show to be possible."""
    x, y = data.to_numpy().T
    corners = envelope(x, y, returns, MARGIN * x.max())
    _with_frontier(figure, data, scores, corners, f"The {returns.upper()} frontier")


def ratio_frontier(data: pd.DataFrame, inputs: int, scores: pd.Series, figure: Any) -> None:
    """Under constant returns, two inputs per unit of output, or two outputs per unit of input."""
    base = data.columns[0 if inputs == 1 else 2]
    data, scores = data[data[base] > 0], scores[data[base] > 0]
    ratios = data.drop(columns=base).div(data[base], axis=0)
    ratios.columns = [f"{plain(name)} / {plain(base)}" for name in ratios.columns]
    points = ratios.to_numpy()
    most = points.max(axis=0)
    if inputs == 1:
        corners = np.vstack([_upper_hull(np.vstack([points, [0, most[1]]])), [most[0], 0]])
    else:
        mirrored = np.vstack([points, [MARGIN * most[0], points[:, 1].min()]]) * [1, -1]
        corners = _upper_hull(mirrored) * [1, -1]
        corners = np.vstack([[corners[0, 0], MARGIN * most[1]], corners])
    _with_frontier(figure, ratios, scores, corners, "The CCR frontier")


def _with_frontier(
    figure: Any, data: pd.DataFrame, scores: pd.Series, corners: Vector, title: str
) -> None:
    axes, (x, y) = figure.add_subplot(), data.to_numpy().T
    efficient = (scores == 1).to_numpy()
    axes.plot(*corners.T, color=EFFICIENT, label="frontier")
    axes.scatter(x[~efficient], y[~efficient], _dot(len(x)), OTHER, label="inefficient", zorder=3)
    axes.scatter(x[efficient], y[efficient], _dot(len(x)), EFFICIENT, label="efficient", zorder=3)
    axes.set(xlabel=plain(data.columns[0]), ylabel=plain(data.columns[1]), title=title)
    axes.set(xlim=(0, MARGIN * x.max() or 1.0), ylim=(0, MARGIN * y.max() or 1.0))
    figure.legend(loc="outside lower center", ncols=3)
    _label(axes, data.index[efficient], x[efficient], y[efficient])


def envelope(x: Vector, y: Vector, returns: str, right: float) -> Vector:
    """The corners of the frontier from left to right, as far as `right`."""
    lower, upper = INTERCEPT_BOUNDS[returns]
    points = np.column_stack([x, y])
    if upper is not None:  # A unit can be scaled down,
        points = np.vstack([points, [0.0, 0.0]])
    if lower is not None:  # or up.
        points = np.vstack([points, [right, right * (y / x).max()]])
    corners = _upper_hull(np.vstack([points, [right, points[:, 1].max()]]))
    return np.vstack([[corners[0, 0], 0.0], corners])


def _upper_hull(points: Vector) -> Vector:
    corners: list[Vector] = []
    for point in points[np.lexsort(points.T[::-1])]:
        while len(corners) > 1 and _turns_left(corners[-2], corners[-1], point):
            corners.pop()
        corners.append(point)
    return np.array(corners)


def _turns_left(first: Vector, middle: Vector, last: Vector) -> bool:
    (a, b), (c, d) = middle - first, last - first
    return bool(a * d >= b * c)


def against_inverted(table: pd.DataFrame, figure: Any) -> None:
    """Standard against inverted scores. The best units lie at the lower right."""
    axes, table = figure.add_subplot(), table.dropna().sort_values("composite", ascending=False)
    x, y = table["standard"].to_numpy(), table["inverted"].to_numpy()
    dots = axes.scatter(x, y, _dot(len(x)), table["composite"], zorder=3)
    figure.colorbar(dots, label="composite index")
    axes.set(xlabel="standard score (1 is best)", ylabel="inverted score (1 is worst)")
    axes.set_title("Standard against inverted frontier")
    axes.margins(0.08)
    notable = np.unique([*range(min(len(x), 3)), *np.flatnonzero(x == 1), len(x) - 1])
    _label(axes, table.index[notable], x[notable], y[notable])


def _dot(count: int) -> float:
    return 30 if count <= 200 else 5


def _short(name: Any) -> str:
    text = plain(name)
    return text if len(text) <= 32 else f"{text[:31]}…"


def _label(axes: Any, names: pd.Index, x: Vector, y: Vector) -> None:
    """Name the points, passing over any whose name would cover an earlier one."""
    axes.figure.draw_without_rendering()
    taken: list[Any] = []
    for name, point in list(zip(names, zip(x, y, strict=True), strict=True))[: 10 * MOST_LABELS]:
        text = axes.annotate(
            _short(name), point, (-4, 4), textcoords="offset points", ha="right", fontsize=8
        )
        if text.get_window_extent().x0 < axes.get_window_extent().x0:
            text.set(position=(4, 4), ha="left")
        box = text.get_window_extent()
        if len(taken) == MOST_LABELS or any(box.overlaps(other) for other in taken):
            text.remove()
        else:
            taken.append(box)
