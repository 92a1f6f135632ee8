"""Tests of what the intervals assume: residuals that are normal, independent and of one size."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import stats

from optik.extend import Vector

# Past this many, the p-value of Shapiro and Wilk's test is not reliable.
MOST_FOR_SHAPIRO = 5000
FEWEST = 4
UNTESTED = math.nan, math.nan


def residual_tests(residuals: Vector, fitted: Vector, *, exact: bool) -> pd.DataFrame:
    """A row for each assumption. A small p-value speaks against it."""
    testable = not exact and len(residuals) >= FEWEST and np.ptp(residuals) > 0
    units = residuals / np.abs(residuals).max() if testable else residuals
    few = len(units) <= MOST_FOR_SHAPIRO
    name, normality = ("Shapiro-Wilk", stats.shapiro) if few else ("Jarque-Bera", stats.jarque_bera)
    rows = {
        "normality": (name, *(normality(units) if testable else UNTESTED)),
        "constant variance": ("Breusch-Pagan", *(_spread(units, fitted) if testable else UNTESTED)),
        "independence": ("Ljung-Box", *(_serial(units) if testable else UNTESTED)),
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["test", "statistic", "p_value"])
    return table.rename_axis("assumption")


def _spread(residuals: Vector, fitted: Vector) -> tuple[float, float]:
    """n R2 of the squared residuals on the fitted values, which needs no normality."""
    squares = residuals**2
    if not (np.ptp(fitted) and np.ptp(squares)):
        return UNTESTED
    statistic = len(squares) * np.corrcoef(squares, fitted)[0, 1] ** 2
    return statistic, stats.chi2.sf(statistic, 1)


def _serial(residuals: Vector) -> tuple[float, float]:
    """The autocorrelations in the order of the rows, at up to ten lags."""
    count, centred = len(residuals), residuals - residuals.mean()
    lags = np.arange(1, min(max(count // 5, 1), 10) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = count * (count + 2) * (correlations**2 / (count - lags)).sum()
    return statistic, stats.chi2.sf(statistic, len(lags))
