"""The fit beside the observations, and three views of the residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optik.extend import Vector, label_places, plain

if TYPE_CHECKING:
    from .result import Fit

GRID = 300
LEVEL = 0.95
MANY = 2000


def draw_fit(fit: Fit, figure: Any) -> None:
    """Against the curve's one column, or else in the order of the rows."""
    axes, study, own = figure.subplots(), fit._study, fit._inference
    smooth = _along_one_column(fit)
    if smooth is None:
        places = across = np.arange(len(own.fitted))
        values, errors = own.fitted, own.errors_of(fit._setting.curve.at(own.point)[1])
        _label_rows(axes, study.labels, 8)
    else:
        (across, values, errors), places = smooth, study.drivers.iloc[:, 0]
        axes.set_xlabel(study.columns[0])
    half = fit._quantile(LEVEL) * errors
    _dots(axes, places, fit._setting.observed, label="observed")
    axes.plot(across, values, color="C1", label="fitted")
    band = f"{LEVEL:.0%} interval of the curve"
    axes.fill_between(across, values - half, values + half, color="C1", alpha=0.2, lw=0, label=band)
    axes.set_ylabel(plain(study.response))
    figure.legend(loc="outside upper center", ncols=3)


def _along_one_column(fit: Fit) -> tuple[Vector, Vector, Vector] | None:
    """A fine grid, and the curve and its errors there, if it is a function of one number."""
    drivers = fit._study.drivers
    if drivers.shape[1] != 1 or drivers.dtypes.iloc[0].kind != "f":
        return None
    column = drivers.iloc[:, 0]
    grid = pd.DataFrame({column.name: np.linspace(column.min(), column.max(), GRID)})
    try:
        values, errors = fit._curve_at(grid.rename_axis(drivers.index.name))
    except ValueError:  # The curve holds other data of the rows, or looks labels up.
        return None
    return grid.iloc[:, 0].to_numpy(), values, errors


def draw_residuals(fit: Fit, figure: Any) -> None:
    """Against the fitted values, in order, and against normal quantiles."""
    from scipy.special import ndtri

    figure.set_size_inches(11, 3.8)
    spread, order, normal = figure.subplots(1, 3, sharey=True)
    own, weighted = fit._inference, fit._study.weights is not None
    residuals, count = own.residuals, len(own.residuals)
    _dots(spread, own.fitted, residuals)
    spread.set(xlabel="fitted", ylabel="weighted residual" if weighted else "residual")
    _dots(order, np.arange(count), residuals)
    _label_rows(order, fit._study.labels, 4)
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
