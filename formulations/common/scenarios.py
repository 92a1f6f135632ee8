"""`ScenarioTree`: what may happen, stage by stage, as labelled nodes."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Mask, Vector, check_elements, listed, quoted

from .arguments import whole
from .frames import as_numbers, indexed_by, with_columns

# Probabilities typed to six places, such as thirds, miss one by about this much.
ROUNDING = 5e-6


class ScenarioTree:
    """What may happen, stage by stage, as a tree of labelled nodes.

    Args:
        nodes: A table with a row per `node`: its `parent` and its `probability` given that parent.
            The root has no parent. Further columns are numbers that become known at the node.

    Attributes:
        nodes: The labels, stage by stage. Every array is in this order.
        stages: The depth of each node, from 0 for the root.
        parents: The position of each node's parent; -1 for the root.
        chances: The probability of each node, given its parent.
        data: The further columns.

    Examples:
        >>> from optik.formulations.pensions import ScenarioTree
        >>> year = pd.DataFrame({"probability": [0.75, 0.25], "stock": [1.2, 0.9]})
        >>> tree = ScenarioTree.branching(year, stages=2)
        >>> tree.probabilities[tree.leaves].tolist()
        [0.5625, 0.1875, 0.1875, 0.0625]
    """

    def __init__(self, nodes: pd.DataFrame) -> None:
        subject = "table of nodes"
        table = with_columns(nodes, ["parent", "probability"], ["node"], subject)
        table = indexed_by(table, "node", subject)
        parents = _parents(table)
        stages = _stages(table.index, parents)
        order = np.argsort(stages, kind="stable")
        self.nodes: pd.Index = table.index[order]
        self.stages: Indices = stages[order]
        self.parents: Indices = np.where(parents < 0, -1, np.argsort(order)[parents])[order]
        self.data = table.iloc[order].drop(columns=["parent", "probability"])
        self.chances: Vector = self._chances(table.iloc[order])

    @classmethod
    def branching(cls, branches: pd.DataFrame, stages: int) -> ScenarioTree:
        """The tree that has the same branches at every node.

        Args:
            branches: A row per branch, with its `probability` and any data.
            stages: How many times the tree branches.

        Returns:
            A tree whose nodes are numbered stage by stage, from 0 for the root.
        """
        branches = with_columns(branches, ["probability"], [], "table of branches")
        count, stages = len(branches), whole(stages, "stages")
        if not count:
            raise DataError("The table of branches has no rows.")
        size = (
            sum(count**stage for stage in range(min(stages, 64) + 1)) if count > 1 else stages + 1
        )
        check_elements(10 * size, "The scenario tree")
        parents, taken = np.divmod(np.arange(size - 1), count)
        table = branches.iloc[taken].set_axis(pd.RangeIndex(1, size)).assign(parent=parents)
        return cls(table.reindex(pd.RangeIndex(size, name="node")))

    @property
    def leaves(self) -> Mask:
        """Which nodes end a scenario."""
        leaves: Mask = np.bincount(self.parents[1:], minlength=len(self.nodes)) == 0
        return leaves

    @property
    def probabilities(self) -> Vector:
        """The probability of reaching each node."""
        return self.accumulated(self.chances, np.multiply)

    def accumulated(self, values: Any, operation: np.ufunc = np.add) -> Vector:
        """Combine the values on the way from the root to each node.

        Args:
            values: A number or a row for each of `nodes`, in their order.
            operation: How to combine two, such as `np.add` or `np.multiply`.

        Returns:
            The running totals, in the same shape.
        """
        totals = np.array(values, dtype=float)
        ends = np.cumsum(np.bincount(self.stages))
        for first, last in pairwise(ends):
            totals[first:last] = operation(totals[self.parents[first:last]], totals[first:last])
        return totals

    def _chances(self, table: pd.DataFrame) -> Vector:
        given = as_numbers(table.iloc[1:][["probability"]], "table of nodes").to_numpy()[:, 0]
        if (given < 0).any():
            node = self.nodes[1 + int(np.argmin(given))]
            raise DataError(f"The probability of node {quoted(node)} is negative.")
        totals = np.bincount(self.parents[1:], given, len(self.nodes))
        wrong = np.flatnonzero((np.abs(totals - 1) > ROUNDING) & ~self.leaves)
        if len(wrong):
            raise DataError(
                f"The probabilities of the children of node {quoted(self.nodes[wrong[0]])} add up "
                f"to {totals[wrong[0]]:.8g}, not 1. Give each as the chance given its parent."
            )
        return np.concatenate([[1.0], given / totals[self.parents[1:]]])


def _parents(table: pd.DataFrame) -> Indices:
    named = table["parent"].notna().to_numpy() & (table["parent"] != "").to_numpy()
    parents: Indices = np.where(named, table.index.get_indexer(table["parent"]), -1)
    unknown = np.flatnonzero(named & (parents < 0))
    if len(unknown):
        node, parent = table.index[unknown[0]], table["parent"].iloc[unknown[0]]
        raise DataError(f"Node {quoted(node)} has the parent {quoted(parent)}, which has no row.")
    if np.count_nonzero(~named) != 1:
        found = listed(table.index[~named]) or "none"
        raise DataError(f"A tree has one root, a node without a parent. This one has {found}.")
    return parents


def _stages(nodes: pd.Index, parents: Indices) -> Indices:
    """The depth of each node, by doubling the step towards the root."""
    stages: Indices = (parents >= 0).astype(np.intp)
    above = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        stages, above = stages + stages[above], above[above]
    lost = parents[above] >= 0
    if lost.any():
        raise DataError(f"The parents of node {quoted(nodes[int(lost.argmax())])} run in a circle.")
    return stages
