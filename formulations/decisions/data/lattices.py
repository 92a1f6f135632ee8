"""The terms of a hedge, and the lattices of its price and its interest rate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Sparse, Vector, check_elements

from ...common.arguments import number, whole
from ...common.scenarios import ScenarioTree

COLUMNS = ["buy", "exercise", "draw", "stock", "reserve", "held"]
"""The decisions of a period, and then what they leave for the next."""
# The model holds about this many numbers for each node of the tree.
PER_NODE = 500


class HedgeTerms(NamedTuple):
    """The store of a hedge, and its call. The strike and the premium are per unit."""

    max_stock: int
    initial_stock: int
    units: int
    strike: float
    premium: float


@dataclass(frozen=True)
class BinomialWalk:
    """A quantity that each period multiplies by one of two factors, at random.

    Args:
        start: Its level in the first period.
        up: The factor of a move up.
        probability: That of a move up.
        down: The factor of a move down, by default 1 / `up`.

    Examples:
        >>> from optik.formulations import decisions
        >>> price = decisions.BinomialWalk(10, up=2, probability=0.5)
        >>> decisions.CallHedge(price, periods=2, max_stock=0).solve().plan["price"].tolist()
        [10.0, 5.0, 20.0]
    """

    start: float
    up: float
    probability: float
    down: float | None = None

    def __post_init__(self) -> None:
        number(self.start, "The start of a walk")
        number(self.up, "up", above=0)
        number(self.probability, "probability", least=0, most=1)
        if self.down is not None:
            number(self.down, "down", above=0)


class Factor(NamedTuple):
    """A lattice or a constant. Its nodes are numbered by the moves up."""

    start: float
    up: float
    down: float
    chances: tuple[float, ...]
    """Of no move up, and of one if it can move."""

    @classmethod
    def of(cls, given: Any, name: str) -> Factor:
        """The user's argument."""
        if not isinstance(given, BinomialWalk):
            return cls(number(given, f"{name}, unless it is a BinomialWalk,"), 1.0, 1.0, (1.0,))
        down = 1 / given.up if given.down is None else given.down
        chances = 1.0 - given.probability, float(given.probability)
        return cls(float(given.start), float(given.up), float(down), chances)

    def count(self, stage: int) -> int:
        """The number of nodes after `stage` moves."""
        return 1 + stage * (len(self.chances) - 1)

    def at(self, stage: Any, ups: Any) -> Vector:
        """The level after `stage` moves, of which `ups` went up."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(
                self.start * np.power(self.up, ups) * np.power(self.down, stage - ups)
            )

    def moves(self, stage: int) -> Sparse:
        """The probabilities from the nodes of one stage to those of the next."""
        shape = self.count(stage), self.count(stage + 1)
        return sparse.diags_array(self.chances, offsets=range(len(self.chances)), shape=shape)


class Lattices(NamedTuple):
    """The price and the interest rate over some periods."""

    price: Factor
    rate: Factor
    periods: int
    period_length: float

    @classmethod
    def of(cls, price: Any, rate: Any, periods: Any, period_length: Any) -> Lattices:
        """The user's arguments."""
        last = whole(periods, "periods") - 1
        factors = Factor.of(price, "price"), Factor.of(rate, "rate")
        for name, factor, least in zip(("price", "rate"), factors, (0, -1), strict=True):
            corners = factor.at(np.array([0, last, last]), np.array([0, 0, last]))
            for level in corners[~((corners > least) & np.isfinite(corners))]:
                raise DataError(
                    f"The {name} reaches {level:g}, but must stay finite and above {least}."
                )
        return cls(*factors, last + 1, number(period_length, "period_length", above=0))

    def count(self, stage: int) -> int:
        """The number of pairs of a price and a rate at a stage."""
        return self.price.count(stage) * self.rate.count(stage)

    def nodes(self, stage: int) -> tuple[Vector, Vector]:
        """The price and the rate of each such pair."""
        prices, rates = np.divmod(np.arange(self.count(stage)), self.rate.count(stage))
        return self.price.at(stage, prices), self.rate.at(stage, rates)

    def discount(self, rates: Vector) -> Vector:
        """What a payment in the next period is worth in this one."""
        return np.asarray((1 + rates) ** -self.period_length)

    def tree(self) -> ScenarioTree:
        """Every history, with its `price`, its `rate` and its `discount` to the first period."""
        width = self.count(1)
        size = width ** min(self.periods - 1, 64) + self.periods
        check_elements(PER_NODE * size, f"The model of {self.periods} periods on a scenario tree")
        ups = np.divmod(np.arange(width), self.rate.count(1))
        chances = np.kron(self.price.chances, self.rate.chances)
        branches = pd.DataFrame({"probability": chances, "price": ups[0], "rate": ups[1]})
        if self.periods > 1:
            tree = ScenarioTree.branching(branches, self.periods - 1)
        else:
            tree = ScenarioTree(branches[:1].assign(parent=None))
        for name, factor in (("price", self.price), ("rate", self.rate)):
            tree.data[name] = factor.at(tree.stages, tree.accumulated(tree.data[name].fillna(0)))
        steps = np.where(
            tree.parents < 0, 1.0, self.discount(tree.data["rate"].to_numpy())[tree.parents]
        )
        tree.data["discount"] = tree.accumulated(steps, np.multiply)
        return tree


def situations(table: pd.DataFrame) -> pd.DataFrame:
    """One row for those that differ only in their probability, and none for the impossible."""
    keys = ["period", "price", "rate", *COLUMNS]
    return table[table["probability"] > 0].groupby(keys, as_index=False)["probability"].sum()
