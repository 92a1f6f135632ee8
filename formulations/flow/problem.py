"""`Multicommodity`: a network and its demands as a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import (
    TOLERANCE,
    Claim,
    Formulation,
    Indices,
    Opinion,
    Settings,
    certify,
    interrupted,
    listed,
    settings_for,
    suggestion,
)

from .algebra import COSTS, Cost, formulate
from .data.delays import Delays
from .data.graphs import arcs_of, is_graph, positions_of
from .data.network import Network
from .data.omissions import warn_of_gaps
from .data.routes import check_routes
from .methods import equilibration
from .plots import placed
from .result.routing import Routing
from .result.shortfall import shortfall_of

# From this many flows on, commodities that share an origin are solved as one where that is exact.
MERGE_FROM = 20_000


class Multicommodity(Formulation[Routing]):
    """The cheapest way to carry every commodity from its sources to its sinks.

    A road network may also be solved by the method "path-equilibration".

    Args:
        arcs: A NetworkX graph, or a table with `from` and `to` that may have `arc` (a name),
            `capacity`, `cost`, `b` and `power`.
        demands: A table with `origin`, `destination` and `demand`, or else `node` and `supply`.
            Rows with the same `commodity` are one commodity.
        cost: "linear", "quadratic", "quartic", "bpr", or a function of the flows and the loads.
        zones: The nodes that no route passes through.
        positions: Each node's x and y, for the picture.

    Examples:
        >>> from optik.formulations import flow
        >>> arcs = pd.DataFrame({"from": ["a", "a"], "to": ["b", "b"], "cost": [1, 2]})
        >>> demands = pd.DataFrame({"origin": ["a"], "destination": ["b"], "demand": [5]})
        >>> routing = flow.Multicommodity(arcs.assign(capacity=3), demands, "linear").solve()
        >>> routing.status, round(routing.objective, 6)
        ('optimal', 7.0)
    """

    _methods = (equilibration.NAME,)

    def __init__(
        self,
        arcs: Any,
        demands: pd.DataFrame,
        cost: Cost = "quadratic",
        *,
        zones: Iterable[Any] = (),
        positions: pd.DataFrame | Mapping[Any, Any] | None = None,
    ) -> None:
        if not callable(cost) and (not isinstance(cost, str) or cost not in COSTS):
            raise DataError(
                f"There is no cost {cost!r}.{suggestion(cost, COSTS)} The costs are "
                f"{listed(list(COSTS))}, or a function of the flows and the loads."
            )
        if is_graph(arcs):
            arcs, positions = arcs_of(arcs), positions_of(arcs) if positions is None else positions
        self._network, self._cost = Network.of(arcs, demands, zones), cost
        warn_of_gaps(arcs, demands, priced=cost in ("linear", "bpr"))
        if cost == "bpr":
            _check_scales(self._network)
        check_routes(self._network)
        self._points = None if positions is None else placed(self._network, positions)
        if callable(cost):
            _ = self.model  # A fault in the function should show at once.

    def _formulate(self) -> ok.Model:
        return formulate(self._network, self._cost)

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        return self._compact()[0].crosscheck(solvers, time_limit=time_limit).opinions

    def _compact(self) -> tuple[ok.Model, Indices]:
        """The model to solve, and for each commodity the one of that model that it is part of."""
        if not self._merges():
            return self.model, np.arange(len(self._network.commodities))
        merged, groups = self._network.by_origin()
        return formulate(merged, self._cost), groups

    def _merges(self) -> bool:
        """Whether the cost depends on the loads alone, and merging by origin is worth it."""
        network, count = self._network, len(self._network.commodities)
        if self._edited or self._cost not in ("linear", "bpr") or network.origins is None:
            return False
        return count * len(network.arcs) >= MERGE_FROM and len(np.unique(network.origins)) < count

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Routing:
        network, clock = self._network, settings_for(settings.get("time_limit"))
        (model, groups), shortfall = self._compact(), None
        solution = model.solve(solver, **settings)
        if solution.status == "infeasible" and not interrupted():
            limited = "capacity" in model or not np.isfinite(network.arcs["capacity"]).any()
            shortfall = shortfall_of(network, clock.time_limit()) if limited else None
        return Routing(solution, model, network, groups, self._cost, self._points, shortfall)

    def _obstacle(self, method: str) -> str | None:
        return equilibration.obstacle(self._network, self._cost)

    def _prepare(self, method: str) -> None:
        equilibration.prepare()

    def _run(self, method: str, settings: Settings) -> Routing:
        delays = Delays.of(self._network.arcs, congested=self._cost == "bpr")
        aim = settings.tolerance if settings.gap == Settings.gap else settings.gap
        found = equilibration.equilibrium(self._network, delays, aim, settings)
        model, groups = self._compact()
        values = {"flow": found.flows(groups), "load": found.loads}
        if found.gap <= TOLERANCE:
            duals = {"conservation": -found.potentials(groups), "total": found.times}
            solution = certify(model, method, values, duals)
        else:
            bound, why = (
                found.objective - found.excess,
                f"it stopped at a relative gap of {found.gap:.1e}",
            )
            solution = certify(model, method, values, claim=Claim.LIMIT, bound=bound, message=why)
        return Routing(
            solution, model, self._network, groups, self._cost, self._points, own_gap=found.gap
        )


def _check_scales(network: Network) -> None:
    """The BPR time divides by the capacity."""
    arcs = network.arcs
    wrong = (arcs["capacity"] == 0) & (arcs["cost"] * arcs["b"] * arcs["power"] > 0)
    if wrong.any():
        raise DataError(
            f"The cost 'bpr' divides by the capacity, which is zero for "
            f"{network.arc_name(int(wrong.argmax()))}. Leave a closed road out of the table."
        )
