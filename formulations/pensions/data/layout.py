"""The places at which a plan decides: the nodes of the tree, or each scenario's copies of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optik.extend import Indices, Vector, check_elements

from ...common.scenarios import ScenarioTree


@dataclass(frozen=True, eq=False)
class Layout:
    """A forest whose nodes each stand for a node of the scenario tree."""

    labels: pd.Index
    originals: Indices
    """The position in the tree of the node that each stands for."""
    parents: Indices
    """The position here of each one's parent; -1 for a root."""
    probabilities: Vector
    """Of the leaves alone, which come in the order of the tree's."""

    @classmethod
    def of_nodes(cls, tree: ScenarioTree) -> Layout:
        """The tree itself."""
        everyone = np.arange(len(tree.nodes))
        return cls(tree.nodes, everyone, tree.parents, tree.probabilities[tree.leaves])

    @classmethod
    def of_copies(cls, tree: ScenarioTree) -> Layout:
        """A separate path for each scenario. The leaves come first, then their parents, and on."""
        level = np.flatnonzero(tree.leaves)
        check_elements(int((tree.stages[level] + 1).sum()), "The split-scenario form")
        originals, parents, count = [], [], 0
        while len(level):
            count += len(level)
            goes_on = level > 0
            originals.append(level)
            parents.append(np.where(goes_on, count + np.cumsum(goes_on) - 1, -1))
            level = tree.parents[level[goes_on]]
        labels, chances = pd.RangeIndex(count, name="copy"), tree.probabilities[tree.leaves]
        return cls(labels, np.concatenate(originals), np.concatenate(parents), chances)
