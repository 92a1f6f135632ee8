"""`Multicommodity`: a network and its demands as a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

import optik as ok
from optik.errors import DataError
from optik.solving.crosscheck import DEFAULT_BUDGET
from optik.wording import listed, suggestion

from .algebra import COSTS, formulate
from .network import Network
from .result import Routing


class Multicommodity:
    """The cheapest way to carry every commodity from its origin to its destination.

    `arcs` has the columns `from` and `to`, and may have `arc` (a name), `capacity` and `cost`.
    `demands` has `origin`, `destination` and `demand`, and may have `commodity` (a name).
    """

    def __init__(self, arcs: pd.DataFrame, demands: pd.DataFrame, cost: str = "quadratic") -> None:
        if not isinstance(cost, str) or cost not in COSTS:
            raise DataError(
                f"There is no cost {cost!r}.{suggestion(cost, COSTS)} The costs are "
                f"{listed(list(COSTS))}."
            )
        self._network = Network.of(arcs, demands)
        self.model = formulate(self._network, cost)

    def solve(self, solver: str = "auto", **settings: Any) -> Routing:
        """The cheapest flows. The settings are those of `Model.solve`."""
        return Routing(self._network, self.model, self.model.solve(solver, **settings))

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Solve with every solver that fits, or those named, and compare."""
        return self.model.crosscheck(solvers, time_limit=time_limit)
