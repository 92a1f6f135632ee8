"""A trinomial tree in the logarithm of the price, refined until its value settles.

The nodes drift with the forward price, so the probabilities are 1/6, 2/3 and 1/6 whatever the rate
and the volatility. They match the normal's moments up to the fifth. The last step is Black-Scholes,
which smooths the kink at the strike. What remains is an error of order 1/steps from early exercise.

The tree keeps one row of values and applies one stencil to it, for up to 600,000 steps. That is why
it does not go through the general backward induction, which keeps a matrix for every step.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from optik.extend import Vector

from ..data.contract import LEAST_SPREAD, UnitPut

# Paths go further than this many standard deviations with a chance of 1e-10.
REACH = 6.5
FIRST_STEPS, LEAST_STEPS, MOST_STEPS = 256, 4096, 600_000
# The first three trees are no larger than this. They take milliseconds, and are never cut short.
SURE_STEPS = 8 * FIRST_STEPS


class Tree:
    """The nodes of one step, which reach `below` and `above` the spot in log price at the start."""

    def __init__(self, put: UnitPut, steps: int, below: float = 0.0, above: float = 0.0) -> None:
        self.put, self.steps = put, steps
        self.spacing = put.spread * math.sqrt(3 / steps)
        convexity = math.log1p(2 * math.sinh(self.spacing / 2) ** 2 / 3)
        self.drift = (put.rate - put.dividend) / steps - convexity
        self.root, top = (
            math.ceil((side + REACH * put.spread) / self.spacing) for side in (below, above)
        )
        self.prices = put.spot * np.exp(self.spacing * np.arange(-self.root, top + 1))
        self.stride = steps // min(put.dates or steps, steps)
        """The steps between exercise dates. A tree with fewer steps than dates has one at each."""

    def prices_at(self, step: int) -> Vector:
        """The price at each node."""
        return np.asarray(self.prices * math.exp(self.drift * step))

    def walk(self) -> Iterator[tuple[int, Vector]]:
        """Each step from the last back to 0, with the value of holding on at each node."""
        weights = math.exp(-self.put.rate / self.steps) * np.array([1, 4, 1]) / 6
        values = self.put.european(self.prices_at(self.steps - 1), 1 / self.steps)
        for step in range(self.steps - 1, 0, -1):
            yield step, values
            if step % self.stride == 0:
                np.maximum(values, 1 - self.prices_at(step), out=values)
            values[1:-1] = np.correlate(values, weights)  # The two ends are out of reach.
        yield 0, values


@dataclass(frozen=True)
class Estimate:
    """A tree's value and its slope in the spot, with the error that coarser trees suggest."""

    value: float
    slope: float
    steps: int
    error: float = math.inf


def estimate(put: UnitPut, steps: int, should_stop: Callable[[], bool]) -> Estimate | None:
    """The value on one tree, unless it is told to stop."""
    tree = Tree(put, steps)
    for step, values in tree.walk():  # noqa: B007  (The last values are those of today.)
        if steps > SURE_STEPS and step % FIRST_STEPS == 0 and should_stop():
            return None
    near = slice(tree.root - 1, tree.root + 2)
    prices, values = tree.prices[near], values[near]
    if put.dates is None:
        values = np.maximum(values, 1 - prices)
    slope = (values[2] - values[0]) / (prices[2] - prices[0])
    return Estimate(float(values[1]), float(slope), steps)


def refined(put: UnitPut, aim: float, should_stop: Callable[[], bool]) -> Estimate:
    """The value on ever finer trees, until its error is within `aim` or it is told to stop.

    An error of c/steps would equal the change from the tree before. It also oscillates with the
    place of the threshold among the nodes, so two changes are consulted and the larger is doubled.
    """
    put = _shortened(put)
    trees: list[Estimate] = []
    least = max(LEAST_STEPS, min(put.dates or 0, 4 * LEAST_STEPS))
    for steps in _doublings(put.dates or 1):
        found = estimate(put, steps, should_stop) if steps <= MOST_STEPS else None
        if found is None:
            break
        if len(trees) >= 2:
            earlier, last = np.abs(np.diff([own.value for own in (*trees[-2:], found)]))
            found = replace(found, error=float(max(2 * last, earlier, LEAST_SPREAD)))
        trees.append(found)
        if found.error <= aim and steps >= least:
            break
    return trees[-1]


def _shortened(put: UnitPut) -> UnitPut:
    """The put that ends once the drift has carried every path above the strike for good.

    At a low volatility that is a small part of the life. A tree over the whole life would step
    across it, and trees of several sizes would agree on a value that is too low.
    """
    drift, reach = put.rate - put.dividend - put.spread**2 / 2, REACH * put.spread
    discriminant = reach**2 - 4 * drift * math.log(put.spot)
    if drift <= 0 or discriminant < 0:
        return put
    root = max((reach + math.sqrt(discriminant)) / (2 * drift), LEAST_SPREAD / put.spread)
    life, dates = min(root, 1.0) ** 2, put.dates
    if put.dates is not None:
        dates = math.ceil(life * put.dates)
        life = dates / put.dates
    spread = put.spread * math.sqrt(life)
    return UnitPut(put.spot, put.rate * life, put.dividend * life, spread, dates)


def _doublings(dates: int) -> Iterator[int]:
    """Numbers of steps that are multiples of the dates, once they are as many."""
    for power in count(math.ceil(math.log2(FIRST_STEPS / dates))):
        yield round(dates * 2.0**power)
