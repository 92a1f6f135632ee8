"""Pr(Z < h) for one, two or three correlated standard normals, many cases at a time.

A moment of options is a sum of such probabilities times large terms that nearly cancel. So each is
needed to the last digits, and in the tails relative to the rarest of its events. SciPy's routine
draws random points in three dimensions, and is far too noisy.

Plackett (1954): the slope of the probability in a correlation is the density of that pair at its
limits, times the conditional probability of the rest. It is integrated from independence. The path
is followed in u = artanh(correlation), which moves the singular end to infinity.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from optik.extend import Indices, Vector

# Past this limit an event is certain, or impossible, in double precision.
FAR = 39.0
PERFECT = 1 - 2e-15
# The integrands are bounded within pi / 4 of the real line, so on a panel of width one this rule
# is exact to rounding.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def orthant(limits: Vector, correlations: Vector) -> Vector:
    """A probability for each row of `limits`, given a matrix of correlations for each."""
    limits = np.clip(limits, -FAR, FAR)
    open_ = np.abs(limits) < FAR
    correlations = correlations * (open_[:, :, None] & open_[:, None, :])
    if limits.shape[1] == 1:
        return np.asarray(ndtr(limits[:, 0]))
    if limits.shape[1] == 2:
        return _bivariate(limits[:, 0], limits[:, 1], correlations[:, 0, 1])
    # The most correlated pair goes last, with the lower of its two limits first.
    opposite = correlations[:, [1, 0, 0], [2, 2, 1]]
    apart = np.arange(3) == np.argmax(np.abs(opposite), axis=1)[:, None]
    order = np.argsort(np.where(apart, -np.inf, limits), axis=1)
    r23, r13, r12 = np.take_along_axis(opposite, order, axis=1).T
    cases = np.array([*np.take_along_axis(limits, order, axis=1).T, r12, r13, r23])
    found, perfect = np.empty(len(limits)), np.abs(r23) >= PERFECT
    found[perfect], found[~perfect] = _merged(cases[:, perfect]), _trivariate(cases[:, ~perfect])
    return found


def _bivariate(first: Vector, second: Vector, correlation: Vector) -> Vector:
    low, high = np.minimum(first, second), np.maximum(first, second)
    sign, perfect = np.sign(correlation), np.abs(correlation) >= PERFECT
    same, opposed = (low - sign * high) ** 2 / 8, (low + sign * high) ** 2 / 8

    def slope(rows: Indices, u: Vector) -> Vector:
        growth = np.exp(2 * u)
        exponent = same[rows, None] * (1 + growth) + opposed[rows, None] * (1 + 1 / growth)
        return np.asarray(np.exp(-exponent) / np.cosh(u))

    gained = sign * _integral(slope, np.where(perfect, 0.0, np.abs(correlation)))
    merged = ndtr(low) - np.where(sign > 0, 0.0, ndtr(-high))
    found: Vector = np.where(perfect, merged, ndtr(low) * ndtr(high) + gained).clip(min=0.0)
    return found


def _merged(cases: Vector) -> Vector:
    """The last two coordinates are one: Z2 < h2, or -h3 < Z2 < h2."""
    h1, h2, h3, r12, _, r23 = cases
    found, both = _bivariate(h1, h2, r12), r23 < 0
    found[both] -= _bivariate(h1[both], np.minimum(h2, -h3)[both], r12[both])
    return np.asarray(np.maximum(found, 0.0))


def _trivariate(cases: Vector) -> Vector:
    """Scale up the first coordinate's correlations, until its multiple correlation is reached."""
    h1, h2, h3, r12, r13, r23 = cases
    free = (1 - r23) * (1 + r23)
    # Rounding can take a singular matrix outside the valid ones. Clipping the partial correlation
    # moves r13 by a speck, where scaling the multiple one back to 1 could move r12 far.
    room = np.sqrt(free * (1 - r12) * (1 + r12))
    partial = np.clip(r13 - r12 * r23, -room, room)
    r13, multiple = r12 * r23 + partial, np.sqrt(r12**2 + partial**2 / free)
    to_second, to_third = np.array([r12, r13]) / np.where(multiple > 0, multiple, 1.0)
    halves = (
        np.array([h1, h2, h3, to_second, to_third, r23, free]),
        np.array([h1, h3, h2, to_third, to_second, r23, free]),
    )

    def slope(rows: Indices, u: Vector) -> Vector:
        reached, left = np.tanh(u), np.cosh(u) ** -2
        return np.asarray(sum(_slope(half[:, rows, None], reached, left) for half in halves))

    gained = _integral(slope, np.minimum(multiple, np.nextafter(1.0, 0.0)))
    return np.asarray(np.maximum(ndtr(h1) * _bivariate(h2, h3, r23) + gained, 0.0))


def _slope(case: Vector, reached: Vector, left: Vector) -> Vector:
    """The part of the slope that comes from the correlation of the first two coordinates."""
    h1, h2, h3, to_second, to_third, r23, free = case
    r12, r13 = to_second * reached, to_third * reached
    variance = np.maximum(1 - to_second**2, 0.0) + to_second**2 * left
    residual = h1 - r12 * h2
    density = np.exp(-(h2**2 + residual**2 / variance) / 2) / np.sqrt(variance)
    room = (h3 - r23 * h2) * variance - (r13 - r12 * r23) * residual
    return np.asarray(to_second * left * density * ndtr(room / np.sqrt(variance * free * left)))


def _integral(slope: Callable[[Indices, Vector], Vector], correlation: Vector) -> Vector:
    """The integral of slope / (2 pi) for u from 0 to artanh(correlation), in equal panels."""
    length = np.arctanh(correlation)
    panels, total = np.ceil(length), np.zeros(len(length))
    for panel in range(int(panels.max(initial=0))):
        rows = np.flatnonzero(panels > panel)
        width = length[rows] / panels[rows]
        total[rows] += width * (slope(rows, np.outer(width, panel + (NODES + 1) / 2)) @ WEIGHTS)
    return total / (4 * np.pi)
