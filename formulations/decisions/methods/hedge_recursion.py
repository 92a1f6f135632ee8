"""A hedge as a decision process on the lattices, whose nodes recombine as the tree's do not."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from optik.extend import Indices, check_elements

from ...common.induction import Choices
from ..data.lattices import COLUMNS, HedgeTerms, Lattices, situations
from ..data.process import OnDemand, Process, Step


class HedgeRecursion:
    """The hedge as a decision process. A state is a node of the lattices and a holding.

    A holding is the stock and the state of the call: a reserve of 0 to Q units, or Q + 1 while the
    call is held. The first period has one state, in which the call may be bought.
    """

    def __init__(self, lattices: Lattices, terms: HedgeTerms) -> None:
        self._lattices, self._terms = lattices, terms
        self._holdings = (terms.max_stock + 1) * (terms.units + 2)
        widest = lattices.count(lattices.periods) * self._holdings
        check_elements(16 * widest * (terms.max_stock + 2), "The transitions of one period")
        check_elements(widest * max(lattices.periods, 100), "The policy of all periods")
        self._decisions = _decisions(terms, first=True), _decisions(terms, first=False)
        self.process = Process(
            OnDemand(lattices.periods, self._step),
            pd.RangeIndex(1, lattices.periods + 1, name="period"),
            pd.RangeIndex(widest, name="state"),
            pd.RangeIndex(max(map(len, self._decisions)), name="option"),
            start=np.ones(1),
            terminal=np.zeros(widest),
        )

    def _step(self, stage: int) -> Step:
        lattices, decisions = self._lattices, self._decisions[stage > 0]
        (prices, rates), count = lattices.nodes(stage), len(decisions)
        left = sparse.eye_array(self._holdings, format="csr")[decisions["to"].to_numpy()]
        moves = sparse.kron(lattices.price.moves(stage), lattices.rate.moves(stage))
        costs = np.outer(prices, decisions["buy"]) + decisions["fee"].to_numpy()
        widths = np.tile(np.bincount(decisions["from"]), len(prices))
        choices = Choices(
            np.append(0, np.cumsum(widths)),
            costs.ravel(),
            sparse.kron(moves, left, format="csr"),
            lattices.discount(rates).repeat(count),
        )
        return Step(choices, np.arange(len(widths)), np.tile(np.arange(count), len(prices)))

    def plan(self, rows: list[Indices]) -> pd.DataFrame:
        """The situations that a policy leads to, by pushing the probabilities forward."""
        chances, parts = self.process.start, []
        for stage, (step, taken) in enumerate(zip(self.process.steps, rows, strict=True)):
            decisions, reached = self._decisions[stage > 0], np.flatnonzero(chances)
            nodes, chosen = np.divmod(taken[reached], len(decisions))
            prices, rates = (levels[nodes] for levels in self._lattices.nodes(stage))
            known = {"period": stage + 1, "price": prices, "rate": rates}
            parts.append(decisions.iloc[chosen].assign(**known, probability=chances[reached]))
            chances = chances @ step.choices.transitions[taken]
        return situations(pd.concat(parts))


def _decisions(terms: HedgeTerms, *, first: bool) -> pd.DataFrame:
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
