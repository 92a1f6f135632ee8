"""`Measures`: the return and risk of any given weights, under one problem's data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optik.extend import Vector

from .covariance import product
from .estimates import Estimates
from .mandate import Mandate

# A weight this far below the largest is a solver's rounding, and not a holding.
SPECK = 1e-7


class Risk(NamedTuple):
    """A measure of risk other than variance: its name, and its value for rows of exposures."""

    name: str
    of: Callable[[Vector], Vector]


@dataclass(frozen=True, eq=False)
class Measures:
    """Each method takes a vector of weights, or a matrix with a portfolio per row."""

    estimates: Estimates
    mandate: Mandate
    other_risk: Risk | None = None

    @classmethod
    def of(
        cls, estimates: Estimates, rules: Mapping[str, Any], risk: Risk | None = None
    ) -> Measures:
        """The measures under a problem's keyword arguments."""
        return cls(estimates, Mandate.of(estimates.mean.index, rules), risk)

    @property
    def assets(self) -> pd.Index:
        """The labels of the weights."""
        return self.mandate.assets

    @property
    def risk_name(self) -> str:
        """What the problem minimises."""
        return "variance" if self.other_risk is None else self.other_risk.name

    def expected_return(self, weights: Vector) -> Vector:
        """The expected return after costs, and over the benchmark if there is one."""
        gross = self.mandate.exposure(weights) @ self.estimates.mean.to_numpy()
        return np.asarray(gross + self.mandate.adjustment(weights))

    def covariance(self, first: Vector, second: Vector) -> Vector:
        """The covariance of two portfolios' returns."""
        own = product(self.estimates.covariance, self.mandate.exposure(first))
        return np.asarray((own * self.mandate.exposure(second)).sum(axis=-1))

    def variance(self, weights: Vector) -> Vector:
        """The variance of the return, or of the tracking error if there is a benchmark."""
        return np.asarray(np.maximum(self.covariance(weights, weights), 0.0))

    def risk(self, weights: Vector) -> Vector:
        """The measure that the problem minimises."""
        if self.other_risk is None:
            return self.variance(weights)
        return self.other_risk.of(self.mandate.exposure(weights))


def is_held(weights: Vector) -> Vector:
    """Which weights are real holdings."""
    sizes = np.abs(weights)
    return np.asarray(sizes > np.maximum(SPECK * sizes.max(axis=-1, keepdims=True), 1e-11))
