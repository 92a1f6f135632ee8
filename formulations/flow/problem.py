"""`Multicommodity`: a network and its demands as a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import (
    Formulation,
    Opinion,
    Settings,
    interrupted,
    listed,
    settings_for,
    suggestion,
)

from .algebra import COSTS, Cost, formulate
from .data.delays import Delays, certified
from .data.graphs import arcs_of, is_graph, positions_of
from .data.network import Network
from .data.omissions import warn_of_gaps
from .data.routes import check_routes
from .methods import equilibration
from .plots import placed
from .result.decomposition import shared_out
from .result.routing import Routing, Traffic
from .result.shortfall import shortfall_of

# From this many flows on, commodities that share an origin are solved as one where that is exact.
MERGE_FROM = 20_000


class Multicommodity(Formulation[Routing]):
    """The cheapest way to carry every commodity from its sources to its sinks.

    `arcs` is a NetworkX graph, or a table with `from` and `to` that may have `arc` (a name),
    `capacity`, `cost`, `b` and `power`. `demands` has `origin`, `destination` and `demand`, or else
    `node` and `supply`; rows with the same `commodity` are one commodity. `cost` is a name, or a
    function of the flows and the loads. No route passes through one of the `zones`. `positions`
    gives each node's x and y for the picture. A road network may also be solved by the method
    "path-equilibration".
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
        model = (
            formulate(self._network.by_origin()[0], self._cost) if self._merges() else self.model
        )
        return model.crosscheck(solvers, time_limit=time_limit).opinions

    def _merges(self) -> bool:
        """Whether the cost depends on the loads alone, and merging by origin is worth it."""
        network, count = self._network, len(self._network.commodities)
        if self._edited or self._cost not in ("linear", "bpr") or network.origins is None:
            return False
        return count * len(network.arcs) >= MERGE_FROM and len(np.unique(network.origins)) < count

    def _routing(self, *found: Any, **outcome: Any) -> Routing:
        congested = self._cost == "bpr"
        return Routing(self._network, *found, congested=congested, points=self._points, **outcome)

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Routing:
        network, clock, groups = self._network, settings_for(settings.get("time_limit")), None
        if self._merges():
            merged, groups = network.by_origin()
            model = formulate(merged, self._cost)
        else:
            model = self.model
        solution, traffic, shortfall = model.solve(solver, **settings), None, None
        if solution.has_values:
            found = solution["flow"].to_numpy()
            flows = found.copy if groups is None else partial(shared_out, network, groups, found)
            gap = solution.certificate.residuals.get("gap", solution.gap)
            traffic = Traffic(solution["load"].to_numpy(), flows, gap)
        elif solution.status == "infeasible" and not interrupted():
            limited = "capacity" in model or not np.isfinite(network.arcs["capacity"]).any()
            shortfall = shortfall_of(network, clock.time_limit()) if limited else None
        outcome = Routing._of(solution, model)
        return self._routing(traffic, shortfall=shortfall, **outcome)

    def _obstacle(self, method: str) -> str | None:
        return equilibration.obstacle(self._network, self._cost)

    def _prepare(self, method: str) -> None:
        equilibration.prepare()

    def _run(self, method: str, settings: Settings) -> Routing:
        delays = Delays.of(self._network.arcs, congested=self._cost == "bpr")
        aim = settings.tolerance if settings.gap == Settings.gap else settings.gap
        flows = equilibration.equilibrium(self._network, delays, aim, settings)
        proof = certified(self._network, delays, flows)
        stopped = f"it stopped at a relative gap of {proof.gap:.1e}"
        messages = {"optimal": "", "feasible": stopped, "inaccurate": repr(proof.certificate)}
        return self._routing(
            Traffic(flows.sum(axis=1), flows.toarray, proof.gap),
            certificate=proof.certificate,
            status=proof.status,
            objective=None if proof.status == "inaccurate" else proof.objective,
            solver=equilibration.NAME,
            verdict=proof.certificate.verdict,
            message=messages[proof.status],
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
