"""`AssetLiability`: how to invest, node by node, so as to meet liabilities and a final target."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError, OptikWarning
from optik.extend import (
    DEFAULT_BUDGET,
    Formulation,
    Interruptible,
    Opinion,
    Ruling,
    Settings,
    certify,
    counted,
    interrupted,
    listed,
    quoted,
    weakest,
)

from ...common.arguments import number
from ...common.scenarios import ScenarioTree
from ..algebra import formulate, tie
from ..data.arbitrage import arbitrage_trades
from ..data.fund import Fund, asset_index, gross_returns, liabilities_by_node
from ..data.layout import Layout
from ..methods.foresight import foreseen_point, foreseen_wealth
from ..result.plan import Plan


class AssetLiability(Formulation[Plan]):
    """Invest, node by node, so as to pay the liabilities and then meet a target.

    Args:
        tree: The scenarios, or their table of nodes.
        assets: The columns of the tree that hold gross returns, such as 1.05.
        wealth: The money at the root.
        liabilities: What is paid at each stage: one amount, one per stage, a Series by node or the
            name of a column.
        target: The wealth to aim for at the end.
        reward: What each unit above the target earns.
        penalty: What each unit below it costs, which is at least `reward`.

    Attributes:
        arbitrage: A row for each node whose children admit arbitrage, with a trade that takes it.

    Examples:
        >>> from optik.formulations.pensions import AssetLiability, ScenarioTree
        >>> year = pd.DataFrame({"probability": 0.5, "stock": [1.3, 0.9], "bond": 1.0})
        >>> tree = ScenarioTree.branching(year, stages=1)
        >>> fund = AssetLiability(tree, ["stock", "bond"], wealth=100, target=95, penalty=4)
        >>> fund.solve().allocation.round(6).to_dict()
        {'stock': 50.0, 'bond': 50.0}
    """

    _methods = ("split-scenario",)

    def __init__(
        self,
        tree: ScenarioTree | pd.DataFrame,
        assets: Iterable[Hashable],
        *,
        wealth: float,
        liabilities: Any = 0.0,
        target: float = 0.0,
        reward: float = 1.0,
        penalty: float,
    ) -> None:
        tree = tree if isinstance(tree, ScenarioTree) else ScenarioTree(tree)
        if len(tree.nodes) == 1:
            raise DataError("The tree has only its root. A plan needs at least one stage.")
        reward, penalty = number(reward, "reward", least=0), number(penalty, "penalty")
        if penalty < reward:
            raise DataError(
                f"penalty ({penalty:g}) is below reward ({reward:g}), so a surplus and a shortfall "
                "of the same size would pay without limit. Raise penalty to at least reward."
            )
        names = asset_index(assets)
        self._fund = Fund(
            tree,
            names,
            gross_returns(tree, names),
            liabilities_by_node(tree, liabilities),
            number(wealth, "wealth", least=0),
            number(target, "target"),
            reward,
            penalty,
        )
        self.arbitrage = arbitrage_trades(self._fund)
        if len(self.arbitrage):
            warnings.warn(_arbitrage_warning(self.arbitrage), OptikWarning, stacklevel=2)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Compare the node LP with the split-scenario form, and wait-and-see with the untied LP.

        Args:
            solvers: The methods and solvers to ask. By default, all that fit.
            time_limit: The seconds for each.

        Returns:
            The comparison, in the parts "plan" and "wait and see". It is of the plan alone if the
            model was edited or the fund cannot pay.
        """
        with Interruptible():
            plan = super().crosscheck(solvers, time_limit=time_limit)
            if self._edited or interrupted() or self._ruin():
                return plan
            copies = Layout.of_copies(self._fund.tree)
            untied = formulate(self._fund, copies)
            foreseen = certify(untied, "foresight", foreseen_point(self._fund, copies))
            solved = untied.solve(time_limit=time_limit)
        bound = ok.CrossCheck([Opinion.of(foreseen), Opinion.of(solved)], self._sign)
        return ok.CrossCheck.of_parts({"plan": plan, "wait and see": bound})

    def _formulate(self) -> ok.Model:
        return formulate(self._fund, Layout.of_nodes(self._fund.tree))

    def _automatic(self, chooser: str) -> str | None:
        return super()._automatic(chooser) if chooser == "reference" else None

    def _read(self, solution: ok.Solution) -> Plan:
        holdings = solution["holdings"].to_numpy() if solution.has_values else None
        return self._plan(solution, self.model, holdings)

    def _run(self, method: str, settings: Settings) -> Plan:
        copies = Layout.of_copies(self._fund.tree)
        model = formulate(self._fund, copies)
        tie(model, copies)
        solution = model.solve(
            time_limit=settings.time_limit(), tolerance=settings.tolerance, verbose=settings.verbose
        )
        holdings = None
        if solution.has_values:
            copied = solution["holdings"]
            holdings = copied.groupby(copies.originals[copied.index]).first().to_numpy()
        # The plan wraps a ruling, as the solution is not one of `.model` and has other labels.
        plan = self._plan(weakest([solution], solution.objective), model, holdings)
        plan.solver = method
        return plan

    def _plan(self, outcome: ok.Solution | Ruling, model: ok.Model, holdings: Any) -> Plan:
        plan = Plan(outcome, model, self._fund, holdings, edited=self._edited)
        if plan.status == "infeasible" and not self._edited:
            plan.message = self._ruin() or (
                "No one plan pays the liabilities at every node before the last stage, though each "
                "scenario alone could. Add wealth, or a safer asset."
            )
        return plan

    def _ruin(self) -> str:
        """The first node at which even foresight cannot pay the liability, if there is one."""
        tree, wealth = self._fund.tree, foreseen_wealth(self._fund)
        rounding = 1e-9 * np.abs(self._fund.liabilities).max()
        short = np.flatnonzero((wealth < -rounding) & ~tree.leaves)
        if not len(short):
            return ""
        return (
            f"The fund runs out at node {quoted(tree.nodes[short[0]])}: even in the best asset at "
            f"every stage, it is {-wealth[short[0]]:.6g} short of the liability. Add wealth."
        )


def _arbitrage_warning(trades: pd.DataFrame) -> str:
    first = trades.iloc[0]
    return (
        f"The tree admits arbitrage at {counted(len(trades), 'node')}, which the plan will lean "
        f"on. Among the children of node {quoted(trades.index[0])}, selling "
        f"{listed(first.index[first < -1e-9])} to buy {listed(first.index[first > 1e-9])} can gain "
        "and cannot lose. Add branches or change the returns; .arbitrage lists the trades."
    )
