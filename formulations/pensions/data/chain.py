"""`Chain`: members as positions in one Markov chain with cash on its transitions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from optik import DataError
from optik.extend import Indices, Mask, Sparse, Vector, quoted

# A chain with cycles is followed until a unit of cash is worth this little.
NEGLIGIBLE = 1e-15
MOST_YEARS = 20_000


@dataclass(frozen=True, eq=False)
class Chain:
    """Transitions are sorted by source, and none has probability zero. A state without any ends."""

    states: pd.Index
    sources: Indices
    targets: Indices
    probabilities: Vector
    cash: Vector
    scales: Vector
    """Each transition multiplies all later cash by its scale."""
    events: pd.Series | None
    members: pd.Index
    starts: Indices
    """The state of each member."""
    amounts: Vector
    """Each member's unit of cash."""

    @cached_property
    def live(self) -> Mask:
        """Which states have transitions."""
        return np.bincount(self.sources, minlength=len(self.states)) > 0

    @cached_property
    def weights(self) -> Vector:
        """The members' amounts, added up by state."""
        return np.bincount(self.starts, self.amounts, len(self.states))

    def expected(self, figures: Vector) -> Vector:
        """For each state, the mean of a figure over its transitions."""
        return np.bincount(self.sources, self.probabilities * figures, len(self.states))

    def matrix(self, power: int) -> Sparse:
        """The transition matrix, with each probability times that power of its scale."""
        entries, size = self.probabilities * self.scales**power, len(self.states)
        return sparse.csr_array((entries, (self.sources, self.targets)), shape=(size, size))

    def years(self, discount: float) -> int:
        """How long the chain can run or, if that is for ever, how long its cash still counts."""
        links, weight = self.matrix(0), self.live.astype(float)
        count, groups = csgraph.connected_components(links, connection="strong")
        if count == len(self.states) and not links.diagonal().any():
            years = 0
            while weight.any():
                years, weight = years + 1, np.sign(links @ weight)
            return years
        if discount == 1:
            self._require_an_end(groups)
        first, second, square = discount * self.matrix(1), discount**2 * self.matrix(2), weight
        for years in range(1, MOST_YEARS + 1):
            weight, square = first @ weight, second @ square
            largest = max(weight.max(), square.max())
            if largest < NEGLIGIBLE:
                return years
            if largest > 1e100:  # The scales outgrow the discount.
                break
        raise DataError(
            f"The cash from state {quoted(self.states[weight.argmax()])} still counts after "
            f"{MOST_YEARS:,} years. Give a horizon, or a lower discount."
        )

    def _require_an_end(self, groups: Indices) -> None:
        leaving = groups[self.sources][groups[self.sources] != groups[self.targets]]
        trapped = self.live & ~np.isin(groups, leaving)
        if trapped.any():
            raise DataError(
                f"discount is 1 and there is no horizon, but from state "
                f"{quoted(self.states[trapped.argmax()])} the chain never ends. Give a horizon, or "
                "a discount below 1."
            )
