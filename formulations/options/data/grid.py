"""Implicit finite differences for the Black-Scholes equation, on any ascending prices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from optik import DataError
from optik.extend import Mask, Vector, check_elements

from ...common.arguments import whole
from .contract import Contract, Curve

CELLS, STEPS = 64, 50
# The default grid reaches this many standard deviations past the drift, within these log prices.
REACH, NARROWEST, WIDEST = 3.5, 1e-3, 7.0
# Its nodes are about cosh(CROWDING) times as dense at the spot as at its far end.
CROWDING = 2.0
# A value this near to the payoff, as a fraction of the strike, counts as exercise.
BINDING = 1e-8


@dataclass(frozen=True, eq=False)
class Grid:
    """Prices by time steps. Arrays have a row per time before maturity, from today on."""

    contract: Contract
    prices: Vector
    """With both ends, at which the value is given."""
    steps: int

    @property
    def times(self) -> Vector:
        """The time of each row."""
        return np.arange(self.steps) * self.contract.maturity / self.steps

    @property
    def _stride(self) -> int:
        return self.steps // min(self.contract.dates or self.steps, self.steps)

    @property
    def exercisable(self) -> Mask:
        """Whether each row is an exercise date. Today is one only for an American option."""
        rows = np.arange(self.steps)
        return np.asarray((rows % self._stride == 0) & ((rows > 0) | (self.contract.dates is None)))

    @cached_property
    def obstacle(self) -> Vector:
        """The least value at each inner node: the payoff on an exercise date, and else zero."""
        return np.outer(self.exercisable, self.contract.payoff(self.prices[1:-1]))

    @cached_property
    def weights(self) -> tuple[Vector, Vector, Vector]:
        """(down, own, up), such that own V_i - down V_(i-1) - up V_(i+1) is the next V_i.

        The drift takes central differences, and one-sided ones where those would make a weight
        negative. Only with no negative weight is the LP's optimum the value of the option.
        """
        contract, inner = self.contract, self.prices[1:-1]
        step = contract.maturity / self.steps
        below, above = (inner - self.prices[:-2]) / inner, (self.prices[2:] - inner) / inner
        variance, drift = contract.volatility**2, contract.rate - contract.dividend
        variance = np.maximum(variance, np.maximum(drift * above, -drift * below))
        down = step * np.maximum(variance - drift * above, 0.0) / (below * (below + above))
        up = step * np.maximum(variance + drift * below, 0.0) / (above * (below + above))
        return down, 1 + step * contract.rate + down + up, up

    @cached_property
    def ends(self) -> Vector:
        """The values at the lowest and the highest price, as if the volatility there were zero."""
        contract, rows = self.contract, np.arange(self.steps)
        waits = np.where(self.exercisable, 0, self._stride - rows % self._stride), self.steps - rows
        years = np.array(waits)[:, :, None] * contract.maturity / self.steps
        share = self.prices[[0, -1]] * np.exp(-contract.dividend * years)
        forward = contract.sign * (share - contract.strike * np.exp(-contract.rate * years))
        return np.asarray(np.maximum(forward.max(axis=0), 0.0))

    @cached_property
    def given(self) -> Vector:
        """What the ends, and the payoff at maturity, add to the right side of each equation."""
        (down, _, up), given = self.weights, np.zeros_like(self.obstacle)
        given[:, 0] += down[0] * self.ends[:, 0]
        given[:, -1] += up[-1] * self.ends[:, 1]
        given[-1] += self.contract.payoff(self.prices[1:-1])
        return given

    def at_spot(self, values: Vector) -> tuple[float, float]:
        """Today's value at the spot, and its slope there."""
        today = np.r_[self.ends[0, 0], values[0], self.ends[0, 1]]
        value, slope = (
            float(np.interp(self.contract.spot, self.prices, own))
            for own in (today, np.gradient(today, self.prices))
        )
        return value, slope

    def exercise_curve(self, values: Vector) -> Curve:
        """The outermost nodes at which the value is the payoff, as prices of the unit put."""
        contract, rows = self.contract, np.flatnonzero(self.exercisable)
        payoff, ratios = self.obstacle[rows], self.prices[1:-1] / contract.strike
        binding = (payoff > 0) & (values[rows] <= payoff + BINDING * contract.strike)
        nodes = np.where(
            binding & (contract.put.threshold_count > 0), ratios**-contract.sign, np.nan
        )
        # A region that reaches the edge of the grid ends somewhere beyond it.
        edges = ratios[[0, -1]] ** -contract.sign
        ends = np.array([np.fmin.reduce(nodes, axis=1), np.fmax.reduce(nodes, axis=1)])
        lower, upper = np.where(ends == np.sort(edges)[:, None], np.nan, ends)
        return Curve(np.r_[rows / self.steps, 1], np.r_[lower, np.nan], np.r_[upper, 1])


def checked_grid(contract: Contract, prices: ArrayLike | None, steps: int | None) -> Grid:
    """The grid on these prices, or on about this many, with defaults for what is left out."""
    dates = contract.dates or 1
    if steps is None:
        steps = dates * math.ceil(STEPS / dates) if dates <= 2 * STEPS else STEPS
    steps = whole(steps, "steps")
    if steps > dates and steps % dates:
        raise DataError(f"steps must be a multiple of the {dates} dates, not {steps}.")
    if contract.rate * contract.maturity / steps <= -1:
        raise DataError(f"steps must be more than {steps} at so negative a rate.")
    if prices is None or isinstance(prices, Real):
        cells = whole(CELLS if prices is None else prices, "grid", least=4)
        check_elements(cells * steps, "The grid")
        return Grid(contract, _around_spot(contract, cells), steps)
    nodes = _ascending(prices, contract.spot)
    check_elements(len(nodes) * steps, "The grid")
    return Grid(contract, nodes, steps)


def _around_spot(contract: Contract, cells: int) -> Vector:
    """Prices that crowd around the spot, which is one of them."""
    spread, carry = contract.put.spread, (contract.rate - contract.dividend) * contract.maturity
    below, above = (
        min(max(REACH * spread + max(drift, 0.0), NARROWEST), WIDEST) for drift in (-carry, carry)
    )
    unit = max(below, above) / math.sinh(CROWDING)
    low, high = math.asinh(below / unit), math.asinh(above / unit)
    cell = (low + high) / cells
    places = cell * np.arange(-math.ceil(low / cell), math.ceil(high / cell) + 1)
    return np.asarray(contract.spot * np.exp(unit * np.sinh(places)))


def _ascending(prices: ArrayLike, spot: float) -> Vector:
    try:
        nodes = np.array(prices, dtype=float)
    except (TypeError, ValueError):
        nodes = np.empty(0)
    listed = nodes.ndim == 1 and len(nodes) >= 3 and np.isfinite(nodes).all()
    if not (listed and nodes[0] >= 0 and (np.diff(nodes) > 0).all()):
        raise DataError("grid must be three or more prices that ascend from zero or above.")
    if not nodes[0] < spot < nodes[-1]:
        raise DataError(
            f"grid runs from {nodes[0]:g} to {nodes[-1]:g}, and must surround the spot {spot:g}."
        )
    return nodes
