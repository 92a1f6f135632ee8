"""The fit beside the observations, and three views of the residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, label_places, plain

from .data import Sample

LEVEL = 0.95
MANY = 2000


def draw_fit(
    sample: Sample, grid: Vector | None, values: Vector, half: Vector, figure: Any
) -> None:
    """The curve with a band of `half` either side: over a grid of its one column, or row by row."""
    axes = figure.subplots()
    if grid is None:
        places = across = np.arange(len(values))
        _label_rows(axes, sample.labels, 8)
    else:
        across, places = grid, sample.drivers.iloc[:, 0]
        axes.set_xlabel(sample.columns[0])
    _dots(axes, places, sample.observations, label="observed")
    axes.plot(across, values, color="C1", label="fitted")
    band = f"{LEVEL:.0%} interval of the curve"
    axes.fill_between(across, values - half, values + half, color="C1", alpha=0.2, lw=0, label=band)
    axes.set_ylabel(plain(sample.response))
    figure.legend(loc="outside upper center", ncols=3)


def draw_residuals(sample: Sample, fitted: Vector, residuals: Vector, figure: Any) -> None:
    """Against the fitted values, in order, and against normal quantiles."""
    from scipy.special import ndtri

    figure.set_size_inches(11, 3.8)
    spread, order, normal = figure.subplots(1, 3, sharey=True)
    weighted, count = sample.weights is not None, len(residuals)
    _dots(spread, fitted, residuals)
    spread.set(xlabel="fitted", ylabel="weighted residual" if weighted else "residual")
    _dots(order, np.arange(count), residuals)
    _label_rows(order, sample.labels, 4)
    for axes in spread, order:
        axes.axhline(0.0, color="C1")
    quantiles = ndtri((np.arange(count) + 0.625) / (count + 0.25))
    _dots(normal, quantiles, np.sort(residuals))
    normal.plot(quantiles, residuals.mean() + residuals.std() * quantiles, color="C1")
    normal.set_xlabel("normal quantile")


def _dots(axes: Any, across: Any, values: Vector, **style: Any) -> None:
    many = len(values) > MANY
    axes.plot(across, values, "o", ms=1 if many else 4, color="C0", rasterized=many, **style)


def _label_rows(axes: Any, labels: pd.Index, most: int) -> None:
    label_places(axes.xaxis, labels, most)
    axes.set_xlabel(", ".join(str(name) for name in labels.names if name is not None) or "row")
