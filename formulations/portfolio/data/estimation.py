"""Means and covariances from a history of prices or returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, counted, quoted

from ...common.arguments import number, one_of
from .assets import keyword
from .covariance import repaired, require_semidefinite
from .estimates import Estimates
from .history import common_dates, history

MEANS = ("compounded", "arithmetic", "continuous")
COVARIANCES = ("sample", "ledoit_wolf")
OVERLAPS = ("pairwise", "common")


def estimate(
    prices: Any = None,
    *,
    returns: Any = None,
    mean: str = "compounded",
    covariance: str = "sample",
    overlap: str = "pairwise",
    ddof: int = 1,
    periods_per_year: float | None = None,
    repair: bool = False,
) -> Estimates:
    """Yearly means and covariances from prices or simple returns.

    Args:
        prices: A row per date, in any order, and a column per asset.
        returns: Simple returns in the same form, in place of prices.
        mean: "compounded", "arithmetic" or "continuous".
        covariance: "sample" or "ledoit_wolf".
        overlap: Where histories differ, "pairwise" uses all the dates that each asset or pair has,
            and "common" only those that all assets have.
        ddof: The sample covariance of T returns has the divisor T - `ddof`.
        periods_per_year: By default, what the dates show. Without dates nothing is annualised.
        repair: Replace an indefinite covariance by a valid one close to it, and not refuse it.

    Returns:
        The estimates, which state their conventions.

    Examples:
        >>> from optik.formulations import portfolio
        >>> prices = pd.DataFrame({"A": [100, 125, 121]}, [2021, 2022, 2023])
        >>> portfolio.estimate(prices).mean.round(3).to_dict()
        {'A': 0.1}
    """
    mean, method = one_of(mean, MEANS, "mean"), keyword(covariance, COVARIANCES, "covariance")
    past = history(prices, returns, periods_per_year)
    table, notes = past.returns, list(past.conventions)
    if one_of(overlap, OVERLAPS, "overlap") == "common":
        table, dropped = common_dates(table)
        notes += dropped
    counts = _shared_counts(table)
    if method == "sample":
        matrix = sample_covariance(table, counts, number(ddof, "ddof", least=0, most=1))
        how = f"sample covariance, divisor T{f' - {ddof:g}' if ddof else ''}"
    else:
        matrix, shrinkage = _ledoit_wolf(table, counts)
        how = f"Ledoit-Wolf covariance, shrunk by {shrinkage:.3g} towards equal variances"
    uneven = counts.min() < len(table)
    notes.append(f"{mean} mean; {how}{'; each pair on the dates both have' if uneven else ''}")
    annual = pd.DataFrame(matrix * past.scale, table.columns, table.columns)
    if repair:
        annual, changes = repaired(annual)
        notes += changes
    elif uneven:
        require_semidefinite(annual, "covariance", _uneven_cause(table))
    means = mean_returns(table, mean, past.scale)
    return Estimates(means, annual, tuple(notes), table, past.periods_per_year)


def mean_returns(returns: pd.DataFrame, kind: str, periods: float) -> pd.Series:
    """The mean over `periods` periods, from each asset's own returns."""
    if kind == "arithmetic":
        return (returns.mean() * periods).rename("mean")
    with np.errstate(divide="ignore", over="ignore"):  # A total loss compounds to -100%.
        growth = np.log1p(returns).mean() * periods
        return (growth if kind == "continuous" else np.expm1(growth)).rename("mean")


def _shared_counts(returns: pd.DataFrame) -> Vector:
    """For each pair of assets, the dates on which both have a return."""
    known = returns.notna().to_numpy(dtype=float)
    counts: Vector = np.full((1, 1), len(known)) if known.all() else known.T @ known
    if counts.min() < 2:
        first, second = returns.columns[np.argwhere(counts < 2)[0]]
        raise DataError(
            f"{quoted(first)} and {quoted(second)} have returns on "
            f"{counted(int(counts.min()), 'common date')}, so they have no covariance. Leave one "
            "of them out."
        )
    return counts


def centred(returns: pd.DataFrame) -> Vector:
    """Deviations from each asset's mean, with zeros for blanks, which then drop out of sums."""
    deviations = returns - returns.mean()
    # The mean of equal numbers is rounded, which would give cash a variance of 1e-36.
    constant = (returns.max() == returns.min()).to_numpy()
    return np.where(constant, 0.0, deviations.fillna(0.0).to_numpy())


def sample_covariance(returns: pd.DataFrame, counts: Vector, ddof: float) -> Vector:
    """Each pair over the dates that both have, about their means on those dates."""
    deviations = centred(returns)
    products = deviations.T @ deviations
    if counts.size > 1:
        sums = deviations.T @ returns.notna().to_numpy(dtype=float)
        products -= sums * sums.T / counts
    return np.asarray(products / (counts - ddof))


def _ledoit_wolf(returns: pd.DataFrame, counts: Vector) -> tuple[Vector, float]:
    """Ledoit and Wolf (2004): shrink towards a multiple of the identity, as far as the noise goes.

    With gaps, each entry and its sampling variance use that pair's own dates.
    """
    deviations = centred(returns)
    sample = deviations.T @ deviations / counts
    squares = deviations**2
    noise = ((squares.T @ squares / counts - sample**2) / counts).sum()
    target = np.trace(sample) / len(sample) * np.eye(len(sample))
    distance = ((sample - target) ** 2).sum()
    shrinkage = float(np.clip(noise / distance, 0.0, 1.0)) if distance else 0.0
    return (1 - shrinkage) * sample + shrinkage * target, shrinkage


def _uneven_cause(returns: pd.DataFrame) -> str:
    counts = returns.count()
    return (
        "The cause is that pairs were estimated on different dates: "
        f"{quoted(counts.idxmin())} has {counts.min():,} of the {len(returns):,} returns. Leave "
        "out short histories, or use only shared dates with overlap='common' (--overlap common)."
    )
