"""`CallHedge`: a buffer stock on a lattice of prices and rates, with a call to be had."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError, UnsupportedError
from optik.extend import Drawing, Formulation, Result, Ruling, Settings

from ...common.arguments import number, whole
from ...common.scenarios import ScenarioTree
from .. import algebra, plots
from ..data.lattices import COLUMNS, BinomialWalk, Market, Recursion, situations
from .buffer_stock import stock_limits
from .process import BACKWARD, by_induction


class Hedge(Result):
    """Whether to buy the call, and what to do in each situation that may then arise."""

    title = "Buffer stock with a call"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model | None,
        plan: Callable[[], pd.DataFrame],
    ) -> None:
        super().__init__(outcome, model)
        self._make_plan = plan

    @cached_property
    def _plan(self) -> pd.DataFrame:
        self._require_values()
        return self._make_plan()

    @property
    def buy_call(self) -> bool:
        """Whether the call is worth its premium."""
        return bool(self._plan["held"].iloc[0])

    @property
    def plan(self) -> pd.DataFrame:
        """A row for each situation: its probability, the decisions, and what they leave."""
        return self._plan.copy()

    @property
    def expected(self) -> pd.DataFrame:
        """The expected value of each column of the plan, by period."""
        plan = self._plan
        weighted = plan.drop(columns=["period", "probability"]).mul(plan["probability"], axis=0)
        return weighted.groupby(plan["period"]).sum()

    def _headline(self) -> dict[str, Any]:
        return {"Expected cost": self.objective, "Buy the call": "yes" if self.buy_call else "no"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"expected": self.expected, "plan": self.plan}

    def _drawings(self) -> dict[str, Drawing]:
        return {"expected": partial(plots.draw_hedge, self.expected)}

    def _fields(self) -> dict[str, Any]:
        return {"buy_call": self.buy_call}


class CallHedge(Formulation[Hedge]):
    """One unit is consumed in each period, while its price and the interest rate move at random.

    `price` and `rate` are independent `BinomialWalk`s, or constants. A period lasts `period_length`
    of the time that the rate is for. In the first period one may pay `premium` a unit for a call on
    `units` at `strike` each. It can be exercised once, in any later period, and its units go to a
    reserve that does not count against `max_stock`. What is left at the end is worthless.

    The model is a MILP on the scenario tree, and the method is "backward-induction".
    """

    _methods = (BACKWARD,)

    def __init__(
        self,
        price: BinomialWalk | float,
        *,
        periods: int,
        max_stock: int,
        units: int = 0,
        strike: float = 0.0,
        premium: float = 0.0,
        rate: BinomialWalk | float = 0.0,
        period_length: float = 1.0,
        initial_stock: int = 0,
    ) -> None:
        self._market = Market.of(price, rate, periods, period_length)
        self._terms = algebra.Terms(
            *stock_limits(max_stock, initial_stock),
            whole(units, "units", least=0),
            number(strike, "strike", least=0),
            number(premium, "premium", least=0),
        )

    def indifference_premium(self, solver: str = "auto", **settings: Any) -> float:
        """The most that the whole call is worth: the cost without it, less that with it for free.

        The arguments are those of `solve`.
        """
        if self._edited:
            raise UnsupportedError("The indifference premium cannot follow changes to the model.")
        costs = []
        for terms in (self._terms._replace(units=0), self._terms._replace(premium=0.0)):
            variant = copy(self)
            variant._terms, variant._built = terms, None
            result = variant.solve(solver, **settings)
            if result.status != "optimal" or result.objective is None:
                raise NoSolutionError(
                    f"A solve for the premium is {result.status}, not optimal. {result.message}"
                )
            costs.append(result.objective)
        return max(costs[0] - costs[1], 0.0)

    @cached_property
    def _tree(self) -> ScenarioTree:
        return self._market.tree()

    def _formulate(self) -> ok.Model:
        return algebra.hedge(self._tree, self._terms)

    def _read(self, solution: ok.Solution) -> Hedge:
        return Hedge(solution, self.model, partial(_plan_of, solution, self._tree))

    def _run(self, method: str, settings: Settings) -> Hedge:
        recursion = Recursion(self._market, self._terms)
        ruling, found = by_induction(recursion.process, settings)
        return Hedge(ruling, None, partial(recursion.plan, [] if found is None else found.rows))


def _plan_of(solution: ok.Solution, tree: ScenarioTree) -> pd.DataFrame:
    """Nodes that are alike in everything are one situation."""
    decided = {name: np.rint(solution[name]).astype(int) for name in COLUMNS}
    table = tree.data[["price", "rate"]].assign(period=tree.stages + 1, **decided)
    return situations(table.assign(probability=tree.probabilities))
