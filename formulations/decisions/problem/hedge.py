"""`CallHedge`: a buffer stock on a lattice of prices and rates, with a call to be had."""

from __future__ import annotations

from copy import copy
from functools import cached_property, partial
from typing import Any

import optik as ok
from optik import NoSolutionError, UnsupportedError
from optik.extend import Formulation, Settings

from ...common.arguments import number, whole
from ...common.scenarios import ScenarioTree
from .. import algebra
from ..data.buffer_stock import stock_limits
from ..data.lattices import BinomialWalk, HedgeTerms, Lattices
from ..methods.dynamic_programming import BACKWARD, by_induction
from ..methods.hedge_recursion import HedgeRecursion
from ..result.hedge import Hedge, plan_on_tree


class CallHedge(Formulation[Hedge]):
    """One unit is consumed in each period, while its price and the interest rate move at random.

    In the first period one may buy a call. It can be exercised once, in any later period, and its
    units go to a reserve. What is left at the end is worthless.

    The model is a MILP on the scenario tree, and the method is "backward-induction".

    Args:
        price: A `BinomialWalk`, or a constant.
        periods: The length of the horizon.
        max_stock: The most units that are kept overnight, apart from the reserve.
        units: How many the call is for.
        strike: What each of them costs on exercise.
        premium: What the call costs, for each unit.
        rate: The interest rate: a `BinomialWalk` that is independent of the price, or a constant.
        period_length: How long a period lasts, in the time that the rate is for.
        initial_stock: The units in store at first.

    Examples:
        >>> from optik.formulations import decisions
        >>> price = decisions.BinomialWalk(10, up=2, probability=0.5)
        >>> call = {"units": 1, "strike": 10, "premium": 1}
        >>> problem = decisions.CallHedge(price, periods=2, max_stock=0, **call)
        >>> problem.solve().objective, problem.indifference_premium()
        (18.5, 5.0)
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
        self._lattices = Lattices.of(price, rate, periods, period_length)
        self._terms = HedgeTerms(
            *stock_limits(max_stock, initial_stock),
            whole(units, "units", least=0),
            number(strike, "strike", least=0),
            number(premium, "premium", least=0),
        )

    def indifference_premium(self, solver: str = "auto", **settings: Any) -> float:
        """The most that the whole call is worth: the cost without it, less that with it for free.

        Args:
            solver: As for `solve`.
            **settings: The keywords of `solve`, for each of the two solves.

        Returns:
            The amount for all the units together.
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
        return self._lattices.tree()

    def _formulate(self) -> ok.Model:
        return algebra.hedge(self._tree, self._terms)

    def _read(self, solution: ok.Solution) -> Hedge:
        return Hedge(solution, self.model, partial(plan_on_tree, solution, self._tree))

    def _run(self, method: str, settings: Settings) -> Hedge:
        recursion = HedgeRecursion(self._lattices, self._terms)
        ruling, found = by_induction(recursion.process, settings)
        return Hedge(ruling, None, partial(recursion.plan, [] if found is None else found.rows))
