"""What a portfolio of options returns: how often, and at which prices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, plain

from ..plots import BESIDE
from .instruments import Instruments
from .reference import sampled_returns

DRAWS, BARS, MOST_LINES = 2**15, 80, 10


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
