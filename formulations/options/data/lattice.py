"""The nodes of a recombining lattice, numbered step by step and from the lowest price up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from optik import DataError
from optik.extend import Indices, Vector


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
