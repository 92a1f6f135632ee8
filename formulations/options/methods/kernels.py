"""The compiled loops: a projected tridiagonal solve, and paths that stop at a threshold."""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Vector, kernel


@kernel
def projected_solve(down: Vector, own: Vector, up: Vector, right: Vector, least: Vector) -> Vector:
    """Brennan and Schwartz: eliminate from the top, then substitute upwards, keeping to `least`.

    The result is exact at and above an interval in which `least` binds, and too low beneath it.
    """
    count = len(own)
    share, values = np.empty(count), np.empty(count)
    ratio = level = 0.0
    for i in range(count - 1, -1, -1):
        pivot = own[i] - up[i] * ratio
        ratio, level = down[i] / pivot, (right[i] + up[i] * level) / pivot
        share[i], values[i] = ratio, level
    below = 0.0
    for i in range(count):
        below = values[i] = max(values[i] + share[i] * below, least[i])
    return values


@kernel
def stopped_paths(
    random: np.random.Generator,
    pairs: int,
    start: float,
    law: tuple[float, float, float],
    lower: Vector,
    upper: Vector,
    controlled: bool,
) -> tuple[float, float, float]:
    """Sums over antithetic pairs: a unit put's discounted cash, its square, its slope in `start`.

    A path of log prices stops at the first date at which it is between `lower` and `upper`. `law`
    is the rate, the dividend and the volatility for one date. If `controlled`, the cash is the
    payoff less the European put that exercise gives up, which is nothing at the last date.
    """
    rate, dividend, volatility = law
    dates, drift = len(upper), rate - dividend - volatility**2 / 2
    passed = np.arange(1, dates + 1)
    discounts, left = np.exp(-rate * passed), dates - passed
    bonds, shares = np.exp(-rate * left), np.exp(-dividend * left)
    scales, shifts = 1 / (volatility * np.sqrt(2.0 * left)), drift * left
    widths = volatility * np.sqrt(left / 2)

    def legs(date: int, x: float) -> tuple[float, float]:
        """Half of the strike that is gained, and of the share that is given up."""
        bond = share = 1.0
        if controlled:
            z = (x + shifts[date]) * scales[date]
            bond -= bonds[date] * math.erfc(z) / 2
            share -= shares[date] * math.erfc(z + widths[date]) / 2
        return discounts[date] * bond / 2, discounts[date] * math.exp(x) * share / 2

    total = squares = slopes = 0.0
    for _ in range(pairs):
        first = second = start
        mean = 0.0
        for date in range(dates - controlled):
            shock = volatility * random.standard_normal()
            first, second = first + drift + shock, second + drift - shock
            # A path that has stopped is put out of reach.
            if lower[date] <= first <= upper[date]:
                bond, share = legs(date, first)
                mean, slopes, first = mean + bond - share, slopes - share, math.inf
            if lower[date] <= second <= upper[date]:
                bond, share = legs(date, second)
                mean, slopes, second = mean + bond - share, slopes - share, math.inf
            if first == second == math.inf:
                break
        total, squares = total + mean, squares + mean * mean
    return total, squares, slopes
