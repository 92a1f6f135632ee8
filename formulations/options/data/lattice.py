"""The nodes of a recombining lattice, numbered step by step and from the lowest price up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optik import DataError
from optik.extend import Indices, Vector, check_elements, quoted

from ...common import black_scholes
from ...common.arguments import number, one_of, whole
from ...common.black_scholes import SIGNS

# The model and its certificate hold about this many numbers for each move from each node.
NUMBERS_PER_MOVE = 25
# Prices stay within this many powers of e of the spot, so that their products do not overflow.
WIDEST = 250


@dataclass(frozen=True, eq=False)
class Nodes:
    """A share that each step multiplies by one of the ascending `moves`, and a claim on it."""

    spot: float
    moves: Vector
    growth: float
    steps: int
    american: bool
    pays: Callable[[Vector], ArrayLike]

    @property
    def move_names(self) -> list[str]:
        """From the lowest up."""
        return ["down", "up"] if len(self.moves) == 2 else ["down", "middle", "up"]

    @cached_property
    def starts(self) -> Indices:
        """The first node of each step, and then the number of nodes."""
        return np.append(0, np.cumsum(1 + (len(self.moves) - 1) * np.arange(self.steps + 1)))

    @property
    def count(self) -> int:
        """The number of nodes."""
        return int(self.starts[-1])

    @property
    def inner(self) -> int:
        """The number of nodes before expiry."""
        return int(self.starts[-2])

    def at(self, step: int) -> slice:
        """The nodes of one step."""
        return slice(self.starts[step], self.starts[step + 1])

    @cached_property
    def places(self) -> tuple[Indices, Indices]:
        """The step of each node, and its rank in that step."""
        steps = np.repeat(np.arange(self.steps + 1), np.diff(self.starts))
        return steps, np.arange(self.count) - self.starts[steps]

    @cached_property
    def spots(self) -> Vector:
        """The price of the share at each node."""
        (steps, ranks), (lowest, second) = self.places, np.log(self.moves[:2])
        return np.asarray(self.spot * np.exp(steps * lowest + ranks * (second - lowest)))

    @cached_property
    def children(self) -> Indices:
        """A row for each node before expiry, and a column for each move."""
        steps, ranks = (own[: self.inner] for own in self.places)
        return np.asarray(np.add.outer(self.starts[steps + 1] + ranks, np.arange(len(self.moves))))

    @cached_property
    def floor(self) -> Vector:
        """The payoff wherever it may be claimed, and minus infinity elsewhere."""
        first = 0 if self.american else self.inner
        spots = self.spots[first:]
        wanted = "The payoff must take an array of prices and give each a finite number"
        try:
            payoffs = np.asarray(self.pays(spots.copy()), dtype=float)
        except (TypeError, ValueError) as error:
            raise DataError(f"{wanted}, as np.maximum does and max does not.") from error
        if payoffs.shape != spots.shape:
            raise DataError(f"{wanted}, but gave shape {payoffs.shape} for {len(spots):,} prices.")
        if not np.isfinite(payoffs).all():
            fault = np.argmin(np.isfinite(payoffs))
            raise DataError(f"{wanted}, but gave {payoffs[fault]} at {spots[fault]:g}.")
        return np.append(np.full(first, -np.inf), payoffs)


def checked_lattice(
    payoff: Any,
    strike: float | None,
    spot: float,
    up: float,
    down: float | None,
    growth: float,
    steps: int,
    *,
    american: bool,
    trinomial: bool,
) -> Nodes:
    """The nodes, if they admit no arbitrage and fit in memory and in floating point."""
    spot, up = number(spot, "spot", least=1e-9, most=1e12), number(up, "up", above=0)
    down = 1 / up if down is None else number(down, "down", above=0)
    growth, steps = number(growth, "growth", above=0), whole(steps, "steps")
    _refuse_arbitrage(down, growth, up)
    for name, flag in ("american", american), ("trinomial", trinomial):
        if not isinstance(flag, bool | np.bool_):
            raise DataError(f"{name} must be True or False, not {quoted(flag)}.")
    moves = np.array([down, math.sqrt(down * up), up] if trinomial else [down, up])
    count = (steps + 1) * (2 + steps * (len(moves) - 1)) // 2
    check_elements(count * len(moves) * NUMBERS_PER_MOVE, f"A lattice of {steps:,} steps")
    if steps * np.abs(np.log(moves)).max() > WIDEST:
        raise DataError(
            f"After {steps:,} steps the prices would overflow. up and down are the factors "
            "of one step: bring them nearer to 1, or take fewer steps."
        )
    nodes = Nodes(spot, moves, growth, steps, bool(american), _pays(payoff, strike))
    _ = nodes.floor  # A faulty payoff is an error now.
    return nodes


def _refuse_arbitrage(down: float, growth: float, up: float) -> None:
    if down >= up:
        raise DataError(f"up ({up:g}) must be above down ({down:g}).")
    if growth >= up:
        raise DataError(
            f"The lattice admits arbitrage: growth ({growth:g}) is not below up ({up:g}), so "
            "selling the share short and holding cash cannot lose. Raise up or lower growth."
        )
    if growth <= down:
        raise DataError(
            f"The lattice admits arbitrage: growth ({growth:g}) is not above down ({down:g}), so "
            "borrowing to buy the share cannot lose. growth is a factor: 1.02 for 2% a step."
        )


def _pays(payoff: Any, strike: float | None) -> Callable[[Vector], ArrayLike]:
    if callable(payoff):
        if strike is not None:
            raise DataError("strike is for a put or a call. Put it inside your payoff function.")
        return payoff  # type: ignore[no-any-return]
    kind = one_of(payoff, SIGNS, "payoff")
    return partial(black_scholes.payoff, kind, number(strike, "strike", least=0))
