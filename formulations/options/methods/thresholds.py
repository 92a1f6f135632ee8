"""The exercise threshold through time, from a tree laid around it rather than around the spot."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optik.extend import Vector

from ..data.contract import Curve, UnitPut
from .tree import REACH, Tree

STEPS, MOST_NODES = 12_000, 2e8
# A put with more than MOST_DATES, or an American one, has its curve at TIMES intervals.
MOST_DATES, TIMES = 5000, 200
# That curve comes from exercise on this many dates. With exercise at every step, the gain would
# have a kink between any two nodes, and the threshold would jump from node to node.
PROXY_DATES = 1000
# Exercise at intervals h moves a threshold by this times sigma sqrt(h): -zeta(1/2) / sqrt(2 pi).
CONTINUITY = 0.5826
# A gain from exercise that is below this may be rounding.
NOISE = 1e-14
LOWEST_PRICE = 1e-12


def exercise_curve(put: UnitPut) -> Curve:
    """The thresholds at time 0 and at each date, or at even intervals if the dates are too many."""
    on_dates = put.dates is not None and put.dates <= MOST_DATES
    intervals = put.dates if put.dates and on_dates else TIMES
    ends = np.full((intervals + 1, 2), np.nan)
    ends[-1] = np.nan, 1.0
    if put.threshold_count:
        ends[:-1] = _on_dates(put, intervals) if on_dates else _between_dates(put)
        if put.dates is None:
            ends[-1] = put.exercise_limits(1e-9)
    lower = ends[:, 0] if put.threshold_count == 2 else np.full(intervals + 1, np.nan)
    return Curve(np.linspace(0, 1, intervals + 1), lower, ends[:, 1])


def _on_dates(put: UnitPut, dates: int) -> Vector:
    """Both thresholds today and at each date before maturity."""
    low, high = put.exercise_limits(1 / dates)
    low = max(low or high * math.exp(-put.spread * (REACH + put.spread / 2)), high * LOWEST_PRICE)
    tree = _tree_over(replace(put, dates=dates), low, high, dates)
    ends, margin = np.full((dates, 2), np.nan), math.exp(3 * tree.spacing)
    for step, holding in tree.walk():
        if step % tree.stride == 0:
            prices = tree.prices_at(step)
            within = slice(*np.searchsorted(prices, [low / margin, high * margin]))
            ends[step // tree.stride] = _zeros(prices[within], (1 - prices - holding)[within], tree)
    return np.asarray(np.minimum(ends, high))


def _between_dates(put: UnitPut) -> Vector:
    """The thresholds on fewer dates, moved by the continuity correction."""
    waits = math.sqrt(1 / PROXY_DATES) - math.sqrt(1 / (put.dates or math.inf))
    shifts = np.exp(CONTINUITY * put.spread * waits * np.array([1, -1]))
    ends = _on_dates(put, PROXY_DATES)[:: PROXY_DATES // TIMES] * shifts
    # The correction overshoots where the drift between two dates outweighs the spread.
    ends[:, 1] = np.clip(ends[:, 1], _perpetual(put), put.exercise_limits(1e-9)[1])
    ends[ends[:, 0] > ends[:, 1]] = np.nan
    return np.asarray(ends)


def _perpetual(put: UnitPut) -> float:
    """The threshold of a put that never matures, which no other falls below."""
    if put.rate <= 0:
        return 0.0
    variance = put.spread**2
    drift = put.rate - put.dividend - variance / 2
    root = math.sqrt(drift**2 + 2 * put.rate * variance)
    power = (root + drift) / variance if drift > 0 else 2 * put.rate / (root - drift)
    return power / (1 + power)


def _tree_over(put: UnitPut, low: float, high: float, intervals: int) -> Tree:
    """A tree whose drifting nodes cover these prices at all times, at a bounded cost."""
    drift = put.rate - put.dividend - put.spread**2 / 2
    below, above = math.log(high / low) + max(drift, 0.0), max(-drift, 0.0)
    # A spread that is lost against the drift hardly moves the threshold, and would need many nodes.
    spread = max(put.spread, (below + above) / 2000)
    deviations = 2 * REACH + (below + above) / spread
    steps = min(STEPS, (MOST_NODES * math.sqrt(3) / deviations) ** (2 / 3))
    put = replace(put, spot=high, spread=spread)
    return Tree(put, intervals * math.ceil(steps / intervals), below, above)


def _zeros(prices: Vector, gains: Vector, tree: Tree) -> tuple[float, float]:
    """Where the gain from exercise first rises through zero, and where it last falls through."""
    gaining = np.flatnonzero(gains > NOISE)
    if not len(gaining):
        return math.nan, math.nan
    lower, upper = (
        prices[left] * math.exp(tree.spacing * _zero(gains[left - 1 : left + 3]))
        if 1 <= left < len(gains) - 2
        else math.nan
        for left in (gaining[0] - 1, gaining[-1])
    )
    return lower, upper


def _zero(gains: Vector) -> float:
    """The zero between the middle two of four values, as a fraction of the way between them."""
    before, left, right, after = gains
    straight = min(max(left / (left - right), 0.0), 1.0)
    bend = (before - left - right + after) / 4
    bent = straight + bend * straight * (straight - 1) / (left - right)
    return float(min(max(bent, 0.0), 1.0))
