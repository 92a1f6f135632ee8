"""`Multicommodity`: a network and its demands as a model."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.errors import DataError, SolverError, UnsupportedError
from optik.solving.crosscheck import DEFAULT_BUDGET, Opinion, gather_opinions
from optik.solving.driver import settings_for
from optik.solving.interrupts import Interruptible, interrupted
from optik.solving.registry import CHOOSERS
from optik.wording import listed, suggestion

from . import reference
from .algebra import COSTS, Cost, formulate
from .delays import Delays, certified
from .graphs import arcs_of, is_graph, positions_of
from .network import Network
from .paths import shared_out
from .picture import placed
from .result import Routing, Traffic
from .routes import check_routes
from .shortfall import shortfall_of

# From this many flows on, commodities that share an origin are solved as one where that is exact.
MERGE_FROM = 20_000


class Multicommodity:
    """The cheapest way to carry every commodity from its sources to its sinks.

    `arcs` is a NetworkX graph, or a table with `from` and `to` that may have `arc` (a name),
    `capacity`, `cost`, `b` and `power`. `demands` has `origin`, `destination` and `demand`, or else
    `node` and `supply`; rows with the same `commodity` are one commodity. `cost` is a name, or a
    function of the flows and the loads. No route passes through one of the `zones`. `positions`
    gives each node's x and y for the picture.
    """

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
        if cost == "bpr":
            _check_scales(self._network)
        check_routes(self._network)
        self._points = None if positions is None else placed(self._network, positions)
        self._built: tuple[ok.Model, int] | None = None
        if callable(cost):
            _ = self.model  # A fault in the function should show at once.

    @property
    def model(self) -> ok.Model:
        """The model, built on first use: a road network may be solved without it."""
        if self._built is None:
            model = formulate(self._network, self._cost)
            self._built = model, model._owner.edits
        return self._built[0]

    @property
    def _edited(self) -> bool:
        return self._built is not None and self._built[0]._owner.edits != self._built[1]

    def solve(self, solver: str = "auto", **settings: Any) -> Routing:
        """The cheapest flows. The settings are those of `Model.solve`.

        For a road network, the solver may also be "path-equilibration".
        """
        with Interruptible():
            if solver == reference.NAME or (solver in CHOOSERS and self._obstacle() is None):
                return self._equilibrate(**settings)
            return self._solve_model(solver, settings)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Solve with every solver that fits, or those named, and compare."""
        names = None if solvers is None else [solvers] if isinstance(solvers, str) else [*solvers]
        on_paths = self._obstacle() is None if names is None else reference.NAME in names
        others = names and [name for name in names if name != reference.NAME]
        model = (
            formulate(self._network.by_origin()[0], self._cost) if self._merges() else self.model
        )
        compared = model.crosscheck(others, time_limit=time_limit)
        if not on_paths:
            return compared
        own = gather_opinions({reference.NAME: lambda: self._opinion(time_limit)})
        return ok.CrossCheck([*own, *compared._opinions])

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
            left = clock.remaining() if np.isfinite(clock.deadline) else None
            shortfall = shortfall_of(network, left) if limited else None
        outcome = Routing._of(solution, model)
        return self._routing(traffic, solution.certificate, shortfall=shortfall, **outcome)

    def _obstacle(self) -> str | None:
        if self._edited:
            return "it cannot follow changes to the model"
        return reference.obstacle(self._network, self._cost)

    def _equilibrate(
        self,
        *,
        time_limit: float | None = None,
        tolerance: float | None = None,
        gap: float | None = None,
        verbose: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Routing:
        obstacle = self._obstacle()
        if obstacle is not None:
            raise UnsupportedError(f"{reference.NAME} cannot take this model: {obstacle}.")
        if options:
            raise SolverError(f"{reference.NAME} has no option {listed(list(options))}.")
        reference.prepare()
        settings = settings_for(time_limit, tolerance, gap, verbose)
        delays = Delays.of(self._network.arcs, congested=self._cost == "bpr")
        aim = settings.tolerance if gap is None else gap
        flows = reference.equilibrium(self._network, delays, aim, settings)
        proof = certified(self._network, delays, flows)
        stopped = f"it stopped at a relative gap of {proof.gap:.1e}"
        messages = {"optimal": "", "feasible": stopped, "inaccurate": repr(proof.certificate)}
        return self._routing(
            Traffic(flows.sum(axis=1), flows.toarray, proof.gap),
            proof.certificate,
            status=proof.status,
            objective=None if proof.status == "inaccurate" else proof.objective,
            solver=reference.NAME,
            verdict=proof.certificate.verdict,
            message=messages[proof.status],
        )

    def _opinion(self, time_limit: float | None) -> Opinion:
        began = time.monotonic()
        found = self._equilibrate(time_limit=time_limit)
        return Opinion(
            solver=reference.NAME,
            ours=True,
            status=found.status,
            verdict=found.verdict,
            objective=found.objective,
            size=abs(found.objective or 0.0),
            residual=max(found.certificate.residuals.values()),
            seconds=time.monotonic() - began,
            note=found.message,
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
