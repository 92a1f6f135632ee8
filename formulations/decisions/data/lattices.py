"""The lattices of a hedge, as a scenario tree for its model and as states for its recursion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Indices, Sparse, Vector, check_elements

from ...common.arguments import number, whole
from ...common.induction import Choices
from ...common.scenarios import ScenarioTree
from ..algebra import Terms
from .process import OnDemand, Process, Step

COLUMNS = ["buy", "exercise", "draw", "stock", "reserve", "held"]
"""The decisions of a period, and then what they leave for the next."""
# The model holds about this many numbers for each node of the tree.
PER_NODE = 500


@dataclass(frozen=True)
class BinomialWalk:
    """A quantity that each period multiplies by `up`, with `probability`, or else by `down`.

    `down` is 1 / `up` unless given.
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


class Market(NamedTuple):
    """The price and the interest rate over some periods."""

    price: Factor
    rate: Factor
    periods: int
    period_length: float

    @classmethod
    def of(cls, price: Any, rate: Any, periods: Any, period_length: Any) -> Market:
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


class Recursion:
    """The hedge as a decision process. A state is a node of the lattices and a holding.

    A holding is the stock and the state of the call: a reserve of 0 to Q units, or Q + 1 while the
    call is held. The first period has one state, in which the call may be bought.
    """

    def __init__(self, market: Market, terms: Terms) -> None:
        self._market, self._terms = market, terms
        self._holdings = (terms.max_stock + 1) * (terms.units + 2)
        widest = market.count(market.periods) * self._holdings
        check_elements(16 * widest * (terms.max_stock + 2), "The transitions of one period")
        check_elements(widest * max(market.periods, 100), "The policy of all periods")
        self._options = _options(terms, first=True), _options(terms, first=False)
        self.process = Process(
            OnDemand(market.periods, self._step),
            pd.RangeIndex(1, market.periods + 1, name="period"),
            pd.RangeIndex(widest, name="state"),
            pd.RangeIndex(max(map(len, self._options)), name="option"),
            start=np.ones(1),
            terminal=np.zeros(widest),
        )

    def _step(self, stage: int) -> Step:
        market, options = self._market, self._options[stage > 0]
        (prices, rates), count = market.nodes(stage), len(options)
        left = sparse.eye_array(self._holdings, format="csr")[options["to"].to_numpy()]
        lattices = sparse.kron(market.price.moves(stage), market.rate.moves(stage))
        costs = np.outer(prices, options["buy"]) + options["fee"].to_numpy()
        widths = np.tile(np.bincount(options["from"]), len(prices))
        choices = Choices(
            np.append(0, np.cumsum(widths)),
            costs.ravel(),
            sparse.kron(lattices, left, format="csr"),
            market.discount(rates).repeat(count),
        )
        return Step(choices, np.arange(len(widths)), np.tile(np.arange(count), len(prices)))

    def plan(self, rows: list[Indices]) -> pd.DataFrame:
        """The situations that a policy leads to, by pushing the probabilities forward."""
        chances, parts = self.process.start, []
        for stage, (step, taken) in enumerate(zip(self.process.steps, rows, strict=True)):
            options, reached = self._options[stage > 0], np.flatnonzero(chances)
            nodes, chosen = np.divmod(taken[reached], len(options))
            prices, rates = (levels[nodes] for levels in self._market.nodes(stage))
            known = {"period": stage + 1, "price": prices, "rate": rates}
            parts.append(options.iloc[chosen].assign(**known, probability=chances[reached]))
            chances = chances @ step.choices.transitions[taken]
        return situations(pd.concat(parts))


def situations(table: pd.DataFrame) -> pd.DataFrame:
    """One row for those that differ only in their probability, and none for the impossible."""
    keys = ["period", "price", "rate", *COLUMNS]
    return table[table["probability"] > 0].groupby(keys, as_index=False)["probability"].sum()


def _options(terms: Terms, *, first: bool) -> pd.DataFrame:
    """What each holding may do. `use` buys the call in the first period, and later exercises it."""
    levels, holding = terms.max_stock + 1, terms.units + 1
    stocks, calls = ([terms.initial_stock], [0]) if first else (range(levels), range(holding + 1))
    axes = np.meshgrid(stocks, calls, [0, 1], range(levels + 1), [0, 1], indexing="ij")
    before, call, use, buy, draw = (axis.ravel() for axis in axes)
    exercise = use * (not first)
    held = use if first else (call == holding) - use
    reserve = np.where(call == holding, terms.units * exercise, call) - draw
    stock = before + buy + draw - 1
    table = pd.DataFrame(
        dict(zip(COLUMNS, (buy, exercise, draw, stock, reserve, held), strict=True))
    )
    table["fee"] = use * terms.units * (terms.premium if first else terms.strike)
    table["from"] = 0 if first else before * (holding + 1) + call
    table["to"] = stock * (holding + 1) + np.where(held, holding, reserve)
    return table[(held >= 0) & (reserve >= 0) & (stock >= 0) & (stock < levels)]
