"""`Plan`: the holdings at each node of a scenario tree, and how each scenario ends."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import UnsupportedError
from optik.extend import Drawing, Result, Ruling, Vector

from .. import plots
from ..data.fund import Fund
from ..methods.foresight import wait_and_see

# A wealth that meets the target exactly comes back from a solver off by about this share of it.
ON_TARGET = 1e-7


class Plan(Result):
    """A checked investment plan. Its `objective` is the expected reward less the penalty.

    Examples:
        >>> from optik.formulations.pensions import AssetLiability, ScenarioTree
        >>> year = pd.DataFrame({"probability": 0.5, "stock": [1.3, 0.9], "bond": 1.0})
        >>> tree = ScenarioTree.branching(year, stages=1)
        >>> fund = AssetLiability(tree, ["stock", "bond"], wealth=100, target=95, penalty=4)
        >>> plan = fund.solve()
        >>> plan.scenarios["wealth"].round(6).tolist(), round(plan.value_of_information, 6)
        ([115.0, 95.0], 10.0)
    """

    title = "Asset-liability plan"

    def __init__(
        self,
        outcome: ok.Solution | Ruling,
        model: ok.Model,
        fund: Fund,
        holdings: Vector | None,
        *,
        edited: bool,
    ) -> None:
        super().__init__(outcome, model)
        self._fund, self._holdings, self._edited = fund, holdings, edited

    @property
    def holdings(self) -> pd.DataFrame:
        """The money in each asset, at each node that has children, after its liability."""
        self._require_values()
        tree = self._fund.tree
        return pd.DataFrame(self._holdings, tree.nodes[~tree.leaves], self._fund.assets, copy=True)

    @property
    def allocation(self) -> pd.Series:
        """The holdings at the root: what to buy now."""
        return self.holdings.iloc[0].rename("allocation")

    @cached_property
    def _wealth(self) -> Vector:
        """At each node, after its liability."""
        fund, held = self._fund, self.holdings.to_numpy()
        rows = np.cumsum(~fund.tree.leaves)[fund.tree.parents[1:]] - 1
        left = (held[rows] * fund.returns[1:]).sum(axis=1) - fund.liabilities[1:]
        return np.append(held[0].sum(), left)

    @property
    def scenarios(self) -> pd.DataFrame:
        """For each leaf, its probability, the final wealth, and the surplus or shortfall."""
        tree = self._fund.tree
        excess = self._wealth - self._fund.target
        excess[np.abs(excess) < ON_TARGET * max(self._wealth[0], abs(self._fund.target))] = 0.0
        columns = {
            "probability": tree.probabilities,
            "wealth": self._wealth,
            "surplus": np.maximum(excess, 0.0),
            "shortfall": np.maximum(-excess, 0.0) + 0.0,
        }
        return pd.DataFrame(columns, tree.nodes)[tree.leaves]

    @property
    def wait_and_see(self) -> float:
        """The objective that foresight would reach: no plan can expect more."""
        self._require_values()
        if self._edited:
            raise UnsupportedError(
                "The wait-and-see value comes from the data, so it cannot follow changes to the "
                "model. Read it from a plan without them."
            )
        return wait_and_see(self._fund)

    @property
    def value_of_information(self) -> float:
        """The expected value of perfect information: `wait_and_see` less the objective."""
        bound = self.wait_and_see
        assert self.objective is not None
        return max(bound - self.objective, 0.0)

    def _information(self) -> dict[str, float]:
        names = () if self._edited else ("wait_and_see", "value_of_information")
        return {name: getattr(self, name) for name in names}

    def _headline(self) -> dict[str, Any]:
        ends = self.scenarios
        return {
            "Objective": self.objective,
            "Chance of a shortfall": float(ends["probability"] @ (ends["shortfall"] > 0)),
            "Expected shortfall": float(ends["probability"] @ ends["shortfall"]),
            **{name.replace("_", " ").capitalize(): v for name, v in self._information().items()},
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"holdings": self.holdings, "scenarios": self.scenarios}

    def _drawings(self) -> dict[str, Drawing]:
        return {
            "wealth": partial(plots.draw_wealth, self._fund, self._wealth),
            "holdings": partial(plots.draw_holdings, self._fund, self.holdings),
        }

    def _fields(self) -> dict[str, Any]:
        return {"allocation": self.allocation, **self._information()}
