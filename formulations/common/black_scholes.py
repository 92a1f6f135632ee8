"""The Black-Scholes value of a European option, with a dividend yield. Arguments broadcast."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from optik.extend import Vector

SIGNS = {"call": 1.0, "put": -1.0}
"""An option pays max(sign * (spot - strike), 0)."""


def payoff(kind: str, strike: float, prices: ArrayLike) -> Vector:
    """What exercise pays at these prices of the share."""
    return np.asarray(np.maximum(SIGNS[kind] * (np.asarray(prices) - strike), 0.0))


def price(
    kind: str,
    spot: ArrayLike,
    strike: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    maturity: ArrayLike,
    dividend: ArrayLike = 0.0,
) -> Vector:
    """The value of a "call" or a "put". Rates are continuously compounded, per unit of time."""
    sign = SIGNS[kind]
    share = np.multiply(spot, np.exp(-np.multiply(dividend, maturity)))
    bond = np.multiply(strike, np.exp(-np.multiply(rate, maturity)))
    spread = np.multiply(volatility, np.sqrt(maturity))
    upper = _upper(share, bond, spread)
    value = sign * (share * ndtr(sign * upper) - bond * ndtr(sign * (upper - spread)))
    return np.asarray(np.maximum(value, 0.0))


def delta(
    kind: str,
    spot: ArrayLike,
    strike: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    maturity: ArrayLike,
    dividend: ArrayLike = 0.0,
) -> Vector:
    """The slope of `price` in the spot."""
    sign, kept = SIGNS[kind], np.exp(-np.multiply(dividend, maturity))
    bond = np.multiply(strike, np.exp(-np.multiply(rate, maturity)))
    upper = _upper(np.multiply(spot, kept), bond, np.multiply(volatility, np.sqrt(maturity)))
    return np.asarray(sign * kept * ndtr(sign * upper))


def _upper(share: Vector, bond: Vector, spread: Vector) -> Vector:
    """Black and Scholes's d1. Without any spread it is infinite, or zero at the money."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(share / bond) / spread
    return np.where(share == bond, 0.0, ratio) + spread / 2
