"""`Replication`: the cost of covering an option on a lattice, and the trades that do so."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Drawing, Result, Ruling, Settings

from .. import plots
from ..data.lattice import Nodes
from ..methods import recursion

# A payoff below this fraction of the share's price is the rounding of a node at the strike.
ROUNDING = 1e-12


class Replication(Result):
    """The cost of covering an option, and the trades that do so.

    Examples:
        >>> from optik.formulations import options
        >>> lattice = options.Lattice("call", spot=10, strike=11, up=2)
        >>> lattice.solve().nodes.loc[(0, 0), ["shares", "cash"]].astype(float).round(6).tolist()
        [0.6, -3.0]
    """

    title = "Replication on a lattice"

    def __init__(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, nodes: Nodes, *, edited: bool
    ) -> None:
        super().__init__(outcome, model)
        self._nodes, self._edited = nodes, edited

    @property
    def price(self) -> float:
        """The least wealth that covers the option: with three moves, the upper price."""
        return self._known(self.objective)

    @cached_property
    def lower(self) -> float | None:
        """The lower bound on the price, from the recursion. None for an edited model."""
        self._require_values()
        return None if self._edited else float(self._values(dearest=False).wealth[0])

    @property
    def up_probability(self) -> float | None:
        """The risk-neutral probability of a rise. Only a binomial lattice has a single one."""
        laws = recursion.extreme_laws(self._nodes).probabilities
        return float(laws[0, 1]) if len(laws) == 1 else None

    @property
    def nodes(self) -> pd.DataFrame:
        """By step and rank: the spot, the value, the shares and cash, and whether to exercise."""
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        solution, nodes = self._known(self.solution), self._nodes
        value = solution["wealth"]
        held = {name: solution[name] for name in ("shares", "cash")}
        table = pd.DataFrame({"spot": nodes.spots, "value": value, **held}, value.index) + 0.0
        # An LP may leave wealth to spare at a node, so the rule is not read from its values.
        paying = nodes.floor[nodes.inner :] > ROUNDING * nodes.spots[nodes.inner :]
        table["exercise"] = np.concatenate([self._values(dearest=True).exercised, paying])
        return table.set_axis(pd.MultiIndex.from_arrays(nodes.places, names=["step", "rank"]))

    def _values(self, *, dearest: bool) -> recursion.Values:
        values = recursion.node_values(self._nodes, Settings(), dearest=dearest)
        if values is None:
            raise KeyboardInterrupt
        return values

    def _headline(self) -> dict[str, Any]:
        today = self._table.iloc[0]
        figures = {"Price": self.price}
        if self.up_probability is None and self.lower is not None:
            figures = {"Upper price": self.price, "Lower price": self.lower}
        return {**figures, "Shares": float(today["shares"]), "Cash": float(today["cash"])}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"nodes": self.nodes}

    def _fields(self) -> dict[str, Any]:
        return {"price": self.price, "lower": self.lower}

    def _drawings(self) -> dict[str, Drawing]:
        return {"lattice": partial(plots.lattice, self._nodes, self._table)}
