"""`Fund`: the checked data of asset-liability planning, by node of the scenario tree."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import Vector, counted, listed, quoted, suggestion

from ...common.frames import as_numbers, indexed_by, with_headers
from ...common.labels import check_labels
from ...common.scenarios import ScenarioTree


@dataclass(frozen=True, eq=False)
class Fund:
    """Arrays have a row per node of the tree. The root's returns are not used."""

    tree: ScenarioTree
    assets: pd.Index
    returns: Vector
    liabilities: Vector
    wealth: float
    target: float
    reward: float
    penalty: float

    def utility(self, wealth: Vector) -> Vector:
        """What each final wealth adds to the objective."""
        excess = wealth - self.target
        return np.where(excess > 0, self.reward, self.penalty) * excess


def asset_index(assets: Any) -> pd.Index:
    """The names of the assets, each once."""
    index = pd.Index(list(assets) if pd.api.types.is_list_like(assets) else [assets], name="asset")
    if not len(index):
        raise DataError("assets is empty. Name the columns of the tree that hold gross returns.")
    check_labels(index, index, "assets", advice="Name each once.")
    return index


def gross_returns(tree: ScenarioTree, assets: pd.Index) -> Vector:
    """What one unit of each asset, bought at a node's parent, is worth at the node."""
    returns = as_numbers(_columns(tree, list(assets), "assets").iloc[1:], "table of nodes")
    values, advice = returns.to_numpy(), "Give gross returns: 1.05 for a gain of 5%."
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise DataError(
            f"The return of {quoted(assets[column])} at node {quoted(returns.index[row])} is "
            f"{values[row, column]:g}, which loses more than was invested. {advice}"
        )
    if (low := values.max(axis=0) < 0.5).any():
        message = f"{listed(assets[low])} would lose over half at every node. {advice}"
        warnings.warn(message, OptikWarning, stacklevel=3)
    return np.vstack([np.ones(len(assets)), values])


def liabilities_by_node(tree: ScenarioTree, given: Any) -> Vector:
    """One amount for all stages, one for each stage or each node, or a column of the tree."""
    if isinstance(given, str):
        given = _columns(tree, [given], "liabilities").iloc[:, 0]
    elif isinstance(given, Mapping):
        given = pd.Series(given)
    stages = pd.RangeIndex(tree.stages[-1] + 1, name="stage")
    if not isinstance(given, pd.Series):
        given = _by_position(given, stages[1:])
    by_stage = given.index.name in ("stage", "year") or (
        given.index.name != "node"
        and (given.index.isin(stages).all() or not given.index.isin(tree.nodes).all())
        and pd.api.types.is_numeric_dtype(given.index)
    )
    return _aligned(given, stages)[tree.stages] if by_stage else _aligned(given, tree.nodes)


def _by_position(given: Any, stages: pd.Index) -> pd.Series:
    amounts = np.asarray(given, dtype=object)
    if amounts.shape not in ((), (len(stages),)):
        raise DataError(
            f"liabilities has the shape {amounts.shape}, and the tree has "
            f"{counted(len(stages), 'stage')} after its root. Give one amount for each, or a "
            "Series by node."
        )
    return pd.Series(np.broadcast_to(amounts, len(stages)), stages)


def _aligned(given: pd.Series, labels: pd.Index) -> Vector:
    """The amounts in the order of the labels. The first is the root's, which may be left out."""
    name, subject = str(labels.name), "series of liabilities"
    table = indexed_by(given.to_frame("liabilities"), name, subject)
    later = f"Stages run from 1 to {labels[-1]}; what is due later belongs in the target."
    check_labels(
        table.index, labels, "liabilities", complete=False, advice=later * (name == "stage")
    )
    due = table.index[~table.index.isin(labels[:1])]
    check_labels(due, labels[1:], "liabilities", advice="Give 0 where nothing is due.")
    table = table.reindex(labels)
    root = as_numbers(table.iloc[:1], subject, optional=["liabilities"]).fillna(0.0)
    return np.append(root.to_numpy(), as_numbers(table.iloc[1:], subject).to_numpy())


def _columns(tree: ScenarioTree, names: list[Any], argument: str) -> pd.DataFrame:
    table = with_headers(tree.data, names, "table of nodes")
    for name in names:
        if name not in table.columns:
            raise DataError(
                f"{argument} names {quoted(name)}, which is not a column of the tree."
                f"{suggestion(name, table.columns)} It has {listed(table.columns, 9) or 'no data'}."
            )
    return table[names]
