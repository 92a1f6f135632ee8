"""A Bermudan put by Monte Carlo, after Castro et al. (2007).

Going back from maturity, the threshold B_n is the price at which holding on is worth the payoff:
C_n(B_n) = 1 - B_n, where C_n is the mean cash of paths that stop at the later thresholds. The three
methods differ only in how they search for that root. The price is C_0 of the spot on fresh paths.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from optik import DataError
from optik.extend import StoppedError, quoted

from ...common.arguments import number, whole
from ..data.contract import Curve, UnitPut
from .thresholds import LOWEST_PRICE, exercise_curve

# The kernel returns to Python after about this many steps of pairs.
BATCH = 2_000_000
MOST_ITERATIONS, MOST_HALVINGS, MEASURED_STEPS = 200, 30, 4


class Mean(NamedTuple):
    """A simulated value, with its standard error over the means of antithetic pairs."""

    value: float
    standard_error: float
    paths: int
    slope: float
    """In the price, with each path stopping where it did. Under the best rule that is exact."""


@dataclass(frozen=True)
class Sampling:
    """The options of a simulation. `resolution` is a fraction of the strike: 0.01 on 40."""

    seed: int = 0
    paths: int = 100_000
    pricing_paths: int = 100_000
    resolution: float = 0.00025
    control_variate: bool = True

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Sampling:
        """The user's options, whose names are known to be right."""
        given = cls(**options)
        if not isinstance(given.control_variate, bool):
            wrong = quoted(given.control_variate)
            raise DataError(f"control_variate must be True or False, not {wrong}.")
        return cls(
            whole(given.seed, "seed", least=0),
            whole(given.paths, "paths", least=100),
            whole(given.pricing_paths, "pricing_paths", least=100),
            number(given.resolution, "resolution", least=1e-6, most=0.1),
            given.control_variate,
        )


class Simulation:
    """An exercise rule, `lower` to `upper` at each date from 0 on, and the paths that value it."""

    def __init__(self, put: UnitPut, sampling: Sampling, should_stop: Callable[[], bool]) -> None:
        assert put.dates is not None
        self.put, self.dates, self.sampling = put, put.dates, sampling
        self.lower, self.upper = np.zeros(put.dates + 1), np.r_[np.zeros(put.dates), 1.0]
        self._random = np.random.Generator(np.random.SFC64(sampling.seed))
        self._should_stop = should_stop

    def holding(self, date: int, price: float, paths: int) -> Mean:
        """The value of holding on at a date and a price. Once stopped, it takes fewer paths."""
        from .kernels import stopped_paths

        put, dates, controlled = self.put, self.dates, self.sampling.control_variate
        law = put.rate / dates, put.dividend / dates, put.spread / math.sqrt(dates)
        with np.errstate(divide="ignore"):
            rule = np.log(self.lower[date + 1 :]), np.log(self.upper[date + 1 :])
        wanted, pairs, sums = paths // 2, 0, np.zeros(3)
        while pairs < wanted and not (pairs and self._should_stop()):
            size = min(BATCH // (dates - date), wanted - pairs)
            sums += stopped_paths(self._random, size, math.log(price), law, *rule, controlled)
            pairs += size
        mean, square, slope = sums / pairs
        error, slope = math.sqrt(max(square - mean**2, 0.0) / (pairs - 1)), slope / price
        if controlled:
            life = 1 - date / dates
            mean, slope = mean + put.european(price, life), slope + put.delta(price, life)
        return Mean(float(mean), error, 2 * pairs, float(slope))

    def excess(self, date: int, price: float, paths: int) -> Mean:
        """By how much holding on beats exercise."""
        if self._should_stop():
            raise StoppedError
        held = self.holding(date, price, paths)
        return held._replace(value=held.value - (1 - price), slope=held.slope + 1)

    def price(self) -> Mean:
        """Today's value under the rule."""
        return self.holding(0, self.put.spot, self.sampling.pricing_paths)

    def curve(self) -> Curve:
        """The rule. It has no threshold today, which is not an exercise date."""
        lower, upper = (np.where(ends > 0, ends, np.nan) for ends in (self.lower, self.upper))
        return Curve(np.linspace(0, 1, self.dates + 1), lower, upper)


def grant_vora_weeks(simulation: Simulation) -> None:
    """From the next date's threshold, lower the price by the resolution until exercise is best."""
    upper, sampling = simulation.upper, simulation.sampling
    for date in range(simulation.dates - 1, 0, -1):
        price = upper[date + 1]
        while price > 0 and simulation.excess(date, price, sampling.paths).value > 0:
            price = max(price - sampling.resolution, 0.0)
        upper[date] = price


def ibanez_zapatero(simulation: Simulation) -> None:
    """From the next date's threshold, take Newton steps with a guessed slope."""
    upper, paths = simulation.upper, simulation.sampling.paths
    for date in range(simulation.dates - 1, 0, -1):
        upper[date] = _root(simulation, date, upper[date + 1], paths, _slopes(-0.6, 0.05, -0.9))


def two_sweep(simulation: Simulation) -> None:
    """Solve the last date exactly, sketch the rest on a twentieth of the paths, and then refine."""
    upper, paths, last = simulation.upper, simulation.sampling.paths, simulation.dates - 1
    if last:
        *_, upper[last] = last_threshold_iterates(simulation.put, 1 / simulation.dates)
    for date in range(last - 1, 0, -1):
        slopes = _slopes(-0.6, 0.05, -0.9)
        upper[date] = _root(simulation, date, upper[date + 1], paths // 20, slopes)
    for date in range(last - 1, 0, -1):
        upper[date] = _refined(simulation, date, upper[date])


def tree_rule(simulation: Simulation) -> None:
    """Search for nothing, and take the thresholds of the tree, so as to put those to the test."""
    curve = exercise_curve(simulation.put)
    simulation.lower, simulation.upper = np.nan_to_num(curve.lower), np.nan_to_num(curve.upper)


SEARCHES = {
    "two-sweep": two_sweep,
    "ibanez-zapatero": ibanez_zapatero,
    "grant-vora-weeks": grant_vora_weeks,
}
RULES = {"simulation": tree_rule, **SEARCHES}


def last_threshold_iterates(put: UnitPut, life: float) -> Iterator[float]:
    """Newton's method for the price at which a European put is worth its payoff.

    The difference is convex, so from the strike the iterates fall to the root.
    """
    price = 1.0
    for _ in range(MOST_ITERATIONS):
        yield price
        excess = float(put.european(price, life)) - (1 - price)
        delta = put.delta(price, life)
        if excess <= 1e-14 or delta <= -1:
            return
        price = max(price - excess / (1 + delta), LOWEST_PRICE)


def _refined(simulation: Simulation, date: int, price: float) -> float:
    """The threshold from a sketch of it, by Newton steps with the slope that the paths show.

    C bends over the spread of one date, so a step errs by about its square over that spread. Most
    often the resolution or the noise hides that at once. The published guesses are the last resort.
    """
    sampling, spread = simulation.sampling, simulation.put.spread / math.sqrt(simulation.dates)
    for _ in range(MEASURED_STEPS):
        excess, error, _, slope = simulation.excess(date, price, sampling.paths)
        if slope <= 0:
            break
        step, reach = excess / slope, price * min(spread, 0.5)
        price = min(price - min(max(step, -reach), reach), 1.0)
        if abs(step) < reach and step**2 < reach * max(sampling.resolution, error / slope):
            return price
    return _root(simulation, date, price, sampling.paths, _slopes(-0.85, 0.01, -0.94))


def _slopes(first: float, change: float, steepest: float) -> Iterator[float]:
    """Guesses at the slope of C, from `first` to `steepest`, and from there halfway to -1.

    Where early exercise gains little the true slope is very near -1, and a fixed guess would creep.
    """
    yield from np.linspace(first, steepest, round((first - steepest) / change) + 1)
    yield from -1 + (1 + steepest) * 0.5 ** np.arange(1, MOST_HALVINGS)


def _root(
    simulation: Simulation, date: int, price: float, paths: int, slopes: Iterator[float]
) -> float:
    """The threshold by Newton steps, until one is shorter than the resolution.

    Once the excess has changed sign, the chord across the root takes the place of the guessed
    slope. Where the true slope is much flatter, as at a low volatility, the guess would diverge.
    """
    sides: dict[bool, tuple[float, float]] = {}
    for slope in slopes:
        excess = simulation.excess(date, price, paths).value
        sides[excess > 0] = price, excess
        if len(sides) == 2:
            (low, below), (high, above) = sides[False], sides[True]
            moved = low + (high - low) * below / (below - above)
        else:
            moved = min(max(price - excess / (1 + slope), price / 4, LOWEST_PRICE), 1.0)
        if abs(moved - price) < simulation.sampling.resolution:
            return moved
        price = moved
    return price
