"""`Routing`: the flow of each commodity on each arc."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optik import DataError, NoSolutionError
from optik.extend import Drawing, Indices, Result, Vector, quoted, suggestion

from .. import plots
from ..data.delays import Delays
from ..data.network import Network
from .decomposition import NOISE, paths_of, shared_out
from .shortfall import Shortfall

if TYPE_CHECKING:
    from optik import Conflict, Model, Solution

# A load this near to its capacity counts as full. It is the certificate's accuracy in the loads.
FULL = 1e-5
# Past this many cells, a workbook or report lists only the flows that are not zero.
MOST_CELLS = 100_000


class Routing(Result):
    """Checked flows, with the load that they put on each arc.

    Examples:
        >>> from optik.formulations import flow
        >>> arcs = pd.DataFrame({"from": ["a", "a"], "to": ["b", "b"], "cost": [1, 2]})
        >>> demands = pd.DataFrame({"origin": ["a"], "destination": ["b"], "demand": [5]})
        >>> routing = flow.Multicommodity(arcs.assign(capacity=3), demands, "linear").solve()
        >>> routing.loads.round(6).tolist(), routing.prices.round(6).to_dict()
        ([3.0, 2.0], {0: 1.0})
    """

    title = "Multicommodity flow"
    _lists_paths = False

    def __init__(
        self,
        solution: Solution,
        model: Model,
        network: Network,
        groups: Indices,
        cost: object,
        points: Vector | None,
        shortfall: Shortfall | None = None,
        own_gap: float = 0.0,
    ) -> None:
        super().__init__(solution, model)
        if shortfall is not None:
            self.message = shortfall.message
        self._found, self._network, self._groups = solution, network, groups
        self._congested, self._limited = cost == "bpr", "capacity" in model
        self._points, self._shortfall, self._own_gap = points, shortfall, own_gap

    def _values(self, name: str) -> Vector:
        self._require_values()
        values: Vector = self._found[name].to_numpy(copy=True)
        return values

    @cached_property
    def _flows(self) -> Vector:
        flows = self._values("flow")
        merged = flows.shape[1] < len(self._groups)
        return shared_out(self._network, self._groups, flows) if merged else flows

    @property
    def flows(self) -> pd.DataFrame:
        """A row per arc and a column per commodity."""
        return pd.DataFrame(self._flows, self._network.arcs.index, self._network.commodities)

    @property
    def loads(self) -> pd.Series:
        """The total flow on each arc."""
        return pd.Series(self._values("load"), self._network.arcs.index, name="load")

    @property
    def prices(self) -> pd.Series:
        """For each full arc, what one more unit of its capacity would save."""
        loads = self.loads
        if self._congested or not self._limited:
            return loads.iloc[:0].rename("price")
        prices = (0.0 - self._found.dual("capacity")).clip(lower=0).rename("price")
        return prices[(loads >= (1 - FULL) * self._network.arcs["capacity"] - 1e-9)[prices.index]]

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the least possible, relative to it, where known."""
        gap = self._found.certificate.residuals.get("gap", self._found.gap)
        # A certificate reads the least reduced costs as noise, which a method may have counted.
        return max(gap, self._own_gap) if self.has_values and gap is not None else None

    @property
    def shortfall(self) -> float | None:
        """If the network cannot carry the demand, the least that must stay undelivered."""
        return None if self._shortfall is None else self._shortfall.amount

    @property
    def bottlenecks(self) -> pd.DataFrame | None:
        """With a shortfall, the arcs at fault. `relief` is its fall per unit of their capacity."""
        return None if self._shortfall is None else self._shortfall.bottlenecks

    def paths(self, commodity: Hashable | None = None) -> pd.DataFrame:
        """The flows, taken apart into paths.

        Args:
            commodity: The one to take apart, or None for all.

        Returns:
            A row for each path, with its commodity, ends, flow, nodes and arcs.
        """
        network, names = self._network, self._network.commodities
        if commodity is not None and commodity not in names:
            raise DataError(
                f"There is no commodity {quoted(commodity)}.{suggestion(commodity, names)}"
            )
        labels, arcs, rows = network.nodes.tolist(), network.arcs.index.tolist(), []
        for number in range(len(names)) if commodity is None else [names.get_loc(commodity)]:
            for path, amount in paths_of(network, number, self._flows[:, number]):
                nodes = tuple(labels[n] for n in (network.tails[path[0]], *network.heads[path]))
                own = tuple(arcs[arc] for arc in path)
                rows.append((names[number], nodes[0], nodes[-1], amount, nodes, own))
        columns = ["commodity", "origin", "destination", "flow", "nodes", "arcs"]
        return pd.DataFrame(rows, columns=columns).rename_axis("path")

    def _conflict(self) -> Conflict | None:
        return None if self._shortfall is not None else super()._conflict()

    def _headline(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"Cost": self.objective}
        if self.gap is not None:
            figures["Relative gap"] = f"{self.gap:.1e}"
        arcs = self._arc_table()
        if self._congested:
            figures["Total travel time"] = float(arcs["load"] @ arcs["time"])
        return figures

    def _main_table(self) -> pd.DataFrame:
        return self._path_table if self._lists_paths else self._arc_table()

    @cached_property
    def _path_table(self) -> pd.DataFrame:
        paths = self.paths().drop(columns="arcs")
        return paths.assign(nodes=[" > ".join(map(str, nodes)) for nodes in paths["nodes"]])

    def _arc_table(self) -> pd.DataFrame:
        arcs = self._network.arcs[["from", "to", "capacity"]].assign(load=self.loads)
        if self._congested:
            delays = Delays.of(self._network.arcs, congested=True)
            return arcs.assign(time=delays.times(self._values("load")))
        try:
            return arcs.assign(price=self.prices.reindex(arcs.index, fill_value=0.0))
        except NoSolutionError:  # A solve that stopped short, or one with integers, has no duals.
            return arcs

    def _tables(self) -> dict[str, pd.DataFrame]:
        flows = self.flows
        if flows.size > MOST_CELLS:
            arcs, owners = np.nonzero(self._flows > NOISE * self._network.sources.sum(axis=1))
            columns = {"commodity": flows.columns[owners], "flow": self._flows[arcs, owners]}
            flows = pd.DataFrame(columns, flows.index[arcs])
        paths = {"paths": self._path_table} if self._lists_paths else {}
        return {**paths, "arcs": self._arc_table(), "flows": flows}

    def _drawings(self) -> dict[str, Drawing]:
        return {
            "network": self._draw_network,
            "loads": lambda figure: plots.draw_loads(figure, self._arc_table()),
        }

    def _draw_network(self, figure: Any) -> None:
        points = plots.laid_out(self._network) if self._points is None else self._points
        plots.draw_network(figure, self._network, self._values("load"), points)

    def _fields(self) -> dict[str, Any]:
        paths = {"paths": self.paths().to_dict("records")} if self._lists_paths else {}
        return {"gap": self.gap, **paths}
