"""Plots of one portfolio, of a frontier, and of what a portfolio of options returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Mask, Vector, capitalised, plain

from .data.measures import Measures
from .data.options.instruments import Instruments
from .data.options.sampling import sampled_returns
from .methods.curve import CURVE_POINTS, Curve

MOST_BARS = 30
MOST_BANDS = 16
MOST_MARKERS = 250
DRAWS, BARS, MOST_LINES = 2**15, 80, 10
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 9}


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


def sampled(curve: Curve, *, joined: bool) -> tuple[Vector, Vector]:
    """Returns and risks along a curve. Unless `joined`, a NaN breaks the line at each jump."""
    steps = np.linspace(0, 1, max(2, CURVE_POINTS // len(curve.pieces)))
    ends = curve.ends.copy()
    if curve.endless:  # Far enough to show the shape: where the variance has grown ninefold.
        grown = 8 * max(curve.risks[0, -1], 0.0) / curve.slopes[-1]
        ends[-1] = np.sqrt(curve.starts[-1] ** 2 + grown) or ends[-1]
    tolerances = curve.starts[:, None] + np.outer(ends - curve.starts, steps)
    points = np.array(curve.point(np.arange(len(ends))[:, None], tolerances))
    breaks = np.where(curve.jumps & (not joined), np.nan, points[:, :, -1])
    returns, risks = np.dstack([points, breaks]).reshape(2, -1)
    return returns, risks


def draw_frontier(
    figure: Any,
    measures: Measures,
    outline: tuple[Vector, Vector],
    corners: tuple[Vector, Vector],
    marks: pd.DataFrame | None,
) -> None:
    """Return against risk, with the corners, the single assets and any evaluated portfolios."""
    by_variance, tracking = measures.other_risk is None, measures.mandate.benchmark is not None

    def across(risks: Vector) -> Vector:
        return np.sqrt(np.maximum(risks, 0.0)) if by_variance else risks

    axes = figure.subplots()
    axes.plot(across(outline[1]), outline[0], label="Efficient frontier")
    lone = _lone_points(*outline)
    axes.plot(across(outline[1][lone]), outline[0][lone], ".", color="C0", markersize=4)
    if len(corners[0]) <= MOST_MARKERS:
        axes.plot(across(corners[1]), corners[0], "o", color="C0", markersize=3.5, label="Corners")
    if len(measures.assets) <= MOST_MARKERS and not tracking:
        alone = np.eye(len(measures.assets)) * (measures.mandate.budget or 1.0)
        points = across(measures.risk(alone)), measures.expected_return(alone)
        axes.plot(*points, "x", color="0.5", markersize=4, label="Single assets")
        if len(alone) <= MOST_BARS:
            _name_points(axes, measures.assets, *points, "0.4")
    if marks is not None:
        points = marks["volatility" if by_variance else "risk"], marks["expected_return"]
        axes.plot(*points, "D", color="C3", label="Your portfolios")
        _name_points(axes, marks.index, *points, "C3")
    risk = ("tracking error" if tracking else "volatility") if by_variance else measures.risk_name
    gain = "Return over the benchmark" if tracking else "Expected return"
    axes.set(xlabel=capitalised(risk), ylabel=gain, title="Efficient frontier")
    axes.margins(x=0.08)
    axes.legend(**BESIDE)


def _lone_points(returns: Vector, risks: Vector) -> Mask:
    """The points with a break on both sides, which a line would not show."""
    broken = np.pad(np.isnan(returns + risks), 1, constant_values=True)
    return np.asarray(broken[:-2] & broken[2:] & ~broken[1:-1])


def _name_points(axes: Any, names: pd.Index, across: Any, up: Any, colour: str) -> None:
    for name, point in zip(names, zip(across, up, strict=True), strict=True):
        axes.annotate(plain(name), point, (4, 3), textcoords="offset points", size=7, color=colour)


def draw_line(figure: Any, side: str, rate: float, volatility: float, sharpe_ratio: float) -> None:
    """Add the line of "lending" or "borrowing" through a tangent portfolio to a drawn frontier."""
    axes, (far, colour) = figure.axes[0], (0.0, "C2") if side == "lending" else (1.6, "C1")
    reach, label = np.array([1.0, far]) * volatility, f"{capitalised(side)} at {rate:g}"
    axes.plot(reach, rate + sharpe_ratio * reach, "o--", color=colour, markevery=[0], label=label)
    axes.legend(**BESIDE)


def draw_composition(
    figure: Any, curve: Curve, weights: Any, assets: pd.Index, by_tolerance: bool
) -> None:
    """The weights along the frontier, stacked: long positions upwards and short ones downwards.

    Between corners they are linear in the return. Where the held set jumps, some returns are
    skipped, so those plots run along the risk tolerance.
    """
    from matplotlib import colormaps
    from matplotlib.ticker import PercentFormatter

    count = len(curve.pieces)
    chosen = np.unique(np.linspace(0, count - 1, min(count, CURVE_POINTS)).round().astype(int))
    pieces = chosen.repeat(2)
    tolerances = np.column_stack([curve.starts[chosen], curve.ends[chosen]]).ravel()
    across = tolerances if by_tolerance else curve.point(pieces, tolerances)[0]
    table = pd.DataFrame(curve.values(weights, pieces, tolerances), columns=assets.map(plain))
    sizes = table.abs().max()
    named = (sizes.rank(method="first", ascending=False) <= MOST_BANDS) & (sizes > 1e-7)
    colours = [*colormaps["tab20"].colors[::2], *colormaps["tab20"].colors[1::2]][: named.sum()]
    axes = figure.subplots()
    for side in table.clip(upper=0.0), table.clip(lower=0.0):
        bands = [*side.loc[:, named].to_numpy().T, side.loc[:, ~named].sum(axis=1)]
        drawn = axes.stackplot(across, bands, colors=[*colours, "0.85"], linewidth=0)
    labels = [*table.columns[named], *(["others"] if (sizes[~named] > 1e-7).any() else [])]
    figure.legend(drawn[: len(labels)], labels, loc="outside right upper", fontsize=8)
    if by_tolerance and count > 1:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(np.quantile(curve.ends, 0.1))))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    along = "Risk tolerance" if by_tolerance else "Expected return"
    axes.set(xlabel=along, ylabel="Weight", title="Weights along the frontier")
    axes.margins(0)


def draw_distribution(
    figure: Any, held: Instruments, exposure: Vector, fixed: float, mean: float, volatility: float
) -> None:
    """Simulated returns, beside the normal law that their mean and variance alone suggest."""
    from matplotlib.ticker import PercentFormatter

    returns = sampled_returns(held, DRAWS) @ exposure + fixed
    low, high = np.quantile(returns, [0.0005, 0.998])
    edges = np.linspace(min(low, mean - 3 * volatility) - 1e-4, max(high, mean) + 1e-4, BARS + 1)
    axes = figure.subplots()
    axes.stairs(np.histogram(returns, edges)[0] / DRAWS, edges, fill=True, label="This portfolio")
    if volatility > edges[1] - edges[0]:
        density = np.exp(-(((edges - mean) / volatility) ** 2) / 2) / np.sqrt(2 * np.pi)
        label = "Normal, of the same\nmean and variance"
        axes.plot(edges, density * (edges[1] - edges[0]) / volatility, color="C1", label=label)
    axes.axvline(mean, color="0.3", linestyle="--", linewidth=1, label="Mean")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1.0))
    axes.set(xlabel="Return", ylabel="Chance of each bar", title="Distribution of the return")
    axes.legend(**BESIDE)


def draw_payoff(figure: Any, held: Instruments, exposure: Vector, fixed: float) -> None:
    """The return as one underlying moves, for all of its expiries, and the others stay put."""
    from matplotlib.ticker import PercentFormatter

    axes, underlyings = figure.subplots(), held.table["underlying"]
    at_risk = pd.Series(np.abs(exposure) * held.spread * held["spot"] / held["premium"])
    for name in (
        at_risk.groupby(underlyings.to_numpy(), sort=False).sum().nlargest(MOST_LINES).index
    ):
        own = np.asarray(underlyings == name)
        moves = np.linspace(-1, 1, 401) * max(2.5 * held.spread[own].max(), 0.01)
        returns = held.returns(np.outer(moves, own)) @ exposure + fixed
        axes.plot(np.expm1(moves), returns, label=plain(name))
    axes.axhline(0, color="0.3", linewidth=1)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1.0))
    across = "Change in one underlying, the others unchanged"
    axes.set(xlabel=across, ylabel="Return of the portfolio", title="Payoff")
    axes.legend(**BESIDE)
