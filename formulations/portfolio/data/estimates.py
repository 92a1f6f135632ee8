"""`Estimates`: a mean and a covariance, with the conventions that produced them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optik import CrossCheck, DataError
from optik.extend import counted

from .assets import labelled_vector
from .covariance import Covariance, FactorCovariance, aligned, assets_of, variances


@dataclass(frozen=True, eq=False)
class Estimates:
    """What every estimator returns, and what every portfolio problem takes in place of a mean.

    Args:
        mean: The expected return of each asset.
        covariance: A table or a `FactorCovariance`.
        conventions: How the figures were made. Results repeat this.
        returns: The returns per period behind the figures, oldest first and blank where unknown.
        periods_per_year: The frequency of those returns, if the figures are yearly.

    Examples:
        >>> from optik.formulations import portfolio
        >>> given = portfolio.Estimates(pd.Series([0.04, 0.1]), pd.DataFrame(np.diag([0.01, 0.04])))
        >>> given.volatility.tolist()
        [0.1, 0.2]
    """

    mean: pd.Series
    covariance: Covariance
    conventions: tuple[str, ...] = ()
    returns: pd.DataFrame | None = None
    periods_per_year: float | None = None

    @property
    def volatility(self) -> pd.Series:
        """The standard deviation of each asset."""
        return pd.Series(np.sqrt(variances(self.covariance)), self.mean.index, name="volatility")

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations; NaN for an asset without risk."""
        own = self.covariance
        dense = own.to_frame() if isinstance(own, FactorCovariance) else own
        return dense.div(self.volatility, axis=0).div(self.volatility, axis=1)

    def _joined(self, optimum: CrossCheck, time_limit: float | None) -> CrossCheck:
        """The cross-check of an optimum, with that of these figures if they have one."""
        return optimum

    def __repr__(self) -> str:
        table = pd.DataFrame({"mean": self.mean, "volatility": self.volatility})
        lines = [f"Estimates for {counted(len(table), 'asset')}"]
        lines += [f"  {convention}" for convention in self.conventions]
        return "\n".join([*lines, table.to_string(max_rows=30)])


def as_estimates(mean: Any, covariance: Any = None) -> Estimates:
    """Checked copies of a mean and a covariance, or of `Estimates`, in one order of assets."""
    given = mean if isinstance(mean, Estimates) else Estimates(mean, covariance)
    if given is mean and covariance is not None:
        raise DataError(
            "Estimates bring their own covariance. To use another, pass estimates.mean with it."
        )
    if given.covariance is None:
        raise DataError(
            "A mean needs a covariance beside it. For a table of prices or returns, pass "
            "portfolio.estimate(prices) or portfolio.estimate(returns=table)."
        )
    own = labelled_vector(given.mean, "mean", assets_of(given.covariance))
    matrix = aligned(given.covariance, own.index)
    return replace(given, mean=own, covariance=matrix)
